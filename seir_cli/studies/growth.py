"""Day-on-day growth of reported cases, and the contact rate that it implies."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.data.cases.cumulative import Basis, Floats
from seir_cli.data.cases.series import Bound, Series
from seir_cli.data.headings import DAYS_IN
from seir_cli.errors import InputError, Place, listing

# A ratio is odd if it is this far from the median of its neighbours, in logarithms, and also
# that many robust standard deviations of them.
_ODD_DISTANCE = 0.1
_ODD_DEVIATIONS = 5
_NEIGHBOURS = 10
_SD_PER_MEDIAN_DEVIATION = 1.4826
_FEW_CASES = 50


@dataclass(frozen=True, eq=False)
class Growth:
    """Arrays by row of `series`. Times and rates are in its unit, which is most often a day.

    `ratios` are NaN where there is none. `weights` are the lengths of time that they cover.
    """

    series: Series
    window: float
    new_cases: Floats
    smoothed: Floats
    ratios: Floats
    weights: Floats
    flagged: NDArray[np.bool_]
    infectious_days: float
    susceptible: float
    warnings: tuple[str, ...] = ()

    @property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.ratios)

    def average(self, values: Floats, rows: NDArray[np.bool_] | None = None) -> float:
        rows = self.known if rows is None else rows
        return float(np.average(values[rows], weights=self.weights[rows]))

    @property
    def mean(self) -> float:
        return self.average(self.ratios)

    @property
    def sd(self) -> float | None:
        if (count := int(self.known.sum())) < 2:
            return None
        return math.sqrt(self.average((self.ratios - self.mean) ** 2) * count / (count - 1))

    @property
    def growth_rate(self) -> float:
        """The logarithm of the ratios' geometric mean."""
        rate = self.average(np.log(self.ratios))
        return rate if abs(rate) > 1e-12 else 0.0

    @property
    def doubling_time(self) -> float | None:
        return math.log(2) / self.growth_rate if self.growth_rate > 0 else None

    @property
    def halving_time(self) -> float | None:
        return -math.log(2) / self.growth_rate if self.growth_rate < 0 else None

    @property
    def days_in_unit(self) -> float:
        return DAYS_IN[self.series.unit or "day"]

    @property
    def contact_rate(self) -> float:
        """From a day's ratio = 1 + susceptible × contact rate − 1 / infectious days."""
        daily = self.average(self.ratios ** (1 / self.days_in_unit))
        return (daily - 1 + 1 / self.infectious_days) / self.susceptible * self.days_in_unit

    @property
    def pace(self) -> str:
        """In words: doubling every 12.95 days."""
        if not (time := self.doubling_time or self.halving_time):
            return "level"
        figure = f"{time:.4g}" if time < 1e4 else f"{time:,.0f}"
        verb = "doubling" if self.doubling_time else "halving"
        return f"{verb} every {self.series.span(time, figure)}"


class _Trend(NamedTuple):
    """By row. `corrected` ratios have a negative day at an end of their window."""

    window: float
    new_cases: Floats
    smoothed: Floats
    ratios: Floats
    weights: Floats
    corrected: NDArray[np.bool_]
    is_irregular: bool = False


def growth(
    series: Series,
    first: Bound = None,
    last: Bound = None,
    window: int = 7,
    infectious_days: float = 14.0,
    susceptible: float = 1.0,
) -> Growth:
    """The ratios dated `first` to `last`. Earlier rows still feed the window, given in days."""
    _require_sound(window, infectious_days, susceptible)
    estimate = partial(_estimate, first, last, window, infectious_days, susceptible)
    other = None
    if series.basis is Basis.LEANING:
        with suppress(InputError):
            other = estimate(series.read_as(not series.cumulative))
    try:
        result = estimate(series)
    except InputError as error:
        if other is None:
            raise
        both = series.both_readings("no result", other.pace)
        raise InputError(error.cause, error.place, f"{error.fix}\n{both}") from None
    if other is None:
        return result
    return replace(
        result, warnings=(series.both_readings(result.pace, other.pace), *result.warnings)
    )


def _estimate(
    first: Bound,
    last: Bound,
    window_days: int,
    infectious_days: float,
    susceptible: float,
    series: Series,
) -> Growth:
    inside, times = series.within(first, last), series.times
    window = window_days / DAYS_IN[series.unit or "day"]
    with np.errstate(over="ignore", under="ignore"):
        trend = _trend(series, window, inside)
    ratios = np.where((trend.ratios > 1e-100) & (trend.ratios < 1e100), trend.ratios, np.nan)
    rows = round(trend.window / series.period)
    if np.isnan(ratios[inside]).all():
        need = f"{rows + 1 + series.cumulative} rows in a run, without blanks"
        if trend.is_irregular:
            need = f"two reports that are {series.span(trend.window)} or more after the first"
        raise InputError(
            f"no ratio can be formed from '{series.name}' for these dates.",
            Place(series.source),
            f"A ratio needs {need} and with new cases. Try other dates, or another --window.",
        )
    flagged = (trend.corrected | _odd(ratios)) & ~np.isnan(ratios)
    result = Growth(
        series.between(first, last),
        trend.window,
        trend.new_cases[inside],
        trend.smoothed[inside],
        ratios[inside],
        trend.weights[inside],
        flagged[inside],
        infectious_days,
        susceptible,
    )
    reach = trend.window + 1.001 * series.period
    used = (times >= times[inside][0] - reach) & (times <= times[inside][-1])
    feeding = replace(series, times=times[used], values=series.values[used])
    # The first window of a series has nothing before it, which needs no warning.
    is_due = times - trend.weights >= times[0] + trend.window - series.period * (
        1.001 - series.cumulative
    )
    lacking = times[inside & np.isnan(ratios) & is_due]
    warnings = [
        *feeding.warnings,
        *_about_rows(series, trend, window),
        *_warnings(result, lacking),
    ]
    return replace(result, warnings=tuple(warnings))


def _trend(series: Series, window: float, inside: NDArray[np.bool_]) -> _Trend:
    """By whole periods where the rows allow, since that needs no value between reports."""
    if not series.cumulative:
        return _by_period(series, window)
    with suppress(InputError):
        trend = _by_period(series, window)
        due = inside & (series.times > series.times[0] + trend.window)
        joined = ~np.isnan(trend.smoothed + _earlier(trend.smoothed, _steps(series), 1))
        if joined[due].sum() >= 0.6 * due.sum():
            return trend
    return _between_reports(series, window)


def _by_period(series: Series, window: float) -> _Trend:
    steps, rows = _steps(series), max(1, round(window / series.period))
    smoothed, new_cases = _new_per_day(series, steps, rows), _new_per_day(series, steps, 1)
    positive = np.where(smoothed > 0, smoothed, np.nan)
    ratios = (positive / _earlier(positive, steps, 1)) ** (1 / series.period)
    # A correction moves the ratio as it enters the window, and again as it leaves.
    corrected = (new_cases < 0) | (_earlier(new_cases, steps, rows) < 0)
    weights = np.full(len(steps), series.period)
    return _Trend(rows * series.period, new_cases, smoothed, ratios, weights, corrected)


def _between_reports(series: Series, window: float) -> _Trend:
    """For a total on irregular days. Each window ends on a report, and starts between two."""
    from scipy.interpolate import PchipInterpolator

    known = ~np.isnan(series.values)
    times, totals = series.times[known], series.values[known]
    lengths = np.diff(times, prepend=np.nan)
    window = max(window, float(np.nanmedian(lengths))) if len(times) > 1 else window
    total_at = PchipInterpolator(times, totals, extrapolate=False) if len(times) > 1 else None
    smoothed = (totals - (total_at(times - window) if total_at else np.nan)) / window
    logs = np.log(np.where(smoothed > 0, smoothed, np.nan))
    new_cases = np.diff(totals, prepend=np.nan) / lengths
    ratios = np.exp(np.diff(logs, prepend=np.nan) / lengths)
    by_row = np.full((4, len(known)), np.nan)
    by_row[:, known] = new_cases, smoothed, ratios, lengths
    return _Trend(window, by_row[0], by_row[1], by_row[2], by_row[3], by_row[0] < 0, True)


def _require_sound(window: int, infectious_days: float, susceptible: float) -> None:
    if not 1 <= window <= limits.WINDOW_DAYS:
        raise InputError(f"--window is {window}, but must be from 1 to {limits.WINDOW_DAYS} days.")
    if not 0 < infectious_days < math.inf:
        raise InputError(f"--infectious-days is {infectious_days:g}, but must be above 0.")
    if not 0 < susceptible <= 1:
        cause = f"--susceptible is {susceptible:g}, but must be a share above 0 and at most 1."
        raise InputError(cause, fix="Write 0.8 for 80%.")


def _steps(series: Series) -> Floats:
    """How many reporting periods each row lies after the first."""
    exact: Floats = (series.times - series.times[0]) / series.period
    steps = np.round(exact)
    if (off := np.abs(exact - steps) > 1e-4).any():
        raise InputError(
            f"the rows are not evenly spaced: most are {series.period:g} apart, but "
            f"{series.label(series.times[off][0])} is out of step.",
            Place(series.source),
            "New cases must be daily, weekly or the like. A running total (--cumulative) need not.",
        )
    return steps


def _earlier(values: Floats, steps: Floats, by: int) -> Floats:
    """The values `by` periods before each row, NaN where there is no such row."""
    at = np.searchsorted(steps, steps - by)
    return np.where(steps[at] == steps - by, values[at], np.nan)


def _new_per_day(series: Series, steps: Floats, rows: int) -> Floats:
    """The trailing mean of new cases over `rows` periods."""
    values = series.values
    if series.cumulative:
        sums = values - _earlier(values, steps, rows)
    else:
        sums = np.full(len(values), np.nan)
        if rows <= len(values):
            unbroken = steps[rows - 1 :] - steps[: len(steps) - rows + 1] == rows - 1
            sums[rows - 1 :] = np.where(unbroken, sliding_window_view(values, rows).sum(1), np.nan)
    return sums / (rows * series.period)


def _odd(ratios: Floats) -> NDArray[np.bool_]:
    """Hampel's test: far from the running median, by the running median deviation."""
    known = ~np.isnan(ratios)
    logs = np.log(ratios[known])
    size = min(len(logs), 2 * _NEIGHBOURS + 1)
    starts = np.clip(np.arange(len(logs)) - _NEIGHBOURS, 0, len(logs) - size)
    around = sliding_window_view(logs, size)[starts]
    middle = np.median(around, axis=1)
    sd = _SD_PER_MEDIAN_DEVIATION * np.median(np.abs(around - middle[:, None]), axis=1)
    odd = np.zeros(len(ratios), bool)
    odd[known] = np.abs(logs - middle) > np.maximum(_ODD_DISTANCE, _ODD_DEVIATIONS * sd)
    return odd


def _about_rows(series: Series, trend: _Trend, asked: float) -> list[str]:
    notes, unit = [], series.unit or "day"
    if series.unit is None:
        notes.append("The file's times are taken as days. If they are not, name their column week.")
    if trend.is_irregular:
        notes.append(
            "The total is reported on irregular days. Each ratio is from one report to the next, "
            f"scaled to one {unit}, and counts by the time that it covers."
        )
    elif series.period != 1:
        apart = series.span(series.period)
        notes.append(f"The rows are {apart} apart, so each ratio is scaled to one {unit}.")
    if not math.isclose(trend.window, asked):
        reason = "the usual step" if trend.is_irregular else "a whole number of rows"
        notes.append(f"The window is {series.span(trend.window)}, {reason}.")
    return notes


def _warnings(result: Growth, lacking: Floats) -> list[str]:
    series, warnings = result.series, []
    if len(lacking):
        warnings.append(
            f"There is no ratio for {listing(map(series.label, lacking), 4)}: values are missing, "
            "or smoothed new cases are not above 0."
        )
    if result.flagged.any():
        warnings.append(_anomalies(result))
    if np.median(result.smoothed[result.known]) * result.window < _FEW_CASES:
        warnings.append(f"Most windows hold under {_FEW_CASES} cases, so chance sways the ratios.")
    if _turns(result.smoothed[result.known]):
        warnings.append(
            "New cases both rise and fall in this span, so the mean describes neither. Pick one "
            "phase with --from and --to."
        )
    if result.contact_rate < 0:
        warnings.append(
            "The contact rate is negative: cases fall faster than an infectious period of "
            f"{result.infectious_days:g} days allows. Try a shorter --infectious-days."
        )
    return warnings


def _turns(smoothed: Floats) -> bool:
    """Whether new cases at some time double and at another halve, at a level that matters."""
    levels = np.maximum(smoothed, 0.1 * smoothed.max())
    doubles = (levels > 2 * np.minimum.accumulate(levels)).any()
    return bool(doubles and (2 * levels < np.maximum.accumulate(levels)).any())


def _anomalies(result: Growth) -> str:
    series, flagged = result.series, result.flagged
    pairs = zip(series.times[flagged], result.ratios[flagged], strict=True)
    worst_first = sorted(pairs, key=lambda pair: -abs(math.log(pair[1])))
    named = listing((f"{series.label(time)} ({ratio:.3f})" for time, ratio in worst_first), 4)
    others = result.known & ~flagged
    without = f", and {result.average(result.ratios, others):.4f} without" if others.any() else ""
    return (
        f"Likely reporting anomalies: {named}. The mean ratio is {result.mean:.4f} with "
        f"them{without}."
    )
