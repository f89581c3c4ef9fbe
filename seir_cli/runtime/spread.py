"""Spreads the chunks of a large study over cores, or over a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from seir_cli.runtime.cluster import map_on_cluster
from seir_cli.runtime.parallel import map_in_order

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")


def map_chunks(
    prepare: Callable[[], Callable[[_Piece], _Result]],
    pieces: Iterable[_Piece],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    prepared: Callable[[_Piece], _Result] | None = None,
) -> Iterator[_Result]:
    """The job's result for each piece, in order, with few of them in memory at once.

    `prepare` builds the job, once in each process; it, the pieces and the results must pickle.
    `prepared` is that job, where the caller has already built it.
    """
    if scheduler is not None:
        return map_on_cluster(prepare, pieces, scheduler, workers)
    return map_in_order(prepared or prepare(), pieces, workers)
