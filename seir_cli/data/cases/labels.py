"""The columns that say which series a row belongs to, and advice on choosing one."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from itertools import islice

import numpy as np

from seir_cli.data.cases.layout import Layout
from seir_cli.data.cases.selection import quoted
from seir_cli.data.cases.table import Column, Indices, Table
from seir_cli.data.dates import is_date
from seir_cli.data.names import fold
from seir_cli.data.numbers import is_missing, is_number

_MOST_CONDITIONS = 3


def refined(slots: Indices, column: Column) -> Indices:
    """Numbers from 0 up, the same for rows that share both their slot and their cell."""
    keys = slots.astype(np.int64) * len(column.texts) + column.codes
    return np.unique(keys, return_inverse=True)[1]


def strata(table: Table, columns: Sequence[int], slots: Indices | None = None) -> Indices:
    """Numbers from 0 up, the same for rows that share their cells in these columns and any slot."""
    groups = np.zeros(len(table), np.int64) if slots is None else slots
    for column in columns:
        groups = refined(groups, table.columns[column])
    return groups


def label_columns(table: Table, slots: Indices, layout: Layout) -> list[int]:
    """Words are labels, and so are codes that come back at most times. `slots` number the times."""
    times = int(slots.max()) + 1

    def is_label(column: Column) -> bool:
        distinct = column.first_rows()
        # The date of a release tells series apart, but a case's other dates do not.
        if any(map(is_date, islice(distinct, 3))):
            return bool(refined(slots, column).max() + 1 >= 0.9 * len(table))
        if any(not is_number(text) and not is_missing(text) for text in distinct):
            return True
        most = len(distinct) * times / 1.5
        return times > 2 and len(table) > most and refined(slots, column).max() + 1 > most

    return [i for i, column in table.columns.items() if i not in layout.times and is_label(column)]


def telling_columns(table: Table, slots: Indices, layout: Layout) -> list[int]:
    """The label columns that tell apart rows of the same time, the most useful first."""
    labels = label_columns(table, slots, layout)
    if slots.max() > 0:
        # A column with a value for each row, such as a patient's number, selects no series.
        labels = [i for i in labels if len(table.columns[i].first_rows()) < len(table)]
    chosen: list[int] = []

    def merit(index: int) -> tuple[bool, int, bool, int]:
        column = table.columns[index]
        texts, count = column.first_rows(), int(refined(slots, column).max())
        words = count > slots.max() and not all(map(is_number, filter(None, texts)))
        # Of equals, names are easier to type than codes.
        return bool(words), count, any(text != text.upper() for text in texts), -index

    while labels and len(chosen) < _MOST_CONDITIONS:
        best = max(labels, key=merit)
        finer = refined(slots, table.columns[best])
        if finer.max() == slots.max():
            break
        chosen.append(best)
        slots = finer
    return chosen


def commonest_labels(table: Table, columns: Sequence[int]) -> Indices:
    """The rows with the most frequent combination of these columns' cells; of equals, the first."""
    groups = strata(table, columns)
    return np.flatnonzero(groups == groups[np.bincount(groups)[groups].argmax()])


def describe_labels(table: Table, columns: Sequence[int], layout: Layout) -> list[str]:
    return [
        f"'{layout.header.cells[i]}' has: {quoted([*filter(None, table.columns[i].first_rows())])}."
        for i in columns
    ]


def where_flags(table: Table, row: int, columns: Sequence[int], layout: Layout) -> str:
    """The flags that select this row's labels, ready to paste."""
    pairs = (f"{layout.header.cells[i]}={table.columns[i][row]}" for i in columns)
    return " ".join(f"--where {_for_a_shell(pair)}" for pair in pairs)


def _for_a_shell(text: str) -> str:
    # Double quotes work on Windows too.
    if shlex.quote(text) == text or re.search(r'["$`\\!]', text):
        return shlex.quote(text)
    return f'"{text}"'


def joined_series(table: Table, layout: Layout) -> list[str]:
    """A warning if the rows are stretches of different places that happen not to overlap."""
    for index, column in table.columns.items():
        name = layout.header.cells[index]
        runs = [column[row] for row in np.flatnonzero(np.diff(column.codes, prepend=-1))[:20]]
        few = 1 < len(runs) == len(set(runs)) <= min(19, len(table) // 2)
        words = all(text[:1].isalpha() and not is_missing(text) for text in runs)
        if few and words and index not in layout.times and fold(name) != "month":
            return [f"Rows with different '{name}' are read as one series: {quoted(runs)}."]
    return []
