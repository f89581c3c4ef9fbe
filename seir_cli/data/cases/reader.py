"""Case files as agencies publish them: the entry point of the reader."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from seir_cli import limits
from seir_cli.data.cases import body, pooling
from seir_cli.data.cases.cumulative import Basis, Floats, Judgement, judge
from seir_cli.data.cases.labels import joined_series
from seir_cli.data.cases.layout import Layout, find_layout
from seir_cli.data.cases.periods import period_of_cases, usual_step
from seir_cli.data.cases.selection import Selection, near_misses, select
from seir_cli.data.cases.series import Bound, Series
from seir_cli.data.cases.table import Column, Table
from seir_cli.data.cases.timeline import Timeline, place_in_time
from seir_cli.data.cases.times import Times, read_times
from seir_cli.data.cases.wide import add_rows, rows_named
from seir_cli.data.cells import Row, Sheet
from seir_cli.data.formats.opening import open_sheet
from seir_cli.data.names import find_column, fold
from seir_cli.data.numbers import Cell, is_missing, is_number, read_numbers
from seir_cli.data.options import ReadOptions, setting
from seir_cli.errors import InputError, Place, listing, shorten

_SAMPLE_ROWS = 60
_SEARCHED_ROWS = 2_000


@dataclass(frozen=True, eq=False)
class CaseFile:
    """The selected rows of a file, from which any number of columns can be taken.

    `timeline` has a time for each row of a long file, or for each column of a wide one.
    """

    sheet: Sheet
    layout: Layout
    table: Table
    times: Times
    timeline: Timeline
    options: ReadOptions
    remarks: tuple[str, ...]

    @cached_property
    def _rows(self) -> pooling.TimedRows:
        return pooling.TimedRows(self.sheet, self.layout, self.table, self.timeline.times)

    def value_columns(self) -> list[str]:
        """The columns of a long file that hold numbers."""
        if self.layout.wide:
            return []
        found = []
        for index, column in self._first_rows().columns.items():
            texts = [text for text in column.first_rows() if not is_missing(text)]
            name = self.layout.header.cells[index]
            if (
                name
                and index not in self.layout.times
                and 2 * sum(map(is_number, texts)) > len(texts)
            ):
                found.append(name)
        return found

    def series(self, column: str | None = None, first: Bound = None, last: Bound = None) -> Series:
        """`column` may be left out where there is only one, the file is wide, or rows are cases."""
        remarks, times, period = list(self.remarks), self.times, self._period()
        if self.options.count:
            name, judged = "cases", Judgement(False, Basis.TOLD)
            moments, values = pooling.counted(self._rows, period, remarks)
        else:
            read = self._wide_values if self.layout.wide else self._long_values
            name, moments, values = read(column, remarks)
            order = np.argsort(moments)
            moments, values = moments[order], values[order]
            # A wide file's series is named by the user, so its name tells nothing.
            judged = judge("" if self.layout.wide else name, values, period)
        if np.isnan(values).all():
            which = "some selected row of every date" if self.options.sum else "every selected row"
            raise InputError(f"'{name}' is blank in {which}.", self.sheet.place())
        whole = Series(
            source=self.sheet.source,
            name=name,
            times=moments,
            values=values,
            dated=times.dated,
            period=period,
            cumulative=judged.cumulative,
            remarks=tuple(remarks),
            basis=judged.basis,
            unit=times.unit,
            calendar=times.calendar,
            year_length=self.timeline.year_length,
        )
        return whole.between(first, last)

    def lines_of(self, name: str) -> list[int]:
        """The lines of a wide file that carry this label, or all of them if none does."""
        named = rows_named(name, self.table, self.layout)
        return list((self.table.lines[named] if named.any() else self.table.lines).tolist())

    def require_one_series(self, column: str | None = None) -> None:
        if self.options.pools_rows or len(self._rows.times) == len(self.table):
            return
        options, values = self.value_columns(), None
        with suppress(InputError, IndexError):
            values = self._numbers([self._column(column or options[0])[1]], self.table, []).ravel()
        pooling.require_one_series(self._rows, values, bool(options))

    def _period(self) -> float:
        if self.times.calendar:
            return 7.0
        if not self.options.count:
            return usual_step(self._rows.times)
        name, told = self.layout.time_name, self.options.dated
        return period_of_cases(self._rows.times, name, told) if self.times.dated else 1.0

    def _first_rows(self) -> Table:
        return self.table.take(np.arange(min(len(self.table), _SEARCHED_ROWS)))

    def _column(self, name: str) -> tuple[str, Column]:
        header = self.layout.header
        index = find_column(name, header.cells, self.sheet.place(header.line))
        return header.cells[index], self.table.columns[index]

    def _long_values(self, column: str | None, remarks: list[str]) -> tuple[str, Floats, Floats]:
        self.require_one_series(column)
        if column is None:
            if len(options := self.value_columns()) != 1:
                fix = f"Pick one with --column: {listing(options)}."
                fix = fix if options else f"If each row is one case, set {setting('count')}."
                cause = f"{len(options) or 'no'} columns hold numbers."
                raise InputError(cause, self.sheet.place(self.layout.header.line), fix)
            column = options[0]
        name, cells = self._column(column)
        values = self._numbers([cells], self.table, remarks).ravel()
        if self.options.sum:
            return name, self._rows.times, pooling.summed(self._rows, name, values, remarks)
        remarks += joined_series(self.table, self.layout)
        return name, self.timeline.times, values

    def _wide_values(self, column: str | None, remarks: list[str]) -> tuple[str, Floats, Floats]:
        named = int((rows := rows_named(column or "\0", self.table, self.layout)).sum())
        table = self.table.take(rows) if named else self.table
        if column and not named:
            remarks.append(f"The file has a column for each date, so '{column}' is only a name.")
        grid = self._numbers([table.columns[i] for i in self.layout.times], table, remarks)
        selected = bool(self.options.where) or self.options.sum or named == 1
        total = add_rows(table, grid, self.sheet, self.layout, selected, remarks)
        return column or "count", self.timeline.times, total

    def _numbers(self, columns: Sequence[Column], table: Table, remarks: list[str]) -> Floats:
        """A line for each row of the table. Each distinct text is read once."""
        lines: dict[str, int] = {}
        for column in columns:
            for text, row in column.first_rows().items():
                lines.setdefault(text, int(table.lines[row]))
        cells = [Cell(line, text) for text, line in lines.items()]
        nearby = (t for c in self._first_rows().columns.values() for t in c.first_rows())
        read = read_numbers(cells, self.sheet.source, self.sheet.delimiter, nearby, remarks)
        value = dict(zip(lines, read, strict=True))
        return np.column_stack(
            [np.array([value.get(text, np.nan) for text in c.texts])[c.codes] for c in columns]
        )


def read_cases(
    source: str | Path | Sheet,
    options: ReadOptions,
    *,
    refresh: bool = False,
    named_at: Place | None = None,
    optional: Container[str] = (),
) -> CaseFile:
    """Read a path or an http(s) address in one pass, keeping the rows that match `where`.

    Its `optional` keys apply only if the file has such a column.
    """
    if options.count and options.sum:
        cause = (
            f"rows are either counted, with {setting('count')}, or added, with {setting('sum')}."
        )
        raise InputError(cause, named_at, "Keep one of the two.")
    remarks: list[str] = []
    sheet = _open(source, refresh, named_at, remarks)
    layout = find_layout(sheet, list(islice(_sample(sheet, options), _SAMPLE_ROWS)), options)
    remarks += chain(sheet.warnings, layout.warnings)
    names = set(map(fold, layout.header.cells))
    where = {k: v for k, v in options.where.items() if k not in optional or fold(k) in names}
    options = replace(options, where=where)
    selection = select(sheet, layout, options)
    read = _wide_file if layout.wide else _long_file
    found = read(selection, sheet, layout, options, remarks)
    for row in selection.ragged:
        if row.line in found.table.lines:
            body.require_aligned(row, sheet, layout)
    if selection.cut_short:
        if not layout.wide:
            found.require_one_series()
        cells = limits.POOLED_CELLS if options.pools_rows else limits.DATA_CELLS
        raise InputError(
            f"more is selected than the limit of {limits.SERIES_LENGTH:,} dates, or {cells:,} "
            f"cells, of which {limits.DATA_CELLS:,} may differ.",
            sheet.place(),
            "Select less with `where` (--where), or cut the file down.",
        )
    return found


def open_for_column(
    source: str | Path | Sheet, options: ReadOptions, column: str | None, **rest: Any
) -> CaseFile:
    """As `read_cases`. Where rows are cases, the column asked for is that of their dates."""
    if not options.count or column is None:
        return read_cases(source, options, **rest)
    if options.date_column is not None and fold(options.date_column) != fold(column):
        raise InputError(
            f"rows are counted by the dates in '{shorten(column)}', but {setting('date_column')} "
            f"is '{shorten(options.date_column)}'.",
            rest.get("named_at"),
            f"With {setting('count')}, name the column of dates, and no column of values.",
        )
    return read_cases(source, replace(options, date_column=column), **rest)


def is_url(source: str | Path) -> bool:
    return isinstance(source, str) and re.match(r"[A-Za-z][\w+.-]+://", source) is not None


def _open(
    source: str | Path | Sheet, refresh: bool, named_at: Place | None, remarks: list[str]
) -> Sheet:
    if isinstance(source, Sheet):
        return source
    path = Path(source)
    if is_url(source):
        from seir_cli.data.formats.download import fetch

        path = fetch(str(source), remarks, refresh)
    elif refresh:
        remarks.append(f"{path.name} is no web address, so there is nothing to download again.")
    return open_sheet(path, limits.DATA_BYTES, named_at, str(source))


def _sample(sheet: Sheet, options: ReadOptions) -> Iterator[Row]:
    """The first rows that could be part of a table. A list of cases may have only one column."""
    cells = 0
    for row in islice(sheet.rows(), _SEARCHED_ROWS):
        if row.filled > 1 or options.count:
            yield row
        if (cells := cells + len(row.cells)) > 2 * limits.SERIES_LENGTH:
            return


def _long_file(
    selection: Selection, sheet: Sheet, layout: Layout, options: ReadOptions, remarks: list[str]
) -> CaseFile:
    selection = body.first_table(selection, sheet, layout, options, remarks)
    name = layout.time_name
    times = read_times(selection.time_lines, name, sheet, options, remarks)
    table = selection.table.take(selection.table.time.rows_where(times.of.__contains__))
    found = None
    if len(table):
        timeline = place_in_time(table, name, sheet, layout, times, options, remarks)
        found = CaseFile(sheet, layout, table, times, timeline, options, ())
    try:
        remarks += body.require_only_notes(selection.table, sheet, layout, times, options)
    except InputError:
        # In a list of cases that is not read as one, a missing date is not the first fault.
        if found:
            found.require_one_series()
        raise
    if found is None:
        raise InputError("no selected row has a date and a number.", sheet.place())
    remarks += [] if options.pools_rows else near_misses(selection, layout, times)
    return replace(found, remarks=tuple(remarks))


def _wide_file(
    selection: Selection, sheet: Sheet, layout: Layout, options: ReadOptions, remarks: list[str]
) -> CaseFile:
    header, table = layout.header, selection.table
    texts = [header.cells[i] for i in layout.times]
    # The first cell names numbered columns, as in week,49,50; beside dates it names the labels.
    name = header.cells[0] if texts[0].isdecimal() and len(texts[0]) < 5 else "dates"
    times = read_times(dict.fromkeys(texts, header.line), name, sheet, options, remarks)
    _require_distinct_times(sheet, layout, times)
    dates = Table(np.full(len(texts), header.line), Column(texts, np.arange(len(texts))), {})
    timeline = place_in_time(dates, name, sheet, layout, times, options, remarks)
    has_values = np.any([table.columns[i].rows_where(is_number) for i in layout.times], axis=0)
    if not has_values.any():
        raise InputError("no selected row has a date and a number.", sheet.place())
    if options.where and (blank := int((~has_values).sum())):
        remarks.append(f"Left out for want of any number: {blank:,} of the selected rows.")
    return CaseFile(sheet, layout, table.take(has_values), times, timeline, options, tuple(remarks))


def _require_distinct_times(sheet: Sheet, layout: Layout, times: Times) -> None:
    header = layout.header
    seen: set[float] = set()
    for text in filter(None, header.cells[layout.times[0] : layout.times[-1] + 1]):
        if text not in times.of or times.of[text] in seen:
            fault = "is there twice" if text in times.of else "is not a date"
            cause = f"'{shorten(text)}' in the header {fault}."
            raise InputError(cause, sheet.place(header.line), "Correct or remove that column.")
        seen.add(times.of[text])
