"""Processes that can be ended one by one, since no signal interrupts a hang in compiled code."""

import multiprocessing
import time
from collections import deque
from dataclasses import dataclass
from multiprocessing.connection import wait


@dataclass(frozen=True)
class Lost:
    """Stands for a result that never came."""

    reason: str


def results(work, items, workers, limit):
    """Each item with `work(item)`, as they finish, or with `Lost` after `limit` seconds."""
    waiting = deque(items)
    pool = [_Worker(work) for _ in range(min(workers, len(waiting)))]
    busy = []
    try:
        while waiting or busy:
            for worker in pool:
                if waiting and worker not in busy:
                    worker.give(waiting.popleft())
                    busy.append(worker)
            wait([worker.pipe for worker in busy], busy[0].since + limit - time.monotonic())
            for worker in list(busy):
                if worker.pipe.poll() or time.monotonic() >= worker.since + limit:
                    busy.remove(worker)
                    yield worker.item, worker.take(limit)
    finally:
        for worker in pool:
            worker.stop()


class _Worker:
    def __init__(self, work):
        self._work = work
        self._process = self.pipe = self.item = self.since = None

    def give(self, item):
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(self._work, theirs))
            self._process.start()
            theirs.close()
        self.item, self.since = item, time.monotonic()
        self.pipe.send(item)

    def take(self, limit):
        if not self.pipe.poll():
            self.stop()
            return Lost(f"hung: there was no result after {limit:g} s")
        try:
            return self.pipe.recv()
        except (EOFError, ConnectionError):
            self.stop()
            return Lost("crashed: the process died")

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self.pipe.close()
            self._process = None


def _serve(work, pipe):
    try:
        while True:
            pipe.send(work(pipe.recv()))
    except (EOFError, ConnectionError, KeyboardInterrupt):
        return  # The soak has ended.
