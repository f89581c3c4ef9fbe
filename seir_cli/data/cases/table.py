"""Rows held in little memory: a cell is an index into the distinct texts of its column."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seir_cli.data.cells import Row, tidy

Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

_CHUNK_CELLS = 50_000


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `texts[codes[i]]`."""

    texts: list[str]
    codes: Indices

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def first_rows(self) -> dict[str, int]:
        """Each text that some row holds, with the first such row, in the order of the rows."""
        return {self[row]: row for row in np.sort(np.unique(self.codes, True)[1]).tolist()}

    def rows_where(self, test: Callable[[str], object]) -> Mask:
        return np.array([bool(test(text)) for text in self.texts], bool)[self.codes]

    def take(self, rows: Indices | Mask) -> Column:
        return Column(self.texts, self.codes[rows])


@dataclass(frozen=True, eq=False)
class Table:
    """`time` has the text of each row's time. `columns` are by their position in the file."""

    lines: Indices
    time: Column
    columns: dict[int, Column]

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> Row:
        return Row(int(self.lines[index]), [column[index] for column in self.columns.values()])

    def take(self, rows: Indices | Mask) -> Table:
        if rows.dtype == bool and rows.all():
            return self
        columns = {i: column.take(rows) for i, column in self.columns.items()}
        return Table(self.lines[rows], self.time.take(rows), columns)


class _Encoder:
    def __init__(self) -> None:
        self.codes: defaultdict[Any, int] = defaultdict(count().__next__)
        self.chunks: list[Indices] = []

    def extend(self, cells: Iterable[Hashable]) -> None:
        self.chunks.append(np.fromiter(map(self.codes.__getitem__, cells), np.int32))

    def column(self, text_of: Callable[[Any], str]) -> Column:
        """Cells that differ only in their padding become one text. This empties the encoder."""
        texts: dict[str, int] = {}
        merged = [texts.setdefault(text_of(cell), len(texts)) for cell in self.codes]
        codes = np.array(merged, np.int32)[np.concatenate(self.chunks)]
        self.codes.clear()
        self.chunks.clear()
        return Column(list(texts), codes)


class TableBuilder:
    """Takes raw rows one by one, and keeps the `wanted` columns."""

    def __init__(self, wanted: Sequence[int], width: int) -> None:
        self.rows = self.distinct_cells = 0
        self._encoders = {column: _Encoder() for column in wanted}
        self._time = _Encoder()
        self._lines: list[Indices] = []
        self._waiting: list[tuple[int, Hashable, list[str]]] = []
        self._chunk_rows = max(1, _CHUNK_CELLS // width)

    def add(self, line: int, time: Hashable, cells: list[str]) -> None:
        self.rows += 1
        self._waiting.append((line, time, cells))
        if len(self._waiting) == self._chunk_rows:
            self._encode()

    def _encode(self) -> None:
        self._lines.append(np.fromiter(map(itemgetter(0), self._waiting), np.int32))
        self._time.extend(map(itemgetter(1), self._waiting))
        rows = list(map(itemgetter(2), self._waiting))
        for column, encoder in self._encoders.items():
            encoder.extend(map(itemgetter(column), rows))
        self.distinct_cells = sum(len(encoder.codes) for encoder in self._encoders.values())
        self._waiting.clear()

    def table(self, time_text: Callable[[Any], str]) -> Table:
        self._encode()
        columns = {column: encoder.column(tidy) for column, encoder in self._encoders.items()}
        return Table(np.concatenate(self._lines), self._time.column(time_text), columns)
