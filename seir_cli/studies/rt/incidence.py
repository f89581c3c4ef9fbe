"""Cases on every day, from reports that cover several days or leave some out."""

from __future__ import annotations

import numpy as np

from seir_cli.data.cases.cumulative import Floats
from seir_cli.studies.rt.reports import Days, Reports

_HALF_A_CASE = 0.5  # keeps the logarithm of a zero finite
_STEEPEST = 0.5


def daily_incidence(reports: Reports, counts: Floats) -> Floats:
    """From day 0. The last axis of `counts` is the reports', and that of the result is days.

    A report's cases follow the growth between its neighbours. Spread evenly, they would pull Rt
    away from 1 wherever the serial interval is shorter than the report.
    """
    days, owners = reports.days()
    centres = (reports.starts + reports.ends - 1) / 2
    slopes = np.zeros_like(counts)
    if len(reports) > 1:
        logs = np.log((counts + _HALF_A_CASE) / reports.lengths)
        slopes = np.gradient(logs, centres, axis=-1, edge_order=2 if len(reports) > 2 else 1)
    shape = np.exp(np.clip(slopes, -_STEEPEST, _STEEPEST)[..., owners] * (days - centres[owners]))
    sums = np.add.reduceat(shape, np.cumsum(reports.lengths) - reports.lengths, axis=-1)
    incidence = np.zeros((*counts.shape[:-1], reports.ends[-1]))
    incidence[..., days] = shape * (counts / sums)[..., owners]
    _bridge(incidence, days)
    return incidence


def _bridge(incidence: Floats, known: Days) -> None:
    """Days without a report lie on the exponential curve between those on either side."""
    holes = np.setdiff1d(np.arange(known[0], known[-1]), known)
    after = np.searchsorted(known, holes)
    left, right = known[after - 1], known[after]
    share = (holes - left) / (right - left)
    low, high = incidence[..., left] + _HALF_A_CASE, incidence[..., right] + _HALF_A_CASE
    incidence[..., holes] = np.maximum(low * (high / low) ** share - _HALF_A_CASE, 0)


def with_past(incidence: Floats, first: int) -> Floats:
    """The days before `first` get the growth of the two weeks after it, carried back."""
    span = min(7, (incidence.shape[-1] - first) // 2)
    early, late = (
        incidence[..., start : start + span].sum(-1, keepdims=True)
        for start in (first, first + span)
    )
    rate = np.clip(np.log((late + _HALF_A_CASE) / (early + _HALF_A_CASE)) / span, -0.2, _STEEPEST)
    level = early / np.exp(rate * np.arange(span)).sum(-1, keepdims=True)
    past = level * np.exp(rate * np.arange(-first, 0))
    return np.concatenate([past, incidence[..., first:]], axis=-1)


def window_sums(values: Floats, ends: Days, window: int) -> Floats:
    """Summed directly, since differences of a running sum lose small values after large ones."""
    spans = np.lib.stride_tricks.sliding_window_view(values, window, axis=-1)
    sums: Floats = spans[..., ends - window, :].sum(-1)
    return sums
