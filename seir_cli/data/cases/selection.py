"""One pass over a case file, which keeps only the rows that `where` selects."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import dropwhile
from operator import itemgetter
from typing import Any

from seir_cli import limits
from seir_cli.data.cases.layout import Layout, is_heading
from seir_cli.data.cases.table import Table, TableBuilder
from seir_cli.data.cases.times import Times
from seir_cli.data.cells import Row, Sheet, tidy
from seir_cli.data.names import find_column, fold
from seir_cli.data.options import ReadOptions
from seir_cli.errors import InputError, listing, shorten, suggest

_REMEMBERED_VALUES = 100_000
_REMEMBERED_CELLS = 200_000
_REMEMBERED_ROWS = 1_000
_ALIKE = 0.7
_CLOCK = re.compile(r"(?<=\d)[T ]\d\d?:\d\d.*")


@dataclass(frozen=True)
class Selection:
    """`time_lines` covers the rows left out too, as any of them may settle the date order.

    `headings` are rows of words, which may start another table. `ragged` are selected rows with
    more cells than the header. `strays` are the rows left out for a value that no other row has,
    each with its condition.
    """

    table: Table
    time_lines: dict[str, int]
    cut_short: bool
    headings: list[Row]
    ragged: list[Row]
    strays: list[tuple[_Condition, Row]]


class _Condition:
    """`verdicts` has the cells met so far, so that a large file's few values are folded once."""

    def __init__(self, column: int, wanted: str) -> None:
        self.column, self.wanted, self.key = column, wanted, fold(wanted)
        self.verdicts: dict[str, bool] = {}
        self.refused_once: dict[str, Row] = {}
        self.refused: set[str] = set()  # more than once

    def holds(self, line: int, cells: list[str]) -> bool:
        text = cells[self.column]
        if (matches := self.verdicts.get(text)) is not None:
            if not matches and not _is_note(cells):
                self.refused_once.pop(text, None)
                self.refused.add(text)
            return matches
        matches = fold(tidy(text)) == self.key
        if matches or (len(self.verdicts) < _REMEMBERED_VALUES and not _is_note(cells)):
            self.verdicts[text] = matches
            if not matches and len(self.refused_once) * len(cells) < _REMEMBERED_CELLS:
                self.refused_once[text] = Row(line, cells)
        return matches


def _is_note(cells: list[str]) -> bool:
    return not any(cells[1:])


def select(sheet: Sheet, layout: Layout, options: ReadOptions) -> Selection:
    header, width, named = layout.header, len(layout.header.cells), layout.named_width
    conditions = [
        _Condition(find_column(name, header.cells, sheet.place(header.line)), wanted)
        for name, wanted in options.where.items()
    ]
    kept = range(0 if options.count else width)
    most_rows = min(limits.DATA_CELLS // width, limits.SERIES_LENGTH)
    if options.pools_rows and not layout.wide:
        most_rows = limits.POOLED_CELLS // (len(kept) + 2)
    builder, time_of = TableBuilder(kept, width), _time_key(layout, options)
    first_lines: dict[Hashable, int] = {}
    headings: list[Row] = []
    ragged: list[Row] = []
    cut_short = False
    for line, cells in dropwhile(lambda item: item[0] <= header.line, sheet.stream()):
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        if (time := time_of(cells)) not in first_lines:
            first_lines[time] = line
            if cut_short := len(first_lines) > limits.SERIES_LENGTH:
                break
            if len(headings) < _REMEMBERED_ROWS and is_heading(row := _tidied(line, cells)):
                headings.append(row)
        for condition in conditions:
            if cells[condition.column] in condition.refused or not condition.holds(line, cells):
                break
        else:
            builder.add(line, time, cells)
            if len(cells) > named and any(cells[named:]) and len(ragged) < _REMEMBERED_ROWS:
                ragged.append(_tidied(line, cells))
            if cut_short := builder.rows > most_rows or builder.distinct_cells > limits.DATA_CELLS:
                break
    if not builder.rows and not cut_short:
        raise _nothing_selected(sheet, header, conditions)

    def spelled(time: Any) -> str:
        return tidy(time) if isinstance(time, str) else layout.spell([*map(tidy, time)])

    time_lines: dict[str, int] = {}
    for time, line in first_lines.items():
        time_lines.setdefault(spelled(time), line)
    strays = [(each, row) for each in conditions for row in each.refused_once.values()]
    return Selection(builder.table(spelled), time_lines, cut_short, headings, ragged, strays)


def _tidied(line: int, cells: list[str]) -> Row:
    return Row(line, [tidy(text) for text in cells])


def _time_key(layout: Layout, options: ReadOptions) -> Callable[[list[str]], Hashable]:
    """A row's time cell, or its several, as they stand."""
    if layout.wide:
        return lambda _: ""
    if len(layout.times) > 1 or not options.pools_rows or options.date_format:
        return itemgetter(*layout.times)
    # With its time of day, each row of a long list would be a text to read and to remember.
    (column,) = layout.times
    return lambda cells: _CLOCK.sub("", text) if ":" in (text := cells[column]) else text


def near_misses(selection: Selection, layout: Layout, times: Times) -> list[str]:
    """Warnings of rows that a slip in one cell may have kept out of a long file's series.

    In the middle of a series that leaves a gap, but at either end it would leave no trace.
    """
    taken = {times.of.get(text) for text in selection.table.time.texts} | {None}
    warnings = []
    for condition, stray in selection.strays:
        row = _tidied(*stray)
        text, time = row.cells[condition.column], layout.time_of(row)
        if times.of.get(time) in taken:
            continue
        is_only_other = len(condition.verdicts) == 2
        if not text or is_only_other or _is_alike(fold(text), condition.key):
            warnings.append(
                f"Line {row.line} ({time}) is left out, as its "
                f"'{layout.header.cells[condition.column]}' is '{shorten(text)}' and not "
                f"'{shorten(condition.wanted)}'. No other row has that value: is it a slip?"
            )
    return warnings[:5]


def _is_alike(text: str, wanted: str) -> bool:
    return SequenceMatcher(None, text[:100], wanted[:100]).ratio() >= _ALIKE


def _nothing_selected(sheet: Sheet, header: Row, conditions: list[_Condition]) -> InputError:
    def wording(condition: _Condition) -> str:
        return f"{header.cells[condition.column]} = '{shorten(condition.wanted)}'"

    for index, condition in enumerate(conditions):
        if not any(condition.verdicts.values()):
            cause = "no row has " + " and ".join(map(wording, conditions[: index + 1]))
            values = sorted(filter(None, map(tidy, condition.verdicts)))
            key = condition.key
            alike = [text for text in values if len(key) > 2 and key in fold(text)]
            fix = suggest(condition.wanted, values[:5000])
            if alike:
                fix = f"Did you mean {quoted(alike)}?"
            return InputError(cause + ".", sheet.place(), fix)
    return InputError("there are no rows below the header.", sheet.place(header.line))


def quoted(values: Sequence[str]) -> str:
    return listing((f"'{text}'" for text in values), 6)
