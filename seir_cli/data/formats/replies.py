"""Tells a downloaded table from the messages that servers send in its place."""

from __future__ import annotations

from collections import deque
from itertools import islice
from pathlib import Path

from seir_cli import limits
from seir_cli.data.cells import Row, Sheet
from seir_cli.data.dates import is_date
from seir_cli.data.formats.opening import open_sheet
from seir_cli.data.names import fold
from seir_cli.data.numbers import is_missing, is_number
from seir_cli.errors import InputError, shorten

_SAMPLE_ROWS = 100
_SAMPLE_COLUMNS = 200
# Two times and two values. An error message has a code or two.
_FEWEST_NUMBERS = 4
# A list of cases may have no numbers, and dates that only `date_format` explains.
_LONG_LIST = 20


def require_table(path: Path, url: str) -> list[Row]:
    """Read the file to its end, and give its first rows."""
    sheet = open_sheet(path, limits.DATA_BYTES, None, url)
    sample = _sample(sheet)
    rows = [row for row in sample if row.filled > 1 or is_date(row.cells[0])]
    cells = [text for row in rows for text in row.cells]
    has_values = sum(map(is_number, cells)) >= _FEWEST_NUMBERS or any(map(is_date, cells))
    if len(rows) < (2 if has_values else _LONG_LIST):
        words = " ".join(text for row in sample[:3] for text in row.cells if text.isprintable())
        cause = f"the server sent no table, but '{shorten(words)}'."
        raise InputError(cause, sheet.place(), "Check the address, or try again later.")
    deque(sheet.stream(), maxlen=0)
    return sample


def require_alike(sample: list[Row], copy: Path, url: str) -> None:
    """A long message can pass for a table, but it has no name in common with the real one."""
    try:
        known = _names(_sample(open_sheet(copy, limits.DATA_BYTES, None, url)))
    except InputError:
        return
    way_out = "; --refresh takes it even so" if len(sample) > 2 else ""
    if known and known.isdisjoint(_names(sample)):
        raise InputError(f"it has none of the old copy's columns{way_out}.")


def _sample(sheet: Sheet) -> list[Row]:
    rows = islice(sheet.rows(), _SAMPLE_ROWS)
    return [Row(row.line, row.cells[:_SAMPLE_COLUMNS]) for row in rows]


def _names(rows: list[Row]) -> set[str]:
    texts = {text for row in rows if row.filled > 1 for text in row.cells}
    return {fold(x) for x in texts if not (is_missing(x) or is_number(x) or is_date(x))}
