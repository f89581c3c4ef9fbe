"""The rows of a long file that are data, apart from notes, totals and other tables."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from seir_cli.data.cases.layout import Layout
from seir_cli.data.cases.selection import Selection
from seir_cli.data.cases.table import Mask, Table
from seir_cli.data.cases.times import Times
from seir_cli.data.cells import Row, Sheet
from seir_cli.data.dates import is_date
from seir_cli.data.headings import names_time, opens_with_date
from seir_cli.data.names import fold
from seir_cli.data.numbers import is_missing, is_number
from seir_cli.data.options import ReadOptions
from seir_cli.errors import InputError, Place, listing, shorten

_LIKE_A_TIME = re.compile(r"[\d\W]+|\w?\d.{0,9}\d|\d+\W\w+\W\d+")


def first_table(
    selection: Selection, sheet: Sheet, layout: Layout, options: ReadOptions, remarks: list[str]
) -> Selection:
    """Without what follows a second header. If that has dates too, either table may be meant."""
    table, lines = selection.table, selection.time_lines
    if not selection.headings:
        return selection
    dated = [text for text in lines if is_date(text, options.date_format)]
    timed = set(dated or filter(is_number, lines))
    timed_lines = table.lines[table.time.rows_where(timed.__contains__)].tolist()
    timed_lines += [lines[text] for text in timed]
    first, last = min(timed_lines, default=0), max(timed_lines, default=0)
    own_names = [*filter(None, map(fold, layout.header.cells))]
    for row in selection.headings:
        if row.line < first or [*filter(None, map(fold, row.cells))] == own_names:
            continue
        if row.line < last:
            name = layout.time_of(row)
            is_time_name = name == layout.time_of(layout.header) or opens_with_date(name)
            if is_time_name or names_time(name) or (not dated and row.filled >= len(own_names)):
                cause = "a second table, with other columns, starts here."
                raise InputError(cause, sheet.place(row.line), "Keep one table in each file.")
            continue
        later = [text for text, line in lines.items() if line > row.line]
        if any(map(is_number, later)) or _has_numbers(table.take(table.lines > row.line)).any():
            title = shorten(", ".join(filter(None, row.cells)), 40)
            remarks.append(f"A second table starts on line {row.line} ({title}), and is left out.")
            kept = {text: line for text, line in lines.items() if line < row.line}
            return replace(selection, table=table.take(table.lines < row.line), time_lines=kept)
    return selection


def _has_numbers(table: Table) -> Mask:
    found = np.zeros(len(table), bool)
    for column in table.columns.values():
        numbers = [code for code in np.unique(column.codes) if is_number(column.texts[code])]
        found |= np.isin(column.codes, numbers)
    return found


def require_only_notes(
    table: Table, sheet: Sheet, layout: Layout, times: Times, options: ReadOptions
) -> list[str]:
    """Rows without a time must be notes, totals outside the table, or cases of unknown date.

    Returns warnings of those that hold something.
    """
    timed = table.time.rows_where(times.of.__contains__)
    span = table.lines[timed]
    rest = table.take(~timed)
    own_name = layout.time_of(layout.header)
    rest = rest.take(rest.time.rows_where(own_name.__ne__) if options.count else _has_numbers(rest))
    undated = rest.time.rows_where(is_missing) & options.pools_rows
    if options.sum and len(span):
        undated &= (span[0] < rest.lines) & (rest.lines < span[-1])
    others, skipped = rest.take(~undated), []
    for row, line in enumerate(others.lines.tolist()):
        text = others.time[row]
        if (len(span) and span[0] < line < span[-1]) or _LIKE_A_TIME.fullmatch(text):
            what = f"'{shorten(text)}' is not a" if text else "this row has numbers but no"
            cause = f"{what} {'date' if times.dated else 'time'}."
            raise InputError(cause, sheet.place(line), "Correct the row, or remove it.")
        skipped.append(f"line {line}" + (f" ({shorten(text, 30)})" if text else ""))
    warnings = [f"Left out for want of a date: {listing(skipped, 5)}."] if skipped else []
    if count := int(undated.sum()):
        noun = "case" if options.count else "row"
        lines = listing(map(str, rest.lines[undated].tolist()), 5)
        warnings.append(
            f"1 {noun} has no date, and is left out: line {lines}."
            if count == 1
            else f"{count:,} {noun}s have no date, and are left out: lines {lines}."
        )
    return warnings


def require_aligned(row: Row, sheet: Sheet, layout: Layout) -> None:
    """A separator inside an unquoted cell, as in 1,234, shifts every later column."""
    width = layout.named_width
    extra = [text for text in row.cells[width:] if text]
    is_longer = len(row.cells) > len(layout.header.cells)
    if sheet.delimiter and extra and (is_longer or is_number(extra[0])):
        raise InputError(
            f"this row has {width + len(extra)} cells, but the header has {width}.",
            Place(sheet.source, row.line, sheet.delimiter.join(row.cells)),
            f"Put quotes around any number or name that holds '{sheet.delimiter}', or name the "
            "extra column.",
        )
