"""Many runs of a scenario and its what-ifs, by draws of its inputs, by chance, or by both."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.diagnostics import distributions, review
from seir_cli.equations.system import System
from seir_cli.errors import InputError, listing
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.metrics.functions import Metric
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.outcome import Outcome, Problem
from seir_cli.runtime.parallel import available_cores
from seir_cli.runtime.spread import map_chunks
from seir_cli.runtime.tally import Tally
from seir_cli.scenario.addresses import with_metrics
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.solve.methods import method_class, streams
from seir_cli.studies.sweep.study import Encoder
from seir_cli.studies.uncertainty import backwards, chance, draws, exact_cost
from seir_cli.studies.uncertainty.digest import Digest

# How many values are kept for quantiles: of the bands, of the metrics, and at least of each.
_KEPT_FOR_BANDS, _KEPT_FOR_METRICS, _FEWEST_KEPT = 13_000_000, 4_000_000, 500
_SAMPLE_PATHS, _PILOT_RUNS = 40, 16
_CORES_OF_A_CLUSTER = 100
_SOLVER_NOISE = 1e-8  # of a metric's size


@dataclass
class Summary:
    """Many runs of one variant. `changes` are its metrics less the baseline's, draw by draw.

    Each of the `bands` has a row for each time. `paths` holds the featured compartment in the
    first few runs, and `path_metrics` their metrics.
    """

    metrics: Digest
    changes: Digest
    bands: dict[str, Digest]
    paths: Array
    path_metrics: Array
    tally: Tally

    def merge(self, later: Summary) -> None:
        self.metrics.merge(later.metrics)
        self.changes.merge(later.changes)
        for name, band in self.bands.items():
            band.merge(later.bands[name])
        self.tally.merge(later.tally)


@dataclass
class Chunk:
    count: int
    summaries: dict[str, Summary]
    csv: bytes

    def merge_into(self, summaries: dict[str, Summary]) -> None:
        for name, summary in self.summaries.items():
            if summaries.setdefault(name, summary) is not summary:
                summaries[name].merge(summary)


def new_people(flow: str) -> str:
    """The name of a flow's band; no compartment can have it."""
    return f"new {flow}"


def _totals(system: System) -> dict[str, Node]:
    series = {name: g.total(state) for name, state in system.states.items()}
    for name, flow in system.flows.items():
        series[new_people(name)] = system.running_total(g.total(flow), controlled=False)
    return series


class Ensemble:
    """`kind` is None, `exact` or `binomial`. `encode` turns columns into rows of runs.csv."""

    def __init__(
        self,
        scenario: Scenario,
        runs: int,
        kind: str | None = None,
        seed: int = 1,
        engine: str = "auto",
        encode: Encoder | None = None,
    ) -> None:
        self.from_table = distributions.columns(scenario)
        self.drawn = [*scenario.uncertain, *self.from_table]
        if not kind and not self.drawn:
            fix = f"{draws.EXAMPLE}, or add --stochastic exact for chance infections."
            if "fit" in scenario.document:
                fix = "To carry a fit's uncertainty, use the fitted.yaml of seir fit --posterior."
            raise InputError("nothing here is uncertain, so all runs would be alike.", None, fix)
        self._again = partial(Ensemble, scenario, runs, kind, seed, engine, encode)
        self.scenario, self.runs, self.kind, self.seed = scenario, runs, kind, seed
        self._encode, self.variants = encode, draws.variants(scenario)
        for variant in self.variants.values() if kind else ():
            chance.require_people(variant.written)
        self.outbreak = chance.outbreak_of(scenario) if kind else None
        self._added_metrics = self.outbreak.metrics if self.outbreak else {}
        self.metrics = [*scenario.metrics, *self._added_metrics]
        self.times = {
            name: System(variant.written).output_times() for name, variant in self.variants.items()
        }
        series = len(scenario.model.compartments) + len(scenario.model.flows)
        rows = series * sum(map(len, self.times.values()))
        if rows * min(runs, _FEWEST_KEPT) > limits.KEPT_VALUES:
            cause = f"bands for {rows:,} values a run would take too much memory."
            raise InputError(cause, scenario.time.every.place, "Raise time.every.")
        self.batches = {name: self._batch(name, engine) for name in self.variants}
        self.chunk_size = min(batch.chunk_size for batch in self.batches.values())
        self.band_stride = self._stride(_KEPT_FOR_BANDS, rows)
        self._metric_stride = self._stride(_KEPT_FOR_METRICS, len(self.metrics) * len(self.batches))

    def _batch(self, name: str, engine: str) -> Batch:
        variant = self.variants[name]
        if self.kind:
            scenario = chance.with_solver(variant.open, self.kind)
            scenario = with_metrics(scenario, self._added_metrics, "--stochastic")
        else:
            scenario = backwards.watched(variant.open)
        return Batch(
            scenario,
            list(variant.laws),
            runs=self.runs,
            engine=engine,
            record=_totals,
            times=self.times[name],
            method=method_class(self.kind) if self.kind else None,
        )

    def _stride(self, room: int, rows: int) -> int:
        return math.ceil(self.runs / max(room // max(rows, 1), _FEWEST_KEPT))

    def is_condition(self, metric: str) -> bool:
        return self._measured(metric).is_condition

    def is_redundant(self, metric: str) -> bool:
        """Whether the metric was added, and the scenario has it under a name of its own."""
        own = (self._measured(name).value for name in self.scenario.metrics)
        return metric in self._added_metrics and self._measured(metric).value in own

    def _measured(self, metric: str) -> Metric:
        return self.batches[BASELINE].metrics.by_name[metric]

    def is_moment(self, metric: str) -> bool:
        return self.batches[BASELINE].scenario.is_moment(metric)

    def notices(self) -> Iterator[str]:
        for name, variant in self.variants.items():
            if given := [a for a in self.drawn if a not in variant.laws]:
                yield f"in '{name}': {listing(given)} is given a value, and so is not drawn."
        if self.kind:
            yield from chance.notices(self.scenario)

    def warnings(self) -> Iterator[str]:
        yield from draws.warnings(self.scenario, self.drawn, self.batches.values())
        if kind := self.kind:
            runs = self.variants.items()
            yield from review.by_run({n: list(chance.warnings(v.written, kind)) for n, v in runs})

    def exact_seconds(self, workers: int | None, scheduler: str | None) -> float:
        """How long `exact` should take, or the error that it would take too long."""
        count = _PILOT_RUNS if self.drawn else 1
        [piece] = self._pieces(count, count)
        pilots = [(self.batches[n], v.values(piece.points)) for n, v in self.variants.items()]
        cores = available_cores() if scheduler is None else _CORES_OF_A_CLUSTER
        return exact_cost.seconds(pilots, self.runs, min(workers or cores, cores))

    def _pieces(self, runs: int, size: int) -> Iterator[draws.Piece]:
        """The columns of a table share one coordinate, and so give whole rows."""
        apart = len(self.scenario.uncertain)
        rows = np.minimum(np.arange(len(self.drawn)), apart)
        for piece in draws.pieces(apart + bool(self.from_table), runs, size, self.seed):
            yield replace(piece, points=piece.points[rows])

    def chunks(self, workers: int | None = None, scheduler: str | None = None) -> Iterator[Chunk]:
        pieces = self._pieces(self.runs, self.chunk_size)
        return map_chunks(self._again, pieces, workers=workers, scheduler=scheduler, prepared=self)

    def __call__(self, piece: draws.Piece) -> Chunk:
        count = piece.points.shape[1]
        seeds = streams.seeds(self.seed, piece.first_run, count) if self.kind else None
        summaries, tables, problems = {}, [], []
        for name, variant in self.variants.items():
            values = variant.values(piece.points)
            outcome = self.batches[name].run_chunk(values, seeds)
            runs_backwards = backwards.take(outcome)
            problems.append(
                np.where(runs_backwards, Problem.NEGATIVE_RATE.value, outcome.problems())
            )
            inputs = np.full(piece.points.shape, np.nan)
            inputs[variant.rows] = values
            tables.append(np.vstack([inputs, *outcome.metrics.values()]))
            metrics, baseline = tables[-1][len(inputs) :], tables[0][len(inputs) :]
            summaries[name] = self._summary(outcome, metrics, baseline, piece.index, variant)
            summaries[name].tally.add(outcome, values, runs_backwards)
            del outcome  # before the next variant's series take up memory
        return Chunk(count, summaries, self._rows(piece, tables, problems))

    def _summary(
        self, outcome: Outcome, metrics: Array, baseline: Array, chunk: int, variant: draws.Variant
    ) -> Summary:
        shown = _SAMPLE_PATHS if chunk == 0 else 0
        paths = outcome.series[self.scenario.focus()[0]][:, :shown].copy()
        for flow in self.scenario.model.flows:
            so_far = outcome.series[new_people(flow)]
            so_far[1:] -= so_far[:-1]
        changes = metrics - baseline
        if not self.kind:
            changes[np.abs(changes) <= _SOLVER_NOISE * np.abs(baseline)] = 0
        return Summary(
            Digest.of(metrics.copy(), self._metric_stride, chunk),
            Digest.of(changes, self._metric_stride, chunk),
            {name: Digest.of(s, self.band_stride, chunk) for name, s in outcome.series.items()},
            paths,
            metrics[:, :shown].copy(),
            Tally(list(variant.laws)),
        )

    def headers(self) -> list[str]:
        return ["run", "draw", *self.drawn, *self.metrics, "problem"]

    def _rows(
        self, piece: draws.Piece, tables: list[Array], problems: list[NDArray[np.object_]]
    ) -> bytes:
        """Draw by draw, so that each what-if stands under its baseline."""
        if not self._encode:
            return b""
        count = piece.points.shape[1]
        names = np.tile(np.array(list(self.variants), dtype=object), count)
        numbers = np.repeat(np.arange(count) + piece.first_run + 1, len(tables))
        columns = np.stack(tables, axis=-1).reshape(-1, len(names))
        return self._encode([names, numbers, *columns, np.stack(problems, axis=-1).ravel()])
