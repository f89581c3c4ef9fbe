"""The time column of a case file, as day numbers or plain times."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass

from seir_cli.data import weeks
from seir_cli.data.cases.layout import SPREADSHEET_DAYS
from seir_cli.data.cells import Sheet
from seir_cli.data.dates import is_date, read_dates
from seir_cli.data.headings import names_date, unit_named
from seir_cli.data.numbers import Cell, is_missing, is_number, read_numbers
from seir_cli.data.options import Calendar, ReadOptions, setting
from seir_cli.errors import InputError, shorten

_EXCEL_DAY_ZERO = dt.date(1899, 12, 30).toordinal()
_UNIX_DAY_ZERO = dt.date(1970, 1, 1).toordinal()
_UNIX_DAYS = (3_000, 40_000)  # The years 1978 to 2079, so that 202003151200 is no such number.


@dataclass(frozen=True)
class Times:
    """The time of each text that is one; for dates, `date.toordinal()`.

    `calendar` is set where the texts are weeks of a year. `unit` is None where nothing tells it.
    """

    of: dict[str, float]
    dated: bool
    calendar: Calendar | None = None
    unit: str | None = "day"


def read_times(
    lines: Mapping[str, int], name: str, sheet: Sheet, options: ReadOptions, remarks: list[str]
) -> Times:
    """Read a whole column, given as each distinct text with the line where it first stands."""
    times = _weeks(lines, name, sheet, options, remarks)
    times = times or _dates_or_numbers(lines, name, sheet, options, remarks)
    if options.weeks and not times.calendar:
        cause = (
            f"'{shorten(name)}' has no weeks with their year, so {setting('weeks')} cannot apply."
        )
        raise InputError(cause, sheet.place(), "Leave it out.")
    if options.dated and not times.dated:
        cause = f"'{shorten(name)}' has no dates, so {setting('dated')} cannot apply."
        raise InputError(cause, sheet.place(), "Leave it out.")
    return times


def _weeks(
    lines: Mapping[str, int], name: str, sheet: Sheet, options: ReadOptions, remarks: list[str]
) -> Times | None:
    if options.date_format:
        return None
    bare = bool(options.weeks) or unit_named(name) == "week"
    # Beside 2020.09, 2020.1 is week 10, whose last zero a spreadsheet has dropped.
    is_decimal = any(re.fullmatch(r"\d{4}\.0\d", text) for text in lines)
    spelled = {t: t + "0" * (is_decimal and t[4:-1] == ".") for t in lines}
    found = {text: week for text in lines if (week := weeks.read_week(spelled[text], bare))}
    if not found or len(found) < sum(is_number(t) or is_date(t) for t in lines if t not in found):
        return None
    calendar = options.weeks
    if calendar is None:
        calendar, reason = weeks.choose_calendar(found.values(), name)
        # 2020-W11 is how ISO writes a week, so one such column speaks for itself.
        is_plain = "," not in name and all("-W" in text for text in found)
        if not (is_plain and calendar is Calendar.iso):
            remarks.append(weeks.describe_choice(calendar, reason))
    weeks.require_in_calendar({found[text]: lines[text] for text in found}, calendar, sheet.source)
    days = {text: float(week.last_day(calendar).toordinal()) for text, week in found.items()}
    return Times(days, True, calendar)


def _dates_or_numbers(
    lines: Mapping[str, int], name: str, sheet: Sheet, options: ReadOptions, remarks: list[str]
) -> Times:
    date_format = options.date_format
    dated = {text: line for text, line in lines.items() if is_date(text, date_format)}
    unit = unit_named(name)
    plain = {text: _without_word(text) if unit == "week" else text for text in lines}
    numbers = {t: Cell(line, plain[t]) for t, line in lines.items() if is_number(plain[t])}
    if dated and len(dated) >= len(numbers):
        dates = read_dates(dated, sheet.source, date_format)
        is_weekly = date_format is not None and "%V" in date_format and "%u" not in date_format
        days = {text: float(date.toordinal()) for text, date in dates.items()}
        return Times(days, True, Calendar.iso if is_weekly else None)
    if date_format or 2 * len(numbers) < sum(not is_missing(t) for t in lines) or not numbers:
        faulty = (item for item in lines.items() if date_format or item[0] not in numbers)
        text, line = next(faulty, ("", None))
        wanted = f"a date in the form '{date_format}'" if date_format else "a date or a time"
        raise InputError(
            f"'{shorten(text)}' in '{name}' is not {wanted}.",
            sheet.place(line),
            "Dates need a year, month and day. Set `date_format` (--date-format) or `date_column`.",
        )
    cells = list(numbers.values())
    times = dict(zip(numbers, read_numbers(cells, sheet.source, sheet.delimiter), strict=True))
    if names_date(name) or (options.count and unit is None):
        return _numbered_dates(times, name, cells[0], sheet, remarks)
    wholes = set(map(int, times.values()))
    if unit is None and 1500 < min(wholes) <= max(wholes) < 2200 and len(times) > 2 * len(wholes):
        remarks.append(f"The times in '{name}' are taken as years.")
        unit = "year"
    return Times(times, dated=False, unit=unit)


def _without_word(text: str) -> str:
    return text if (number := weeks.week_number(text)) is None else str(number)


def _numbered_dates(
    times: dict[str, float], name: str, first: Cell, sheet: Sheet, remarks: list[str]
) -> Times:
    low, high = SPREADSHEET_DAYS
    for unit, in_a_day in ("seconds", 86_400), ("milliseconds", 86_400_000):
        if all(_UNIX_DAYS[0] < time / in_a_day < _UNIX_DAYS[1] for time in times.values()):
            days = {text: time // in_a_day + _UNIX_DAY_ZERO for text, time in times.items()}
            date = dt.date.fromordinal(int(next(iter(days.values()))))
            remarks.append(f"Dates are {unit} since 1970, in UTC: {first.text} is read as {date}.")
            return Times(days, dated=True)
    if all(low < time < high for time in times.values()):
        days = {text: float(int(time) + _EXCEL_DAY_ZERO) for text, time in times.items()}
        date = dt.date.fromordinal(int(next(iter(days.values()))))
        remarks.append(f"Dates are spreadsheet day numbers: {first.text} is read as {date}.")
        return Times(days, dated=True)
    if all(time.is_integer() and time < low for time in times.values()):
        return Times(times, dated=False, unit=unit_named(name) or "day")
    cause = f"'{first.text}' in '{name}' is not a date with a year."
    raise InputError(cause, sheet.place(first.line), "Write dates like 2020-03-28.")
