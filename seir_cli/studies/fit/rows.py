"""The rows of data that a fit uses, on the model's clock."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.data.cases.cumulative import Basis
from seir_cli.data.cases.reader import CaseFile, open_for_column
from seir_cli.data.cases.series import Series
from seir_cli.data.cells import Sheet
from seir_cli.data.formats import frames
from seir_cli.data.headings import DAYS_IN
from seir_cli.data.names import fold
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place, listing
from seir_cli.kernel.graph import Array
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.fit import Fit, Observed, Source
from seir_cli.studies.fit.observable import Observable, Quantity

# Months differ in length by this much, and still follow one another without a gap.
_UNEVEN_PERIOD = 0.12
_LONGEST_RISE = 13


class Remarks(Protocol):
    """Hears at once of choices made for the user, and of reasons to doubt the result."""

    def notice(self, *messages: str) -> None: ...

    def warn(self, *messages: str) -> None: ...


@dataclass(frozen=True, eq=False)
class Rows:
    """One series. A row's reporting period runs from `starts` to `times`.

    `origin` is t = 0 on the clock of the file.
    """

    observed: Observed
    kind: Quantity
    series: Series
    times: Array
    starts: Array
    values: Array
    origin: float = 0

    @property
    def expression(self) -> str:
        return self.observed.expression.text

    @property
    def title(self) -> str:
        """The column and the rows: `total_cases, Italy`."""
        return ", ".join([self.series.name, *filter(None, self.observed.source.where.values())])

    @property
    def per_period(self) -> Array:
        """The values; a total's gains over unequal spans are scaled to the usual period."""
        if not self.observed.cumulative:
            return self.values
        return self.values * self.series.period / (self.times - self.starts)

    def label(self, row: int) -> str:
        return self.series.label(self.times[row] + self.origin)

    def only(self, kept: NDArray[np.bool_]) -> Rows:
        return replace(
            self, times=self.times[kept], starts=self.starts[kept], values=self.values[kept]
        )


def read_rows(system: System, fit: Fit, remarks: Remarks) -> list[Rows]:
    """Every series, without the rows that cannot be compared with a run of the system."""
    scenario, end = system.scenario, system.number(system.end)
    kinds = [Observable(system, each.expression, "check").kind() for each in fit.observed]
    found = []
    for (observed, cases), kind in zip(_opened(fit, remarks), kinds, strict=True):
        whole = _as_observed(cases.series(observed.column), observed, kind)
        whole, inside = _in_span(whole, fit, scenario)
        series = replace(whole, times=whole.times[inside], values=whole.values[inside])
        # What the model says can fall is no running total, however steadily it has risen so far.
        is_total = observed.cumulative or (kind is Quantity.CUMULATIVE and series.cumulative)
        remarks.warn(*series.read_as(is_total).warnings)
        _warn_of_units(cases, scenario, remarks)
        rows = _on_clock(scenario, observed, kind, series, whole)
        rows = _within_run(rows, scenario, end, remarks)
        found.append(rows if fit.loss == "squares" else _as_counts(rows, fit.loss, remarks))
    if (count := sum(len(rows.times) for rows in found)) > limits.FIT_ROWS:
        cause = f"the series have {count:,} rows, and the limit is {limits.FIT_ROWS:,}."
        raise InputError(cause, fit.place, "Fit a shorter span, with --from and --to.")
    return found


def _in_span(series: Series, fit: Fit, scenario: Scenario) -> tuple[Series, NDArray[np.bool_]]:
    """With the rows from `from` to `to`. A scenario in weeks takes weeks by their numbers."""
    first, last = fit.first or None, fit.last or None
    if not (series.calendar and scenario.time.unit == "week"):
        return series, series.within(first, last)
    if all(len(bound) < 5 for bound in (fit.first, fit.last)):
        series = series.by_week_number(series.times[0])
        return series, series.within(first, last)
    inside = series.within(first, last)
    return series.by_week_number(series.times[inside][0]), inside


def _as_observed(series: Series, observed: Observed, kind: Quantity) -> Series:
    """Where the shape of a column leaves its kind open, the scenario's word decides."""
    if observed.cumulative and (kind is not Quantity.INCIDENCE or observed.source.options.count):
        raise InputError(
            f"'cumulative' turns a running total into new cases, so it cannot apply to "
            f"{observed.expression.text} and '{series.name}'.",
            observed.expression.place,
            "Leave it out, or match a column of totals to new(FLOW).",
        )
    if observed.cumulative:
        return series.read_as(True)
    if kind is Quantity.CUMULATIVE and observed.source.options.count:
        return replace(series, values=series.values.cumsum()).read_as(True)
    is_open = series.basis is Basis.LEANING and kind in (Quantity.INCIDENCE, Quantity.CUMULATIVE)
    # New cases may rise for a few reports on end, but seldom for long.
    is_long = len(series.times) > _LONGEST_RISE or series.is_irregular_total
    is_open &= not (series.cumulative and is_long and not series.falls())
    return series.read_as(kind is Quantity.CUMULATIVE) if is_open else series


def _opened(fit: Fit, remarks: Remarks) -> list[tuple[Observed, CaseFile]]:
    """Each series with the rows that it selects. Those that select alike share one reading."""
    files: list[tuple[Source, CaseFile]] = []
    opened = []
    for observed in fit.observed:
        source = observed.source
        cases = next((cases for other, cases in files if other == source), None)
        if cases is None or source.options.count:
            refresh = fit.refresh and all(other.data != source.data for other, _ in files)
            files.append((source, cases := _open(observed, fit.frame, refresh)))
        opened.append((_as_selected(observed, cases, remarks), cases))
    for first, second in combinations(opened, 2):
        _refuse_same_wide_rows(*first, *second)
    return opened


def _open(observed: Observed, frame: Sheet | None, refresh: bool) -> CaseFile:
    source, options = observed.source, observed.source.options
    if not source.data:
        fix = "Add it, like data: cases.csv, or pass --data FILE."
        raise InputError("'fit' needs 'data'.", source.place, fix)
    data = frame if frame and source.data == frames.NAME else source.data
    rest = {"refresh": refresh, "named_at": source.place, "optional": source.borrowed}
    return open_for_column(data, options, observed.column, **rest)


def _as_selected(observed: Observed, cases: CaseFile, remarks: Remarks) -> Observed:
    """Drops from `where` the borrowed keys that this file has no column for."""
    source = observed.source
    for key, value in source.where.items():
        if key not in cases.options.where:
            remarks.notice(
                f"{source.data} has no column '{key}', so '{key}: {value}' does not apply."
            )
    return replace(observed, source=source.selecting(cases.options.where, frozenset()))


def _refuse_same_wide_rows(
    first: Observed, one: CaseFile, second: Observed, other: CaseFile
) -> None:
    """In a wide file a column may be only a name, so deaths would be fitted to the cases."""
    if (
        one.layout.wide
        and first.source.data == second.source.data
        and fold(first.column) != fold(second.column)
        and one.lines_of(first.column) == other.lines_of(second.column)
    ):
        raise InputError(
            f"'{first.column}' and '{second.column}' would be the same numbers, as "
            f"{second.source.data} has a column for each date and no rows of those names.",
            second.expression.place,
            f"Give each series its own 'data' or 'where', like {second.expression.text}: "
            f"{{column: {second.column}, data: other.csv}}.",
        )


def _warn_of_units(cases: CaseFile, scenario: Scenario, remarks: Remarks) -> None:
    unit, own = cases.times.unit, scenario.time.unit
    if not cases.times.dated and unit and own in DAYS_IN and DAYS_IN[unit] != DAYS_IN[own]:
        remarks.warn(
            f"the numbers in '{cases.layout.time_name}' are taken as {own}s, the scenario's unit "
            f"of time. If they count {unit}s, multiply them by {DAYS_IN[unit] / DAYS_IN[own]:.4g}, "
            f"or set time.unit to {unit} and give rates per {unit}."
        )


def _on_clock(
    scenario: Scenario, observed: Observed, kind: Quantity, series: Series, whole: Series
) -> Rows:
    """`series` is the part of `whole` to be fitted."""
    origin, start = 0, scenario.time.start
    if series.dated:
        if start is None:
            date = series.label(
                series.times[0] - (series.period if kind is Quantity.INCIDENCE else 0)
            )
            fix = f"Add time.start to the scenario, or pass --set time.start={date}."
            cause = "the data have dates, but the scenario does not say when t = 0 is."
            raise InputError(cause, Place(series.source), fix)
        origin = start.toordinal()
    if observed.cumulative:
        since, gains = whole.as_new_cases()
        rows = Rows(
            observed,
            kind,
            series.read_as(False),
            gains.times - origin,
            since - origin,
            gains.values,
            origin,
        )
        return rows.only(np.isin(gains.times, series.times))
    starts = times = series.times - origin
    if kind is Quantity.INCIDENCE:
        steps = np.diff(times, prepend=-np.inf)
        follows = np.abs(steps - series.period) <= _UNEVEN_PERIOD * series.period
        starts = np.where(follows, np.roll(times, 1), np.round(times - series.period, 9))
    rows = Rows(observed, kind, series, times, starts, series.values, origin)
    return rows.only(~np.isnan(series.values))


def _within_run(rows: Rows, scenario: Scenario, end: float, remarks: Remarks) -> Rows:
    describe, name = scenario.time.describe, rows.series.name
    early, late = rows.starts < 0, rows.times > end
    if (early | late).all():
        first, last = (rows.series.label(time) for time in rows.series.times[[0, -1]])
        cause = f"no value of '{name}' ({first} to {last}) lies in the run."
        fix = f"The run is from {describe(0)} to {describe(end)}: change time.start or time.end."
        raise InputError(cause, rows.observed.expression.place, fix)
    for outside, where in (early, f"before {describe(0)}"), (late, f"after {describe(end)}"):
        if count := int(outside.sum()):
            remarks.notice(
                f"'{name}' has {count:,} {'row' if count == 1 else 'rows'} for a time {where}, "
                "outside the run: left out."
            )
    return rows.only(~(early | late))


def _as_counts(rows: Rows, loss: str, remarks: Remarks) -> Rows:
    name, negative = rows.series.name, rows.values < 0
    if negative.all():
        fix = "Use loss: squares."
        raise InputError(f"'{name}' is negative throughout.", rows.observed.expression.place, fix)
    if negative.any():
        days = listing(map(rows.label, np.flatnonzero(negative).tolist()), 5)
        remarks.warn(f"{loss} has no negative counts, so '{name}' is left out on {days}.")
    if (rows.values % 1 != 0).any():
        remarks.warn(
            f"'{name}' is not in whole numbers, but {loss} takes it for counts. For rates, shares "
            "or averages, the intervals are wrong: fit the raw counts, or use --loss squares."
        )
    return rows.only(~negative)


def hold_out(series: list[Rows], days: float) -> tuple[list[Rows], list[Rows]]:
    """The rows to fit, and those of the last `days` of the data."""
    last = max(rows.times[-1] for rows in series)
    held = [rows.times > last - days + 1e-9 for rows in series]
    for rows, mask in zip(series, held, strict=True):
        if mask.all():
            cause = f"this leaves nothing of '{rows.series.name}' to fit."
            raise InputError(cause, Place(f"--holdout {days:g}"), "Hold out less.")
    return (
        [rows.only(~mask) for rows, mask in zip(series, held, strict=True)],
        [rows.only(mask) for rows, mask in zip(series, held, strict=True)],
    )
