"""Text files, whatever their encoding and separator."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

from seir_cli import limits
from seir_cli.data.cells import Sheet, tidy
from seir_cli.errors import InputError, Place
from seir_cli.text import LEGACY_ENCODING, declared_encoding, plain_lines, unreadable

# In order of preference: where both would do, commas are decimal marks.
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_FIGURE = re.compile(r"[-+]?\d[\d.:/ TWZeE+-]{0,40}(,\d+|(,\d{3})+(\.\d+)?)?")


def text_sheet(path: Path, source: str, head: bytes) -> Sheet:
    encoding = declared_encoding(head) or _undeclared_encoding(path)
    with _open_text(path, encoding) as file:
        sample = file.read(100_000)
    if "\0" in sample:
        raise InputError("this is not a text file.", Place(source), "Save it as CSV or xlsx.")
    delimiter = _choose_delimiter(sample.split("\n")[:200])
    legacy = encoding == LEGACY_ENCODING
    warning = (
        "The file is not UTF-8, so it is read as Windows-1252. If names look wrong, save it as "
        "CSV UTF-8."
    )
    name = "Windows-1252" if legacy else encoding.removesuffix("-sig").upper()
    form = f"{_DELIMITERS[delimiter]}-separated text, {name}"
    stream = partial(_text_rows, path, source, encoding, delimiter)
    return Sheet(source, form, delimiter, stream, (warning,) if legacy else ())


def holds_figures(head: bytes) -> bool:
    """Whether text that starts so has a cell with a number or a date, which prose seldom has."""
    lines = plain_lines(head.decode(declared_encoding(head) or "utf-8", "replace")).split("\n")
    rows = csv.reader(lines, delimiter=_choose_delimiter(lines[:200]), skipinitialspace=True)
    cells = (tidy(text) for row in rows for text in row)
    return b"\0\0\0\0" not in head and any(map(_FIGURE.fullmatch, cells))


def _undeclared_encoding(path: Path) -> str:
    """UTF-8 unless most of what is not ASCII fails to decode: one stray byte does not decide."""
    sound = broken = 0
    with _open_text(path, "utf-8") as file:
        while block := file.read(1 << 16):
            if not block.isascii():
                faults = block.count("\ufffd")
                broken += faults
                sound += len(block) - len(block.encode("ascii", "ignore")) - faults
    return LEGACY_ENCODING if broken > sound else "utf-8"


def _open_text(path: Path, encoding: str) -> TextIO:
    # A byte that cannot be decoded spoils its own cell, which is refused if it is needed.
    return path.open(encoding=encoding, errors="replace")


def _choose_delimiter(lines: list[str]) -> str:
    """The separator that sets free the most numbers and dates.

    `csv.Sniffer` goes by regularity alone, so decimal commas and titles mislead it.
    """
    if re.fullmatch(r"sep=[\t;|,]\s*", lines[0], re.IGNORECASE):
        return lines[0][4]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([x], delimiter=delimiter, skipinitialspace=True)) for x in lines]
        split = [row for row in rows if len(row) > 1]
        figures = (text for row in split for text in map(tidy, row) if _FIGURE.fullmatch(text))
        return sum(map(len, figures)), len(split)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    spaced, spaced_rows = scores.pop(" ")
    best = max(scores, key=scores.__getitem__)
    if spaced and not scores[best][0] and 2 * spaced_rows > sum(map(bool, lines)):
        return " "
    return best if scores[best][1] else ","


def _text_rows(
    path: Path, source: str, encoding: str, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    line = last = 0
    try:
        with _open_text(path, encoding) as file:
            reader = csv.reader(_lines(file, source), delimiter=delimiter, skipinitialspace=True)
            for cells in reader:
                start, line = line + 1, reader.line_num
                if line > start:
                    _require_closed_quotes(cells, delimiter, Place(source, start))
                if any(cells):
                    last = line
                    yield start, cells
                elif line - last > limits.EMPTY_ROWS:
                    cause = f"more than the limit of {limits.EMPTY_ROWS:,} empty rows follow."
                    raise InputError(cause, Place(source, last + 1), "Remove them.")
    except csv.Error:
        fix = 'Look for a quotation mark (") that is never closed.'
        raise InputError("a cell is too long.", Place(source, line + 1), fix) from None
    except OSError as error:
        raise unreadable(path, error) from None


def _lines(file: TextIO, source: str) -> Iterator[str]:
    most = limits.DATA_LINE_LENGTH
    for text in iter(partial(file.readline, most), ""):
        if len(text) == most:
            cause = f"a line is longer than the limit of {most:,} characters."
            raise InputError(cause, Place(source), "Check that it is the right file.")
        yield text


def _require_closed_quotes(cells: list[str], delimiter: str, place: Place) -> None:
    """A cell may span lines, but one that has swallowed rows of figures has lost its quote."""
    for text in cells:
        for inner in islice(text.split("\n"), 1, None):
            parts = inner.split(delimiter)
            if delimiter != " " and len(parts) > 1 and any(map(_FIGURE.fullmatch, parts)):
                cause = 'a quotation mark (") opens here and takes in the rows below.'
                raise InputError(cause, place, "Close it, or remove it.")
