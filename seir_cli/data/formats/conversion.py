"""Runs the reader of a workbook, JSON or Parquet in a process with bounded memory and time.

A file of a few hundred bytes can make these readers ask for gigabytes, and the compiled ones then
abort, which nothing within their process can catch. The rows come back in a temporary file.
"""

from __future__ import annotations

import datetime as dt
import importlib
import json
import marshal
import os
import re
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import IO, Any

from seir_cli import limits
from seir_cli.data.cells import Sheet
from seir_cli.data.numbers import Stored
from seir_cli.errors import InputError, Place

Values = Iterable[tuple[int, list[Any]]]
# The bytes stand for `Stored` text, which marshal cannot carry.
_Packed = tuple[int, list[str | bytes]]

_READERS = {"JSON": "records", "Parquet": "parquet"}
_START = (
    "import json, sys; job = json.loads(sys.argv[1]); sys.path[:] = job.pop('search'); "
    f"import {__name__} as own; own.serve(**job)"
)
# Threads and pools reserve address space, which counts against the bound on memory.
_THRIFT = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "RUST_BACKTRACE": "0",
}
_OUT_OF_MEMORY = re.compile(rb"MemoryError|memory allocation|bad_alloc|Cell limit exceeded")
_BATCH_BYTES = 1 << 16
_LENGTH_BYTES = 8
_HALF_SECOND = dt.timedelta(milliseconds=500)


@dataclass(frozen=True)
class Request:
    kind: str
    path: str
    name: str
    most_bytes: int
    source: str


@dataclass(frozen=True)
class Table:
    """What a reader gives. `names` head a table of records, and may grow as its rows are read."""

    form: str
    rows: Values
    names: list[str] | None = None
    warnings: tuple[str, ...] = ()
    other_sheets: tuple[str, ...] = ()


def convert(request: Request) -> Sheet:
    bounds = {name: value for name, value in vars(limits).items() if name.isupper()}
    job = {"search": list(map(str, sys.path)), "request": asdict(request), "bounds": bounds}
    spool = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the stream)

    def stream() -> Iterator[tuple[int, list[str]]]:
        if header := found["header"]:
            yield header[0], list(header[1])
        for batch in _batches(spool, end):
            for line, cells in batch:
                yield line, [x if isinstance(x, str) else Stored(x, "ascii") for x in cells]

    weakref.finalize(stream, spool.close)
    _run(json.dumps(job), spool, request)
    spool.seek(-_LENGTH_BYTES, os.SEEK_END)
    end = int.from_bytes(spool.read())
    spool.seek(end)
    found = marshal.load(spool)
    if "fault" in found:
        cause, line, fix = found["fault"]
        raise InputError(cause, Place(request.source, line), fix)
    extras = found["warnings"], found["other_sheets"], found["header"] is not None
    return Sheet(request.source, found["form"], None, stream, *extras)


def _run(job: str, spool: IO[bytes], request: Request) -> None:
    try:
        done = subprocess.run(
            # -P keeps the user's folder off the path, so that no file in it is run.
            [sys.executable, "-P", "-c", _START, job],
            stdin=subprocess.DEVNULL,
            stdout=spool,
            stderr=subprocess.PIPE,
            env=os.environ | _THRIFT,
            timeout=limits.CONVERSION_SECONDS,
        )
    except subprocess.TimeoutExpired:
        cause = f"reading it takes longer than the limit of {limits.CONVERSION_SECONDS} seconds."
        raise InputError(cause, Place(request.source), "Save the table as CSV.") from None
    if done.returncode:
        # A process that the system kills for its size leaves no last words.
        is_memory = _OUT_OF_MEMORY.search(done.stderr) or not done.stderr
        raise _too_large(request) if is_memory else _unsound(request)


def _batches(spool: IO[bytes], end: int) -> Iterator[list[_Packed]]:
    at = 0
    while at < end:
        spool.seek(at)  # Another stream may have moved it.
        size = int.from_bytes(spool.read(_LENGTH_BYTES))
        at += _LENGTH_BYTES + size
        yield marshal.loads(spool.read(size))


def serve(request: dict[str, Any], bounds: dict[str, int]) -> None:
    """The other process: writes batches of rows, then the outcome, then where that starts."""
    vars(limits).update(bounds)
    _bound_memory()
    asked, spool = Request(**request), sys.stdout.buffer
    reader = importlib.import_module(f"{__package__}.{_READERS.get(asked.kind, 'workbook')}")
    found: dict[str, Any]
    try:
        table = reader.read(asked)
        first = _write_rows(table.rows, spool, asked)
        found = {name: getattr(table, name) for name in ("form", "warnings", "other_sheets")}
        found["header"] = None if table.names is None else (first - 1, table.names)
    except InputError as error:
        found = {"fault": (error.cause, error.place and error.place.line, error.fix)}
    end = spool.tell()
    spool.write(marshal.dumps(found) + end.to_bytes(_LENGTH_BYTES))


def _bound_memory() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or soft > limits.CONVERSION_MEMORY:
            with suppress(ValueError, OSError):  # macOS may refuse.
                resource.setrlimit(resource.RLIMIT_AS, (limits.CONVERSION_MEMORY, hard))


def _write_rows(rows: Values, spool: IO[bytes], request: Request) -> int:
    """Gives the line of the first row."""
    batch: list[_Packed] = []
    first = count = size = written = 0

    def flush() -> None:
        packed = marshal.dumps(batch)
        spool.write(len(packed).to_bytes(_LENGTH_BYTES) + packed)
        batch.clear()

    for line, values in rows:
        cells = [x if type(x) is str else _packed(x) for x in values]
        first, count, length = first or line, count + len(cells), sum(map(len, cells))
        size += length + len(cells)
        require_few(count, request)
        if size > request.most_bytes:
            cause = f"it unpacks to more than the limit of {request.most_bytes:,} bytes."
            raise InputError(cause, None, "Cut the table down.")
        if length > limits.DATA_LINE_LENGTH:
            cause = f"a row is longer than the limit of {limits.DATA_LINE_LENGTH:,} characters."
            raise InputError(cause, Place(request.source, line), "Leave out its long cells.")
        if length:
            batch.append((line, cells))
        if size - written > _BATCH_BYTES:
            flush()
            written = size
    flush()
    return first or 2


def require_few(cells: int, request: Request) -> None:
    if cells > limits.CONVERTED_CELLS:
        cause = f"it has more than the limit of {limits.CONVERTED_CELLS:,} cells."
        raise InputError(cause, Place(request.source), "Cut the table down, or save it as CSV.")


def _packed(value: object) -> str | bytes:
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").encode() if value == value else ""
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        return str(value).encode()
    if isinstance(value, dt.datetime) and value.year < dt.MAXYEAR:
        value += _HALF_SECOND  # A spreadsheet's sums of days drift to just short of midnight.
    if isinstance(value, dt.date):
        return value.isoformat()[:10].encode()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _too_large(request: Request) -> InputError:
    cause = (
        f"it is too large to read within the limit of {limits.CONVERSION_MEMORY:,} bytes of memory."
    )
    fix = "Save the table as CSV."
    if request.kind not in _READERS:
        fix = "Delete any stray cell far from the table, or save the sheet as CSV."
    return InputError(cause, Place(request.source), fix)


def _unsound(request: Request) -> InputError:
    what = "file" if request.kind in _READERS else "workbook"
    fix = "It may be damaged, cut short or protected by a password. Download or save it again."
    return InputError(f"this is not a sound {request.kind} {what}.", Place(request.source), fix)
