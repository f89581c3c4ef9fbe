"""Which estimates cannot be trusted, and why."""

from __future__ import annotations

from enum import StrEnum

import numpy as np

from seir_cli.data.cases.cumulative import Floats
from seir_cli.studies.rt.reports import Days, Mask, Reports
from seir_cli.studies.rt.serial_interval import reach

_FEW_CASES = 12
_LONG_SILENCE = 7
_BATCH_RATIO = 3
_LEAST_BATCH = 30


class Caution(StrEnum):
    START = "first days"
    ZEROS = "run of zeros"
    GAP = "gap"
    CORRECTION = "correction"
    BATCH = "batch"
    FEW = "few cases"


REASONS = {
    Caution.START: "cases from before the data, or from elsewhere, may have caused these ones",
    Caution.ZEROS: "no cases were reported for a week or more, and those that follow may be "
    "imported or late",
    Caution.GAP: "days without a count are filled in from their neighbours",
    Caution.CORRECTION: "a negative count or a fall in the total hides the true new cases, which "
    "are filled in from their neighbours",
    Caution.BATCH: f"one report is over {_BATCH_RATIO} times any near it, as when a backlog is "
    "cleared",
    Caution.FEW: f"the window holds under {_FEW_CASES} cases",
}


def cautions(
    reports: Reports,
    corrections: Days,
    ends: Days,
    window: int,
    weights: Floats,
    cases: Floats,
    noise: str,
) -> dict[Caution, Mask]:
    """For windows with these `ends`. A faulty day spoils those that it is in, or helps to cause."""
    length = int(ends.max())
    days, owners = reports.days()
    rates = np.full(max(length, reports.ends[-1]), np.nan)
    rates[days] = (reports.counts / reports.lengths)[owners]
    corrected = np.isin(np.arange(len(rates)), corrections - 1)
    missing = np.isnan(rates) & (np.arange(len(rates)) > days[0])
    for end in corrections:
        missing[max(0, end - reports.lengths.min()) : end] = False
    zeros = np.zeros(len(rates), bool)
    for first, stop in _runs(rates == 0):
        zeros[first:stop] = stop - first >= _LONG_SILENCE

    def touched(faulty: Mask, share: float) -> Mask:
        before = np.concatenate([[0], np.cumsum(faulty)])
        earliest = np.maximum(ends - window - reach(weights, share), 0)
        return np.asarray(before[ends] > before[earliest])

    start = np.zeros(len(ends), bool)
    # Cori's method takes it that no cases came before the data, so it is wrong for longer.
    settling = reach(weights, 0.99 if noise == "poisson" else 0.95)
    for part in reports.unbroken():
        first_case = part.starts[np.argmax(part.counts > 0)]
        start |= (ends > first_case) & (ends - window < first_case + settling)
    return {
        Caution.START: start,
        Caution.ZEROS: touched(zeros, 0.8) & ~start,
        Caution.GAP: touched(missing, 0.8),
        Caution.CORRECTION: touched(corrected, 0.8),
        Caution.BATCH: touched(_batches(reports, len(rates)), 0.8),
        Caution.FEW: cases < _FEW_CASES,
    }


def _runs(mask: Mask) -> Days:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _batches(reports: Reports, length: int) -> Mask:
    rates = reports.counts / reports.lengths
    near = np.lib.stride_tricks.sliding_window_view(np.pad(rates, 7), 15)
    others = np.delete(near, 7, axis=1).max(1)
    is_batch = (rates > _BATCH_RATIO * others) & (reports.counts >= _LEAST_BATCH)
    # Between long reports, fast growth gives such a ratio to the last one.
    is_batch[-1] &= reports.lengths[-1] == 1
    return np.isin(np.arange(length), reports.ends[is_batch] - 1)
