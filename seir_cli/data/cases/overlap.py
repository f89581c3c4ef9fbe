"""Rows that must not be added to the rest, because they hold the rest already."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seir_cli.data.cases.cumulative import Floats
from seir_cli.data.cases.table import Column, Indices, Mask
from seir_cli.data.names import is_total

# Agencies' totals hold cases of unknown age or place too, so they match their parts only nearly.
_MATCHES, _NEARLY = 0.01, 0.15
_ENOUGH_TIMES = 5
_MOST_LEVELS = 5


class Overlap(NamedTuple):
    """`row` is the first of those that look like a total."""

    row: int
    is_certain: bool


def total_by_label(labels: Column, slots: Indices, values: Floats) -> Overlap | None:
    """The rows of one label, if that is named as a total, or is the sum of the others."""
    named = labels.rows_where(is_total)
    if named.any() and np.isin(slots[named], slots[~named]).any():
        return Overlap(int(named.argmax()), True)
    sums = np.bincount(labels.codes, np.nan_to_num(values))
    return _as_total(labels.codes == sums.argmax(), int((sums != 0).sum()) - 1, slots, values)


def total_by_size(slots: Indices, values: Floats) -> Overlap | None:
    """The largest row of each time, if that is the sum of the others, whatever its labels."""
    order = np.lexsort((np.nan_to_num(values), slots))
    largest = np.zeros(len(slots), bool)
    largest[order[np.diff(slots[order], append=-1) != 0]] = True
    parts = int(np.median(np.bincount(slots, values > 0))) - 1
    found = _as_total(largest, parts, slots, values) if parts > 1 else None
    return found if found and found.is_certain else None


def _as_total(rows: Mask, parts: int, slots: Indices, values: Floats) -> Overlap | None:
    whole = np.bincount(slots, np.nan_to_num(values))
    own = np.bincount(slots, np.nan_to_num(values) * rows)
    # Where parts are withheld, or the total is not given, the two cannot be compared.
    busy = (own != 0) & (own != whole)
    complete = busy & (np.bincount(slots, np.isnan(values)) == 0)
    busy = complete if complete.sum() > 1 else busy
    own, whole, first = own[busy], whole[busy], int(rows.argmax())
    if not len(own):
        return None

    def misfit(levels: int) -> float:
        return float(np.abs(whole / levels - own).sum() * levels / np.abs(own).sum())

    if parts == 1:
        is_copy = misfit(2) == 0 and len(own) > 1
        return Overlap(first, len(set(own.tolist())) >= _ENOUGH_TIMES) if is_copy else None
    if misfit(2) <= _MATCHES:
        return Overlap(first, len(own) > 1)
    is_above = len(own) > 1 and misfit(2) <= _NEARLY and np.mean(2 * own >= whole) >= 0.9
    # A country beside its regions and their districts is a third of all.
    levels = range(3, min(parts, _MOST_LEVELS) + 1)
    is_share = len(own) >= _ENOUGH_TIMES and any(misfit(n) <= 2 * _MATCHES for n in levels)
    return Overlap(first, False) if is_above or is_share else None
