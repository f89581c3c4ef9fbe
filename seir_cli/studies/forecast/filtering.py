"""Follows one variant through the data, and hands over its particles at each origin.

Where nothing drifts, they are draws from the posterior of all rows so far. Else they start from
that of the first few rows, and a bootstrap filter takes them on from there.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from seir_cli.diagnostics import distributions, review
from seir_cli.errors import ComputationError, InputError, SeirError
from seir_cli.kernel.graph import Array
from seir_cli.scenario.addresses import with_varied
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.fit import OVERDISPERSION, Fit
from seir_cli.scenario.sections.forecast import Forecast
from seir_cli.studies.fit.rows import Remarks, Rows
from seir_cli.studies.fit.study import bounds_of, estimate
from seir_cli.studies.forecast.model import Model, Walk, factor_of, week_of
from seir_cli.studies.forecast.particles import Particles, moment
from seir_cli.studies.posterior import diagnostics
from seir_cli.studies.posterior.coordinates import Scales
from seir_cli.studies.posterior.densities import systematic
from seir_cli.studies.posterior.priors import Marginal, Prior
from seir_cli.studies.posterior.sampler import REPEATS
from seir_cli.studies.posterior.study import draw
from seir_cli.studies.posterior.tempering import Target, effective_count, temper

_ROWS_FOR_AN_UNKNOWN = 2
# The share of the fixed values' variance that is drawn afresh: at each report, and in a week.
_RENEWED, _RENEWED_IN_A_WEEK = 0.01, 0.04
_LOST = 10  # effective particles


@dataclass
class Unheard:
    """Remarks on each fit of a backtest would bury the rest."""

    def notice(self, *messages: str) -> None:
        pass

    def warn(self, *messages: str) -> None:
        pass


@dataclass(frozen=True)
class Setup:
    """What all variants share. `table` holds any draws that the particles start from."""

    fit: Fit
    forecast: Forecast
    series: list[Rows]
    table: dict[str, Array]
    seed: int
    engine: str
    optimizer: str
    workers: int | None
    remarks: Remarks


@dataclass
class Filter:
    """`fit` has only the unknowns that this variant leaves open.

    `lost` gathers the times of reports that next to no particle could explain.
    """

    setup: Setup
    scenario: Scenario
    fit: Fit
    number: int
    lost: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        setup, system = self.setup, review.validated(self.scenario)
        self._walks = {name: Walk.of(x, system) for name, x in setup.forecast.drift.items()}
        self._count = setup.forecast.particles
        self._prior = self._prior_of_the_rest()
        self._table = setup.table
        names = [*self._table, *self._prior.marginals]
        self.opened = with_varied(self.scenario, [x for x in names if x != OVERDISPERSION])
        self.model = self.model_of(self.opened)
        for name, drift in setup.forecast.drift.items():
            if not self.model.uses(factor_of(name)):
                cause = f"'{name}' drifts to no effect: nothing uses it after the start."
                raise InputError(cause, drift.sd.place, "Name a rate, or a share that is reported.")

    def model_of(self, opened: Scenario) -> Model:
        observed = [rows.observed.expression for rows in self.setup.series]
        return Model(opened, list(self._walks), observed, self._count, self.setup.engine)

    def _prior_of_the_rest(self) -> Prior:
        """Of the unknowns, unless there are draws; of the overdispersion; and of `uncertain`."""
        fit = replace(self.fit, unknowns=()) if self.setup.table else self.fit
        prior = Prior.of(self.scenario, fit, bounds_of(self.scenario, fit, Unheard()))
        marginals = {k: x for k, x in prior.marginals.items() if k not in self.setup.table}
        for address, law in distributions.laws(self.scenario).items():
            marginals.setdefault(address, Marginal(law, *law.support, ""))
        return Prior(marginals)

    def random(self, t: float, purpose: int) -> np.random.Generator:
        """The same for a moment however much data follow it, and in every what-if."""
        key = [self.setup.seed, self.number, purpose, round(t * 1e6)]
        return np.random.default_rng(key)

    def at_origins(self, origins: Sequence[float]) -> Iterator[Particles]:
        particles = None
        for origin in origins:
            settled = self._settled_until(origin)
            if particles is None or particles.time < settled:
                particles = self._first(settled, origin)
            for t in self._pauses(particles.time, origin):
                particles.advance(t, self.random(t, 0))
                particles = self._weighted(particles)
            yield particles

    def _settled_until(self, origin: float) -> float:
        """The end of the rows that are explained without drift."""
        times = np.sort(np.concatenate([rows.times for rows in self.setup.series]))
        if not self._walks:
            return origin
        rows = max(_ROWS_FOR_AN_UNKNOWN * len(self.fit.unknowns), 1)
        return min(origin, float(times[:rows][-1]))

    def _pauses(self, after: float, until: float) -> list[float]:
        """At each end of each report's period, and once a period in the gaps."""
        series = self.setup.series
        ends = {
            moment(t) for x in series for own in (x.times, x.starts) for t in own[x.times <= until]
        }
        period = min(rows.series.period for rows in series)
        known = [after, *sorted(t for t in ends if after < t)]
        return [
            moment(last - period * back)
            for first, last in pairwise(known)
            for back in reversed(range(max(round((last - first) / period), 1)))
        ]

    def _replayed(
        self, fixed: dict[str, Array], count: int, until: float
    ) -> tuple[Particles, Array]:
        """Without drift, and with the log likelihood of the rows on the way."""
        particles = Particles(
            self.model, self.setup.series, self.fit.loss, self._walks, fixed, count
        )
        total = np.zeros(count)
        for t in [0, *self._pauses(0, until)]:
            particles.advance(t)
            if (own := particles.log_weights()) is not None:
                total += own
        return particles, total

    def _first(self, until: float, origin: float) -> Particles:
        rng, count = self.random(until, 1), self._count
        fixed = dict(zip(self._prior.marginals, self._prior.sample(count, rng).T, strict=True))
        if self._table:
            rows = rng.permutation(max(count, len(next(iter(self._table.values())))))[:count]
            fixed |= {name: values.take(rows, mode="wrap") for name, values in self._table.items()}
        elif self.fit.unknowns and not self._walks and not self.scenario.uncertain:
            fixed |= self._posterior(origin)
        elif fixed:
            fixed = self._tempered(until, rng)
        particles, _ = self._replayed(fixed, count, until)
        if particles.lanes.failed.all():
            raise particles.lanes.first_error().prefixed("every run failed. In the first: ")
        return particles

    def _posterior(self, origin: float) -> dict[str, Array]:
        setup = self.setup
        fitted = estimate(
            self.scenario,
            self.fit,
            Unheard(),
            seed=setup.seed,
            optimizer=setup.optimizer,
            intervals=False,
            until=origin,
            engine=setup.engine,
            workers=setup.workers,
        )
        draws = -(-self._count // REPEATS) * REPEATS
        model, sample = draw(fitted, setup.seed, setup.workers, draws=draws)
        setup.remarks.warn(*diagnostics.about_sample(model, sample))
        return dict(zip(model.prior.marginals, sample.draws[: self._count].T, strict=True))

    def _tempered(self, until: float, rng: np.random.Generator) -> dict[str, Array]:
        names = list(self._prior.marginals)

        def log_density(points: Array) -> Array:
            found = self._prior.log_density(points)
            if count := int((is_allowed := np.isfinite(found)).sum()):
                fixed = dict(zip(names, points[is_allowed].T, strict=True))
                found[is_allowed] += self._replayed(fixed, count, until)[1]
            return found

        target = Target(log_density, self._prior.bounds)
        if found := temper(target, self._prior, self._count, self._count, rng):
            return dict(zip(names, rng.permutation(found.points).T, strict=True))
        fixed = dict(zip(names, self._prior.sample(self._count, rng).T, strict=True))
        raise self._impossible(self._replayed(fixed, self._count, until)[0])

    def _weighted(self, particles: Particles) -> Particles:
        if (log_weights := particles.log_weights()) is None:
            return particles
        if not (effective := effective_count(log_weights)):
            raise self._impossible(particles)
        if effective < _LOST:
            self.lost.append(particles.time)
        rng = self.random(particles.time, 2)
        particles = particles.taken(
            systematic(np.exp(log_weights - log_weights.max()), self._count, rng)
        )
        particles.fixed = self._renewed(particles.fixed, rng)
        return particles

    def _renewed(self, fixed: dict[str, Array], rng: np.random.Generator) -> dict[str, Array]:
        """Liu and West's kernel parts the copies, and keeps their mean and covariance."""
        if not fixed:
            return fixed
        ends = {k: (x.low, x.high) for k, x in self._prior.marginals.items()}
        for name, values in self._table.items():
            margin = 1e-6 * (np.abs(values).max() or 1)
            ends[name] = values.min() - margin, values.max() + margin
        low, high = np.array([ends[name] for name in fixed], dtype=float).T
        _, log, logit = Scales.uniform(low, high)
        scales = replace(log, kinds=np.where(np.isfinite(high), logit.kinds, log.kinds))
        scaled, _ = scales.forward(np.array(list(fixed.values())).T)
        period = min(rows.series.period for rows in self.setup.series)
        share = _RENEWED + _RENEWED_IN_A_WEEK * min(period / week_of(self.scenario), 1)
        offsets = scaled - (mean := scaled.mean(axis=0))
        variances, axes = np.linalg.eigh(offsets.T @ offsets / len(offsets))
        noise = (rng.standard_normal(scaled.shape) * np.sqrt(np.maximum(variances, 0))) @ axes.T
        renewed = scales.backward(mean + math.sqrt(1 - share) * offsets + math.sqrt(share) * noise)
        return dict(zip(fixed, renewed.T, strict=True))

    def _impossible(self, particles: Particles) -> SeirError:
        if particles.lanes.failed.all():
            return particles.lanes.first_error().prefixed("every run failed. In the first: ")
        cause = (
            f"no run can give what was reported by {self.scenario.time.describe(particles.time)}."
        )
        fix = "The model has no cases there. Add a flow of imported cases, or use --from."
        return ComputationError(cause, self.fit.place, fix)
