"""Rounds the best values to few digits, so that typed in again they are still feasible."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array
from seir_cli.studies.optimize.candidates import SOLVER_NOISE, Candidates, Evaluator
from seir_cli.studies.optimize.search import low_discrepancy
from seir_cli.studies.values import rounded

_DIGITS = (7, 10, 17)
_EQUALLY_GOOD, _WORTH_MORE_DIGITS = 1e-10, 1e-6
_NEIGHBOURS, _NEIGHBOURS_IF_SLOW, _FARTHEST = 1_000, 12, 1_000
_SLOW_RUN = 1e-3
_MOST_ANSWERS = 6
_ROUNDING_ERROR = 1e-14


def round_best(evaluator: Evaluator, ranked: Candidates, spread: float) -> Iterator[Candidates]:
    """Single runs near the best of `ranked`, in order of preference."""
    best = float(ranked.cost[0])
    good_enough = best + _WORTH_MORE_DIGITS * max(abs(best), spread) if np.isfinite(best) else best
    ranked = ranked[np.flatnonzero(ranked.feasible & (ranked.cost <= good_enough))]
    for digits in _DIGITS:
        tried = evaluator.at(_rounded_values(evaluator, ranked, digits))
        usable = tried.feasible
        if digits != _DIGITS[-1]:
            usable = usable & (tried.cost <= good_enough) & ~_is_on_a_limit(tried)
        tried = tried[np.flatnonzero(usable)]
        for index in _in_order(tried.cost, tie=0)[:_MOST_ANSWERS]:
            yield tried[[index]]


def round_infeasible(evaluator: Evaluator, ranked: Candidates) -> Candidates:
    """The run with the least violation, in few digits."""
    tried = evaluator.at(_rounded_values(evaluator, ranked, _DIGITS[0]))
    infeasible = Candidates.joined([tried[np.flatnonzero(~tried.feasible)], ranked[:1]])
    return infeasible[_in_order(infeasible.violation, tie=SOLVER_NOISE)[:1]]


def _in_order(scores: Array, tie: float) -> list[int]:
    """Lowest first. Of those that tie for the lead the earliest wins, as it is the shortest."""
    lowest = scores.min(initial=np.inf)
    scores = np.where(np.isclose(scores, lowest, _EQUALLY_GOOD, tie), lowest, scores)
    return [int(index) for index in np.argsort(scores, kind="stable")]


def _rounded_values(evaluator: Evaluator, ranked: Candidates, digits: int) -> Array:
    """The best values to ever more digits, then their neighbours and the runners-up."""
    ranges, best = evaluator.problem.ranges, ranked.values[:, :1]
    count = _NEIGHBOURS_IF_SLOW if evaluator.cost_model.seconds_per_run > _SLOW_RUN else _NEIGHBOURS
    last_digits = (2 * low_discrepancy(count, len(ranges)) - 1) * np.geomspace(1, _FARTHEST, count)
    # Where limits meet at a sharp angle, only runs from earlier in the search have room to round.
    runners_up = ranked.values[:, :: -(-len(ranked) // count)]
    near = np.hstack([best + last_digits * np.abs(best) * 10.0**-digits, runners_up])
    widths = np.array([[span.high - span.low] for span in ranges])
    tidy = np.where(np.abs(best) < SOLVER_NOISE * widths, 0, best)
    shorter = [rounded(x, fewer) for x in (tidy, best) for fewer in range(1, digits + 1)]
    values = np.hstack([*shorter, rounded(near, digits)])
    values = values.clip([[span.low] for span in ranges], [[span.high] for span in ranges])
    _, first_seen = np.unique(values, axis=1, return_index=True)
    return values[:, np.sort(first_seen)]


def _is_on_a_limit(tried: Candidates) -> NDArray[np.bool_]:
    """Whether two sides differ by the solver's error at most, but by more than rounding."""
    gaps, sizes = np.abs(tried.sides[:, 0] - tried.sides[:, 1]), np.abs(tried.sides).max(axis=1)
    is_close = (gaps > _ROUNDING_ERROR * sizes) & (gaps < SOLVER_NOISE * sizes)
    return np.asarray(is_close.any(axis=0))
