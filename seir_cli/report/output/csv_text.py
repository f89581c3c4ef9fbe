"""CSV as bytes: UTF-8, blanks where values are missing, and text that stays text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from seir_cli.report.output.digits import Words

Column = Sequence[Any] | NDArray[Any]

_BLOCK_ROWS = 8192  # Small enough for a column's temporaries to stay in the processor's cache.
_BLOCK_CELLS = 1_000_000
_NEEDS_QUOTES = re.compile(r'[,";\t\r\n]')


def header(names: Iterable[str]) -> bytes:
    return b",".join(map(_text_cell, names)) + b"\n"


def exact_rows(columns: Sequence[Column]) -> bytes:
    """Rows whose numbers read back to the last bit."""
    cells = [map(_cell, c.tolist() if isinstance(c, np.ndarray) else c) for c in columns]
    return b"".join(b",".join(row) + b"\n" for row in zip(*cells, strict=True))


def rows(columns: Sequence[Column]) -> bytes:
    """Rows with 15 significant digits, all that a spreadsheet keeps, and several times faster.

    Columns are equally long: arrays of numbers, or sequences of text. Any thread may call this.
    """
    return b"".join(blocks(columns))


def blocks(columns: Sequence[Column]) -> Iterator[bytes]:
    """The same as `rows`, a piece at a time."""
    (length,) = {len(column) for column in columns}
    size = max(1, min(_BLOCK_ROWS, _BLOCK_CELLS // len(columns)))
    for start in range(0, length, size):
        yield _block([column[start : start + size] for column in columns])


def _block(columns: Sequence[Column]) -> bytes:
    from seir_cli.report.output.digits import number_words  # its tables take a while to build

    # Cells are laid out at a fixed width, padded with zero bytes that are then squeezed out.
    comma, newline = (np.full(len(columns[0]), ord(mark), "<u4") for mark in ",\n")
    words: Words = []
    for column in columns:
        if isinstance(column, np.ndarray) and column.dtype.kind in "fiub":
            words += number_words(np.asarray(column, np.float64))
        else:
            words += _cell_words(column)
        words.append(comma)
    words[-1] = newline
    return np.array(words).T.tobytes().translate(None, b"\0")


def _cell_words(column: Column) -> Words:
    values = column.tolist() if isinstance(column, np.ndarray) else column
    positions = {value: index for index, value in enumerate(set(values))}
    cells = [_cell(value) for value in positions]
    count = -(-max(map(len, cells)) // 4)
    if count == 0:
        return []
    table = np.array(cells, f"S{4 * count}").view("<u4").reshape(-1, count)
    return list(table[[positions[value] for value in values]].T)


def _cell(value: object) -> bytes:
    if isinstance(value, float):
        return b"" if math.isnan(value) else repr(float(value) + 0.0).removesuffix(".0").encode()
    if value is None:
        return b""
    if isinstance(value, SupportsFloat) and not isinstance(value, str):
        return _cell(float(value))
    return _text_cell(str(value))


def _text_cell(text: str) -> bytes:
    text = text.replace("\0", "")
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode(errors="replace")
