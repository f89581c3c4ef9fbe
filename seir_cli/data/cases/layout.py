"""Where a case file keeps its header and its times."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from seir_cli.data import headings
from seir_cli.data.cells import Row, Sheet
from seir_cli.data.dates import is_date, is_day_and_month
from seir_cli.data.headings import names_date, names_time, opens_with_date, unit_named
from seir_cli.data.names import find_column, fold
from seir_cli.data.numbers import is_missing, is_number
from seir_cli.data.options import Dated, ReadOptions, setting
from seir_cli.data.weeks import read_week, week_number
from seir_cli.errors import InputError, listing

SPREADSHEET_DAYS = (20_000, 80_000)  # The years 1954 to 2119.
_SPLIT_DATES = (
    ("year", "month", "day"),
    ("jahr", "monat", "tag"),
    ("année", "mois", "jour"),
    ("año", "mes", "día"),
    ("anno", "mese", "giorno"),
    ("ano", "mês", "dia"),
    ("jaar", "maand", "dag"),
    ("år", "månad", "dag"),
)
_COLUMN_SETTING = setting("date_column")

Test = Callable[[str], bool]


@dataclass(frozen=True)
class Layout:
    """`times` are the columns of a wide file's dates, or those that spell a long file's date."""

    header: Row
    times: tuple[int, ...]
    wide: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def time_name(self) -> str:
        return ", ".join(self.header.cells[i] for i in self.times)

    @property
    def named_width(self) -> int:
        return max(i for i, name in enumerate(self.header.cells, 1) if name)

    def time_of(self, row: Row) -> str:
        return self.spell([row.at(i) for i in self.times])

    @staticmethod
    def spell(parts: Sequence[str]) -> str:
        """The text of a time, from a year and a week, or from a year, a month and a day."""
        if len(parts) == 1:
            return parts[0]
        if known := [part.removesuffix(".0") for part in parts if not is_missing(part)]:
            if len(known) == len(parts) == 2 and (week := week_number(known[1])) is not None:
                return f"{known[0]}-W{week:02}"
            is_partial = len(known) < len(parts) and all(map(is_number, known))
            return "" if is_partial else "-".join(known)
        return ""


def find_layout(sheet: Sheet, rows: list[Row], options: ReadOptions) -> Layout:
    def dated(text: str) -> bool:
        return is_date(text, options.date_format)

    if wide := _wide_layout(rows, dated):
        if options.count or options.date_column is not None:
            key = setting("count" if options.count else "date_column")
            cause = f"the dates are in the header, so {key} cannot apply."
            raise InputError(cause, sheet.place(wide.header.line), "Leave it out.")
        return wide
    header = _long_header(sheet, rows, dated)
    body = _first_table([row for row in rows if row.line > header.line])
    if options.date_column is not None:
        column = find_column(options.date_column, header.cells, sheet.place(header.line))
        if options.count:
            _require_times(sheet, header, body, column, dated)
        wants_year = options.weeks or options.count
        paired = _by_year_and_week(header, body, options, column) if wants_year else None
        if options.count and (parts := _by_parts(header)) and column == parts.times[-1]:
            return parts
        return paired or Layout(header, (column,))
    by_dates = _by_dates(header, body, dated, options.dated)
    by_weeks = None if options.date_format else _by_year_and_week(header, body, options)
    if by_dates and by_weeks and (options.weeks or _variety(by_dates, body) == 1):
        by_dates = by_dates if _variety(by_weeks, body) == 1 and not options.weeks else None
    is_plain = by_dates and not (by_dates.warnings or headings.end_named(by_dates.time_name))
    if by_dates and by_weeks and is_plain and by_dates.times != by_weeks.times:
        by_dates = replace(by_dates, warnings=(_choice(by_dates.time_name, [by_weeks.time_name]),))
    layout = by_dates or _by_parts(header) or by_weeks or _by_name(header)
    # In a list of cases, a column that counts up evenly numbers the cases.
    layout = layout or (None if options.count else _by_even_steps(header, body))
    if layout is None:
        first = body[0].at(0)
        hint = f" '{first}' has no year." if is_day_and_month(first) else ""
        raise InputError(
            f"no column holds dates or times.{hint}",
            sheet.place(header.line),
            f"Name it with {_COLUMN_SETTING}: {listing(filter(None, header.cells))}. For unusual "
            "dates, set `date_format` (--date-format).",
        )
    return layout


def _require_times(sheet: Sheet, header: Row, body: list[Row], column: int, dated: Test) -> None:
    """Any column of whole numbers could be counted by, and would pass for days."""
    name, other = header.cells[column], _by_dates(header, body, dated, None)
    is_time = names_time(name) or names_date(name) or unit_named(name) not in (None, "year")
    cells = [text for row in body if not is_missing(text := row.at(column))]
    if other and cells and not is_time and not any(map(dated, cells)):
        raise InputError(
            f"with {setting('count')}, rows are counted by their date, but '{name}' holds none.",
            sheet.place(header.line),
            f"Name a column of dates, such as '{other.time_name}'. To add up '{name}', set "
            f"{setting('sum')} instead.",
        )


def is_heading(row: Row) -> bool:
    """Whether the row could name the columns of a table."""
    words = [text for text in row.cells if not is_missing(text)]
    return len(words) > 1 and not any(is_number(text) or is_date(text) for text in words)


def _first_table(body: list[Row]) -> list[Row]:
    """Up to any heading that follows rows of data and an empty line."""
    ends = (
        after.line
        for before, after in pairwise(body)
        if after.line > before.line + 1 and is_heading(after) and not is_heading(before)
    )
    end = next(ends, None)
    return body if end is None else list(takewhile(lambda row: row.line < end, body))


def _variety(layout: Layout, body: list[Row]) -> int:
    return len({layout.time_of(row) for row in body})


def _wide_layout(rows: list[Row], dated: Test) -> Layout | None:
    for index, row in enumerate(rows[:30]):
        times = [i for i, text in enumerate(row.cells) if dated(text)]
        if not times and all(other.filled < row.filled for other in rows[:index]):
            times = _numbered_columns(row, rows[index + 1 : index + 2])
        if len(times) < 2 or times[1] != times[0] + 1:
            continue
        under = [other.at(i) for other in rows[index + 1 : index + 6] for i in times[:5]]
        values = [text for text in under if is_number(text) and not dated(text)]
        has_words = any(text[:1].isalpha() and len(text) > 4 for text in under[:2])
        if values and len(values) > sum(map(dated, under)) and not has_words:
            return Layout(row, tuple(times), wide=True)
        if sum(map(dated, under)) > 1:
            break
    return None


def _numbered_columns(row: Row, below: list[Row]) -> list[int]:
    """Columns headed `day,1,2,3`, or by dates that a spreadsheet shows as day numbers."""
    columns = [i for i, text in enumerate(row.cells) if text.isdecimal() and len(text) < 9]
    if len(columns) < 3 or not columns[0] or not below or is_number(below[0].cells[0]):
        return []
    numbers = [int(row.cells[i]) for i in columns]
    steps = {after - before for before, after in pairwise(numbers)}
    is_serial = steps <= {1, 7} and SPREADSHEET_DAYS[0] < numbers[0] < SPREADSHEET_DAYS[1]
    return columns if is_serial or _names_numbered(row.cells[0]) else []


def _names_numbered(name: str) -> bool:
    return names_time(name) or headings.names_only_week(name)


def _long_header(sheet: Sheet, rows: list[Row], dated: Test) -> Row:
    """The row of names above the first run of data, below any title."""
    tally = Counter(i for row in rows for i, text in enumerate(row.cells) if dated(text))
    column, count = (tally.most_common(1) or [(0, 0)])[0]
    if count > 1 or 4 * count > len(rows):
        is_data = [dated(row.at(column)) for row in rows]
    else:
        is_data = [any(map(is_number, row.cells)) for row in rows]
    if not any(is_data):
        fix = "It needs a row of names, then rows with a date and a number."
        fix += f" For a list of dates alone, set {setting('count')}."
        raise InputError("the file holds no table of numbers.", sheet.place(), fix)
    runs = [i for i, (a, b) in enumerate(pairwise([*is_data, False])) if a and b]
    start = runs[0] if runs else is_data.index(True)
    above = [row for row in rows[:start] if _can_be_header(row, column, dated)]
    if not above:
        fix = "Add a first row that names the columns, such as: date,cases"
        raise InputError("the table has no header.", sheet.place(rows[start].line), fix)
    width = rows[start].filled
    header = max(above, key=lambda row: (min(row.filled, width), *_merits(row), row.line))
    names = [header.cells[0].lstrip("# "), *header.cells[1:]]
    return Row(header.line, [" ".join(name.split()) for name in names])


def _can_be_header(row: Row, time_column: int, dated: Test) -> bool:
    """Names may be numbers (`date,0,1,2`); other rows with figures are data or remarks."""
    name = row.at(time_column)
    if opens_with_date(name) or names_time(name):
        return True
    return not any(is_number(text) or dated(text) for text in row.cells)


def _merits(row: Row) -> tuple[bool, bool]:
    """What sets a header apart from a title above it, and from units or tags below it."""
    is_timed = any(names_date(name) or _names_numbered(name) for name in row.cells)
    return not row.is_units and not row.cells[0].startswith("#"), is_timed


def _by_dates(header: Row, body: list[Row], dated: Test, told: Dated | None) -> Layout | None:
    names = header.cells

    def holds_dates(column: int) -> bool:
        cells = [text for row in body if not is_missing(text := row.at(column))]
        count = sum(map(dated, cells))
        is_named = names_date(names[column])
        # In a list of cases, most may lack a date.
        is_enough = 2 * count >= len(body) or (is_named and 0 < count == len(cells))
        return is_enough and (is_named or not _are_counts(body, column))

    found = {i: {row.at(i) for row in body} for i in range(len(names)) if holds_dates(i)}
    if not found:
        return None
    ends = {i: headings.end_named(names[i]) for i in found}
    is_pair = {Dated.start, Dated.end} <= set(ends.values())

    def merit(i: int) -> tuple[bool, bool, int, bool]:
        is_wanted = ends[i] is (told or Dated.end) and len(found[i]) == max(
            map(len, found.values())
        )
        return (
            is_wanted and (is_pair or bool(told)),
            fold(names[i]) == "date",
            len(found[i]),
            is_wanted,
        )

    best = max(found, key=merit)
    others = [names[i] for i in found if i != best]
    return Layout(header, (best,), warnings=(_choice(names[best], others),) if others else ())


def _choice(name: str, others: list[str]) -> str:
    return (
        f"Dates are taken from '{name}', and not from {listing(others)}. To choose, set "
        f"{_COLUMN_SETTING}."
    )


def _are_counts(body: list[Row], column: int) -> bool:
    """A population of 20,120,304 looks like a date, but it does not change from row to row."""
    return column > 0 and body[0].at(column).isdecimal() and len({r.at(column) for r in body}) < 3


def _by_parts(header: Row) -> Layout | None:
    names = [fold(name) for name in header.cells]
    parts = next((parts for parts in _SPLIT_DATES if set(parts) <= set(names)), None)
    return Layout(header, tuple(map(names.index, parts))) if parts else None


def _mostly(body: list[Row], column: int, test: Test) -> bool:
    cells = [text for row in body if not is_missing(text := row.at(column))]
    return 2 * sum(map(test, cells)) > len(cells)


def _by_year_and_week(
    header: Row, body: list[Row], options: ReadOptions, chosen: int | None = None
) -> Layout | None:
    names = header.cells

    def is_year(text: str) -> bool:
        digits = text.removesuffix(".0")
        return len(digits) == 4 and digits.isdecimal() and 1500 < int(digits) < 2200

    def columns(unit: str, test: Test) -> list[int]:
        return [i for i, x in enumerate(names) if unit_named(x) == unit and _mostly(body, i, test)]

    def merit(pair: tuple[int, int]) -> tuple[bool, bool, bool, int]:
        year, week = (headings.calendar_named(names[i]) for i in pair)
        is_plain = headings.names_only_week(names[pair[1]])
        return is_plain, week == options.weeks, year == week, -abs(pair[1] - pair[0] - 1)

    years = [i for i in columns("year", is_year) if not headings.names_birth(names[i])]
    weeks = columns("week", lambda text: (week_number(text) or 99) <= 53)
    pairs = [(year, week) for year in years for week in weeks if chosen in (None, week)]
    if chosen is None and (
        whole := [i for i in range(len(names)) if _holds_weeks(header, body, i)]
    ):
        return Layout(header, (whole[0],))
    return Layout(header, max(pairs, key=merit)) if pairs else None


def _holds_weeks(header: Row, body: list[Row], column: int) -> bool:
    """Whether the column holds years and weeks together, as 202011."""
    is_named = unit_named(header.cells[column]) == "week"
    return is_named and _mostly(body, column, lambda text: read_week(text, bare=True) is not None)


def _by_name(header: Row) -> Layout | None:
    names = header.cells
    tests: tuple[Callable[[int], bool], ...] = (
        lambda i: opens_with_date(names[i]),
        lambda i: names_time(names[i]),
        lambda i: names_date(names[i]),
        lambda i: headings.names_only_week(names[i]) and len(names[i]) > 2,
        lambda i: fold(names[i]) == "kw",
        lambda i: unit_named(names[i]) in ("week", "biweek", "fortnight") and len(names[i]) > 3,
    )
    return next((Layout(header, (i,)) for x in tests for i in range(len(names)) if x(i)), None)


def _by_even_steps(header: Row, body: list[Row]) -> Layout | None:
    times = [int(text) for row in body if (text := row.at(0)).isdecimal() and len(text) < 9]
    steps = {after - before for before, after in pairwise(times)}
    if len(times) < max(3, len(body) - 2) or len(steps) > 1 or 0 in steps or not header.cells[0]:
        return None
    warning = f"'{header.cells[0]}' is taken as the time. To choose, set {_COLUMN_SETTING}."
    return Layout(header, (0,), warnings=(warning,))
