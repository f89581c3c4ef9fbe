"""What the model gives for each row of data, for many sets of values at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seir_cli.equations.system import System
from seir_cli.equations.variables import Status
from seir_cli.kernel.graph import Array, Node
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.outcome import Outcome
from seir_cli.scenario.addresses import with_values
from seir_cli.scenario.build import build
from seir_cli.scenario.records import Scenario
from seir_cli.studies.fit.observable import Observable
from seir_cli.studies.fit.rows import Rows

# Good enough to tell one minimum from another, in a fraction of the steps.
_ROUGH_RTOL = 1e-5


class Predictor:
    """Runs only as far as the rows need, and keeps no metrics.

    The global search uses rough runs, for which `auto` stands in for any adaptive method.
    `ran_out_of_steps` says whether some runs failed for that reason.
    """

    def __init__(
        self,
        system: System,
        addresses: Sequence[str],
        series: Sequence[Rows],
        engine: str,
        runs: int,
        workers: int | None = None,
    ) -> None:
        self._series, self.addresses, self._runs = series, addresses, runs
        times = np.unique(np.concatenate([t for rows in series for t in (rows.starts, rows.times)]))
        self._times, self.ran_out_of_steps = times, False
        self._positions = [np.searchsorted(times, [rows.starts, rows.times]) for rows in series]
        solver = {name: system.number(node) for name, node in system.solver.items()}
        self._rtol = solver.get("rtol")
        # A little further, so that the last row falls between the same steps as in a whole run.
        end = system.number(system.end)
        margin = 2 * solver["step"] if "step" in solver else end / 1000
        scenario = with_values(system.scenario, {"time.end": min(end, float(times[-1]) + margin)})
        self._workers = workers
        self._observables: list[Observable] = []
        self._batch = self._rough_batch = self._prepared(scenario, engine)
        if scenario.solver.is_adaptive and scenario.solver.method != "auto":
            plain = build(scenario.document.without("solver"), scenario.stem)
            self._rough_batch = self._prepared(plain, engine)
        self.engine, self.is_slow = self._batch.engine, self._batch.needs_python

    def _prepared(self, scenario: Scenario, engine: str) -> Batch:
        return Batch(
            scenario,
            [*self.addresses, "solver.rtol"] if self._rtol else self.addresses,
            runs=self._runs,
            engine=engine,
            record=self._record,
            times=self._times,
            metrics=False,
        )

    def _record(self, system: System) -> dict[str, Node]:
        self._observables = [
            Observable(system, rows.observed.expression, f"series {index}")
            for index, rows in enumerate(self._series)
        ]
        return {name: node for each in self._observables for name, node in each.recorded().items()}

    def __call__(self, values: Array, rough: bool = False) -> Array:
        """A row of `values` gives a row of predictions, series after series; NaN if it fails."""
        batch = self._rough_batch if rough else self._batch
        rtol = max(self._rtol, _ROUGH_RTOL) if rough and self._rtol else self._rtol
        return self._predicted(self._run(batch, values, rtol))

    def at_tolerance(self, values: Array, rtol: float | None) -> Array:
        """None stands for the scenario's own."""
        return self._predicted(self._run(self._batch, values, rtol or self._rtol))

    def _predicted(self, outcome: Outcome) -> Array:
        self.ran_out_of_steps |= bool(np.equal(outcome.status, Status.TOO_MANY_STEPS).any())
        with np.errstate(all="ignore"):
            parts = [
                observable.values(outcome, *positions)
                for observable, positions in zip(self._observables, self._positions, strict=True)
            ]
        predicted = np.concatenate(parts, axis=1)
        predicted[outcome.failed] = np.nan
        return predicted

    def by_series(self, predicted: Array) -> list[Array]:
        return np.split(predicted, np.cumsum([len(r.times) for r in self._series])[:-1], axis=-1)

    def raise_failure(self, values: Array) -> None:
        """Raises the error of a run with these values, if it fails."""
        self._run(self._batch, values[None], self._rtol).raise_first_error()

    def _run(self, batch: Batch, values: Array, rtol: float | None) -> Outcome:
        table = np.vstack([values.T, np.full(len(values), rtol)]) if rtol else values.T
        # Threads that run Python only get in each other's way.
        return batch.run(table, workers=1 if batch.needs_python else self._workers)
