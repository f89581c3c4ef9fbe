"""Periods that are numbered within a year, such as weeks, in a file that gives no year."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seir_cli.data.cases.cumulative import Floats

_PER_YEAR = {"week": 52, "biweek": 26, "fortnight": 26, "month": 12}


class CountedOn(NamedTuple):
    """`times` go on where the file starts again. `year` is the length of the first year."""

    times: Floats
    year: float
    remark: str


def count_on(numbers: Floats, unit: str) -> CountedOn | None:
    """For numbers that run through New Year, forwards or backwards, as 51, 52, 1, 2 do."""
    usual = _PER_YEAR.get(unit)
    if usual is None or (numbers % 1).any() or numbers.min() < 1 or numbers.max() > usual + 1:
        return None
    for direction in (1, -1):
        ordered = numbers[::direction]
        steps = np.diff(ordered)
        turns = np.flatnonzero(steps < 0)
        lengths = np.maximum(ordered[turns], usual)
        # Any other reading has to jump by over half a year, and by more than this one does.
        skips = lengths + steps[turns]
        if not len(turns) or skips.max() > usual / 4 or (steps >= usual * 3 / 4).any():
            continue
        offsets = np.zeros(len(ordered))
        offsets[turns + 1] = lengths
        times = ordered + offsets.cumsum()
        last, first = ordered[turns[0]], ordered[turns[0] + 1]
        remark = (
            f"{unit.capitalize()} {first:g} follows {unit} {last:g}, so a new year is taken to "
            f"start, after {lengths[0]:g} {unit}s. It is counted on as {unit} "
            f"{times[turns[0] + 1]:g}."
        )
        return CountedOn(times[::direction], float(lengths[0]), remark)
    return None


def count_on_by_year(numbers: Floats, years: Floats, unit: str) -> CountedOn | None:
    """For periods beside a column of several years, unless those years name seasons."""
    usual, first = _PER_YEAR.get(unit), years.min()
    if (
        usual is None
        or first == years.max()
        or not 1 <= numbers.min() <= numbers.max() <= usual + 1
    ):
        return None
    if any(count_on_in_first_order(numbers[years == year], unit) for year in np.unique(years)):
        return None
    lengths = np.full(int(years.max() - first) + 1, float(usual))
    np.maximum.at(lengths, (years - first).astype(int), numbers)
    times = numbers + (lengths.cumsum() - lengths)[(years - first).astype(int)]
    remark = f"The {unit}s are counted on from the first of {first:g}, at {usual} or so a year."
    return CountedOn(times, float(lengths[0]), remark)


def count_on_in_first_order(numbers: Floats, unit: str) -> CountedOn | None:
    """For rows that share their numbers, and go through the same season again and again."""
    distinct, first, slots = np.unique(numbers, return_index=True, return_inverse=True)
    order = np.argsort(first)
    if (found := count_on(distinct[order], unit)) is None:
        return None
    return found._replace(times=found.times[np.argsort(order)][slots])


def may_cross_new_year(numbers: Floats, unit: str) -> bool:
    """Whether the numbers lie at both ends of a year, with none in its middle."""
    if (usual := _PER_YEAR.get(unit)) is None or not 1 <= numbers.min() <= usual / 12:
        return False
    is_late = usual * 11 / 12 <= numbers.max() <= usual + 1
    return bool(is_late and np.diff(np.unique(numbers)).max() > usual / 4)
