"""A table of draws: a column for each value, and a row for each draw, as samplers write them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.data.cells import Row, Sheet, tidy
from seir_cli.data.formats.opening import open_sheet
from seir_cli.data.numbers import Cell, is_number, read_numbers
from seir_cli.errors import InputError, Place, listing, shorten

_END_OF_WARMUP = "# Adaptation terminated"  # as CmdStan writes it
_WEIGHTS = ("weight", "weights", ".log_weight", "log_weight")


def read_draws(
    path: Path, named_at: Place, is_wanted: Callable[[str], bool], notices: list[str]
) -> tuple[dict[str, NDArray[np.float64]], list[str]]:
    """The columns that are wanted, and the names of the others."""
    sheet = open_sheet(path, limits.TABLE_BYTES, named_at)
    notices += sheet.warnings
    header, rows = _header_and_rows(sheet, is_wanted, notices)
    wanted = [name for name in header.cells if is_wanted(name)]
    others = [name for name in header.cells if name and name not in wanted]
    if twice := [name for name in wanted if wanted.count(name) > 1]:
        cause = f"two columns are named '{shorten(twice[0])}'."
        raise InputError(cause, sheet.place(header.line), "Keep one of them.")
    if weights := [name for name in others if name.casefold() in _WEIGHTS]:
        cause = f"the column '{weights[0]}' suggests that the draws are not equally likely."
        fix = "Resample them by their weights, and leave that column out."
        raise InputError(cause, sheet.place(header.line), fix)
    if not rows:
        raise InputError(
            "there are no draws under the header.", sheet.place(header.line), "Add some."
        )
    # R's write.table numbers the rows, and gives those numbers no heading.
    is_numbered = (
        len(row.cells) == len(header.cells) + 1 and row.cells[0] == str(number)
        for number, row in enumerate(rows, 1)
    )
    skip = int(len(rows) > 2 and all(is_numbered))
    if long := next((row for row in rows if any(row.cells[len(header.cells) + skip :])), None):
        fix = "Look for a decimal comma or a stray separator."
        raise InputError("this row has more cells than the header.", sheet.place(long.line), fix)
    columns = {name: header.cells.index(name) + skip for name in wanted}
    return {name: _numbers(sheet, rows, name, at) for name, at in columns.items()}, others


def _header_and_rows(
    sheet: Sheet, is_wanted: Callable[[str], bool], notices: list[str]
) -> tuple[Row, list[Row]]:
    header: Row | None = None
    above: list[str] = []
    as_written: list[str] = []
    rows: list[Row] = []
    for row in (Row(line, cells) for line, cells in sheet.stream()):
        if row.is_comment:
            if row.at(0).strip() == _END_OF_WARMUP and rows:
                notices.append(f"the {len(rows):,} warm-up rows of {sheet.source} are left out.")
                rows = []
        elif header is None:
            cells = list(map(tidy, row.cells))
            if any(map(is_wanted, cells)):
                header, as_written = Row(row.line, cells), row.cells
            elif any(map(is_number, cells)) and above:
                break
            else:
                above = cells
        elif any(map(str.strip, row.cells)) and row.cells != as_written:  # chains end to end
            rows.append(row)
            if len(rows) > limits.DRAWS:
                cause = f"there are more than the limit of {limits.DRAWS:,} draws."
                raise InputError(cause, sheet.place(row.line), "Thin them.")
    if header is None:
        names = listing(filter(None, above), 6) or "none"
        cause = f"no column is named like a value of the scenario: there are {names}."
        fix = "Name each by its address, like beta, initial.I or lockdown.scale.beta."
        raise InputError(cause, sheet.place(), fix)
    return header, rows


def _numbers(sheet: Sheet, rows: list[Row], name: str, column: int) -> NDArray[np.float64]:
    texts, values = [row.at(column) for row in rows], None
    if sheet.delimiter == ",":
        with suppress(ValueError):  # a short cut for what programs write
            values = np.array(texts, dtype=float)
    if values is None:
        cells = [Cell(row.line, tidy(text)) for row, text in zip(rows, texts, strict=True)]
        nearby = (tidy(text) for row in rows[:100] for text in row.cells)
        values = np.array(read_numbers(cells, sheet.source, sheet.delimiter, nearby))
    if not np.isfinite(values).all():
        place = sheet.place(rows[int(np.isfinite(values).argmin())].line)
        raise InputError(f"this draw has no value of {shorten(name)}.", place, "Remove the row.")
    return values
