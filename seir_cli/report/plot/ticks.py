"""Where ticks go and how they read. Imports matplotlib, so the kit loads it late."""

import datetime
import math
from collections.abc import Iterator, Sequence
from itertools import count

from matplotlib import ticker
from matplotlib.axis import Axis

from seir_cli.report.formatting import number

_DAY_STEPS = (1, 2, 7, 14)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24)


class NumberFormatter(ticker.Formatter):
    """Thousands separators, no offset, and on a linear axis the same decimals throughout."""

    def __init__(self, *, log: bool) -> None:
        self._log = log

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, 12)

    def format_ticks(self, values: list[float]) -> list[str]:
        if len(values) < 2:
            return [self(value) for value in values]
        if self._log:
            plain = all(1e-4 <= value <= 1e10 for value in self._in_view(values))
            return [self(value) if plain else _scientific(value) for value in values]
        largest = max(map(abs, values))
        # A tick meant for 0 may arrive as 1e-17.
        values = [value if abs(value) > 1e-12 * largest else 0.0 for value in values]
        if not 1e-4 <= largest < 1e12:
            return [_scientific(value) for value in values]
        slack = 1e-4 * abs(values[1] - values[0])
        exact = (d for d in range(16) if all(abs(round(v, d) - v) <= slack for v in values))
        decimals = next(exact, 16)
        return [f"{value:,.{decimals}f}" if value else "0" for value in values]

    def _in_view(self, values: Sequence[float]) -> list[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        return [value for value in values if low <= value <= high]


def _scientific(value: float) -> str:
    mantissa, _, power = f"{value:.11e}".partition("e")
    return number(float(mantissa), 12) + (f"e{int(power)}" if int(power) else "")


def use_plain_numbers(axis: Axis) -> None:
    """Replace matplotlib's own number formats, which need mathtext or hide a factor."""
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ticker.LogFormatter):
        axis.set_major_formatter(NumberFormatter(log=True))
        axis.set_minor_formatter(ticker.NullFormatter())
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log" and type(axis.get_major_locator()) is ticker.LogLocator:
            # Minor ticks are slow to draw; a short range needs more major ones in their place.
            axis.set_minor_locator(ticker.NullLocator())
            if high < 5 * low:
                axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
            elif high < 200 * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=99))
    elif isinstance(formatter, ticker.ScalarFormatter):
        axis.set_major_formatter(NumberFormatter(log=False))
        locator = axis.get_major_locator()
        if axis.axis_name == "x" and isinstance(locator, ticker.AutoLocator):  # type: ignore[attr-defined]
            axis.set_major_locator(_RoomyLocator())


class _RoomyLocator(ticker.AutoLocator):
    """matplotlib allows for labels of four characters; 1,000,000 needs more."""

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        widest = max(len(number(end, 3)) for end in self.axis.get_view_interval())
        room = self.axis.get_tick_space() * 4 // max(4, widest + 1)
        self.set_params(nbins=max(2, min(9, room)))
        return super().__call__()


class YearLocator(ticker.Locator):
    """Ticks at whole years, on an axis that counts shorter units."""

    def __init__(self, year: float) -> None:
        self._year = year

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        low, high = (t / self._year for t in sorted(self.axis.get_view_interval()))
        room = max(2, min(10, self.axis.get_tick_space()))
        whole = ticker.MaxNLocator(room, steps=[1, 2, 5, 10], integer=True)
        return [self._year * years for years in whole.tick_values(low, high)]


class YearFormatter(ticker.Formatter):
    def __init__(self, year: float) -> None:
        self._year = year

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x / self._year)


class DateLocator(ticker.Locator):
    """Ticks at round dates, on an axis that counts days from `start`."""

    def __init__(self, start: datetime.date) -> None:
        self._origin = start.toordinal()

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        low, high = (self._origin + t for t in sorted(self.axis.get_view_interval()))
        first, last = max(1, math.ceil(low)), min(datetime.date.max.toordinal(), math.floor(high))
        room = max(3, min(10, self.axis.get_tick_space() * 2 // 3))
        return [day - self._origin for day in _round_days(first, last, room)]


def dated_ticks(start: datetime.date, end: float, room: int) -> dict[float, str]:
    """From day 0 to `end`, with their labels."""
    origin = start.toordinal()
    days = [float(day - origin) for day in _round_days(origin, origin + math.floor(end), room)]
    return dict(zip(days, DateFormatter(start).format_ticks(days), strict=True))


def _round_days(first: int, last: int, room: int) -> Sequence[int]:
    return next(days for days in _ever_sparser(first, last) if len(days) <= room)


def _ever_sparser(first: int, last: int) -> Iterator[Sequence[int]]:
    """Candidate ticks as ordinal days; ordinal 1 is a Monday, so weeks start on one."""
    for step in _DAY_STEPS:
        if step < 14 or last - first < 100:
            yield range(first + (1 - first) % step, last + 1, step)
    begin, end = datetime.date.fromordinal(first), datetime.date.fromordinal(last)
    months = range(12 * begin.year + begin.month - (begin.day == 1), 12 * end.year + end.month)
    years = (12 * factor * 10**power for power in count() for factor in (5, 10, 20))
    for steps in (_MONTH_STEPS, years):
        for step in steps:
            chosen = months[-months.start % step :: step]
            yield [datetime.date(m // 12, m % 12 + 1, 1).toordinal() for m in chosen]


class DateFormatter(ticker.Formatter):
    """A day, a month or a year, with the year beneath wherever it changes."""

    def __init__(self, start: datetime.date) -> None:
        self._start = start

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        dates = [self._start + datetime.timedelta(days=round(value)) for value in values]
        monthly = all(date.day == 1 for date in dates)
        if monthly and all(date.month == 1 for date in dates):
            return [str(date.year) for date in dates]
        texts, year = [], None
        for date in dates:
            text = f"{date:%b}" if monthly else f"{date.day} {date:%b}"
            texts.append(text if date.year == year else f"{text}\n{date.year}")
            year = date.year
        return texts
