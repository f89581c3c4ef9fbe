"""A cloud of runs, each with its own values, that is weighted by reports and carried forward."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array
from seir_cli.scenario.sections.fit import OVERDISPERSION
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.forecast.model import Model, Walk, factor_of
from seir_cli.studies.posterior.noise import LEAST_ERROR, NOISES


def moment(t: float) -> float:
    """Times that differ only by rounding are one."""
    return round(float(t), 9)


class Particles:
    """`fixed` has the values that do not drift, and `logs` those of the factors that do."""

    def __init__(
        self,
        model: Model,
        series: Sequence[Rows],
        loss: str,
        walks: Mapping[str, Walk],
        fixed: Mapping[str, Array],
        count: int,
    ) -> None:
        self.model, self._series, self._loss, self._walks = model, series, loss, walks
        self.fixed, self.logs = dict(fixed), {name: np.zeros(count) for name in walks}
        self.lanes = model.begin(self._values(), count, float(series[0].series.period))
        self._snapshots = {0.0: model.snapshot(self.lanes)}
        self._memory = max(float((x.times - x.starts).max(initial=x.series.period)) for x in series)
        # Under `squares`: the weighted squares of the errors so far, and their number.
        self._squares, self._rows = np.zeros(count), 0

    def _values(self) -> dict[str, Array]:
        return self.fixed | {factor_of(name): np.exp(x) for name, x in self.logs.items()}

    @property
    def time(self) -> float:
        return self.lanes.time

    def knows(self, t: float) -> bool:
        return moment(t) in self._snapshots

    def advance(self, until: float, rng: np.random.Generator | None = None) -> None:
        """With `rng`, the factors first drift."""
        if until <= self.time:
            return
        if rng:
            span = until - self.time
            self.logs = {k: walk.step(self.logs[k], span, rng) for k, walk in self._walks.items()}
        self.lanes.give(self._values())
        self.lanes.advance(until)
        recent = {t: x for t, x in self._snapshots.items() if t >= moment(until - self._memory)}
        self._snapshots = recent | {moment(until): self.model.snapshot(self.lanes)}

    def means(self, series: int, start: float) -> Array:
        """Of a report for the period that ends now; NaN where the run has failed."""
        found = self.model.means(series, *(self._snapshots[moment(t)] for t in (start, self.time)))
        return np.where(self.lanes.failed, np.nan, found)

    def log_weights(self) -> Array | None:
        """From the reports that are due now; None if there are none."""
        total = None
        for index, rows in enumerate(self._series):
            if (is_due := np.isclose(rows.times, self.time, 0, 1e-9)).any():
                row = rows.only(is_due)
                own = self._log_likelihood(row, self.means(index, row.starts[0]))
                total = own if total is None else total + own
        return None if total is None else np.where(np.isfinite(total), total, -np.inf)

    def _log_likelihood(self, row: Rows, means: Array) -> Array:
        if self._loss != "squares":
            return NOISES[self._loss]([row]).log_likelihood(means[:, None], self._overdispersion())
        # With the errors' SD integrated out, as in a posterior.
        before = self._rows / 2 * np.log(self._squares) if self._rows else 0
        errors = np.square(means - row.values) + np.square(LEAST_ERROR * row.values) + 1e-200
        self._squares, self._rows = self._squares + row.observed.weight * errors, self._rows + 1
        found: Array = before - self._rows / 2 * np.log(self._squares)
        return found

    def _overdispersion(self) -> Array:
        return self.fixed.get(OVERDISPERSION, np.zeros(self.lanes.count))[:, None]

    def reports(self, series: int, means: Array, rng: np.random.Generator) -> Array:
        """With noise. NaN where the mean is."""
        rows, sound = self._series[series], np.nan_to_num(means)[:, None]
        noise = NOISES[self._loss]([rows])
        if self._loss == "squares":
            variances = self._squares / rng.chisquare(self._rows, len(means)) / rows.observed.weight
            spread = np.sqrt(variances)[:, None]
        else:
            [spread] = noise.spreads(sound, self._overdispersion(), rng)
        return np.where(np.isfinite(means), noise.reports(sound, spread, rng)[:, 0], np.nan)

    def taken(self, chosen: NDArray[np.intp]) -> Particles:
        other = copy(self)
        other.lanes, other._squares = self.lanes.taken(chosen), self._squares[chosen]
        other.fixed, other.logs = (
            {k: x[chosen] for k, x in own.items()} for own in (self.fixed, self.logs)
        )
        other._snapshots = {
            t: {name: x[..., chosen] for name, x in own.items()}
            for t, own in self._snapshots.items()
        }
        return other

    def under(self, model: Model) -> Particles:
        """A copy that goes on by the rules of this model."""
        other = self.taken(np.arange(self.lanes.count))
        if model is not self.model:
            other.model, other.lanes = model, model.branch(self.model, self.lanes, self._values())
        return other
