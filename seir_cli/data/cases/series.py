"""One column of a case file over time, and what is odd about it."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seir_cli.data.cases.cumulative import Basis, Floats
from seir_cli.data.dates import is_date, read_dates
from seir_cli.data.numbers import Cell, is_number, read_numbers
from seir_cli.data.options import Calendar
from seir_cli.data.weeks import Week, read_week
from seir_cli.errors import InputError, Place, listing, shorten

Bound = dt.date | float | str | None

# A series does not keep to its period if this share of its steps do not.
_IRREGULAR = 0.3


@dataclass(frozen=True, eq=False)
class Series:
    """Values at ascending times, NaN where blank. A dated time is `date.toordinal()`.

    `period` (the usual step between rows) and `cumulative` are judged on the whole column, so
    they hold for any part of it. `remarks` tell how the file was read.

    `unit` is that of the times, if known. Where numbered periods are counted on past New Year,
    `year_length` is how many the first year has.
    """

    source: str
    name: str
    times: Floats
    values: Floats
    dated: bool
    period: float
    cumulative: bool
    remarks: tuple[str, ...] = ()
    basis: Basis = Basis.TOLD
    unit: str | None = "day"
    calendar: Calendar | None = None
    year_length: float = 0

    @property
    def dates(self) -> list[dt.date] | None:
        return [dt.date.fromordinal(int(time)) for time in self.times] if self.dated else None

    @property
    def is_named_new(self) -> bool:
        return not self.cumulative and self.basis is Basis.NAME

    @property
    def is_irregular_total(self) -> bool:
        """A total is whole on any day, so the days between its reports are no gaps."""
        odd = ~np.isclose(np.diff(self.times), self.period)
        return self.cumulative and bool(odd.sum() > max(2, _IRREGULAR * len(odd)))

    @property
    def warnings(self) -> list[str]:
        return [*self.remarks, *self.findings()]

    def label(self, time: float) -> str:
        if self.dated:
            return dt.date.fromordinal(int(time)).isoformat()
        return f"t = {time:g}" if self.unit in (None, "day") else f"{self.unit} {time:g}"

    def span(self, length: float, figure: str = "") -> str:
        """A length of time with its unit. `figure` is the number as it is to be written."""
        figure = figure or f"{length:g}"
        return f"{figure} {self.unit or 'day'}{'s' * (figure != '1')}"

    def both_readings(self, result: str, other_result: str) -> str:
        """The warning where shape alone decides between a total and new cases."""
        readings = ["a running total", "new cases"][:: 1 if self.cumulative else -1]
        return (
            f"'{self.name}' is read as {readings[0]}, by its shape alone: {result}. As "
            f"{readings[1]} ({'--daily' if self.cumulative else '--cumulative'}): {other_result}."
        )

    def read_as(self, cumulative: bool | None) -> Series:
        """As a running total, or as counts; None keeps what was detected."""
        return (
            self if cumulative is None else replace(self, cumulative=cumulative, basis=Basis.TOLD)
        )

    def within(self, first: Bound, last: Bound) -> NDArray[np.bool_]:
        """Which rows lie from `first` to `last`, both included; there must be some."""
        low = -np.inf if first is None else self._time_of(first, "`from` (--from)", 6)
        high = np.inf if last is None else self._time_of(last, "`to` (--to)", 0)
        inside = (self.times >= low) & (self.times <= high)
        if not inside.any():
            span = f"{self.label(self.times[0])} to {self.label(self.times[-1])}"
            fix = f"The data run from {span}."
            raise InputError("no rows lie between `from` and `to`.", Place(self.source), fix)
        return inside

    def between(self, first: Bound, last: Bound) -> Series:
        inside = self.within(first, last)
        return replace(self, times=self.times[inside], values=self.values[inside])

    def by_week_number(self, day: float) -> Series:
        """Weeks of a calendar as numbers, counted on from week 1 of the year of this day's week."""
        calendar = self.calendar or Calendar.iso
        year = dt.date.fromordinal(int(day) - 3).year
        before, last = (
            Week(each, 1).last_day(calendar).toordinal() - 7 for each in (year, year + 1)
        )
        times, length = (self.times - before) / 7, (last - before) / 7
        return replace(self, times=times, dated=False, period=1, unit="week", year_length=length)

    def as_new_cases(self) -> tuple[Floats, Series]:
        """What a running total gains from each report to the next, and when each gain starts."""
        known = ~np.isnan(self.values)
        times, gains = self.times[known], np.diff(self.values[known])
        return times[:-1], replace(self, times=times[1:], values=gains).read_as(False)

    def gaps(self) -> list[tuple[float, float]]:
        """The first and last missing time of each stretch without rows."""
        if self.is_irregular_total:
            return []
        after = np.flatnonzero(np.diff(self.times) > 1.5 * self.period)
        return [(self.times[i] + self.period, self.times[i + 1] - self.period) for i in after]

    def blanks(self) -> list[float]:
        return [float(time) for time in self.times[np.isnan(self.values)]]

    def negatives(self) -> list[tuple[float, float]]:
        below = self.values < 0
        return list(zip(self.times[below].tolist(), self.values[below].tolist(), strict=True))

    def falls(self) -> list[tuple[float, float]]:
        """When a running total drops, and by how much."""
        known = ~np.isnan(self.values)
        times, changes = self.times[known][1:], np.diff(self.values[known])
        return [(times[i], -changes[i]) for i in np.flatnonzero(changes < 0) if self.cumulative]

    def findings(self, *, blanks: bool = True) -> list[str]:
        name = f"'{self.name}'"
        kinds = {
            "There are gaps, with no rows for": [self._stretch(*gap) for gap in self.gaps()],
            f"Most rows are {self.period:g} apart, but there is an uneven step before": [
                self.label(time) for time in self.uneven_steps()
            ],
            f"{name} is blank (missing, not 0) on": [
                self.label(t) for t in self.blanks() if blanks
            ],
            f"{name} is negative on": [
                f"{self.label(time)} ({value:,.10g})" for time, value in self.negatives()
            ],
            f"{name} is a running total, but falls on": [
                f"{self.label(time)} (by {drop:,.10g})" for time, drop in self.falls()
            ],
        }
        return [f"{kind} {listing(places, 8)}." for kind, places in kinds.items() if places]

    def uneven_steps(self) -> list[float]:
        if self.is_irregular_total:
            return []
        steps = np.diff(self.times) / self.period
        slack = 0.1 if 28 <= self.period <= 31 else 0.02  # Months differ in length.
        off = (np.abs(steps - np.round(steps)) > slack) | (steps < 0.5)
        return [float(time) for time in self.times[1:][off]]

    def _stretch(self, first: float, last: float) -> str:
        return self.label(first) + (f" to {self.label(last)}" if last > first else "")

    def _time_of(self, bound: dt.date | float | str, setting: str, back: int) -> float:
        """A week stands for the day that is `back` from its last."""
        if isinstance(bound, dt.date) and self.dated:
            return bound.toordinal()
        text = str(bound).strip()
        calendar = self.calendar or Calendar.iso
        if self.dated and (week := read_week(text, bool(self.calendar))) and week.is_in(calendar):
            return week.last_day(calendar).toordinal() - back
        if self.dated and is_date(text):
            try:
                return read_dates({text: 0}, setting)[text].toordinal()
            except InputError:
                pass
        if not self.dated and is_number(text):
            time = read_numbers([Cell(1, text)], setting, ",")[0]
            in_next_year = time + self.year_length
            return in_next_year if time < self.times[0] and in_next_year <= self.times[-1] else time
        wanted = "a date such as 2020-03-28" if self.dated else "a number, as the file has no dates"
        raise InputError(f"{setting} is '{shorten(text)}', but must be {wanted}.")
