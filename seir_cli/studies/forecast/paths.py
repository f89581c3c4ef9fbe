"""Carries particles past their origin, and gives the quantiles of what would be reported."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.observable import Quantity
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.forecast.filtering import Filter
from seir_cli.studies.forecast.model import week_of
from seir_cli.studies.forecast.particles import Particles, moment
from seir_cli.studies.forecast.scores import LEVELS, lowest

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Paths:
    """Of one series: `means` and `reports` are `(times, particles)`, and NaN in failed runs."""

    times: Array
    means: Array
    reports: Array


def periods_in_a_week(rows: Rows, week: float) -> int:
    return max(round(week / rows.series.period), 1)


def target_times(rows: Rows, origin: float, span: float) -> Array:
    """The ends of the series' next periods."""
    period, past = rows.series.period, rows.times[rows.times <= origin]
    last = past[-1] if past.size else origin
    first = math.floor(moment((origin - last) / period)) + 1
    return np.round(last + period * (first + np.arange(max(round(span / period), 1))), 9)


def paths(particles: Particles, variant: Filter, weeks: int) -> list[Paths]:
    """The particles are used up."""
    series, origin = variant.setup.series, particles.time
    times = [target_times(rows, origin, weeks * week_of(variant.scenario)) for rows in series]
    found = [Paths(own, *np.full((2, len(own), particles.lanes.count), np.nan)) for own in times]
    for t in np.unique(np.concatenate(times)).tolist():
        rng = variant.random(t + origin / 1e3, 3)
        particles.advance(t, rng)
        for index, (rows, own) in enumerate(zip(series, found, strict=True)):
            start = t - rows.series.period * (rows.kind is Quantity.INCIDENCE)
            for row in np.flatnonzero(own.times == t) if particles.knows(start) else ():
                own.means[row] = particles.means(index, start)
                reports = particles.reports(index, own.means[row], rng)
                own.reports[row] = reports.clip(lowest(rows.only(rows.times <= origin)))
    return found


def quantiles(values: Array) -> Array:
    """`(rows, levels)` over the particles that have a value."""
    ordered = np.sort(values, axis=1)
    counts = np.isfinite(ordered).sum(axis=1, keepdims=True)
    return np.take_along_axis(ordered, (LEVELS * counts).astype(int), axis=1)


def change(rows: Rows, own: Paths, base: Paths) -> Array:
    """Of the expected reports over the whole span, without what is mere rounding."""
    ours, theirs = (by_week(rows, x.means, len(x.times) * rows.series.period) for x in (own, base))
    return np.where(np.isclose(ours, theirs, _ROUNDING, 0), 0, ours - theirs)


def by_week(rows: Rows, values: Array, week: float) -> Array:
    """New cases add up over a week. Anything else is taken on its last day."""
    size = periods_in_a_week(rows, week)
    weeks = values[: len(values) // size * size].reshape(-1, size, values.shape[1])
    summed: Array = weeks.sum(axis=1) if rows.kind is Quantity.INCIDENCE else weeks[:, -1]
    return summed
