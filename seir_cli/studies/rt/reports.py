"""A series as reports: counts of new cases, each over a span of whole days."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.data.cases.cumulative import Floats
from seir_cli.data.cases.series import Series
from seir_cli.data.headings import DAYS_IN
from seir_cli.errors import InputError, Place

Days = NDArray[np.int64]
Mask = NDArray[np.bool_]

LONGEST_PERIOD = 14
_LONGEST_GAP = 21


@dataclass(frozen=True, eq=False)
class Reports:
    """Each covers the days from `starts` up to, but not including, `ends`."""

    starts: Days
    ends: Days
    counts: Floats

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, rows: slice | Mask) -> Reports:
        return Reports(self.starts[rows], self.ends[rows], self.counts[rows])

    @property
    def lengths(self) -> Days:
        return self.ends - self.starts

    def shifted(self, days: int) -> Reports:
        return Reports(self.starts + days, self.ends + days, self.counts)

    def days(self) -> tuple[Days, Days]:
        """Each day that is covered, and the index of its report."""
        owners = np.repeat(np.arange(len(self)), self.lengths)
        return np.arange(len(owners)) + (self.ends - np.cumsum(self.lengths))[owners], owners

    def membership(self, length: int) -> Floats:
        """Reports by days, 1 where the report covers the day."""
        days, owners = self.days()
        matrix = np.zeros((len(self), length))
        matrix[owners, days] = 1
        return matrix

    def joined_to_next(self, rows: Mask) -> Reports:
        """These reports become part of the one after them."""
        last = np.flatnonzero(~rows)
        first = np.concatenate([[0], last[:-1] + 1])
        counts = np.add.reduceat(self.counts[: last[-1] + 1], first)
        return Reports(self.starts[first], self.ends[last], counts)

    def unbroken(self) -> list[Reports]:
        """The parts between gaps that are too long to bridge."""
        cuts = np.flatnonzero(self.starts[1:] - self.ends[:-1] > _LONGEST_GAP) + 1
        return [self[a:b] for a, b in pairwise([0, *cuts.tolist(), len(self)]) if b > a]


def calendar(series: Series) -> tuple[Days, int]:
    """The day on which each row's period ends, counted from the first's start; and the period."""
    days_in_unit, place = DAYS_IN[series.unit or "day"], Place(series.source)
    exact = series.period * days_in_unit
    if not 0.98 <= exact <= LONGEST_PERIOD * 1.02:
        cause = f"the rows are {series.span(series.period)} apart."
        raise InputError(cause, place, "Rt needs counts by day, week or fortnight.")
    period = round(exact)
    steps = (series.times - series.times[0]) * days_in_unit
    if not series.cumulative:
        steps = steps / exact
    if (off := np.abs(steps - np.round(steps)) > 0.05).any():
        raise InputError(
            f"the rows are not evenly spaced: most are {series.span(series.period)} apart, but "
            f"{series.label(series.times[off][0])} is out of step.",
            place,
            "New cases must be daily, weekly or the like. A running total (--cumulative) may come "
            "on any whole days.",
        )
    days = np.round(steps) * (1 if series.cumulative else period) + period
    if days[-1] > limits.RT_DAYS:
        cause = f"the rows span more than the limit of {limits.RT_DAYS:,} days."
        raise InputError(cause, place, "Look for a mistyped date, or set --to.")
    return days.astype(np.int64), period


def as_reports(series: Series, ends: Days, period: int) -> tuple[Reports, Days]:
    """The usable reports, and the ends of those that were negative."""
    known = ~np.isnan(series.values)
    ends, values = ends[known], series.values[known]
    if series.cumulative:
        reports = Reports(ends[:-1], ends[1:], np.diff(values))
    else:
        reports = Reports(ends - period, ends, values)
    corrections = reports.ends[reports.counts < 0]
    if len(corrections):
        reports = reports.joined_to_next(_slips(reports))
    return reports[(reports.counts >= 0) & (reports.lengths <= _LONGEST_GAP)], corrections


def _slips(reports: Reports) -> Mask:
    """A total that was wrong for one report gives a fall and a leap, which cancel when joined."""
    joined, counts, lengths = np.zeros(len(reports), bool), reports.counts, reports.lengths
    for fall in np.flatnonzero(counts < 0):
        usual = np.median((counts / lengths)[max(0, fall - 7) : fall + 8])
        beside = [row for row in (fall - 1, fall + 1) if 0 <= row < len(counts)]
        leap = max(beside, key=lambda row: counts[row], default=fall)
        first = min(fall, leap)
        is_undone = counts[leap] - usual * lengths[leap] > -counts[fall] / 2
        if is_undone and counts[leap] >= -counts[fall]:
            joined[first] = reports.ends[first] == reports.starts[first + 1]
    return joined
