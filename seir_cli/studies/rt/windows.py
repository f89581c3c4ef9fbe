"""The cases and the infectiousness of each window, under each model of noise."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seir_cli.data.cases.cumulative import Floats
from seir_cli.studies.rt import serial_interval
from seir_cli.studies.rt.incidence import daily_incidence, window_sums, with_past
from seir_cli.studies.rt.noise import relative_variances
from seir_cli.studies.rt.reports import Days, Mask, Reports
from seir_cli.studies.rt.trend import Trend, fit_trend, refit_trend

FEWEST_REPORTS = 4
# A weekday that reports less than this share of an average day's cases says too little.
_THIN = 0.25
# A zero where this many cases were due is a day without a report, if one follows soon enough.
_SURPRISING = 15
_LONGEST_SILENCE = 13
_LEAST_INFECTIOUSNESS = 0.5
_NUDGE = 1e-5


class Windows(NamedTuple):
    """`silent` are the ends of the reports of 0 that were taken as no report."""

    ends: Days
    cases: Floats
    infectiousness: Floats
    inflation: Floats
    silent: Days
    has_pattern: bool = False


def poisson_windows(reports: Reports, ends: Days, window: int, weights: Floats) -> Windows:
    """As Cori et al.: the counts as they stand, with no cases before them."""
    origin = int(reports.starts[0])
    reports, ends = reports.shifted(-origin), ends - origin
    incidence = daily_incidence(reports, reports.counts)
    pressure = serial_interval.infectiousness(incidence, weights)
    cases, infectiousness = window_sums(np.array([incidence, pressure]), ends, window)
    inflation = window / _days_covered(reports, ends, window)[:, None]  # Bridges are no evidence.
    return Windows(ends + origin, cases, infectiousness, inflation, ends[:0])


def overdispersed_windows(
    reports: Reports, ends: Days, window: int, weights: Floats, period: int
) -> Iterator[Windows]:
    """In blocks, each with the noise and the weekday pattern of the reports around it."""
    reach = min(serial_interval.reach(weights, 0.9999), 200)
    weights = weights[: reach + 1] / weights[: reach + 1].sum()
    step, after, least = (14, 21, 63) if period == 1 else (8, 9, 26)
    step = max(step, window // period)
    rows = np.searchsorted(reports.ends, ends)
    # Counted from the end, so that the first date asked for changes no estimate.
    blocks = (len(reports) - 1 - rows) // step
    for block in np.unique(blocks)[::-1]:
        stop = len(reports) - int(block) * step
        needed = reports.ends[max(0, stop - step)] - window - reach
        first = min(int(np.searchsorted(reports.ends, needed)), stop + after - least)
        first = max(0, min(first, len(reports) - least))
        around = reports[first : max(stop + after, first + least)]
        origin = int(around.starts[0]) - reach
        found = _block(
            around.shifted(-origin), ends[blocks == block] - origin, window, weights, period
        )
        if found is not None:
            yield found._replace(ends=found.ends + origin, silent=found.silent + origin)


def _block(
    reports: Reports, ends: Days, window: int, weights: Floats, period: int
) -> Windows | None:
    trend = fit_trend(reports, period)
    silent = _silent(reports, trend) if period == 1 else np.zeros(len(reports), bool)
    silent_ends = np.intersect1d(reports.ends[silent & ~_thin(reports, trend)], ends)
    if silent.any():
        reports = reports.joined_to_next(silent)
        trend = fit_trend(reports, period)
    kept = ~_thin(reports, trend)
    reports = reports[kept]
    if len(reports) < 2:
        return None
    length = int(reports.ends[-1])
    ends = ends[(ends <= length) & (ends - window >= 0)]
    ends = ends[_days_covered(reports, ends, window) > 0]
    if not len(ends):
        return Windows(ends, np.zeros(0), np.zeros(0), np.zeros((0, 1)), silent_ends)
    if not kept.all():
        trend = refit_trend(reports, trend)
    smooth = reports.membership(length) @ trend.level

    def sums(counts: Floats) -> Floats:
        incidence = with_past(daily_incidence(reports, counts), int(reports.starts[0]))
        pressure = serial_interval.infectiousness(incidence, weights)
        return window_sums(np.array([incidence, pressure]), ends, window)

    cases, infectiousness = sums(reports.counts * smooth / trend.expected)
    usual = sums(smooth) + 1e-12
    nudged = sums(smooth * (1 + _NUDGE * np.eye(len(reports)))) + 1e-12
    gradients = np.log(nudged[0] / nudged[1] * (usual[1] / usual[0])).T / _NUDGE
    # The weekday factors come from the same counts.
    gradients -= gradients @ trend.weekdays @ trend.response
    variances = relative_variances(reports, trend, weights, gradients)
    inflation = variances * usual[0][:, None]
    # Where next to no cases are due, the trend tells nothing of the noise.
    inflation = np.maximum(inflation, np.where(usual[0] < 5, 1, 1e-3)[:, None])
    known = infectiousness >= _LEAST_INFECTIOUSNESS
    found = ends[known], cases[known], infectiousness[known], inflation[known]
    return Windows(*found, silent_ends, bool(trend.weekdays.size))


def _days_covered(reports: Reports, ends: Days, window: int) -> Floats:
    covered = np.zeros(reports.ends[-1])
    covered[reports.days()[0]] = 1
    return window_sums(covered, ends, window)


def _thin(reports: Reports, trend: Trend) -> Mask:
    is_thin: Mask = (trend.factors[reports.ends - 1] < _THIN) & (reports.lengths == 1)
    return is_thin & trend.is_certain


def _silent(reports: Reports, trend: Trend) -> Mask:
    """Zeros, as on holidays, whose cases are taken to be in the next report."""
    silent = np.zeros(len(reports), bool)
    edges = np.flatnonzero(np.diff(reports.counts == 0, prepend=False, append=False))
    surprising = (trend.expected >= _SURPRISING) & ~_thin(reports, trend)
    for first, stop in edges.reshape(-1, 2):
        is_joined = (reports.starts[first + 1 : stop + 1] == reports.ends[:-1][first:stop]).all()
        if first and is_joined and stop - first <= _LONGEST_SILENCE:
            silent[first:stop] = np.logical_or.accumulate(surprising[first:stop])
    return silent
