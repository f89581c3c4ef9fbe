"""Numbers at the edge of a table by group that are no values: years in a header, and an index."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from seir_cli.data.groups.labelled import Axis, Block, counts_up, is_text, whole_number
from seir_cli.data.names import fold
from seir_cli.data.numbers import Cell, is_missing, is_number
from seir_cli.errors import InputError, shorten

_YEAR = re.compile(r"(19|20)\d\d|2100")
_HEADING = re.compile(
    r"(age|region|area|state|province|county|country|district|city|town|municipality|zone|place"
    r"|location|geography|sex|gender|category|year)?(group|band|class|name|label|code)?s?"
)
_INDEX_TITLE = re.compile(r"|index|idx|i|id|no\.?|nr\.?|#|row|x(\.\d)?|\.\.\.1|unnamed:\d(\.\d)?")


def with_year_header(block: Block, axes: Sequence[Axis], notes: list[str]) -> Block:
    """`state,2024` has the form of a group and its value. An axis may have no labels yet."""
    first, below = block.body[0], replace(block, body=block.body[1:])
    years = [cell for cell in first if is_number(cell.text)]
    words = [i for i, cell in enumerate(first) if cell.text and not is_number(cell.text)]
    if not (years and words and all(_YEAR.fullmatch(cell.text) for cell in years)):
        return block
    if any(axis.matches(first) for axis in axes):
        return block
    place = block.sheet.place(first[0].line)
    row = shorten(", ".join(cell.text for cell in first if cell.text))
    headed, as_header = replace(below, header=first), f"'{row}' ({place}) is read as the header."
    names = {fold(axis.name) for axis in axes}
    texts = [fold(first[i].text) for i in words]
    is_heading = any(text in names or _HEADING.fullmatch(text) for text in texts)
    if not below.body:
        if is_heading:
            raise InputError("the table has a header, but no rows.", place, "Add its groups.")
        return block
    if any(block.title(i) for i in words):
        # Below a row of names, it takes both a heading and a true year to make a second header.
        if not is_heading or _is_among_its_like(years[-1], below.column(first.index(years[-1]))):
            return block
        notes.append(as_header)
        return headed
    named = [i for i in words if not is_missing(first[i].text)]
    if is_heading or any(all(is_number(cell.text) for cell in below.column(i)) for i in named):
        values = below.column(first.index(years[-1]))
        if is_heading and names.isdisjoint(texts) and 4 in map(_digits, values):
            notes.append(as_header)
        return headed
    if all(axis.labels for axis in axes):
        if not all(any(x.matches(cells) >= len(x) for cells in below.columns()) for x in axes):
            return block
        notes.append(as_header)
        return headed
    fix = "Start a header with 'name', or add a header above the first group."
    if not _is_among_its_like(years[-1], below.column(first.index(years[-1]))):
        raise InputError(f"'{row}' can be a header that ends in a year, or a group.", place, fix)
    notes.append(f"'{row}' ({place}) is read as a group, and not as a header with a year. {fix}")
    return block


def _is_among_its_like(year: Cell, others: Sequence[Cell]) -> bool:
    """A round figure, or one of several that look like years, is likely to be a value."""
    alike = sum(_YEAR.fullmatch(cell.text) is not None for cell in others)
    is_round = year.text.endswith("00") and min(map(_digits, others)) <= 5
    return is_round or 2 * alike > len(others)


def _digits(cell: Cell) -> int:
    return sum(map(str.isdecimal, cell.text.partition(".0")[0]))


def is_numbering(cells: Sequence[Cell], axis: Axis, prefix: str = "") -> bool:
    """Whether these give positions along the axis, and not its labels."""
    if not counts_up(cells, prefix):
        return False
    # pandas numbers the groups 1, 2, 3 as 0, 1, 2.
    from_one = [str(i + 1) for i in range(len(cells))]
    return (cells[0].text == "0" and list(axis.labels) == from_one) or not axis.matches(cells)


def without_index(
    block: Block, axes: Sequence[Axis], column: str | None, notes: list[str]
) -> Block:
    """Without the running numbers that pandas, R and NumPy write before and above the values."""
    if not block.header and _has_numbered_columns(block, axes):
        notes.append(f"{block.sheet.place(block.body[0][0].line)} is read as column numbers.")
        block = replace(block, header=block.body[0], body=block.body[1:])
    if block.header and block.title(0) and block.text_columns():
        # A change in the order of columns can have moved it.
        moved = [i for i in range(block.width) if not block.title(i) and counts_up(block.column(i))]
        if moved and _has_index(turned := _with_first(block, moved[0]), axes):
            block = turned
    while (
        block.width > 1 and fold(block.title(0)) != fold(column or "?") and _has_index(block, axes)
    ):
        # A blank corner is how pandas and R mark an index, so it leaves no doubt.
        if not block.header or block.title(0):
            notes.append(f"the first column of {block.sheet.source} is left out as row numbers.")
        block = block.only(range(1, block.width))
    return block


def _with_first(block: Block, column: int) -> Block:
    return block.only(sorted(range(block.width), key=lambda i: i != column))


def _has_numbered_columns(block: Block, axes: Sequence[Axis]) -> bool:
    top = block.body[0]
    if not all(x.labels for x in axes) or len(axes) > 2 or not is_numbering(top, axes[-1]):
        return False
    shape = len(block.body) - 1, block.width
    # A first row of 1 or 1,2 is as likely to be a row too many.
    is_telling = top[0].text == "0" or len(top) > 2
    return is_telling and shape == (len(axes[0]), len(axes[1]) if len(axes) > 1 else 1)


def _has_index(block: Block, axes: Sequence[Axis]) -> bool:
    first, rest = block.column(0), block.only(range(1, block.width))
    title, names = fold(block.title(0)), {fold(axis.name) for axis in axes}
    words = rest.text_columns()
    has_labels = bool(words) or any(fold(rest.title(i)) in names for i in range(rest.width))
    values = rest.width - len(words)
    if len(first) < 2 or not values or is_text(first):
        return False
    # Sorting or filtering leaves an index in any order.
    if block.header and not title and has_labels and not _are_labels(first, axes, rest):
        return all(whole_number(cell.text) is not None for cell in first)
    if not all(axis.labels for axis in axes):
        return bool(words) and counts_up(first)
    if not all(is_numbering(first, axis) for axis in axes):
        return False
    if block.header:
        return _INDEX_TITLE.fullmatch(title) is not None or title in names
    if len(words) >= len(axes):
        return values == 1
    if len(axes) == 1:
        return values == 1 and not _may_be_one_number(block)
    return len(axes) == 2 and (len(first), values) == (len(axes[0]), len(axes[1]))


def _are_labels(first: list[Cell], axes: Sequence[Axis], rest: Block) -> bool:
    """Whether an axis finds its labels here, and in no other column."""
    return any(
        x.matches(first) == len(first) and all(x.matches(c) < len(c) for c in rest.columns())
        for x in axes
    )


def _may_be_one_number(block: Block) -> bool:
    """As 0,5 and 1,25 are with a decimal comma, or 1,200 and 2,500 with one for thousands."""
    tails = [cell.text for cell in block.column(1)]
    if block.sheet.delimiter != "," or not all(x.text.isdecimal() for r in block.body for x in r):
        return False
    lengths = set(map(len, tails))
    are_thousands = lengths == {3} and block.body[0][0].text == "1"
    return are_thousands or max(lengths) < 3 or any(re.match(r"0\d", text) for text in tails)
