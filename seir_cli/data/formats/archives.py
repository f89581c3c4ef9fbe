"""gzip and zip files, unpacked to a bounded size whatever their headers claim."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from seir_cli import limits
from seir_cli.data.formats.delimited import holds_figures
from seir_cli.data.formats.kinds import HEAD_BYTES, READABLE, kind_of
from seir_cli.errors import InputError, Place, listing, shorten, suggest

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, ValueError, RuntimeError)
_AGAIN = "It is damaged or cut short. Download or save it again."
_UNPACK = "Unpack it yourself, and cut the table down if it is large."
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$|Thumbs\.db$|desktop\.ini$)|/$", re.IGNORECASE)
_PAPERS = re.compile(r"(^|/)(read.?me|licen[cs]e|copying)(\.\w+)?$", re.IGNORECASE)
_WORKBOOK_PARTS = {"xl/workbook.bin": "xlsb", "[content_types].xml": "xlsx", "content.xml": "ods"}


class _ListingGuard(io.BufferedReader):
    """zipfile takes in the list of files by one read, and builds an object for each."""

    def read(self, size: int | None = -1) -> bytes:
        if size is not None and size > limits.ARCHIVE_LISTING_BYTES:
            raise OverflowError
        return super().read(size)


def gunzip(path: Path, target: Path, most_bytes: int, source: str) -> None:
    try:
        with gzip.open(path) as packed:
            _copy(packed, target, most_bytes, source)
    except _DAMAGE:
        raise InputError("this is not a sound gzip file.", Place(source), _AGAIN) from None


def workbook_kind(path: Path, source: str) -> str | None:
    with opened_zip(path, source) as archive:
        names = {name.lower() for name in archive.namelist()}
    return next((kind for part, kind in _WORKBOOK_PARTS.items() if part in names), None)


def unzip(
    path: Path, name: str, target: Path, most_bytes: int, source: str, warnings: list[str]
) -> tuple[str, str]:
    """Unpack one table. Gives its name, and what is left of `name` to pick a sheet within it."""
    with opened_zip(path, source) as archive:
        members = [each for each in archive.infolist() if not _LITTER.search(each.filename)]
        if named := _named(members, name):
            member, name = _only(named, source), name[len(_matched(named[0], name)) + 1 :]
        else:
            tables = [each for each in members if _is_table(archive, each, source)] or members
            if name and (len(tables) != 1 or _kind(archive, tables[0], source) == "text"):
                fix = suggest(name, (each.filename for each in members))
                raise InputError(f"it holds no file '{shorten(name)}'.", Place(source), fix)
            member = _only(tables, source)
            if others := listing(each.filename for each in members if each is not member):
                warnings.append(
                    f"'{member.filename}' is read, and not {others}. To choose, add #NAME to the "
                    "archive's name."
                )
        require_small(member.file_size, most_bytes, source)
        with opened_member(archive, member, source) as packed:
            _copy(packed, target, most_bytes, source)
    return member.filename, name


@contextmanager
def opened_zip(path: Path, source: str) -> Iterator[zipfile.ZipFile]:
    with _ListingGuard(io.FileIO(path)) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                yield archive
        except OverflowError:
            most = limits.ARCHIVE_LISTING_BYTES
            cause = f"its list of files is longer than the limit of {most:,} bytes."
            raise InputError(cause, Place(source), _UNPACK) from None
        except _DAMAGE:
            cause = "this is not a sound xlsx or ods workbook, or zip archive."
            raise InputError(cause, Place(source), _AGAIN) from None


def opened_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: str) -> IO[bytes]:
    name = shorten(member.filename)
    if member.flag_bits & 1:
        raise InputError(f"'{name}' is protected by a password.", Place(source), _UNPACK)
    # zipfile unpacks the other methods with no bound on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(
            f"'{name}' is packed by a method that is not read.", Place(source), _UNPACK
        )
    return archive.open(member)


def require_small(size: int, most_bytes: int, source: str) -> None:
    if size > most_bytes:
        cause = f"it unpacks to more than the limit of {most_bytes:,} bytes."
        raise InputError(cause, Place(source), "Cut the table down, and save it as CSV.")


def _copy(packed: IO[bytes] | gzip.GzipFile, target: Path, most_bytes: int, source: str) -> None:
    with target.open("wb") as file:
        while block := packed.read(1 << 16):
            require_small(file.tell() + len(block), most_bytes, source)
            file.write(block)


def _named(members: list[zipfile.ZipInfo], name: str) -> list[zipfile.ZipInfo]:
    exact = [each for each in members if f"{name}#".startswith(f"{each.filename}#")]
    return exact or [each for each in members if _matched(each, name)]


def _matched(member: zipfile.ZipInfo, name: str) -> str:
    """The start of `name` that stands for this file, whose folder and case need not be given."""
    forms = (member.filename, member.filename.rpartition("/")[2])
    return next((x for x in forms if f"{name}#".lower().startswith(f"{x}#".lower())), "")


def _only(members: list[zipfile.ZipInfo], source: str) -> zipfile.ZipInfo:
    if not members:
        raise InputError("the archive is empty.", Place(source), "Check that it is the right file.")
    if len(members) > 1:
        names = [each.filename for each in members]
        fix = f"Name one after the archive, as in '{source.partition('#')[0]}#{names[0]}'."
        raise InputError(f"it holds {len(names):,} files: {listing(names)}.", Place(source), fix)
    return members[0]


def _head(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: str) -> bytes:
    with opened_member(archive, member, source) as file:
        return file.read(HEAD_BYTES)


def _kind(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: str) -> str:
    return kind_of(_head(archive, member, source))


def _is_table(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: str) -> bool:
    head = _head(archive, member, source)
    kind = kind_of(head)
    if kind == "text":
        return not _PAPERS.search(member.filename) and holds_figures(head)
    return kind in READABLE
