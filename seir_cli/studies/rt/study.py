"""Rt over sliding windows of a case series."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from seir_cli import limits
from seir_cli.data.cases.cumulative import Basis, Floats
from seir_cli.data.cases.series import Bound, Series
from seir_cli.errors import InputError, Place, listing
from seir_cli.studies.rt.cautions import Caution, cautions
from seir_cli.studies.rt.posterior import Posterior, posterior
from seir_cli.studies.rt.reports import Days, Mask, Reports, as_reports, calendar
from seir_cli.studies.rt.trend import FEWEST_DAYS_FOR_PATTERN
from seir_cli.studies.rt.windows import (
    FEWEST_REPORTS,
    Windows,
    overdispersed_windows,
    poisson_windows,
)

NOISES = ("overdispersed", "poisson")


@dataclass(frozen=True, eq=False)
class Rt:
    """Arrays by row of `series`, NaN where there is no estimate. Lengths of time are in days."""

    series: Series
    weights: Floats
    noise: str
    window: int
    period: int
    new_cases: Floats
    posterior: Posterior
    cautions: dict[Caution, Mask]
    has_pattern: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.posterior.mean)

    @property
    def doubtful(self) -> Mask:
        return np.asarray(np.any(list(self.cautions.values()), axis=0))

    @property
    def latest(self) -> int:
        return int(np.flatnonzero(self.known)[-1])

    def cautions_at(self, row: int) -> list[Caution]:
        return [caution for caution, rows in self.cautions.items() if rows[row]]

    @property
    def is_stale(self) -> bool:
        """Whether the rows go on for a week or more after the latest estimate."""
        times = self.series.times
        return bool((times[-1] - times[self.latest]) / self.series.period * self.period >= 7)

    @property
    def verdict(self) -> str:
        """Of the latest estimate: growing, shrinking, or unclear."""
        row = self.latest
        is_open = self.posterior.low[row] <= 1 <= self.posterior.high[row]
        if is_open or self.doubtful[row] or self.is_stale:
            return "unclear"
        return "growing" if self.posterior.low[row] > 1 else "shrinking"


def rt(
    series: Series,
    weights: Floats,
    first: Bound = None,
    last: Bound = None,
    window: int = 7,
    noise: str = NOISES[0],
) -> Rt:
    """Windows that end from `first` to `last`. Earlier rows feed them, and later ones do not."""
    if not 1 <= window <= limits.WINDOW_DAYS:
        raise InputError(f"--window is {window}, but must be from 1 to {limits.WINDOW_DAYS} days.")
    series.within(first, last)
    series = series.between(None, last)
    result = _estimate(series, weights, first, window, noise)
    if series.basis is not Basis.LEANING:
        return result
    other = "no result"
    with suppress(InputError):
        other = _brief(
            _estimate(series.read_as(not series.cumulative), weights, first, window, noise)
        )
    return replace(result, warnings=(series.both_readings(_brief(result), other), *result.warnings))


def _brief(result: Rt) -> str:
    return f"the latest Rt is {result.posterior.median[result.latest]:.2f}"


def _estimate(series: Series, weights: Floats, first: Bound, asked: int, noise: str) -> Rt:
    ends, period = calendar(series)
    inside = series.within(first, None)
    reports, corrections = as_reports(series, ends, period)
    window = period * max(1, round(asked / period))
    if not reports.counts.any():
        fix = (
            "Check --column and --where, and whether it is a running total (--cumulative/--daily)."
        )
        raise InputError(f"'{series.name}' has no new cases.", Place(series.source), fix)
    found = _windows(reports, ends[inside], window, weights, period, noise)
    estimated = [each for each in found if len(each.ends)]
    if not estimated:
        raise _no_estimate(series, window, period, noise)
    shown, ends = series.between(first, None), ends[inside]
    rows = np.searchsorted(ends, np.concatenate([each.ends for each in estimated]))
    cases, infectiousness, inflation = (
        np.concatenate([getattr(each, name) for each in estimated])
        for name in ("cases", "infectiousness", "inflation")
    )
    table = np.full((len(Posterior._fields) + 1, len(ends)), np.nan)
    table[:, rows] = [*posterior(cases, infectiousness, inflation), cases]
    new_cases = np.full(len(ends), np.nan)
    new_cases[np.isin(ends, reports.ends)] = (reports.counts / reports.lengths * period)[
        np.isin(reports.ends, ends)
    ]
    silent = shown.times[np.isin(ends, np.concatenate([each.silent for each in found]))]
    return Rt(
        shown,
        weights,
        noise,
        window,
        period,
        new_cases,
        Posterior(*table[:-1]),
        cautions(reports, corrections, ends, window, weights, table[-1], noise),
        any(each.has_pattern for each in found),
        (*series.remarks, *shown.findings(), *_warnings(shown, reports, silent, period, noise)),
        tuple(_notes(series, asked, window, period)),
    )


def _windows(
    reports: Reports, wanted: Days, window: int, weights: Floats, period: int, noise: str
) -> list[Windows]:
    found: list[Windows] = []
    for part in reports.unbroken():
        # The first report has no earlier cases to be compared with.
        ends = np.intersect1d(part.ends[part.ends - window >= part.ends[0]], wanted)
        if len(ends) and noise == "poisson":
            found.append(poisson_windows(part, ends, window, weights))
        elif len(ends) and len(part) >= FEWEST_REPORTS:
            found += overdispersed_windows(part, ends, window, weights, period)
    return found


def _no_estimate(series: Series, window: int, period: int, noise: str) -> InputError:
    rows = max(window // period + 1, 0 if noise == "poisson" else FEWEST_REPORTS)
    return InputError(
        f"no Rt can be estimated from '{series.name}' for these dates.",
        Place(series.source),
        f"An estimate needs {rows + series.cumulative} rows up to its date, and recent cases. Try "
        "other dates, or a shorter --window.",
    )


def _warnings(
    series: Series, reports: Reports, silent: Floats, period: int, noise: str
) -> list[str]:
    warnings = []
    if len(silent):
        warnings.append(
            "No new cases where many were due is taken as no report, with those cases in the next "
            f"one: {listing(map(series.label, silent[::-1]), 4)}."
        )
    if (np.abs(reports.counts - np.round(reports.counts)) > 1e-6).mean() > 0.2:
        warnings.append(
            f"'{series.name}' is not in whole numbers. The intervals are for counts of cases, and "
            "are wrong for rates, percentages or moving averages."
        )
    if noise == "poisson":
        warnings.append(
            "--noise poisson allows for no overdispersion or weekday pattern, so on most real "
            "reports its intervals are far too narrow."
        )
    elif period == 1 and len(reports) < FEWEST_DAYS_FOR_PATTERN:
        warnings.append(
            f"A weekday pattern cannot be learnt from under {FEWEST_DAYS_FOR_PATTERN} days, so any "
            "counts as noise."
        )
    return warnings


def _notes(series: Series, asked: int, window: int, period: int) -> list[str]:
    notes = []
    if series.unit is None:
        notes.append("The file's times are taken as days. If they are not, name their column week.")
    if window != asked:
        notes.append(f"The window is {window} days, not {asked}: the rows are {period} days apart.")
    return notes
