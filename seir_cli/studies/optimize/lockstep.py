"""Lets several solvers, each of which calls its function when it likes, share their batches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeAlias, TypeVar

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.optimize.candidates import Candidates

Evaluate: TypeAlias = Callable[[Array], Candidates]
_Result = TypeVar("_Result")


class _Channel:
    """Between a solver and the caller. None means that the sender has stopped."""

    def __init__(self) -> None:
        self.requests: SimpleQueue[Array | None] = SimpleQueue()
        self.replies: SimpleQueue[Candidates | None] = SimpleQueue()

    def serve(self, solver: Callable[[Evaluate], _Result]) -> _Result:
        try:
            return solver(self._evaluate)
        finally:
            self.requests.put(None)

    def _evaluate(self, points: Array) -> Candidates:
        self.requests.put(points)
        if (candidates := self.replies.get()) is None:
            raise CancelledError
        return candidates


def in_lockstep(
    solvers: Sequence[Callable[[Evaluate], _Result]], evaluate: Evaluate
) -> list[_Result]:
    """Each solver has a thread. A batch waits for all of them, so timing changes nothing."""
    channels = [_Channel() for _ in solvers]
    with ThreadPoolExecutor(len(solvers)) as pool:
        try:
            futures, waiting = [], {}
            for solver, channel in zip(solvers, channels, strict=True):
                futures.append(pool.submit(channel.serve, solver))
                waiting[channel] = channel.requests.get()
            while asked := {c: points for c, points in waiting.items() if points is not None}:
                candidates, start = evaluate(np.hstack(list(asked.values()))), 0
                for channel, points in asked.items():
                    channel.replies.put(candidates[start : (start := start + points.shape[1])])
                waiting = {channel: channel.requests.get() for channel in asked}
        finally:
            for channel in channels:
                channel.replies.put(None)
    return [future.result() for future in futures]
