"""From the best run to an answer that can be typed again, and then still meets the conditions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array
from seir_cli.studies.optimize.candidates import SOLVER_NOISE, Candidates, Evaluator
from seir_cli.studies.optimize.search import evenly
from seir_cli.studies.values import rounded

_DIGITS = (7, 10, 17)
_EQUALLY_GOOD, _WORTH_MORE_DIGITS = 1e-10, 1e-6
_NEIGHBOURS, _NEIGHBOURS_IF_SLOW, _FARTHEST = 1_000, 12, 1_000
_SLOW_RUN = 1e-3
_OFFERS = 6
_ROUNDING_ERROR = 1e-14


def short_answers(evaluator: Evaluator, ranked: Candidates, spread: float) -> Iterator[Candidates]:
    """Single runs near the best of `ranked`, in order of preference."""
    best = float(ranked.cost[0])
    good_enough = best + _WORTH_MORE_DIGITS * max(abs(best), spread) if np.isfinite(best) else best
    ranked = ranked[np.flatnonzero(ranked.feasible & (ranked.cost <= good_enough))]
    for digits in _DIGITS:
        candidates = evaluator.at(_candidates(evaluator, ranked, digits))
        usable = candidates.feasible
        if digits != _DIGITS[-1]:
            usable = usable & (candidates.cost <= good_enough) & ~_is_on_a_limit(candidates)
        candidates = candidates[np.flatnonzero(usable)]
        for index in _in_order(candidates.cost, tie=0)[:_OFFERS]:
            yield candidates[[index]]


def short_miss(evaluator: Evaluator, ranked: Candidates) -> Candidates:
    """The nearest miss, in few digits."""
    candidates = evaluator.at(_candidates(evaluator, ranked, _DIGITS[0]))
    misses = Candidates.joined([candidates[np.flatnonzero(~candidates.feasible)], ranked[:1]])
    return misses[_in_order(misses.violation, tie=SOLVER_NOISE)[:1]]


def _in_order(scores: Array, tie: float) -> list[int]:
    """Lowest first. Of those that tie for the lead the earliest wins, as it is the shortest."""
    lowest = scores.min(initial=np.inf)
    scores = np.where(np.isclose(scores, lowest, _EQUALLY_GOOD, tie), lowest, scores)
    return [int(index) for index in np.argsort(scores, kind="stable")]


def _candidates(evaluator: Evaluator, ranked: Candidates, digits: int) -> Array:
    """The best values cut ever less short, then their neighbours and the runners-up."""
    ranges, best = evaluator.problem.ranges, ranked.values[:, :1]
    count = _NEIGHBOURS_IF_SLOW if evaluator.work.seconds_a_run > _SLOW_RUN else _NEIGHBOURS
    last_digits = (2 * evenly(count, len(ranges)) - 1) * np.geomspace(1, _FARTHEST, count)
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


def _is_on_a_limit(candidates: Candidates) -> NDArray[np.bool_]:
    """Within the solver's error of one. Sides as equal as 0.1 + 0.2 and 0.3 owe nothing to it."""
    gaps, sizes = (
        np.abs(candidates.sides[:, 0] - candidates.sides[:, 1]),
        np.abs(candidates.sides).max(axis=1),
    )
    is_close = (gaps > _ROUNDING_ERROR * sizes) & (gaps < SOLVER_NOISE * sizes)
    return np.asarray(is_close.any(axis=0))
