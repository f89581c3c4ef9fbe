"""Parquet files, which need the `parquet` extra."""

from __future__ import annotations

import re
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

from seir_cli.data.formats.conversion import Request, Table, require_few
from seir_cli.errors import InputError, Place

_INSTALL = """Install seir with its extra: in its folder, run pip install ".[parquet]"."""
_BATCH_CELLS = 50_000
_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


def read(request: Request) -> Table:
    if find_spec("pyarrow") is None:
        cause = "this is a Parquet file, and reading it needs pyarrow."
        raise InputError(cause, Place(request.source), _INSTALL)
    import pyarrow.parquet

    # An open file, because pyarrow would take some paths for addresses.
    opened = open(request.path, "rb")  # noqa: SIM115 (the process ends with the last row)
    file = pyarrow.parquet.ParquetFile(opened, pre_buffer=False, page_checksum_verification=True)
    require_few(file.metadata.num_rows * file.metadata.num_columns, request)
    names = _flat(pyarrow.Table.from_batches([], file.schema_arrow)).column_names
    names = ["index" if _PANDAS_INDEX.fullmatch(name) else name for name in names]
    return Table("Parquet", enumerate(_rows(file, len(names)), 2), names)


def _rows(file: Any, width: int) -> Iterator[list[Any]]:
    import pyarrow

    for batch in file.iter_batches(1 + _BATCH_CELLS // (width + 1), use_threads=False):
        columns = _flat(pyarrow.Table.from_batches([batch])).columns
        yield from map(list, zip(*map(_values, columns), strict=True))


def _flat(table: Any) -> Any:
    from pyarrow.types import is_struct

    while any(map(is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _values(column: Any) -> Any:
    import pyarrow

    if pyarrow.types.is_float32(column.type):
        # By way of its shortest text, so that 0.1 does not become 0.10000000149.
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    elif pyarrow.types.is_timestamp(column.type):
        # Python's times have no nanoseconds.
        column = column.cast(pyarrow.timestamp("us", column.type.tz), safe=False)
    elif pyarrow.types.is_time64(column.type) or pyarrow.types.is_duration(column.type):
        column = column.cast(pyarrow.string())
    return column.to_pylist()
