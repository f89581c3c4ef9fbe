"""The period that each row covers, and the end of it by which the row is dated."""

from __future__ import annotations

import calendar
import datetime as dt

import numpy as np

from seir_cli.data.cases.cumulative import Floats
from seir_cli.data.headings import DAYS_IN, end_named, unit_named
from seir_cli.data.options import Dated, ReadOptions, setting
from seir_cli.errors import InputError, Place, shorten

MONTH = DAYS_IN["month"]
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


def usual_step(times: Floats) -> float:
    """The shortest step that is not a rarity, so that many gaps do not pass for the period."""
    steps, counts = np.unique(np.diff(times).round(9), return_counts=True)
    common = steps[(4 * counts >= counts.max(initial=0)) & (steps > 0)]
    return float(common[0]) if len(common) else 1.0


def dated_by_end(
    days: Floats, name: str, options: ReadOptions, source: str, remarks: list[str]
) -> Floats:
    """The last day of each row's period, from the days in the column called `name`."""
    distinct, slots = np.unique(days, return_inverse=True)
    dates = [dt.date.fromordinal(int(day)) for day in distinct]
    told, named, unit = options.dated, end_named(name), unit_named(name)
    if options.count and unit is None:  # a list of cases skips the periods that had none
        unit = {MONTH: "month", 7: "week"}.get(period_of_cases(distinct, name, told))
    ends, period = _last_days(distinct, dates, unit)
    if (told or named) is not Dated.start:
        if not (told or named) and (doubt := _may_be_starts(dates, period, name)):
            remarks.append(doubt)
        return days
    if ends is None:
        if told or unit_named(name) not in (None, "day"):
            raise InputError(
                f"the dates in '{shorten(name)}' start periods that differ in length.",
                Place(source),
                f"Date each row by its last day, or set {setting('dated', 'end')}.",
            )
        return days
    if period == "day" or not (told or ends[0] - distinct[0] >= 6):
        if told:
            remarks.append("Each row covers one day, so its date stays as it is.")
        return days
    reason = "" if told else f" To keep the dates, set {setting('dated', 'end')}."
    remarks.append(
        f"'{shorten(name)}' is the first day of each {period}, so rows are dated by its last: "
        f"{dates[0]} becomes {dt.date.fromordinal(int(ends[0]))}.{reason}"
    )
    return ends[slots]


def _last_days(days: Floats, dates: list[dt.date], unit: str | None) -> tuple[Floats | None, str]:
    """If the days start periods of one length: the last days of these, and a word for them."""
    if all(date.day == 1 for date in dates) and unit != "week":
        steps = np.diff([12 * date.year + date.month for date in dates])
        months = int(np.gcd.reduce(steps)) or _MONTHS_IN.get(unit or "", 0)
        months = 1 if unit == "month" else months
        if months:
            word = next((word for word, n in _MONTHS_IN.items() if n == months), "period")
            return np.array([_end_of_months(date, months) for date in dates], float), word
    length = DAYS_IN[unit] if unit in ("week", "biweek", "fortnight") else usual_step(days)
    if (np.diff(days) % length).any():
        return None, ""
    return days + length - 1, {1: "day", 7: "week"}.get(int(length), f"{length:g}-day period")


def _end_of_months(first: dt.date, months: int) -> int:
    year, month = divmod(12 * first.year + first.month + months - 2, 12)
    return dt.date(year, month + 1, calendar.monthrange(year, month + 1)[1]).toordinal()


def month_ends(first: float, last: float) -> Floats:
    """The last day of each month from that of the day `first` to that of `last`."""
    start, end = (dt.date.fromordinal(int(day)) for day in (first, last))
    count = 12 * (end.year - start.year) + end.month - start.month + 1
    return np.array([_end_of_months(start, months + 1) for months in range(count)], float)


def period_of_cases(days: Floats, name: str, told: Dated | None) -> float:
    """Of a line list, whose dates are days unless a name or a setting says otherwise."""
    unit = unit_named(name)
    if (told or unit == "month") and len(days) > 1 and np.diff(days).min() >= 28:
        dates = [dt.date.fromordinal(int(day)) for day in (*days, *(days + 1))]
        if sum(date.day == 1 for date in dates) == len(days):
            return MONTH
    return 7.0 if (told or unit == "week") and not (np.diff(days) % 7).any() else 1.0


def _may_be_starts(dates: list[dt.date], period: str, name: str) -> str | None:
    """Agencies' weeks start on a Sunday or a Monday, and their months on the first."""
    if period in _MONTHS_IN:
        days = f"the first of a {period}"
    elif period == "week" and dates[0].weekday() in (0, 6) and len(dates) > 2:
        days = "Sundays" if dates[0].weekday() else "Mondays"
    else:
        return None
    return (
        f"The dates in '{shorten(name)}' are {days}, and each is taken as the last day of its "
        f"row's {period}. If it is the first, set {setting('dated', 'start')}."
    )
