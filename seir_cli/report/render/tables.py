"""Tables for the terminal, in which no number is ever cut or wrapped."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from seir_cli.report.formatting import FIGURES, MISSING, cell_text, is_numeric

_GAP = 3
_NARROWEST_TEXT = 16
_BOLD = "\x1b[1m{}\x1b[0m"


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
    """Drawn here, since importing rich's tables takes longer than a small run."""
    widths = _widths(columns, page)

    def lines(cells: Sequence[str], is_header: bool = False) -> Iterator[str]:
        wrapped = list(map(_wrapped, cells, widths))
        height = max(map(len, wrapped))
        for own in wrapped:
            at = 0 if is_header else len(own)
            own[at:at] = [""] * (height - len(own))
        for texts in zip(*wrapped, strict=True):
            yield (" " * _GAP).join(map(_padded, texts, widths, columns)).rstrip()

    head = lines([column.header for column in columns], is_header=True)
    rule = "-" * (sum(widths) + _GAP * (len(widths) - 1))
    rows = zip(*(column.cells for column in columns), strict=True)
    body = (line for row in rows for line in lines(row))
    return "\n".join([*(map(_BOLD.format, head) if _shows_bold() else head), rule, *body])


def _shows_bold() -> bool:
    is_plain = sys.platform == "win32" or os.environ.get("TERM") in ("dumb", "unknown")
    return bool(sys.stdout and sys.stdout.isatty()) and not is_plain


def _padded(text: str, width: int, column: _Column) -> str:
    padding = " " * (width - cell_len(text))
    return padding + text if column.numeric else text + padding


def _wrapped(text: str, width: int) -> list[str]:
    """Broken between words, and inside only those that no line could hold. An indent is kept."""
    indent = len(text) - len(text.lstrip(" "))
    if 0 < indent < width // 2:
        return [" " * indent + line for line in _wrapped(text[indent:], width - indent)]
    lines = [""]
    for word in re.findall(r"\s*\S+\s*", text):
        if lines[-1] and cell_len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        if cell_len(word.rstrip()) <= width:
            lines[-1] += word
            continue
        for letter in word:
            if lines[-1] and not letter.isspace() and cell_len(lines[-1] + letter) > width:
                lines.append("")
            lines[-1] += letter
    return [line.rstrip() for line in lines]
