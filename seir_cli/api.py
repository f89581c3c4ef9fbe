"""The Python API: load a scenario, change it, run it or sweep it."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seir_cli import limits
from seir_cli.diagnostics import review
from seir_cli.errors import InputError, listing
from seir_cli.reproduction.default_metrics import with_infections
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.outcome import Event
from seir_cli.runtime.tally import Tally
from seir_cli.scenario import addresses, loader, records
from seir_cli.scenario.values import check_known
from seir_cli.studies.arrays import as_numbers, as_written
from seir_cli.studies.run.study import simulate
from seir_cli.studies.sweep.axes import too_many


class ScenarioWarning(UserWarning):
    """A reason to doubt a result: what the command line prints as a warning."""


@dataclass(frozen=True)
class Result:
    """One run. Arrays have a row for each time in `t`, and a dimension for each group axis."""

    t: NDArray[np.float64]
    dates: list[datetime.date | None] | None
    compartments: dict[str, NDArray[np.float64]]
    flows: dict[str, NDArray[np.float64]]
    metrics: dict[str, float | None]
    events: list[Event]

    def __getitem__(self, compartment: str) -> NDArray[np.float64]:
        return self.compartments[compartment]


@dataclass(frozen=True)
class SweepResult:
    """Arrays have the shape of the swept values. A metric is NaN where it is null or `failed`."""

    metrics: dict[str, NDArray[np.float64]]
    failed: NDArray[np.bool_]


class Scenario:
    """A checked scenario, from `load` or `loads`. Changing it gives a new one."""

    def __init__(self, record: records.Scenario) -> None:
        self._record = record
        self._warnings = review.review(record)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    @property
    def name(self) -> str:
        return self._record.name

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        return dict(self._record.groups)

    @property
    def what_ifs(self) -> list[str]:
        return list(self._record.what_ifs)

    def with_values(self, values: Mapping[str, object]) -> Scenario:
        """Like `--set`: numbers, dates, truths or expressions, by address."""
        written = {a: as_written(self._record, a, value) for a, value in values.items()}
        return Scenario(with_infections(addresses.with_values(self._record, written)))

    def with_metrics(self, metrics: Mapping[str, str]) -> Scenario:
        """Like `--metric`."""
        return Scenario(addresses.with_metrics(self._record, metrics))

    def what_if(self, name: str) -> Scenario:
        runs = addresses.runs_of(self._record)
        return Scenario(runs[check_known(name, list(runs), "a what-if", None)])

    def run(self, *, engine: str = "auto") -> Result:
        """The scenario itself, without its what-ifs."""
        run, time = simulate(self._record, engine), self._record.time
        self._warn(run.warnings)
        dates = [time.date_of(t) for t in run.times.tolist()] if time.start else None
        compartments = {name: values.copy() for name, values in run.compartments.items()}
        return Result(run.times, dates, compartments, run.flows, run.metrics, run.events)

    def sweep(
        self, values: Mapping[str, ArrayLike], *, workers: int | None = None, engine: str = "auto"
    ) -> SweepResult:
        """One run for each element of the arrays, which broadcast together as in NumPy.

        They hold numbers, dates, lengths of time, or text as `--param` takes it.
        """
        if workers is not None and not 1 <= workers <= limits.WORKERS:
            raise InputError(f"workers must be 1 to {limits.WORKERS:,}.", None, "Or leave it out.")
        arrays = [as_numbers(self._record, address, given) for address, given in values.items()]
        try:
            columns = np.broadcast_arrays(*arrays)
        except ValueError:
            shapes = listing(f"{a} {x.shape}" for a, x in zip(values, arrays, strict=True))
            fix = "Give them one length; for a grid, make one a column with x[:, None]."
            raise InputError(f"these shapes do not broadcast: {shapes}.", None, fix) from None
        if not columns or not columns[0].size:
            raise InputError("there is nothing to sweep.", None, 'Give {"beta": [0.1, 0.2]}.')
        if columns[0].size > limits.RUNS:
            raise too_many(columns[0].size, None)
        shape, table = columns[0].shape, np.array([column.ravel() for column in columns])
        batch = Batch(self._record, list(values), runs=table.shape[1], engine=engine)
        outcome, tally = batch.run(table, workers), Tally(list(values))
        tally.add(outcome, table)
        self._warn(tally.warnings())
        metrics = {name: metric.reshape(shape) for name, metric in outcome.metrics.items()}
        return SweepResult(metrics, outcome.failed.reshape(shape))

    def _warn(self, messages: Iterable[str]) -> None:
        for message in [*review.notices(self._record), *self._warnings, *messages]:
            warnings.warn(message, ScenarioWarning, stacklevel=3)


def load(scenario: str | Path) -> Scenario:
    """A YAML file, a `summary.json`, or the name of a bundled scenario."""
    return Scenario(with_infections(loader.load(scenario)))


def loads(text: str) -> Scenario:
    """A scenario from YAML text. Paths in it are relative to the working folder."""
    return Scenario(with_infections(loader.loads(text)))
