"""The sheets of an xlsx, xlsb, xls or ods workbook."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from seir_cli import limits
from seir_cli.data.formats import archives
from seir_cli.data.formats.conversion import Request, Table
from seir_cli.data.formats.formulas import Marks, valueless_cells
from seir_cli.data.numbers import NEVER_CALCULATED, is_number
from seir_cli.errors import InputError, Place, listing, shorten, suggest

_JUDGED_ROWS = 100


def read(request: Request) -> Table:
    path, source = Path(request.path), request.source
    if request.kind == "xls":
        archives.require_small(path.stat().st_size, limits.UNPACKED_WORKBOOK_BYTES, source)
    else:
        _require_whole(path, source)
    book = _opened(path, request.kind)
    title, *others = _titles(book, request)
    warnings = []
    if others:
        warnings.append(
            f"Sheet '{title}' is read, and not {listing(others)}. To choose, add #SHEET to the "
            "file's name."
        )
    sheet = _sheet(book, title, source)
    marks = valueless_cells(path, title, source) if request.kind == "xlsx" else {}
    lines = [n for n, row in marks.items() for x in row.values() if x.endswith(NEVER_CALCULATED)]
    if lines:
        warnings.append(
            f"Formulas that were never calculated have no values ({len(lines):,} of them, from "
            f"line {lines[0]}). Open the workbook in a spreadsheet program, and save it."
        )
    form = f"{request.kind}, sheet '{title}'"
    return Table(form, _rows(sheet, marks), None, tuple(warnings), tuple(others))


def _opened(path: Path, kind: str) -> CalamineWorkbook:
    try:
        # An open file, because calamine would judge a path by its extension.
        with path.open("rb") as file:
            return CalamineWorkbook.from_filelike(file)
    except CalamineError:
        # It gives the reason for a failure only where an extension tells it the format.
        with tempfile.TemporaryDirectory() as folder:
            CalamineWorkbook.from_path(shutil.copy(path, f"{folder}/book.{kind}")).close()
        raise


def _require_whole(path: Path, source: str) -> None:
    """A part that is larger than its header claims fails its checksum here."""
    with archives.opened_zip(path, source) as archive:
        size = sum(member.file_size for member in archive.infolist())
        archives.require_small(size, limits.UNPACKED_WORKBOOK_BYTES, source)
        for member in archive.infolist():
            with archives.opened_member(archive, member, source) as part:
                while part.read(1 << 16):
                    pass


def _titles(book: CalamineWorkbook, request: Request) -> list[str]:
    """The sheet that is named, or else the visible ones that hold a table."""
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    place, wanted = Place(request.source), request.name
    if wanted:
        if found := [each.name for each in sheets if each.name.casefold() == wanted.casefold()]:
            return found[:1]
        raise InputError(f"there is no sheet '{shorten(wanted)}'.", place, suggest(wanted, visible))
    if not visible:
        raise InputError("it has no visible sheets.", place, "Add #SHEET to the file's name.")
    if len(visible) == 1:
        return visible
    counts = {title: _count_numbers(_sheet(book, title, request.source)) for title in visible}
    # A cover sheet with a stray number is no table.
    enough = min(2, max(counts.values()))
    return [title for title, count in counts.items() if count >= enough]


def _count_numbers(sheet: CalamineSheet) -> int:
    rows = (values for _, values in _rows(sheet, {}) if values.count("") < len(values))
    return sum(is_number(str(value)) for row in islice(rows, _JUDGED_ROWS) for value in row)


def _sheet(book: CalamineWorkbook, title: str, source: str) -> CalamineSheet:
    sheet = book.get_sheet_by_name(title)
    rows, columns = (last + 1 for last in sheet.end or (0, 0))
    if rows * columns > limits.SHEET_CELLS:
        raise InputError(
            f"sheet '{title}' is too large: it spans {rows:,} rows and {columns:,} columns, and "
            f"the limit is {limits.SHEET_CELLS:,} cells.",
            Place(source),
            "Delete any stray cell far from the table, or save the sheet as CSV.",
        )
    return sheet


def _rows(sheet: CalamineSheet, marks: Marks) -> Iterator[tuple[int, list[Any]]]:
    # calamine starts from the first row, but from the first column that holds something.
    margin: list[Any] = [""] * sheet.start[1] if sheet.start else []
    line = 0
    for line, values in enumerate(sheet.iter_rows() if sheet.start else (), 1):
        yield line, _marked(margin + values, marks.get(line, {}))
    for below in sorted(each for each in marks if each > line):
        yield below, _marked([], marks[below])


def _marked(values: list[Any], marks: dict[int, str]) -> list[Any]:
    for column, text in marks.items():
        values += [""] * (column + 1 - len(values))
        values[column] = text
    return values
