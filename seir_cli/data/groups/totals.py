"""A row or a column that adds up the others, in a table by group, whatever it is called."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import cache

from seir_cli.data.groups.labelled import Axis, Block, is_text, spread
from seir_cli.data.names import fold, is_total
from seir_cli.data.numbers import Cell, is_number, read_numbers
from seir_cli.errors import InputError, shorten

_JUDGED_COLUMNS = 12
_MILLIONTHS = 1_000_000
# Figures this coarse, such as 1000, 2000 and 3000, often add up by chance.
_COARSE_STEPS = 100
# Rounding may explain a difference up to this share of the total.
_ROUNDING = 0.001
# Among many groups, one that is this near to the sum of the rest deserves a look.
_NEAR, _MANY = 0.02, 6
# Among fewer, a looser match than this is too often chance.
_NEAR_AMONG_FEW = 0.003


class _Match(Enum):
    FIRM = auto()
    COARSE = auto()
    NEAR = auto()


def without_named_totals(block: Block, axes: Sequence[Axis], notes: list[str]) -> Block:
    """Without the rows and the last column called Total, unless a group goes by that name."""

    @cache
    def is_margin(text: str) -> bool:
        return is_total(text) and all(axis.find(text) is None for axis in axes)

    keys = {0, *block.text_columns()[:1]} | {i for x in axes for i in _label_columns(block, x)}
    margins = [next((row[i] for i in keys if is_margin(row[i].text)), None) for row in block.body]
    if any(margins) and not all(margins):
        notes.append(_left_out(block, next(filter(None, margins)), "a total"))
        kept = [row for row, margin in zip(block.body, margins, strict=True) if not margin]
        block = replace(block, body=kept)
    header = block.header
    if (
        header
        and is_margin(header[-1].text)
        and any(x.matches(header[:-1]) >= len(x) for x in axes)
    ):
        notes.append(_left_out(block, header[-1], "a total"))
        return block.only(range(block.width - 1))
    return block


def without_sums(block: Block, axis: Axis, notes: list[str]) -> Block:
    """Without the one row or column that is no group, if it is the sum of those that are."""
    for key in _label_columns(block, axis):
        if (extra := _only_extra(block.column(key), axis)) and _is_sum(block, key, extra):
            notes.append(_left_out(block, extra, "the sum of the other rows"))
            block = replace(block, body=[row for row in block.body if row[key].text != extra.text])
    if block.header and axis.matches(block.header) == len(axis):
        values = [i for i in range(block.width) if not is_text(block.column(i))]
        if extra := _only_extra([block.header[i] for i in values], axis):
            rows = [[block.header[i], *block.column(i)] for i in values]
            if _is_sum(Block(block.sheet, None, rows), 0, extra):
                notes.append(_left_out(block, extra, "the sum of the other columns"))
                return block.only([i for i, cell in enumerate(block.header) if cell is not extra])
    return block


def labels_without_sum(block: Block, key: int, labels: list[Cell], notes: list[str]) -> list[Cell]:
    """The labels that are groups, where nothing but the table says which are."""
    columns = [_largest_as_sum(sums) for sums in _sums_by_label(block, key)]
    found = [each for each in columns if each]
    if not found:
        return labels
    name = Counter(name for name, _ in found).most_common(1)[0][0]
    matches = [match for other, match in found if other == name]
    cell = next(each for each in labels if fold(each.text) == name)
    others = [each for each in labels if each is not cell]
    is_everywhere = len(matches) == len(columns) and _Match.NEAR not in matches
    is_matrix = any(fold(each.text) == fold(others[0].text) for each in block.header or ())
    if is_matrix and not is_everywhere:
        return labels
    # 65+ after 0-19 and 20-64 is one of a kind with them.
    is_alike = all(re.search(r"\d", each.text) for each in labels)
    stands_as_total = cell in (labels[0], labels[-1]) and not is_alike
    has_support = len(others) > 2 or len(columns) > 2
    if _Match.FIRM in matches or (is_everywhere and stands_as_total and has_support):
        notes.append(_left_out(block, cell, "the sum of the other rows"))
        return others
    notes.append(_kept(block, cell, "close to " if set(matches) == {_Match.NEAR} else ""))
    return labels


def note_sum_among_groups(
    block: Block, axis: Axis, values: Sequence[float], cells: Sequence[Cell], notes: list[str]
) -> None:
    """The scenario's own groups are all kept, but a count that is surely a total is pointed out."""
    found = _largest_as_sum(dict(zip(axis.labels, values, strict=True)))
    if found and found[1] is _Match.FIRM and all(value == int(value) for value in values):
        notes.append(_kept(block, Cell(cells[axis.labels.index(found[0])].line, found[0]), ""))


def _label_columns(block: Block, axis: Axis) -> list[int]:
    """The columns that hold every label of the axis."""
    some = spread(block.body)
    likely = [i for i in range(block.width) if 2 * axis.matches([r[i] for r in some]) >= len(some)]
    return [i for i in likely if axis.matches(block.column(i)) >= len(axis)]


def _only_extra(cells: Sequence[Cell], axis: Axis) -> Cell | None:
    """The one label beside all those of the axis. Where one of those is absent, it is a slip."""
    distinct = {cell.text: cell for cell in reversed(cells)}
    extras = [cell for text, cell in distinct.items() if axis.find(text) is None]
    is_complete = len({axis.find(text) for text in distinct} - {None}) == len(axis)
    return extras[0] if len(extras) == 1 and is_complete else None


def _is_sum(block: Block, key: int, label: Cell) -> bool:
    found = filter(None, map(_largest_as_sum, _sums_by_label(block, key)))
    return any(name == fold(label.text) and match is not _Match.NEAR for name, match in found)


def _sums_by_label(block: Block, key: int) -> Iterator[dict[str, float]]:
    """For each column of values. A long table has several rows for a label."""
    folded = {text: fold(text) for text in {cell.text for cell in block.column(key)}}
    columns = [i for i in range(block.width) if i != key and is_number(block.body[0][i].text)]
    for column in columns[:_JUDGED_COLUMNS]:
        try:
            values = read_numbers(block.column(column), block.sheet.source, block.sheet.delimiter)
        except InputError:  # It is reported if the column is used.
            continue
        sums = dict.fromkeys(sorted(folded.values()), 0.0)
        for row, value in zip(block.body, values, strict=True):
            sums[folded[row[key].text]] += value
        yield sums


def _largest_as_sum(values: dict[str, float]) -> tuple[str, _Match] | None:
    if not all(value >= 0 for value in values.values()):
        return None
    name = max(values, key=values.__getitem__)
    total = round(values[name] * _MILLIONTHS)
    parts = [round(x * _MILLIONTHS) for other, x in values.items() if other != name]
    parts = list(filter(None, parts))
    if len(parts) < 2:
        return None
    step, gap = math.gcd(total, *parts), abs(total - sum(parts))
    if not gap:
        return name, _Match.COARSE if total <= _COARSE_STEPS * step else _Match.FIRM
    if gap <= min(step * (len(parts) + 1) / 2, _ROUNDING * total):
        return name, _Match.FIRM
    near = _NEAR if len(parts) >= _MANY else _NEAR_AMONG_FEW
    return (name, _Match.NEAR) if len(parts) > 2 and gap <= near * total else None


def _left_out(block: Block, label: Cell, reason: str) -> str:
    return f"'{shorten(label.text)}' ({block.sheet.place(label.line)}) is left out as {reason}."


def _kept(block: Block, label: Cell, nearness: str) -> str:
    return (
        f"'{shorten(label.text)}' ({block.sheet.place(label.line)}) is kept as a group, though it "
        f"is {nearness}the sum of the others. If it is their total, it counts everyone twice: "
        "remove it."
    )
