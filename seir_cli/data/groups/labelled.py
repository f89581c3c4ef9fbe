"""A small table cut out of its file, and its labels matched to an axis."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from seir_cli import limits
from seir_cli.data.cells import Row, Sheet
from seir_cli.data.dates import is_date, is_day_and_month
from seir_cli.data.formats.opening import open_sheet
from seir_cli.data.names import fold
from seir_cli.data.numbers import Cell, is_missing, is_number
from seir_cli.errors import InputError, Place, listing, shorten, suggest

T = TypeVar("T")
_JUDGED_CELLS = 50
_PLAIN = re.compile(r"\d{1,9}([.,]\d*)?([eE][-+]?\d\d?)?")
_THOUSANDS = re.compile(r"[1-9]\d*[.,]000")
_CORNER = re.compile(r"|(age|region|area)?(group|band|class|name|label)?s?")
# A leading # starts a comment, except in a spreadsheet's errors, such as #REF!.
_REMARK = re.compile(r"[#*](?![A-Z/0]+[!?]?$)|(?i:sources?|notes?|updated)\b|.*:$")
_NOTE = re.compile(r"^[#*(`]|^(source|note)s?\b|:|\S \S+ \S+ \S|\.$", re.IGNORECASE)


@dataclass(frozen=True)
class Axis:
    name: str
    labels: Sequence[str]

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def _positions(self) -> dict[str, int]:
        exact = {label: i for i, label in enumerate(self.labels)}
        return {fold(label): i for label, i in exact.items()} | exact

    def find(self, text: str) -> int | None:
        return self._positions[text] if text in self._positions else self._positions.get(fold(text))

    def matches(self, cells: Sequence[Cell]) -> int:
        counts = Counter(cell.text for cell in cells)
        return sum(count for text, count in counts.items() if self.find(text) is not None)

    def position(self, cell: Cell, sheet: Sheet) -> int:
        found = self.find(cell.text)
        if found is None:
            require_label(cell, sheet)
            cause = f"'{shorten(cell.text)}' is not a group of '{self.name}'."
            raise InputError(cause, sheet.place(cell.line), suggest(cell.text, self.labels))
        return found


def require_label(cell: Cell, sheet: Sheet) -> None:
    if not cell.text:
        raise InputError("a label is blank.", sheet.place(cell.line), "Fill it in.")
    if is_date(cell.text) or is_day_and_month(cell.text):
        raise InputError(
            f"the label '{cell.text}' is a date. Spreadsheets turn ranges such as 5-9 into dates.",
            sheet.place(cell.line),
            "Format the labels as text, and type them again.",
        )


def spread(items: Sequence[T]) -> Sequence[T]:
    """Enough of them to judge by, from first to last."""
    return items[:: 1 + len(items) // _JUDGED_CELLS]


def is_text(cells: Sequence[Cell]) -> bool:
    """Whether these are labels; one stray word among numbers is a mistyped value."""
    cells = spread(cells)
    words = sum(not is_number(cell.text) and not is_missing(cell.text) for cell in cells)
    return 2 * words > sum(not is_missing(cell.text) for cell in cells)


def whole_number(text: str) -> int | None:
    """As an index may be written: 2, 2.0 or 2.000e+00. But 2.000 can be two thousand."""
    if not _PLAIN.fullmatch(text) or _THOUSANDS.fullmatch(text):
        return None
    value = float(text.replace(",", "."))
    return int(value) if value.is_integer() else None


def counts_up(cells: Sequence[Cell], prefix: str = "") -> bool:
    """Whether these run 0, 1, 2 or 1, 2, 3, after any `prefix`."""
    return bool(cells) and any(
        all(whole_number(re.sub(f"^{prefix}", "", x.text)) == i for i, x in enumerate(cells, start))
        for start in (0, 1)
    )


@dataclass(frozen=True)
class Block:
    """Rows of equal length, without titles, notes or empty columns."""

    sheet: Sheet
    header: list[Cell] | None
    body: list[list[Cell]]

    @property
    def width(self) -> int:
        return len(self.body[0])

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.body]

    def columns(self) -> Iterator[list[Cell]]:
        return map(self.column, range(self.width))

    def text_columns(self) -> list[int]:
        some = spread(self.body)
        return [i for i in range(self.width) if is_text([row[i] for row in some])]

    def title(self, index: int) -> str:
        return self.header[index].text if self.header else ""

    def only(self, columns: Sequence[int]) -> Block:
        header = [self.header[i] for i in columns] if self.header else None
        return Block(self.sheet, header, [[row[i] for i in columns] for row in self.body])

    def transposed(self) -> Block:
        rows = [self.header, *self.body] if self.header else self.body
        return _with_corner(self.sheet, [list(cells) for cells in zip(*rows, strict=True)])


def read_block(path: Path, named_at: Place | None) -> Block:
    sheet = open_sheet(path, limits.TABLE_BYTES, named_at)
    if sheet.other_sheets:
        raise InputError(
            f"more than one sheet holds a table: the first, and {listing(sheet.other_sheets)}.",
            sheet.place(),
            f"Name the sheet after the file, as in '{path.name}#{sheet.other_sheets[0]}'.",
        )
    rows = _all_rows(sheet)
    is_headed = sheet.is_records and len(rows) > 1
    start, end = (1, len(rows)) if is_headed else _extent(rows, sheet)
    body = rows[start:end]
    used = sorted({i for row in body for i, text in enumerate(row.cells) if text})
    _require_few(len(used) * len(body), sheet)
    header = rows[start - 1] if start else None
    if header and not is_headed:
        header = _header(header, body, used)
    if header:
        used = sorted({*used, *(i for i, text in enumerate(header.cells) if text)})
        _require_few(len(used) * len(body), sheet)
    cells = [[Cell(row.line, row.at(i)) for i in used] for row in body]
    if header:
        return Block(sheet, [Cell(header.line, header.at(i)) for i in used], cells)
    return _with_corner(sheet, cells)


def _with_corner(sheet: Sheet, rows: list[list[Cell]]) -> Block:
    """A first row of numbers is a header too where it starts as one does: `age,2020`."""
    corner, *others = (cell.text for cell in rows[0])
    has_values = any(is_number(text) and not text.isdecimal() for text in others)
    has_values = has_values and not counts_up(rows[0][1:])
    if len(rows) > 1 and others and not has_values and _CORNER.fullmatch(fold(corner)):
        return Block(sheet, rows[0], rows[1:])
    return Block(sheet, None, rows)


def _all_rows(sheet: Sheet) -> list[Row]:
    rows: list[Row] = []
    count = 0
    for row in sheet.rows():
        count += len(row.cells)
        _require_few(count, sheet, len(rows))
        if not (rows and row.is_units and _is_header(rows[-1], row, len(rows) == 1)):
            rows.append(row)
    return rows


def _is_header(row: Row, units: Row, is_first: bool) -> bool:
    """Below numbers, a row of dashes is one of blank values, unless they are a header's years."""
    has_no_label = is_first and not units.at(0) and not is_number(row.at(0))
    return has_no_label or not any(map(is_number, row.cells))


def _require_few(cells: int, sheet: Sheet, rows: int = 0) -> None:
    if cells > limits.DATA_CELLS or rows > limits.TABLE_ROWS:
        cause = (
            f"the table has more than the limit of {limits.TABLE_ROWS:,} rows or "
            f"{limits.DATA_CELLS:,} cells."
        )
        raise InputError(cause, sheet.place(), "Cut it down to the groups in use.")


def _extent(rows: list[Row], sheet: Sheet) -> tuple[int, int]:
    """The range of rows that hold values."""

    def is_note(row: Row) -> bool:
        return _NOTE.search(next(filter(None, row.cells))) is not None

    def is_bare_label(row: Row) -> bool:
        return bool(row.at(0)) and not is_note(row) and all(map(is_missing, row.cells[1:]))

    numeric = [i for i, row in enumerate(rows) if any(map(is_number, row.cells))]
    if not numeric:
        raise InputError("the file holds no numbers.", sheet.place(), "Check that it is a table.")
    numeric = _without_remarks(rows, numeric) or numeric
    start, end = numeric[0], numeric[-1] + 1
    # A first or last label with no value is a fault to report, not a title or note to drop.
    top = start
    while top and rows[top - 1].line + 1 == rows[top].line and is_bare_label(rows[top - 1]):
        top -= 1
    if top < start and (rows[top].filled > 1 or (top and rows[top - 1].filled > 1)):
        start = top
    while end < len(rows) and rows[end].line == rows[end - 1].line + 1 and not is_note(rows[end]):
        end += 1
    return start, end


def _without_remarks(rows: list[Row], numeric: list[int]) -> list[int]:
    """A title or a note can hold a number too, as in "Census of England, 2021"."""
    among = set(numeric)

    def is_remark(i: int) -> bool:
        text = rows[i].cells[0]
        stands_alone = i - 1 not in among and i + 1 not in among
        return bool(_REMARK.match(text)) or (stands_alone and " " in text)

    return [i for i in numeric if not is_remark(i)]


def _header(above: Row, body: list[Row], used: list[int]) -> Row | None:
    """The row above the values, unless it is a title."""
    if above.at(0).lower().startswith("sep="):
        return None
    cells = [above.cells[0].lstrip("# "), *above.cells[1:]]
    is_numbered = len(used) > 2 and counts_up([Cell(row.line, row.at(0)) for row in body])
    if len(cells) == used[-1] and all(cells) and (is_numbered or not is_number(body[0].at(0))):
        cells.insert(0, "")  # R leaves out the corner above the row labels.
    header = Row(above.line, cells)
    is_prose = any(_NOTE.search(text) for text in cells) and above.line + 1 < body[0].line
    needed = max(len(used) - 1, min(2, len(used)))
    lone_title = len(used) == 2 and header.filled == 1 and not header.at(used[0])
    return header if (header.filled >= needed or lone_title) and not is_prose else None
