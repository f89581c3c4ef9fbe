"""Takes a file out of its archives, and hands it to the reader for its format."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import weakref
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from seir_cli import limits
from seir_cli.data.cells import Sheet
from seir_cli.data.formats.delimited import text_sheet
from seir_cli.data.formats.kinds import READABLE, WEB_PAGE, head_of, kind_of
from seir_cli.errors import InputError, Place, shorten
from seir_cli.text import require_file, unreadable

_WEB_ADDRESS = re.compile("https?://", re.IGNORECASE)


def open_sheet(path: Path, most_bytes: int, named_at: Place | None, source: str = "") -> Sheet:
    """`#name` picks a sheet, or a file in an archive."""
    source = source or str(path)
    if _WEB_ADDRESS.match(source):
        name = unquote(source.partition("#")[2])
    else:
        path, name = _split_name(path)
    require_file(path, most_bytes, named_at)
    try:
        return _sheet(path, name, most_bytes, source, 0)
    except OSError as error:
        raise unreadable(path, error, named_at) from None


def _split_name(path: Path) -> tuple[Path, str]:
    """The file, and what follows its #. Files and folders can have a # in their own names."""
    text = str(path)
    cuts = [match.start() for match in re.finditer("#", text)]
    found = [cut for cut in [len(text), *cuts] if os.path.isfile(text[:cut])]
    likely = [cut for cut in cuts if Path(text[:cut]).suffix]
    cut = (found or likely or [len(text)])[0]
    return Path(text[:cut]), text[cut + 1 :].replace(os.sep, "/")


def _sheet(path: Path, name: str, most_bytes: int, source: str, depth: int) -> Sheet:
    head = head_of(path)
    kind = kind_of(head)
    if kind not in READABLE:
        fix = "Save the table as CSV or xlsx."
        if kind == WEB_PAGE and _WEB_ADDRESS.match(source):
            fix = "Use the address of the file itself, often behind a Raw or Download button."
        raise InputError(f"this is {kind}, not a table that can be read.", Place(source), fix)
    if kind == "text":
        return _without_parts(text_sheet(path, source, head), name)

    from seir_cli.data.formats import archives, conversion

    if kind == "zip":
        kind = archives.workbook_kind(path, source) or kind
    if kind in ("gzip", "zip"):
        return _unpacked(kind, path, name, most_bytes, source, depth)
    sheet = conversion.convert(conversion.Request(kind, str(path), name, most_bytes, source))
    return _without_parts(sheet, name) if kind == "Parquet" else sheet


def _unpacked(kind: str, path: Path, name: str, most_bytes: int, source: str, depth: int) -> Sheet:
    from seir_cli.data.formats import archives

    if depth == limits.ARCHIVE_DEPTH:
        cause = f"archives are nested deeper than the limit of {limits.ARCHIVE_DEPTH}."
        raise InputError(cause, Place(source), "Unpack the table yourself.")
    folder = tempfile.mkdtemp(prefix="seir-")
    inner, warnings = Path(folder) / "table", list[str]()
    try:
        if kind == "gzip":
            archives.gunzip(path, inner, most_bytes, source)
        else:
            member, name = archives.unzip(path, name, inner, most_bytes, source, warnings)
            kind = f"zip, file '{member}'"
        sheet = _sheet(inner, name, most_bytes, source, depth + 1)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    # The rows are streamed more than once, so the unpacked file lasts as long as their stream.
    weakref.finalize(sheet.stream, shutil.rmtree, folder, ignore_errors=True)
    return replace(sheet, form=f"{kind}, {sheet.form}", warnings=(*warnings, *sheet.warnings))


def _without_parts(sheet: Sheet, name: str) -> Sheet:
    """A format that holds one table leaves nothing for #name to pick."""
    if not name:
        return sheet
    cause = f"holds a single table, so '#{shorten(name)}' picks nothing."
    if _WEB_ADDRESS.match(sheet.source):  # An address copied from a browser can end so.
        return replace(sheet, warnings=(*sheet.warnings, f"The file {cause}"))
    raise InputError(f"the file {cause}", sheet.place(), "Leave it out.")
