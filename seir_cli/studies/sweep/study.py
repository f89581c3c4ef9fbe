"""One run for each point of a grid, a chunk at a time, so that memory stays bounded."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress, product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.diagnostics.review import validated
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.runtime import outcome as outcomes
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.outcome import Outcome
from seir_cli.runtime.spread import map_chunks
from seir_cli.runtime.tally import Tally
from seir_cli.scenario.addresses import is_count, locate, with_values
from seir_cli.scenario.records import Scenario
from seir_cli.studies.sweep.axes import Axis, listed, too_many

Encoder: TypeAlias = Callable[[Sequence[NDArray[Any]]], bytes]
_CURVE_POINTS = 721


@dataclass
class Rows:
    """`values` has a row for each axis. `problems` says what is wrong with a run, if anything."""

    values: Array
    metrics: dict[str, Array]
    problems: NDArray[np.object_]
    tally: Tally
    csv: bytes = b""


class Sweep:
    """The grid in row-major order, but with the axes outermost whose values each need a batch.

    Those are the axes of text, and of numbers of stages.
    """

    is_grid = True

    def __init__(
        self, scenario: Scenario, axes: Sequence[Axis], engine: str, encode: Encoder | None = None
    ) -> None:
        self.scenario, self.axes, self.encode = scenario, list(axes), encode
        self.count = math.prod(axis.count for axis in axes)
        if self.count > limits.RUNS:
            raise too_many(self.count, None)
        if len({locate(scenario.document, axis.address, None) for axis in axes}) < len(axes):
            raise InputError("an address is swept twice.", None, "Give all its values at once.")
        is_outer = {a.address: bool(a.texts) or is_count(scenario, a.address) for a in axes}
        self._outer = [axis for axis in axes if is_outer[axis.address]]
        self._numbers = [axis for axis in axes if not is_outer[axis.address]]
        self._each = math.prod(axis.count for axis in self._numbers)
        if self.count // self._each > limits.WHAT_IFS:
            cause = f"a sweep can take {limits.WHAT_IFS} values that are not plain numbers."
            raise InputError(cause, None, "Sweep a parameter that they depend on.")
        self.wanted_engine = engine
        addresses = [axis.address for axis in self._numbers]
        self.batches = [
            Batch(self._variant(texts), addresses, runs=self._each, engine=engine)
            for texts in product(*(axis.written() for axis in self._outer))
        ]

    @classmethod
    def of_table(
        cls, scenario: Scenario, addresses: Sequence[str], table: Array, engine: str
    ) -> Sweep:
        """For describing runs that were made with a row of values for each address."""
        distinct = [np.unique(values) for values in table]
        count = table.shape[1]
        is_grid = math.prod(map(len, distinct)) == count == np.unique(table, axis=1).shape[1]
        # Without a grid, one axis stands for all the runs, and the others only name their rows.
        first = table[0, : 1 if is_count(scenario, addresses[0]) else None]
        values = distinct if is_grid else [first, *table[1:, :1]]
        sweep = cls(scenario, list(map(listed, addresses, values)), engine)
        sweep.count = count
        sweep.is_grid = is_grid
        return sweep

    def _variant(self, texts: Sequence[str]) -> Scenario:
        changes = {axis.address: text for axis, text in zip(self._outer, texts, strict=True)}
        variant = with_values(self.scenario, changes, "--param") if changes else self.scenario
        if changes:
            validated(variant)
        return variant

    def rows(self, workers: int | None = None, scheduler: str | None = None) -> Iterator[Rows]:
        pieces = (
            range(start, min(start + batch.chunk_size, (index + 1) * self._each))
            for index, batch in enumerate(self.batches)
            for start in range(index * self._each, (index + 1) * self._each, batch.chunk_size)
        )
        prepare = partial(Sweep, self.scenario, self.axes, self.wanted_engine, self.encode)
        return map_chunks(prepare, pieces, workers=workers, scheduler=scheduler, prepared=self)

    def _values(self, positions: NDArray[np.int64]) -> dict[str, Array]:
        ordered = self._outer + self._numbers
        indices = np.unravel_index(positions, [axis.count for axis in ordered])
        return {axis.address: axis.at(i) for axis, i in zip(ordered, indices, strict=True)}

    def __call__(self, piece: range) -> Rows:
        batch = self.batches[piece.start // self._each]
        columns = self._values(np.arange(piece.start, piece.stop))
        numbers = np.array([columns[a] for a in batch.addresses]).reshape(-1, len(piece))
        outcome = batch.run_chunk(numbers)
        tally = Tally(batch.addresses)
        tally.add(outcome, numbers)
        problems = outcome.problems()
        values = np.array([columns[axis.address] for axis in self.axes])
        rows = Rows(values, outcome.metrics, problems, tally)
        if self.encode:
            rows.csv = self.encode([*self.cells(values), *outcome.metrics.values(), problems])
        return rows

    def cells(self, values: Array) -> list[NDArray[Any]]:
        """The values as they were given: numbers, or text."""
        return [
            np.array(axis.texts, dtype=object)[row.astype(int)] if axis.texts else row
            for axis, row in zip(self.axes, values, strict=True)
        ]

    def curves(self, points: Array, compartment: str) -> tuple[Array, Array]:
        """Times, and a compartment's total at them `(times, points)`, for a few grid points."""
        by_address = dict(zip((axis.address for axis in self.axes), points, strict=True))
        which = np.zeros(points.shape[1], dtype=int)
        for axis in self._outer:
            is_at = by_address[axis.address][:, None] == axis.at(np.arange(axis.count))
            which = which * axis.count + is_at.argmax(axis=1)
        own_end = validated(self.scenario)
        end = by_address.get("time.end", np.array([own_end.number(own_end.end)])).max()
        times = np.linspace(0, end, _CURVE_POINTS)
        curves = np.empty((len(times), len(which)))
        for index in np.unique(which):
            plain, chosen = self.batches[index], which == index
            batch = Batch(
                plain.scenario,
                plain.addresses,
                runs=int(chosen.sum()),
                record=lambda system: {"curve": g.total(system.states[compartment])},
                times=times,
                metrics=False,
            )
            numbers = np.array([by_address[a][chosen] for a in plain.addresses])
            curves[:, chosen] = batch.run(numbers.reshape(-1, chosen.sum())).series["curve"]
        return times, curves


def run_table(
    scenario: Scenario, addresses: Sequence[str], table: Array, engine: str, workers: int | None
) -> tuple[Outcome, str]:
    """A run for each column, and the engine. Each number of stages has a batch of its own."""
    is_outer = np.array([is_count(scenario, address) for address in addresses], dtype=bool)
    if not is_outer.any():
        batch = Batch(scenario, addresses, runs=table.shape[1], engine=engine)
        return batch.run(table, workers), batch.engine
    counts, which = np.unique(table[is_outer], axis=1, return_inverse=True)
    if counts.shape[1] > limits.WHAT_IFS:
        cause = f"a sweep can take {limits.WHAT_IFS} numbers of stages."
        raise InputError(cause, None, "Take fewer.")
    outer, inner = (list(compress(addresses, mask)) for mask in (is_outer, ~is_outer))
    parts, lanes = [], [np.flatnonzero(which.ravel() == i) for i in range(counts.shape[1])]
    for column, own in zip(counts.T.tolist(), lanes, strict=True):
        variant = with_values(scenario, dict(zip(outer, column, strict=True)))
        batch = Batch(variant, inner, runs=len(own), engine=engine)
        parts.append(batch.run(table[~is_outer][:, own], workers))
    outcome = outcomes.join(parts)
    for own, part in zip(lanes, parts if parts[1:] else (), strict=False):
        outcome.replace_lanes(own.tolist(), part)
    return outcome, batch.engine


def join(parts: Sequence[Rows]) -> Rows:
    tally = Tally()
    for part in parts:
        tally.merge(part.tally)
    return Rows(
        np.concatenate([part.values for part in parts], axis=1),
        {name: np.concatenate([part.metrics[name] for part in parts]) for name in parts[0].metrics},
        np.concatenate([part.problems for part in parts]),
        tally,
    )


@dataclass
class Extent:
    """The range and the mean of one metric over rows that are not kept."""

    count: int = 0
    total: float = 0
    lowest: float = math.inf
    highest: float = -math.inf
    lowest_at: Array = field(default_factory=lambda: np.empty(0))
    highest_at: Array = field(default_factory=lambda: np.empty(0))

    def add(self, metric: Array, values: Array) -> None:
        known = ~np.isnan(metric)
        if not known.all():
            metric, values = metric[known], values[:, known]
        if not len(metric):
            return
        self.count, self.total = self.count + len(metric), self.total + metric.sum()
        if metric[low := metric.argmin()] < self.lowest:
            self.lowest, self.lowest_at = metric[low], values[:, low].copy()
        if metric[high := metric.argmax()] > self.highest:
            self.highest, self.highest_at = metric[high], values[:, high].copy()
