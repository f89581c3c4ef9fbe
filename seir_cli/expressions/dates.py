"""Dates in expressions. Most could also be read as arithmetic, so an unclear one is refused."""

from __future__ import annotations

import datetime
import re

from seir_cli.data.dates import spelled_date
from seir_cli.errors import InputError, Place
from seir_cli.expressions.typed import plain_signs

# Years from 1300 on, so that 1000-10-1 and 1000/7/2 stay calculations.
_YEAR = r"(?:1[3-9]|2[01])\d\d"
# No calculation writes 05, so 3020-05-01 is a mistyped date.
DATE = rf"{_YEAR}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?|\d{{4}}-(?:0\d-\d\d|\d\d-0\d)"
_YEAR_FIRST = re.compile(rf"({_YEAR})([-/.])(\d\d?)\2(\d\d?)(?:[T ]00:00(?::00)?Z?)?")
_YEAR_LAST = re.compile(r"(?<![\w.])(\d\d?)([-/.])(\d\d?)\2((?:19|20)\d\d)(?![\w.])")
_SHORT_YEAR = r"\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d(?![\w.])"
_SHORT_AFTER_TIME = re.compile(rf"\bt ?[<>]=? ?({_SHORT_YEAR})")
_DAY, _MONTH = r"(?:[12]\d|3[01]|0?[1-9])", r"(?:1[0-2]|0?[1-9])"
_PART_OF_A_DATE = re.compile(
    rf"{_SHORT_YEAR}|{_DAY}[-/]{_MONTH}|{_MONTH}[-/](?:{_DAY}|{_YEAR})|{_YEAR}[-/]{_MONTH}"
    rf"|{_YEAR}(?=\d{{4}}){_MONTH}{_DAY}"
)
# A sign with a space beside it belongs to a calculation, as in 6 - may - 2000.
_SPELLED = re.compile(r"(?!.*(?: [-/]|[-/] ))\w[\w ,./-]*")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
FIX = "Write a date as year-month-day, like 2020-04-02."


def read_date(text: str, place: Place | None) -> datetime.date | None:
    """The date that the whole text spells, or None if it does not look like one."""
    text = plain_signs(text)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = int(match[1]), int(match[3]), int(match[4])
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        if day != month and max(day, month) <= 12:
            raise unclear(text, place)
        month, day = sorted((day, month))
    elif _SPELLED.fullmatch(text) and (parts := spelled_date(text)):
        year, month, day = parts
    else:
        return None
    try:
        date = datetime.date(year, month, day)
    except ValueError:
        raise _refusal(f"'{text}' is not a date in the calendar.", place) from None
    weekday = _WEEKDAYS[date.weekday()]
    if text.lower().startswith(_WEEKDAYS) and not text.lower().startswith(weekday):
        raise InputError(f"'{text}' has the wrong day of the week.", place, "Correct the date.")
    return date


def read_start(text: str, place: Place | None) -> datetime.date | None:
    """Where only a date can stand, 20250106 is one too."""
    return read_date(re.sub(rf"^({_YEAR})(\d\d)(\d\d)$", r"\1-\2-\3", text), place)


def unclear(text: str, place: Place | None) -> InputError:
    return _refusal(f"'{text}' looks like a date, but it is not clear which.", place)


def _refusal(cause: str, place: Place | None) -> InputError:
    return InputError(cause, place, f"{FIX} In a calculation, put spaces around the signs.")


def refuse_unclear_inside(text: str, place: Place | None) -> None:
    """`t > 5/1/2020` and `t > 5/1/20` are no divisions."""
    if match := _YEAR_LAST.search(text):
        raise unclear(match[0], place)
    if match := _SHORT_AFTER_TIME.search(text):
        raise unclear(match[1], place)


def refuse_short_year(text: str, place: Place | None) -> None:
    """Where a time may stand, 5/1/20 is a date and not a quarter of a day."""
    if re.fullmatch(_SHORT_YEAR, plain_signs(text)):
        raise unclear(text, place)


def refuse_partial(text: str, place: Place | None) -> None:
    """Where only a time can stand, 3/15, 2020-05 and 20200501 are unclear dates too."""
    if _PART_OF_A_DATE.fullmatch(plain_signs(text)):
        raise unclear(text, place)
