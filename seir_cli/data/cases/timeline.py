"""The time of each row: at the end of its period, and in order across New Year."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seir_cli.data.cases import labels, numbered, periods
from seir_cli.data.cases.cumulative import Floats
from seir_cli.data.cases.layout import Layout
from seir_cli.data.cases.table import Column, Table
from seir_cli.data.cases.times import Times
from seir_cli.data.cells import Sheet
from seir_cli.data.headings import names_birth, unit_named
from seir_cli.data.options import Dated, ReadOptions, setting
from seir_cli.errors import InputError, shorten


class Timeline(NamedTuple):
    """`year_length` is as in a `Series`."""

    times: Floats
    year_length: float = 0


def place_in_time(
    table: Table,
    name: str,
    sheet: Sheet,
    layout: Layout,
    times: Times,
    options: ReadOptions,
    remarks: list[str],
) -> Timeline:
    """`name` is that of the table's time."""
    written = _numbers(table.time, times)
    if times.calendar:
        if options.dated is Dated.start:
            cause = (
                f"numbered weeks are dated by their last day, so {setting('dated')} cannot apply."
            )
            raise InputError(cause, sheet.place(), "Leave it out.")
        _require_calendar_years(table, written, sheet, layout)
        return Timeline(written)
    if times.dated:
        # A case falls on a day, whatever the days between cases.
        if options.count and not options.dated and unit_named(name) in (None, "day"):
            return Timeline(written)
        return Timeline(periods.dated_by_end(written, name, options, sheet.source, remarks))
    unit = times.unit or ""
    years = _years(table, layout)
    if years is not None and (found := numbered.count_on_by_year(written, years, unit)):
        remarks.append(found.remark)
        return Timeline(found.times, found.year)
    found = numbered.count_on(written, unit)
    if found is None or _are_several_series(table, written, layout, options):
        found = numbered.count_on_in_first_order(written, unit)
    if found:
        remarks.append(found.remark)
        return Timeline(found.times, found.year)
    if numbered.may_cross_new_year(written, unit):
        remarks.append(
            f"The {unit}s are put in the order of their numbers. If they run through New Year, add "
            "a column for the year, or sort the rows by time."
        )
    return Timeline(written)


def _numbers(column: Column, times: Times) -> Floats:
    return np.array([times.of.get(text, np.nan) for text in column.texts])[column.codes]


def _years(table: Table, layout: Layout) -> Floats | None:
    for index, column in table.columns.items():
        name = layout.header.cells[index]
        if unit_named(name) == "year" and not names_birth(name):
            years = np.array(
                [int(t) if re.fullmatch(r"\d{4}", t) else np.nan for t in column.texts]
            )
            return None if np.isnan(years[column.codes]).any() else years[column.codes]
    return None


def _are_several_series(
    table: Table, written: Floats, layout: Layout, options: ReadOptions
) -> bool:
    """Weeks 1 to 52 twice over may be two years, or two places in the same year."""
    slots = np.unique(written, return_inverse=True)[1]
    starts = np.flatnonzero(np.diff(written, prepend=np.nan))
    if len(starts) == slots.max() + 1:
        return False
    if options.pools_rows:
        return 2 * len(starts) > len(table)
    return bool(labels.telling_columns(table, slots, layout))


def _require_calendar_years(table: Table, days: Floats, sheet: Sheet, layout: Layout) -> None:
    """Where the year stays the same from week 52 to week 1, it may name a season."""
    if len(layout.times) != 2 or layout.wide:
        return
    rows = np.sort(np.unique(days, return_index=True)[1])
    steps = np.diff(days[rows])
    direction = np.sign(np.median(steps)) if len(steps) > 1 else 1
    if len(steps) and (direction * steps > 0).mean() < 0.6:
        return
    for before, after in pairwise(rows):
        first, second = table.time[before], table.time[after]
        is_turn = direction * (days[after] - days[before]) <= -7 * 49
        if (
            is_turn
            and first[:4] == second[:4]
            and not _starts_a_stratum(table, days, after, layout)
        ):
            week = shorten(layout.header.cells[layout.times[1]])
            numbering = f", or number the weeks without one: set {setting('date_column', week)}"
            raise InputError(
                f"{second} follows {first}, so the year may be that of a season, or be wrong.",
                sheet.place(int(table.lines[after])),
                f"Give each week its own year{numbering if table.columns else ''}.",
            )


def _starts_a_stratum(table: Table, days: Floats, row: int, layout: Layout) -> bool:
    slots = np.unique(days, return_inverse=True)[1]
    columns = (table.columns[i] for i in labels.telling_columns(table, slots, layout))
    return any(column.first_rows()[column[row]] == row for column in columns)
