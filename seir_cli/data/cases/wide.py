"""Rows of a wide file, which has a column for each date, added up into one series."""

from __future__ import annotations

import numpy as np

from seir_cli.data.cases import labels
from seir_cli.data.cases.cumulative import Floats
from seir_cli.data.cases.layout import Layout
from seir_cli.data.cases.overlap import total_by_label
from seir_cli.data.cases.table import Column, Mask, Table
from seir_cli.data.cells import Sheet
from seir_cli.data.names import fold
from seir_cli.data.options import setting
from seir_cli.errors import InputError, listing


def rows_named(name: str, table: Table, layout: Layout) -> Mask:
    """The rows that carry this label, as where cases and deaths have a row each."""
    found, dates = np.zeros(len(table), bool), set(layout.times)
    for index, column in table.columns.items():
        if index not in dates:
            found |= column.rows_where(lambda text: fold(text) == fold(name))
    return found


def add_rows(
    table: Table, values: Floats, sheet: Sheet, layout: Layout, selected: bool, remarks: list[str]
) -> Floats:
    """The sum of `values`, which has a line for each row."""
    count, width = values.shape
    if count == 1:
        return values.ravel()
    columns = labels.telling_columns(table, np.zeros(count, int), layout)
    names = [
        " / ".join(filter(None, (table.columns[i][row] for i in columns))) or "(blank)"
        for row in range(count)
    ]
    slots = np.tile(np.arange(width), count)
    by_row = Column(names, np.repeat(np.arange(count), width))
    overlap = total_by_label(by_row, slots, values.ravel())
    overlap = overlap and overlap._replace(row=overlap.row // width)
    is_total = overlap is not None and overlap.is_certain
    if not selected:
        # The column that most rows fill: the country, not the province.
        fullest = sorted(columns, key=lambda i: -table.columns[i].rows_where(bool).sum())[:1]
        adding = f"If they are parts of a whole, add them with {setting('sum')}."
        cause = f"its {count:,} rows are separate series."
        raise _choose(cause, table, 0, fullest, sheet, layout, "" if is_total else adding)
    if len(set(names)) < count and len(columns) < 3:
        line = next(table.lines[row] for row in range(count) if names[row] in names[:row])
        cause = "this row has the same labels as an earlier one."
        raise InputError(cause, sheet.place(int(line)), "Remove it, or give it a label of its own.")
    if overlap:
        what = f"line {table.lines[overlap.row]} ({names[overlap.row]})"
        if is_total:
            cause = f"{what} is the total of the other rows, so is not added."
            raise _choose(cause, table, overlap.row, columns, sheet, layout)
        remarks.append(f"Cases may be counted twice: {what} is close to a total of other rows.")
    remarks.append(f"{count:,} rows are summed: {listing(names, 4)}.")
    return np.asarray(values.sum(axis=0))


def _choose(
    cause: str,
    table: Table,
    row: int,
    columns: list[int],
    sheet: Sheet,
    layout: Layout,
    other: str = "",
) -> InputError:
    """The error for rows that need a further `where`, with this row as its example."""
    flags = labels.where_flags(table, row, columns, layout)
    fix = f"Select one series with `where`, for example {flags}" if columns else "Keep one row."
    described = labels.describe_labels(table, columns, layout)
    return InputError(" ".join([cause, *described]), sheet.place(), f"{fix}\n{other}".strip())
