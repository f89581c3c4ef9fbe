"""The cells of an xlsx sheet that calamine gives as blank: errors, and uncalculated formulas."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from seir_cli.data.formats.archives import opened_zip
from seir_cli.data.numbers import NEVER_CALCULATED
from seir_cli.errors import shorten

# The text for a cell, by its line and then its column.
Marks = dict[int, dict[int, str]]

_FORMULA_OR_ERROR = re.compile(rb"""<(\w+:)?f[\s>/]| t=["']e["']""")
_REFERENCE = re.compile(r"([A-Z]{1,3})\d+")


def valueless_cells(path: Path, title: str, source: str) -> Marks:
    with opened_zip(path, source) as archive:
        book_part = _target(archive, "", "Type", "/officeDocument")
        book = ElementTree.fromstring(_part(archive, book_part))
        sheet = next(x for x in book.iterfind(".//{*}sheet") if x.get("name") == title)
        key = next(value for name, value in sheet.items() if name.endswith("}id"))
        content = _part(archive, _target(archive, book_part, "Id", key))
    if not _FORMULA_OR_ERROR.search(content):
        return {}
    marks: Marks = {}
    zeros: list[tuple[int, int, str]] = []
    # Some programs write 0 for every formula, and ask that all be calculated on opening.
    are_stand_ins = any(x.get("fullCalcOnLoad") in ("1", "true") for x in book)
    for line, column, cell in _cells(content):
        formula, value = cell.findtext("{*}f"), cell.findtext("{*}v")
        if cell.get("t") == "e" and value:
            marks.setdefault(line, {})[column] = value
        elif formula is not None:
            text = f"={shorten(formula, 25)} {NEVER_CALCULATED}"
            if value is None or (not value and cell.get("t") != "str"):
                marks.setdefault(line, {})[column] = text
            elif are_stand_ins := are_stand_ins and value == "0":
                zeros.append((line, column, text))
    for line, column, text in zeros if are_stand_ins else ():
        marks.setdefault(line, {})[column] = text
    return marks


def _part(archive: ZipFile, name: str) -> bytes:
    names = {each.replace("\\", "/").lower(): each for each in archive.namelist()}
    return archive.read(names[name.lower()])


def _target(archive: ZipFile, part: str, attribute: str, ending: str) -> str:
    """The name of the part that `part` links to."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(_part(archive, posixpath.join(folder, "_rels", f"{name}.rels")))
    link = next(x for x in links if f"/{x.get(attribute)}".endswith(f"/{ending.lstrip('/')}"))
    return posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")


def _cells(content: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or a cell that does not give its position follows the one before."""
    line = 0
    for _, row in ElementTree.iterparse(BytesIO(content)):
        if row.tag.rpartition("}")[2] == "row":
            line, column = int(row.get("r", line + 1)), -1
            for cell in row:
                reference = _REFERENCE.fullmatch(cell.get("r", ""))
                column = _column(reference[1]) if reference else column + 1
                yield line, column, cell
            row.clear()


def _column(letters: str) -> int:
    return sum((ord(x) - ord("A") + 1) * 26**power for power, x in enumerate(letters[::-1])) - 1
