"""Tables for the terminal, in which no number is ever cut or wrapped."""

import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from seir_cli.report.formatting import FIGURES, MISSING, cell_text, is_numeric

_GAP = 3
_NARROWEST_TEXT = 16
_BOX = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


@dataclass
class _Column:
    header: str
    cells: list[str]
    numeric: bool
    width: int
    least: int  # The width below which a number or a word would break.


def render(headers: Sequence[str], rows: Iterable[Sequence[object]], width: int) -> str:
    """The table as text. One too wide becomes several, which repeat the first column."""
    first, *others = (_column(cells, width) for cells in zip(headers, *rows, strict=True))
    return "\n\n".join(_draw(part, width) for part in _split(first, others, width))


def _text(cell: object) -> str:
    """As standard output will show it, so that its width can be measured."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return cell_text(cell).encode(encoding, "backslashreplace").decode(encoding)


def _column(values: Sequence[object], page: int) -> _Column:
    header, *cells = map(_text, values)
    filled = [cell for cell in cells if cell not in ("", MISSING)]
    figures = [cell for cell in filled if FIGURES.fullmatch(cell)]
    words = [word for text in (header, *filled) for word in text.split()]
    width = max(1, *map(cell_len, (header, *cells)))
    least = max(
        1,
        min(max(map(cell_len, words), default=0), (page - _GAP) // 2),
        min(max(map(cell_len, filled), default=0), _NARROWEST_TEXT),
        min(cell_len(header) // 3, _NARROWEST_TEXT),
        *map(len, figures),
    )
    return _Column(header, cells, is_numeric(cells), width, least)


def _split(first: _Column, others: list[_Column], page: int) -> Iterator[list[_Column]]:
    # Row names wrap only when they are long, since every part repeats them.
    names = max(first.least, min(first.width, page // 3))
    part, used = [first], names
    for column in others:
        if len(part) > 1 and used + _GAP + column.least > page:
            yield part
            part, used = [first], names
        part.append(column)
        used += _GAP + column.least
    yield part


def _widths(columns: list[_Column], page: int) -> list[int]:
    """Start from the least widths, and give what is left first to cells, then to headers."""
    widths = [column.least for column in columns]
    spare = page - sum(widths) - _GAP * (len(columns) - 1)
    cells = [max(map(cell_len, column.cells), default=0) for column in columns]
    names = [min(cells[0], page // 3)]
    for wanted in (names, cells, [column.width for column in columns]):
        for index in sorted(range(len(wanted)), key=wanted.__getitem__):
            extra = max(0, min(spare, wanted[index] - widths[index]))
            widths[index] += extra
            spare -= extra
    return widths


def _draw(columns: list[_Column], page: int) -> str:
    widths = _widths(columns, page)
    table = Table(box=_BOX, show_edge=False, padding=(0, 0, 0, 0))
    for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
        table.add_column(
            Text(column.header),
            justify="right" if column.numeric else "left",
            width=width,
            overflow="fold",
        )
        if index < len(columns) - 1:
            # With the box's two dividers this makes the gap, alike in every version of rich.
            table.add_column(width=_GAP - 2)
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*[part for cell in row for part in (Text(cell), None)][:-1])
    drawn = io.StringIO()
    console = Console(
        file=drawn,
        width=sum(widths) + _GAP * len(widths),
        height=25,
        legacy_windows=False,
        force_terminal=bool(sys.stdout and sys.stdout.isatty()) and sys.platform != "win32",
    )
    console.print(table)
    return "\n".join(line.rstrip() for line in drawn.getvalue().splitlines())
