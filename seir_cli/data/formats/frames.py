"""A pandas DataFrame or Series, or a dictionary of columns, as the rows of a table file."""

from __future__ import annotations

import csv
import datetime as dt
import io
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import repeat
from numbers import Real
from typing import Any

import numpy as np

from seir_cli.data.cells import Sheet
from seir_cli.data.headings import DAYS_IN, unit_named
from seir_cli.data.numbers import Stored
from seir_cli.errors import InputError

NAME = "data.csv"


def frame_sheet(frame: Any, unit: str | None = None) -> Sheet:
    """A copy, so that later changes to the frame alter no result. `unit` is a scenario's."""
    columns = list(_columns(frame))
    if len({len(cells) for _, cells in columns}) != 1:
        raise InputError("the data need columns of one length.", None, "Give a DataFrame.")
    texts = [
        [as_text(name), *map(as_text, cells, repeat(unit_of(name, unit)))]
        for name, cells in columns
    ]
    return Sheet("the data frame", "data frame", None, partial(_rows, texts), is_records=True)


def _rows(columns: list[list[str]]) -> Iterator[tuple[int, list[str]]]:
    return enumerate(map(list, zip(*columns, strict=True)), 1)


def as_csv(sheet: Sheet) -> str:
    """Text that reads back to the same values."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows(map(_cell, cells) for _, cells in sheet.stream())
    return text.getvalue()


def _cell(text: str) -> str:
    if not isinstance(text, Stored):
        # The apostrophe keeps a spreadsheet from taking text for a formula. The reader drops it.
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    # 1.234 could be a thousand and more, but 1.2340 could not.
    return f"{text}0" if text[-4:-3] == "." and text[-3:].isdecimal() else text


def _columns(frame: Any) -> Iterator[tuple[object, list[object]]]:
    if isinstance(frame, Mapping) and any(hasattr(cells, "items") for cells in frame.values()):
        import pandas  # Such columns have an index, by which they must be matched.

        frame = pandas.DataFrame(frame)
    if isinstance(frame, Mapping):
        if not all(isinstance(x, Iterable) and not isinstance(x, str) for x in frame.values()):
            raise InputError("the data must be columns.", None, "Give {name: [values], ...}.")
        yield from ((name, list(cells)) for name, cells in frame.items())
        return
    if not hasattr(frame, "index") or not hasattr(frame, "items"):
        cause = f"the data are a {type(frame).__name__}."
        raise InputError(cause, None, "Give a path, a web address or a pandas DataFrame.")
    table = frame if hasattr(frame, "columns") else frame.to_frame(frame.name or "cases")
    for level, name in enumerate(table.index.names):
        cells = table.index.get_level_values(level)
        # Row numbers without a name say nothing, and may be left over from a selection.
        is_numbered = cells.dtype.kind in "iu" and name is None
        if not is_numbered and (name is None or name not in table.columns):
            unnamed = "t" if cells.dtype.kind in "fm" else "index"
            yield name or ("period_end" if hasattr(cells, "end_time") else unnamed), list(cells)
        elif is_numbered and table.shape[1] == 1 and table.dtypes.iloc[0].kind in "iuf":
            fix = 'If it counts days, name it: data.rename_axis("day").'
            raise InputError("the data have no dates, and their index has no name.", None, fix)
    yield from ((name, list(cells)) for name, cells in table.items())


def unit_of(column: object, unit: str | None) -> str:
    """The unit in which a column's numbers will be taken, and so that of its lengths of time."""
    return unit if unit in DAYS_IN else unit_named(as_text(column)) or "day"


def as_text(value: Any, unit: str = "day") -> str:
    if isinstance(value, tuple):
        return " ".join(map(as_text, value)).strip()
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    if isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]").item()
    value = getattr(value, "end_time", value)  # A pandas Period is dated by its last day.
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, dt.timedelta):
        value = value / dt.timedelta(days=DAYS_IN[unit])
    if isinstance(value, dt.date):
        return Stored(value.isoformat()[:10])
    if isinstance(value, Real) and not isinstance(value, bool):
        return Stored(str(value).removesuffix(".0"))
    return str(value)
