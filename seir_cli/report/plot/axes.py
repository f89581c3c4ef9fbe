"""The time axis and the value axis."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING

from seir_cli.report.formatting import number
from seir_cli.report.plot.layout import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_DATED_DAYS, _FEWEST_YEARS = 4, 3
# As scenarios count them, so that `20 * 365` ends at 20.
_IN_A_YEAR = {"days": 365, "weeks": 52, "biweeks": 26, "fortnights": 26, "months": 12}


def time_axis(
    axes: Axes, first: float, last: float, start: datetime.date | None = None, unit: str = "days"
) -> None:
    """Span `first` to `last`. Plot against t in any case: `start`, the date of t = 0, relabels."""
    from seir_cli.report.plot.ticks import DateFormatter, DateLocator, YearFormatter, YearLocator

    if isinstance(axes.xaxis.get_major_locator(), YearLocator):
        axes.set_xscale("linear")  # A close-up of a long run gets the plain ticks back.
    if last > first:
        axes.set_xlim(first, last)
    if start and last - first >= _FEWEST_DATED_DAYS and _date(start, first) and _date(start, last):
        axes.xaxis.set_major_locator(DateLocator(start))
        axes.xaxis.set_major_formatter(DateFormatter(start))
        name = "Date"
    elif start:
        name = f"Days from {_date_text(start)}"
    elif year := _year(last - first, unit):
        axes.xaxis.set_major_locator(YearLocator(year))
        axes.xaxis.set_major_formatter(YearFormatter(year))
        name = "Time (years)"
    else:
        name = f"Time ({label(unit, lines=1)})" if unit else "Time"
    # Of panels that share the axis, only those that show its ticks name it.
    if axes.xaxis.get_major_ticks(1)[0].label1.get_visible():
        axes.set_xlabel(name)


def _year(span: float, unit: str) -> int | None:
    """The length of a year, if the span is long enough to be drawn in years."""
    year = _IN_A_YEAR.get(unit)
    return year if year and span >= _FEWEST_YEARS * year else None


def time_text(
    t: float, start: datetime.date | None = None, unit: str = "days", span: float = 0
) -> str:
    """A moment in words: "14 May 2020", "day 42.5" or "t = 42.5".

    `span` is that of the time axis. If it is drawn in years, they are added.
    """
    if start and (date := _date(start, t)):
        return _date_text(date)
    text = f"day {number(t, 4)}" if unit == "days" else f"t = {number(t, 4)}"
    year = None if start else _year(span, unit)
    return f"{text} ({t / year:,.1f} years)" if year and t >= year else text


def value_axis(axes: Axes, name: str, *, log: bool = False, floor: float | None = None) -> None:
    """Name and scale the y axis, after plotting. A linear one starts at 0 if nothing is below.

    A logarithmic one leaves out values of 0 or less, and goes no lower than `floor`.
    """
    axes.set_ylabel(label(name, max(16, int(axes.bbox.height / axes.figure.dpi * 10)), lines=3))
    extents = [panel.dataLim for panel in axes.get_shared_y_axes().get_siblings(axes)]
    lowest, highest = min(box.y0 for box in extents), max(box.y1 for box in extents)
    if log and highest > 0:
        axes.set_yscale("log", nonpositive="mask")
        smallest = min(box.minposy for box in extents)
        bottom = floor if floor and smallest < floor < highest else smallest
        margin = max(1.1, (highest / bottom) ** 0.1)
        axes.set_ylim(bottom if bottom == floor else bottom / margin**0.3, highest * margin)
    elif highest >= 0 and lowest >= -1e-9 * highest:
        axes.set_ylim(0, 1.12 * highest or 1)  # The margin leaves room to name a peak.


def _date(start: datetime.date, t: float) -> datetime.date | None:
    try:
        return start + datetime.timedelta(days=float(t))
    except (OverflowError, ValueError):
        return None


def _date_text(date: datetime.date) -> str:
    return f"{date.day} {date:%b} {date.year}"
