"""Weeks of a year, in the ISO calendar or in the MMWR calendar of the US CDC."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from seir_cli.data.headings import calendar_named, names_epi_week
from seir_cli.data.options import Calendar, setting
from seir_cli.errors import InputError, Place, shorten

_WORD = r"(?:week|wk|[kce]?w|se?|v)\.? ?"
_WRITTEN = (
    re.compile(rf"(?P<year>[12]\d{{3}})[-_/ ]?{_WORD}(?P<week>\d\d?)"),
    re.compile(rf"{_WORD}(?P<week>\d\d?)[-/, ]+(?P<year>[12]\d{{3}})"),
)
# These could be months or numbers, so they are weeks only under a name that says so.
_BARE = (
    re.compile(r"(?P<year>(?:19|20)\d\d)[-/_. ]?(?P<week>\d\d?)"),
    re.compile(r"(?P<week>\d\d?)[-/_. ](?P<year>(?:19|20)\d\d)"),
)
_NUMBER = re.compile(r"(?:[^\W\d]{1,9}\.? ?)?(\d\d?)(?:\.0+)?")
_LAST_DAY = {Calendar.iso: "Sunday", Calendar.mmwr: "Saturday"}


class Week(NamedTuple):
    year: int
    number: int

    def last_day(self, calendar: Calendar) -> dt.date:
        return _first_day(self.year, calendar) + dt.timedelta(7 * self.number - 1)

    def is_in(self, calendar: Calendar) -> bool:
        return self.number > 0 and self.last_day(calendar) < _first_day(self.year + 1, calendar)


def _first_day(year: int, calendar: Calendar) -> dt.date:
    """In both calendars, week 1 is the one that holds 4 January."""
    fourth = dt.date(year, 1, 4)
    return fourth - dt.timedelta((fourth.weekday() + (calendar is Calendar.mmwr)) % 7)


def read_week(text: str, bare: bool = False) -> Week | None:
    """From `2020-W11`, or if `bare` also from `202011`."""
    for form in _WRITTEN + _BARE * bare:
        if match := form.fullmatch(text.lower()):
            return Week(int(match["year"]), int(match["week"]))
    return None


def week_number(text: str) -> int | None:
    """From `11`, `W11` or `Week 11`."""
    return int(match[1]) if (match := _NUMBER.fullmatch(text)) else None


def choose_calendar(weeks: Collection[Week], name: str) -> tuple[Calendar, str]:
    """The calendar, and what tells it, if anything does."""
    if named := calendar_named(name):
        return named, f"the name '{shorten(name)}'"
    present = set(weeks)
    odd = sorted(week for week in present if week.number == 53)
    for week in odd:
        if len(fitting := [each for each in Calendar if week.is_in(each)]) == 1:
            return fitting[0], f"week 53 of {week.year}"
    # Each calendar that would put a gap at a New Year, and the first such year.
    broken = {
        calendar: year
        for year, number in sorted(present, reverse=True)
        if number == 52 and Week(year + 1, 1) in present and Week(year, 53) not in present
        for calendar in Calendar
        if Week(year, 53).is_in(calendar)
    }
    if len(whole := set(Calendar) - set(broken)) == 1:
        return whole.pop(), f"the lack of a week 53 in {min(broken.values())}"
    if names_epi_week(name):
        return Calendar.mmwr, f"the name '{shorten(name)}'"
    return Calendar.iso, ""


def describe_choice(calendar: Calendar, reason: str) -> str:
    (other,) = set(Calendar) - {calendar}
    return (
        f"Year and week are read as {calendar.upper()} weeks, each dated by its "
        f"{_LAST_DAY[calendar]}.{f' That is told by {reason}.' if reason else ''} For "
        f"{other.upper()} weeks, set {setting('weeks', other)}."
    )


def require_in_calendar(lines: Mapping[Week, int], calendar: Calendar, source: str) -> None:
    (other,) = set(Calendar) - {calendar}
    for week, line in lines.items():
        if not week.is_in(calendar):
            cause = f"{week.year} has no week {week.number} in the {calendar.upper()} calendar."
            fix = "Correct the row. The first days of January may belong to the year before."
            if all(each.is_in(other) for each in lines):
                fix = f"For {other.upper()} weeks, set {setting('weeks', other)}."
            raise InputError(cause, Place(source, line), fix)
