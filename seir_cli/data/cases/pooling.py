"""Rows of a long file that share a date: counted as cases, added up, or refused."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seir_cli import limits
from seir_cli.data.cases import labels, periods
from seir_cli.data.cases.cumulative import Basis, Floats, judge
from seir_cli.data.cases.layout import Layout
from seir_cli.data.cases.overlap import Overlap, total_by_label, total_by_size
from seir_cli.data.cases.table import Indices, Table
from seir_cli.data.cells import Sheet
from seir_cli.data.dates import is_date
from seir_cli.data.names import fold
from seir_cli.data.options import setting
from seir_cli.errors import InputError, listing, shorten

_COUNT_NAME = re.compile(
    r"n|count|freq(uency)?|(new|total|n|num(berof)?)?(cases|deaths|casos|casi|f[aä]lle)"
    r"|(anzahl|aantal|antal|nombre).*|.*(fallzahl|count)"
)
_LONG_LULL = 366
# A sum of running totals is blank if the parts that it lacks last held this share of it.
_LACKING = 0.01
_FEWEST_TO_JUDGE = 6
# Counts up to this size are often equal by chance.
_CHANCE_REPEAT = 5


@dataclass(frozen=True, eq=False)
class TimedRows:
    """The selected rows of a long file, each with its time."""

    sheet: Sheet
    layout: Layout
    table: Table
    row_times: Floats

    @cached_property
    def _grouped(self) -> tuple[Floats, Indices]:
        return np.unique(self.row_times, return_inverse=True)

    @property
    def times(self) -> Floats:
        """Each time once, in order."""
        return self._grouped[0]

    @property
    def slots(self) -> Indices:
        """Where each row's time stands in `times`."""
        return self._grouped[1]

    @cached_property
    def label_columns(self) -> list[int]:
        found = labels.label_columns(self.table, self.slots, self.layout)
        return [i for i in found if len(self.table.columns[i].first_rows()) > 1]


def counted(rows: TimedRows, period: float, remarks: list[str]) -> tuple[Floats, Floats]:
    """Every time from the first row's to the last's, and how many rows each has."""
    ends = periods.month_ends(rows.times[0], rows.times[-1]) if period == periods.MONTH else None
    steps = (rows.times - rows.times[0]) / period if ends is None else ends.searchsorted(rows.times)
    if (steps % 1).any():
        cause = f"the times in '{rows.layout.time_name}' are not whole periods apart."
        raise InputError(cause, rows.sheet.place(), "Give each case a date, or a whole number.")
    lull = int(np.diff(steps, prepend=0).argmax())
    stray = _first_row(rows, lull if 2 * lull >= len(steps) else max(lull - 1, 0))
    if steps[-1] >= limits.SERIES_LENGTH:
        cause = f"the cases span more than the limit of {limits.SERIES_LENGTH:,} dates."
        raise InputError(cause, rows.sheet.place(int(rows.table.lines[stray])), "Check this date.")
    if np.diff(rows.times).max(initial=0) > max(_LONG_LULL, steps[-1] * period / 2):
        remarks.append(
            f"{rows.table.time[stray]} on line {rows.table.lines[stray]} is over a year from most "
            "other cases: is it a slip?"
        )
    names = [name for name in rows.layout.header.cells if _COUNT_NAME.fullmatch(fold(name))]
    if names:
        remarks.append(
            f"Each row is counted as one case, whatever '{shorten(names[0])}' holds. To add that "
            f"up, set {setting('sum')} instead."
        )
    counts = np.bincount(steps.astype(int)[rows.slots]).astype(float)
    return rows.times[0] + period * np.arange(len(counts)) if ends is None else ends, counts


def _first_row(rows: TimedRows, slot: int) -> int:
    return int((rows.slots == slot).argmax())


def summed(rows: TimedRows, name: str, values: Floats, remarks: list[str]) -> Floats:
    """The sum at each time; blank where any part is."""
    if len(rows.times) == len(values):
        remarks.append("No two rows share a date, so there is nothing to add.")
        return np.bincount(rows.slots, values).astype(float)
    if total := _likeliest_total(rows, values):
        overlap, column = total
        what = _describe_total(rows, overlap, column)
        if overlap.is_certain:
            fix = "Remove the totals from the file."
            if column is not None:
                flag = labels.where_flags(rows.table, overlap.row, [column], rows.layout)
                fix = f"Select it with `where`: {flag}"
            place = rows.sheet.place(int(rows.table.lines[overlap.row]))
            raise InputError(f"{what} is the total of the other rows, so is not added.", place, fix)
        remarks.append(f"Cases may be counted twice: {what} is close to a total of other rows.")
    described = labels.describe_labels(rows.table, rows.label_columns[:3], rows.layout)
    remarks.append(" ".join([f"{len(values):,} rows are added up by date.", *described]))
    if (values % 1 > 0).any():
        remarks.append(f"'{name}' is not in whole numbers. Rates and shares cannot be added.")
    remarks += _listed_twice(rows, values)
    return _without_partial_totals(rows, name, values, remarks)


def _likeliest_total(rows: TimedRows, values: Floats) -> tuple[Overlap, int | None] | None:
    """With the column whose label marks it, if one does."""
    found: list[tuple[Overlap, int | None]] = [
        (overlap, i)
        for i in rows.label_columns
        if (overlap := total_by_label(rows.table.columns[i], rows.slots, values))
    ]
    is_settled = any(overlap.is_certain for overlap, _ in found)
    if not is_settled and (largest := total_by_size(rows.slots, values)):
        found.append((largest, None))
    return max(found, key=lambda pair: pair[0].is_certain, default=None)


def _describe_total(rows: TimedRows, overlap: Overlap, column: int | None) -> str:
    if column is None:
        return "the largest row of each date"
    label = shorten(rows.table.columns[column][overlap.row])
    return f"'{rows.layout.header.cells[column]}' = '{label}'"


def _listed_twice(rows: TimedRows, values: Floats) -> list[str]:
    """A place that is both a county and a district has each of its values in two rows."""
    sizes = np.unique(values, return_inverse=True)[1]
    same = np.unique(rows.slots * (sizes.max() + 1) + sizes, return_inverse=True)[1]
    telling = values > _CHANCE_REPEAT
    for index in rows.label_columns:
        column = rows.table.columns[index]
        groups = labels.refined(same, column)
        repeated = np.bincount(column.codes, telling & (np.bincount(groups)[groups] > 1))
        twice = (repeated >= 10) & (repeated == np.bincount(column.codes, telling))
        if twice.any():
            row = int((column.codes == twice.argmax()).argmax())
            what = _describe_total(rows, Overlap(row, False), index)
            return [f"Cases may be counted twice: {what} has each of its values in several rows."]
    return []


def _without_partial_totals(
    rows: TimedRows, name: str, values: Floats, remarks: list[str]
) -> Floats:
    """The sums, with a warning where a date lacks a stratum that others have."""
    sums, count = np.bincount(rows.slots, values).astype(float), len(rows.times)
    strata = labels.strata(rows.table, rows.label_columns)
    sizes = np.bincount(rows.slots)
    usual = max(int(strata.max()) + 1, int(np.bincount(sizes).argmax()))
    if not len(odd := np.flatnonzero(sizes != usual)):
        return sums
    dates = (f"{rows.table.time[_first_row(rows, slot)]} ({sizes[slot]:,})" for slot in odd[:4])
    remarks.append(
        f"{len(odd):,} of {count:,} dates do not have {usual:,} rows, one for each stratum, as "
        f"{listing(dates)}. A stratum without a row adds nothing."
    )
    order = np.lexsort((rows.slots, strata))
    slots, known, strata = rows.slots[order], np.nan_to_num(values[order]), strata[order]
    largest = known[strata == np.bincount(strata, known).argmax()]
    is_total, basis = judge(name, largest)
    if not is_total or (basis is Basis.LEANING and len(largest) < _FEWEST_TO_JUDGE):
        return sums
    following = np.where(np.diff(strata, append=-1) == 0, np.roll(slots, -1), count)
    changes = np.bincount(slots + 1, known, count + 1) - np.bincount(following, known, count + 1)
    lacking = changes.cumsum()[:count] > _LACKING * np.abs(sums) + 1e-6
    if lacking.any():
        remarks.append("Where a stratum's running total is lacking, the sum is left blank.")
    return np.where(lacking, np.nan, sums)


def require_one_series(rows: TimedRows, values: Floats | None, has_values: bool) -> None:
    """Rows are added only on request, since agencies list totals beside their parts.

    `values` are those of the column in question, if one is known and can be read.
    """
    table, layout, slots = rows.table, rows.layout, rows.slots
    if len(rows.times) == len(table):
        return
    earliest = np.unique(slots, return_index=True)[1][slots]
    second = int((earliest != np.arange(len(table))).argmax())
    cause = (
        f"there is more than one row for {table.time[second]} (lines "
        f"{table.lines[earliest[second]]} and {table.lines[second]})."
    )
    columns = labels.telling_columns(table, slots, layout)
    chosen = labels.commonest_labels(table, columns)
    ways = [f"If each row is one case, count them with {setting('count')}."]
    total = None if values is None else _likeliest_total(rows, values)
    if total and total[0].is_certain:
        what = _describe_total(rows, *total)
        ways.insert(0, f"The rows cannot all be added with {setting('sum')}: {what} is a total.")
    else:
        adding = f"If the rows are parts of a whole, add them with {setting('sum')}."
        ways.insert(int(_numbers_its_rows(table) or not has_values), adding)
    is_series = len(set(slots[chosen].tolist())) == len(chosen) >= min(2, len(rows.times))
    if not columns:
        ways.append("If a row is there by mistake, remove it.")
    elif is_series and _mostly_apart(rows, columns):
        flags = labels.where_flags(table, int(chosen[0]), columns, layout)
        ways.insert(0, f"Select one series with `where`, for example {flags}")
    else:
        ways.append("With that, `where` (--where) can keep some of the rows only.")
    described = [*labels.describe_labels(table, columns, layout), *layout.warnings]
    raise InputError(" ".join([cause, *described]), rows.sheet.place(), "\n".join(ways))


def _numbers_its_rows(table: Table) -> bool:
    first = table.columns[0]
    return len(first.first_rows()) == len(table) and not is_date(first[0])


def _mostly_apart(rows: TimedRows, columns: list[int]) -> bool:
    """In a list of cases, a few rows may have dates of their own by chance."""
    slots = labels.strata(rows.table, columns, rows.slots)
    return bool(slots.max() + 1 >= 0.98 * len(slots))
