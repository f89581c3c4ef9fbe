"""JSON records: an array of objects, alone or within an object, or one object on each line."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from seir_cli import limits
from seir_cli.data.formats.conversion import Request, Table
from seir_cli.errors import InputError, Place, listing, shorten, suggest
from seir_cli.text import decode

_SPACE = re.compile(r"\s*")
_RECORDS = re.compile(r"\[\s*\{")
_WRAPPERS = 3
_WANTED = 'Save it as CSV, or as records: [{"date": "2020-03-01", "cases": 5}, ...].'
# An object is kept as a tuple of pairs, since a dict would hide a repeated key.
_read = json.JSONDecoder(object_pairs_hook=tuple).raw_decode
_skim = json.JSONDecoder(object_pairs_hook=lambda _: None).raw_decode


def read(request: Request) -> Table:
    path, place = Path(request.path), Place(request.source)
    if path.stat().st_size > limits.JSON_BYTES:
        cause = f"it is larger than the limit of {limits.JSON_BYTES:,} bytes for JSON."
        raise InputError(cause, place, "Cut it down, or save it as CSV.")
    text, _ = decode(path.read_bytes(), request.source)
    start = _after(text, 0)
    try:
        is_lines = _count_values(text, start) > 1
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({error.msg.lower()}, at column {error.colno:,})."
        fix = "Correct it, or download it again if it is cut short."
        raise InputError(cause, Place(request.source, error.lineno), fix) from None
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply, or a number is too long.", place) from None
    arrays = {"": start} if is_lines else dict(_arrays(text, start, ()))
    key = _choose(list(arrays), request)
    form = "JSON Lines" if is_lines else "JSON records" + (f" under '{key}'" if key else "")
    names: list[str] = []
    records = _records(text, arrays[key] if is_lines else _after(text, arrays[key] + 1))
    return Table(form, _rows(records, names, request.source), names)


def _after(text: str, at: int, mark: str = "") -> int:
    """The position past any spaces, and past `mark` and its spaces if it comes next."""
    spaces = _SPACE.match(text, at)
    at = spaces.end() if spaces else at
    return _after(text, at + 1) if mark and text.startswith(mark, at) else at


def _count_values(text: str, at: int) -> int:
    """This also checks the whole text, so that what follows can take its syntax for granted."""
    count = 0
    while at < len(text):
        count, at = count + 1, _after(text, _skim(text, at)[1])
    return count


def _arrays(text: str, at: int, keys: tuple[str, ...]) -> Iterator[tuple[str, int]]:
    """The dotted name and the position of each array of objects."""
    if _RECORDS.match(text, at):
        yield ".".join(keys), at
    elif text[at] == "{" and len(keys) < _WRAPPERS:
        at = _after(text, at + 1)
        while text[at] != "}":
            key, at = _skim(text, at)
            at = _after(text, at, ":")
            yield from _arrays(text, at, (*keys, _plain(key)))
            at = _after(text, _skim(text, at)[1], ",")


def _choose(keys: list[str], request: Request) -> str:
    place, wanted = Place(request.source), request.name
    if not keys:
        raise InputError("this JSON holds no array of records.", place, _WANTED)
    if wanted and wanted not in keys:
        fix = suggest(wanted, filter(None, keys)) or "Leave it out."
        raise InputError(f"it holds no records under '{shorten(wanted)}'.", place, fix)
    if not wanted and len(keys) > 1:
        cause = f"it holds {len(keys):,} arrays of records: {listing(keys)}."
        fix = f"Name one after the file, as in '{request.source}#{shorten(keys[0])}'."
        raise InputError(cause, place, fix)
    return wanted or keys[0]


def _records(text: str, at: int) -> Iterator[tuple[int, Any]]:
    """Each with the line where it starts. Records that share a line are numbered on from it."""
    line, counted, number = 1, 0, 0
    while at < len(text) and text[at] != "]":
        line, counted = line + text.count("\n", counted, at), at
        number = max(line, number + 1)
        record, end = _read(text, at)
        yield number, record
        at = _after(text, end, ",")


def _rows(
    records: Iterator[tuple[int, Any]], names: list[str], source: str
) -> Iterator[tuple[int, list[Any]]]:
    columns: dict[str, int] = {}
    for line, record in records:
        if not isinstance(record, tuple):
            raise InputError("this record is not an object.", Place(source, line), _WANTED)
        found: dict[int, Any] = {}
        for name, value in _fields(record, ""):
            if (column := columns.setdefault(name, len(columns))) == len(names):
                names.append(_plain(name))
            if column in found:
                cause = f"'{shorten(names[column])}' is given twice."
                raise InputError(cause, Place(source, line), "Keep one of them.")
            found[column] = value
        yield line, [found.get(column) for column in range(len(names))]


def _fields(record: tuple[tuple[str, Any], ...], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record:
        if isinstance(value, tuple):
            yield from _fields(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield prefix + key, "a list" if value else None
        else:
            yield prefix + key, _plain(value) if isinstance(value, str) else value


def _plain(text: str) -> str:
    """JSON can spell half of a character, which could not be printed."""
    return text if text.isascii() else text.encode(errors="replace").decode()
