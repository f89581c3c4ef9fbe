"""A table file as a stream of rows of text, whatever its format, encoding and separator."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from seir_cli.data.numbers import Stored
from seir_cli.errors import Place

_UNIT = re.compile(r"[-–%]?|\(.*\)|\[.*\]")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"))


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def is_comment(self) -> bool:
        first = self.at(0).strip()
        return first.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(first)

    @property
    def is_units(self) -> bool:
        return all(_UNIT.fullmatch(text) for text in self.cells)


@dataclass(frozen=True)
class Sheet:
    """`stream` yields each line number with its raw cells; `tidy` those that are needed."""

    source: str
    form: str
    delimiter: str | None
    stream: Callable[[], Iterator[tuple[int, list[str]]]]
    warnings: tuple[str, ...] = ()
    other_sheets: tuple[str, ...] = ()
    # The first row is known to be the header, and there are no titles or notes.
    is_records: bool = False

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty."""
        rows = (Row(line, [tidy(text) for text in cells]) for line, cells in self.stream())
        return (row for row in rows if row.filled)

    def place(self, line: int | None = None) -> Place:
        return Place(self.source, line)


def tidy(text: str) -> str:
    """A cell without padding, or the guards that keep a spreadsheet from converting it."""
    if isinstance(text, Stored):
        return text
    text = (text if text.isalnum() else text.translate(_INVISIBLE)).strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:].removesuffix("'") if text.startswith("'") else text
