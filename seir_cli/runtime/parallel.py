"""Runs pieces of work on this machine's cores, in order and with few of them in flight."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")
_thread = threading.local()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def stop_if_cancelled() -> None:
    """Long work calls this now and then, so that Ctrl-C need not wait for it."""
    if (cancelled := getattr(_thread, "cancelled", None)) and cancelled.is_set():
        raise CancelledError


def map_in_order(
    job: Callable[[_Piece], _Result], pieces: Iterable[_Piece], workers: int | None = None
) -> Iterator[_Result]:
    """Threads suffice, since compiled kernels and large NumPy operations release the GIL."""
    workers = workers or available_cores()
    if workers == 1:
        yield from map(job, pieces)
        return
    cancelled = threading.Event()
    pending: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(
        workers, initializer=setattr, initargs=(_thread, "cancelled", cancelled)
    ) as pool:
        try:
            for piece in pieces:
                pending.append(pool.submit(job, piece))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)
