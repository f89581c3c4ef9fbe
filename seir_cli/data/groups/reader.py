"""Values by group, such as populations and contact matrices, from table files."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from seir_cli.data.cells import Sheet
from seir_cli.data.groups import totals
from seir_cli.data.groups.labelled import Axis, Block, is_text, read_block, require_label, spread
from seir_cli.data.groups.margins import is_numbering, with_year_header, without_index
from seir_cli.data.names import find_column, fold
from seir_cli.data.numbers import Cell, read_numbers
from seir_cli.errors import InputError, Place, listing

Entries = list[tuple[tuple[int, ...], Cell]]
_HAS_CONTACTS = re.compile(r"^(from|row|i$|origin|part|respondent)|contactor|from$")


def read_labels(
    path: Path, named_at: Place | None, axis: str = "", notes: list[str] | None = None
) -> list[str]:
    """The labels in a table's first column (of text, if any is), once each and in order."""
    notes = [] if notes is None else notes
    block = _trimmed(read_block(path, named_at), [Axis(axis, ())], None, notes)
    key = min(block.text_columns(), default=0)
    cells = block.column(key)
    codes = block.header is not None and all(cell.text.isdecimal() for cell in cells)
    if block.width < 2 or not (codes or is_text(cells)):
        fix = "Put the groups' names in the first column, or list them in the scenario."
        raise InputError("the table has no labels.", block.sheet.place(cells[0].line), fix)
    labels: dict[str, Cell] = {}
    for cell in cells:
        require_label(cell, block.sheet)
        labels.setdefault(fold(cell.text), cell)
    return [str(x.text) for x in totals.labels_without_sum(block, key, [*labels.values()], notes)]


def read_table(
    path: Path,
    axes: Sequence[tuple[str, Sequence[str]]],
    column: str | None,
    named_at: Place | None,
    notes: list[str] | None = None,
) -> NDArray[np.float64]:
    """An array with one dimension for each of `axes`, given as (name, labels).

    `notes` is told of what was left out, and of readings that are only likely.
    """
    notes = [] if notes is None else notes
    along = [Axis(name, labels) for name, labels in axes]
    block = _trimmed(read_block(path, named_at), along, column, notes)
    if len(along) == 1:
        entries = _vector(block, along[0], column, notes)
    elif (keys := _label_columns(block, along)) and _is_long(block, along, keys):
        entries = _long(block, along, keys, column)
    elif len(along) == 2 and column is None:
        entries = _grid(block, along[0], along[1])
    else:
        raise InputError(
            f"the table needs a column of labels for each of {listing(a.name for a in along)}, "
            "and a column of values.",
            block.sheet.place(block.body[0][0].line),
            "Check the labels" + (", or leave `column` out for a grid." if column else "."),
        )
    table = _array(entries, along, block.sheet)
    if len(along) == 1:
        cells = [cell for _, cell in sorted(entries)]
        totals.note_sum_among_groups(block, along[0], table.tolist(), cells, notes)
    return table


def _trimmed(block: Block, axes: Sequence[Axis], column: str | None, notes: list[str]) -> Block:
    block = totals.without_named_totals(with_year_header(block, axes, notes), axes, notes)
    block = without_index(block, axes, column, notes)
    for axis in axes:
        if axis.labels:
            block = totals.without_sums(block, axis, notes)
    return block


def _label_columns(block: Block, axes: Sequence[Axis]) -> list[int] | None:
    """For each axis, the column that holds its labels."""
    keys: list[int] = []
    some = spread(block.body)
    for axis in axes:
        free = [i for i in range(block.width) if i not in keys]
        named = [i for i in free if fold(block.title(i)) == fold(axis.name)]
        matching = [i for i in free if 2 * axis.matches([row[i] for row in some]) > len(some)]
        # The name tells apart axes with the same labels; a repeated axis goes by the file's order.
        options = matching + named if axes.count(axis) > 1 else named + matching
        if not options:
            return None
        keys.append(options[0])
    if len(axes) == 2 and axes[0] == axes[1]:
        keys.sort(key=lambda i: not _HAS_CONTACTS.search(fold(block.title(i))))
    return keys if len(keys) < block.width else None


def _is_long(block: Block, axes: Sequence[Axis], keys: list[int]) -> bool:
    """Where labels are numbers, a grid's values can pass for them; its height tells."""
    taller = len(block.body) > max(map(len, axes)) + 1
    return taller or len(axes) > 2 or all(is_text(block.column(key)) for key in keys)


def _long(block: Block, axes: Sequence[Axis], keys: list[int], column: str | None) -> Entries:
    pairs = list(zip(axes, keys, strict=True))
    at = [tuple(axis.position(row[key], block.sheet) for axis, key in pairs) for row in block.body]
    return list(zip(at, block.column(_value_column(block, keys, column)), strict=True))


def _value_column(block: Block, keys: list[int], column: str | None) -> int:
    place = block.sheet.place((block.header or block.body[0])[0].line)
    titles = [block.title(i) for i in range(block.width)]
    if column is not None:
        if not block.header:
            cause = f"there is no header, so no column '{column}'."
            raise InputError(cause, place, "Add a row of names, or leave `column` out.")
        return find_column(column, titles, place)
    others = [i for i in range(block.width) if i not in keys]
    values = [i for i in others if not is_text(block.column(i))]
    values = values or others
    if len(values) == 1:
        return values[0]
    if all(titles[i] for i in values):
        fix = f"Pick one with `column`: {listing(titles[i] for i in values)}."
    else:
        fix = (
            "Keep one, or name them in a header. If commas mark decimals or thousands, put each "
            "number in quotes."
        )
    cause = f"one value is needed for each group, but the table has {len(values)} columns of them."
    raise InputError(cause, place, fix)


def _vector(block: Block, axis: Axis, column: str | None, notes: list[str]) -> Entries:
    across = block.header or block.body[0]
    down = max(axis.matches(block.column(i)) for i in range(block.width))
    if len(block.body) == 1 < len(axis) or (axis.matches(across) > max(down, 1)):
        block = _trimmed(block.transposed(), [axis], column, notes)
    keys = _label_columns(block, [axis]) or block.text_columns()[:1]
    if keys and block.width > 1:
        return _long(block, [axis], keys, column)
    cells = block.column(_value_column(block, [], column))
    if len(cells) != len(axis):
        raise InputError(
            f"the table has {len(cells):,} values, but '{axis.name}' has {len(axis):,} groups.",
            block.sheet.place(cells[0].line),
            f"Give one value for each of: {listing(axis.labels)}.",
        )
    return [((i,), cell) for i, cell in enumerate(cells)]


def _grid(block: Block, down: Axis, across: Axis) -> Entries:
    if words := block.text_columns():
        # The labels go first; other columns of text are remarks.
        key = max(words, key=lambda i: sum(x.matches(block.column(i)) for x in (down, across)))
        block = block.only([key, *(i for i in range(block.width) if i not in words)])
    first = block.column(0)
    coded = block.width == len(across) + 1 and down.matches(first) == len(first)
    has_corner = block.header is not None and not block.title(0)
    skip = int(block.width > 1 and (is_text(first) or coded or has_corner))
    if not block.header and len(block.body) == len(down) + 1:
        top = block.body[0][skip:]
        if across.matches(top) == len(top) > 2:
            block = replace(block, header=block.body[0], body=block.body[1:])
    side = _labels(block.column(0), down) if skip else []
    head = _labels(block.header[skip:], across) if block.header else []
    if across.matches(side) + down.matches(head) > down.matches(side) + across.matches(head):
        return [(at[::-1], cell) for at, cell in _grid(block, across, down)]
    rows = [down.position(cell, block.sheet) for cell in side]
    columns = [across.position(cell, block.sheet) for cell in head]
    if down == across and len(block.body) == block.width - skip:
        # A square table that is labelled on one side runs in the same order on the other.
        rows, columns = rows or columns, columns or rows
    shape = len(block.body), block.width - skip
    if (not rows and shape[0] != len(down)) or (not columns and shape[1] != len(across)):
        raise InputError(
            f"the table has {shape[0]:,} × {shape[1]:,} values, but '{down.name}' by "
            f"'{across.name}' needs {len(down):,} × {len(across):,}.",
            block.sheet.place(first[0].line),
            "Give a row and a column for each group.",
        )
    at = product(rows or range(shape[0]), columns or range(shape[1]))
    return list(zip(at, (cell for row in block.body for cell in row[skip:]), strict=True))


def _labels(cells: list[Cell], axis: Axis) -> list[Cell]:
    """The cells, or none where they only number the positions (V1, V2, ...)."""
    return [] if is_numbering(cells, axis, "[VX]?") else cells


def _array(entries: Entries, axes: Sequence[Axis], sheet: Sheet) -> NDArray[np.float64]:
    def named(at: Sequence[int]) -> str:
        return ", ".join(f"'{axis.labels[i]}'" for axis, i in zip(axes, at, strict=True))

    values = read_numbers([cell for _, cell in entries], sheet.source, sheet.delimiter)
    table = np.full([len(axis) for axis in axes], np.nan)
    for (at, cell), value in zip(entries, values, strict=True):
        if not math.isnan(table[at]):
            earlier = next(other.line for where, other in entries if where == at)
            cause = f"{named(at)} is given twice, first on line {earlier}."
            raise InputError(cause, sheet.place(cell.line), "Keep one value for each group.")
        if math.isnan(value):
            cause = f"the value for {named(at)} is blank."
            raise InputError(cause, sheet.place(cell.line), "Fill it in; write 0 for none.")
        if value < 0:
            cause = f"the value for {named(at)} is negative: {cell.text}."
            raise InputError(cause, sheet.place(cell.line), "Values by group must be 0 or more.")
        table[at] = value
    if len(entries) < table.size:
        gap = np.unravel_index(np.isnan(table).argmax(), table.shape)
        cause = f"there is no value for {named([int(i) for i in gap])}."
        fix = "Give a value for every group; write 0 for none."
        raise InputError(cause, sheet.place(entries[-1][1].line), fix)
    return table
