"""Dates as agencies write them. The order of day and month is settled for a whole column."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Mapping

from seir_cli.data.numbers import Stored
from seir_cli.data.weeks import Week, read_week
from seir_cli.errors import InputError, Place, shorten

# English, then German, French, Spanish, Italian, Portuguese, Dutch and Swedish.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(t|,? +)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt)? ?([-+]\d\d(:?\d\d)?)?$"
)
_FILLERS = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(st|nd|rd|th)\b|\b(of|de) |^x(?=\d)"
)
_FIGURES = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)|(\d{4})年(\d\d?)月(\d\d?)日")
_WEEKDAY = re.compile(r"(\d{4})[-_/ ]?w(\d\d?)-([1-7])")
_PLACEHOLDERS = {"YYYY": "%Y", "YY": "%y", "MMMM": "%B", "MMM": "%b", "MM?": "%m", "DD?": "%d"}
_ORDERS = {"day first": "%d/%m/%Y", "month first": "%m/%d/%Y", "year first": "%y/%m/%d"}
_LONGEST = 60
_SETTING = "`date_format` (--date-format)"

Parts = tuple[int, int, int]


def is_date(text: str, date_format: str | None = None) -> bool:
    """Whether the text has the form of a date; 2020-02-31 has, and is refused when read."""
    return bool(_readings(text) or (date_format and _by_format(text, date_format)))


def is_day_and_month(text: str) -> bool:
    """Whether this is a date that lacks its year or day, such as 05-Sep or Oct-14."""
    words = re.fullmatch(r"\d\d?[-./ ]+(\w+)\.?|(\w+)[-./ ]+\d\d?", text.lower())
    return words is not None and (words[1] or words[2]) in _MONTHS


def spelled_date(text: str) -> Parts | None:
    """From a date with its month's name and its whole year, which has only one reading."""
    plain = _FILLERS.sub("", " ".join(text.lower().split())) if len(text) < _LONGEST else ""
    return _with_month_name(plain) if re.search(r"(?<!\d)\d{4}(?!\d)", plain) else None


def read_dates(
    lines: Mapping[str, int], source: str, date_format: str | None = None
) -> dict[str, dt.date]:
    """The date for each text of a column, which is given with the line where it first stands."""
    if date_format:
        found = {text: _by_format(text, date_format) for text in lines}
        return _complete(found, lines, source, f" in the {_SETTING} '{date_format}'")
    readings = {text: _readings(text) for text in lines}
    _require_unconverted(readings, lines, source)
    by_order = {
        order: {text: _date(options.get(order)) for text, options in readings.items()}
        for order in _ORDERS
    }
    faults = {order: list(dates.values()).count(None) for order, dates in by_order.items()}
    fitting = {
        order: _complete(dates, lines, source, f" when read {order}, as the others are")
        for order, dates in by_order.items()
        if faults[order] == min(faults.values())
    }
    # Two-digit years seldom come first: count that reading only if it gives the shortest span.
    if "year first" in fitting and min(fitting, key=lambda o: _span(fitting[o])) != "year first":
        del fitting["year first"]
    _require_agreement(fitting, lines, source)
    return next(iter(fitting.values()))


def _readings(text: str) -> dict[str, Parts]:
    """Year, month and day under each order that the text's form allows."""
    if not 5 < len(text) < _LONGEST:
        return {}
    plain = _FILLERS.sub("", _CLOCK.sub("", " ".join(text.lower().split())))
    plain = re.sub("[\u2010-\u2015\u2212]", "-", plain)
    if figures := _FIGURES.fullmatch(plain):
        first, _, middle, last = figures.groups()
        if len(first) == 4 and len(last) <= 2:
            return dict.fromkeys(_ORDERS, (int(first), int(middle), int(last)))
        if len(first) > 2 or len(last) not in (2, 4):
            return {}
        found = {
            "day first": (_year(last), int(middle), int(first)),
            "month first": (_year(last), int(first), int(middle)),
        }
        if len(first) == len(last) == 2:
            found["year first"] = (_year(first), int(middle), int(last))
        return found
    parts = _compact(plain) or _week(plain) or _with_month_name(plain)
    return dict.fromkeys(_ORDERS, parts) if parts else {}


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 69 else 1900)


def _compact(plain: str) -> Parts | None:
    if match := _COMPACT.fullmatch(plain):
        year, month, day = map(int, filter(None, match.groups()))
        return year, month, day
    return None


def _week(plain: str) -> Parts | None:
    """An ISO week by its Sunday, or a day of one."""
    day = _WEEKDAY.fullmatch(plain)
    if not (week := Week(int(day[1]), int(day[2])) if day else read_week(plain)):
        return None
    try:
        date = dt.date.fromisocalendar(*week, int(day[3]) if day else 7)
    except ValueError:
        return 0, 0, 0
    return date.year, date.month, date.day


def _with_month_name(plain: str) -> Parts | None:
    words = re.findall(r"\d+|[^\d\s,./-]+", plain)
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = [word for word in words if word.isdecimal()]
    if (len(words), len(months), len(numbers)) != (3, 1, 2):
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return (_year(year), months[0], int(day)) if len(year) in (2, 4) and len(day) <= 2 else None


def _date(parts: Parts | None) -> dt.date | None:
    try:
        return dt.date(*parts) if parts and 1000 <= parts[0] < 3000 else None
    except ValueError:
        return None


def _by_format(text: str, date_format: str) -> dt.date | None:
    """Takes strptime's codes, or the DD/MM/YYYY of spreadsheets."""
    form = date_format
    if "%" not in form:
        form = form.upper()
        for placeholder, code in _PLACEHOLDERS.items():
            form = re.sub(f"(?<!%){placeholder}", code, form)
    if not re.search("%[YyG]", form):
        raise InputError(
            f"the {_SETTING} '{shorten(date_format)}' has no year.",
            fix="Write it like %d/%m/%Y or DD/MM/YYYY. The file's dates need a year too.",
        )
    if len(text) >= _LONGEST:
        return None
    if isinstance(text, Stored) and "-" in text:
        return _date(_readings(text).get("day first"))
    if "%V" in form and "%u" not in form:
        text, form = f"{text} 7", f"{form} %u"
    # The order is what users mean to give, so other separators and year lengths are let through.
    loose = [re.sub("[-.]", "/", x) for x in (_CLOCK.sub("", text.lower()), form)]
    for written, codes in ((text, form), loose, (loose[0], loose[1].replace("%Y", "%y"))):
        try:
            date = dt.datetime.strptime(written, codes)
        except (ValueError, re.error):
            continue
        return _date((date.year, date.month, date.day))
    return None


def _complete(
    dates: Mapping[str, dt.date | None], lines: Mapping[str, int], source: str, how: str
) -> dict[str, dt.date]:
    for text, date in dates.items():
        if date is None:
            exists = any(map(_date, _readings(text).values()))
            cause = f"'{shorten(text)}' is not a date{how if exists else ''}."
            raise InputError(cause, Place(source, lines[text]), f"Correct it, or set {_SETTING}.")
    return {text: date for text, date in dates.items() if date}


def _span(dates: Mapping[str, dt.date]) -> dt.timedelta:
    return max(dates.values()) - min(dates.values())


def _require_agreement(
    fitting: Mapping[str, Mapping[str, dt.date]], lines: Mapping[str, int], source: str
) -> None:
    for text, line in lines.items():
        if len({dates[text] for dates in fitting.values()}) > 1:
            meanings = " or ".join(f"{dates[text]:%d %B %Y}" for dates in fitting.values())
            formats = ", or ".join(f"{_ORDERS[order]} for {order}" for order in fitting)
            raise InputError(
                f"'{text}' can be {meanings}, and no other date settles it.",
                Place(source, line),
                f"Set {_SETTING} to {formats}.",
            )


def _require_unconverted(
    readings: Mapping[str, Mapping[str, Parts]], lines: Mapping[str, int], source: str
) -> None:
    """A spreadsheet set to the other order swaps the dates it can, and leaves the rest as text."""
    fixed = {t: parts for t, r in readings.items() if len(parts := set(r.values())) == 1}
    early = [t for t, parts in fixed.items() if min(parts)[2] <= 12 and isinstance(t, Stored)]
    if early and len(early) == len(fixed) < len(readings):
        raise InputError(
            "some dates are text and others are not, so the spreadsheet may have swapped days "
            "and months.",
            Place(source, lines[early[0]]),
            "Use the original CSV file, or import it again with the right date order.",
        )
