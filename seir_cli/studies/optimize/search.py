"""Multistart search: rounds of sampling and local searches, until enough agree on the best."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import cycle, product
from math import log2

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array
from seir_cli.studies.optimize.candidates import Candidates, Evaluator, Tolerance
from seir_cli.studies.optimize.cost_model import CostModel
from seir_cli.studies.optimize.local import LocalSearch, Plan
from seir_cli.studies.optimize.lockstep import in_lockstep
from seir_cli.studies.optimize.problem import Range

_MOST_ROUNDS = 8
_PILOT, _LARGEST_SCAN = 3, 16_384
_FEWEST_SEARCHES, _MOST_SEARCHES, _FEWEST_GRADIENTS = 3, 24, 20
# Relative: results that agree; where a search stops; and where the last, from the best, stops.
_SAME_RESULT, _ROUGH, _FINE = 1e-4, 1e-5, 1e-10
_SAME_PLACE, _AS_GOOD_AS_0 = 1e-5, 1e-10
_AGREEING_TO_TRUST, _AGREEING_TO_STOP = 3, 5
# A model whose run takes _QUICK_RUN is given _SECONDS for each value; slower ones more, but
# fewer runs.
_QUICK_RUN, _SECONDS, _SECONDS_IN_BATCHES = 1e-5, 4.0, 30.0


@dataclass(frozen=True)
class Search:
    """`agreeing` of the independent `searches` ended as well as the best run.

    `runner_up` is the best of the others' ends, and `spread` is as in `Tolerance`.
    """

    scan: Candidates
    searches: int
    agreeing: int
    runner_up: Candidates | None
    spread: float

    @property
    def converged(self) -> bool:
        return self.agreeing >= min(_AGREEING_TO_TRUST, self.searches // 2 + 1)


@dataclass(frozen=True)
class _Budget:
    """What the model's cost allows: `seconds` in all, and the rest in a round."""

    seconds: float
    scan: int
    searches: int
    runs_each: int
    batches: int

    @staticmethod
    def of(dimensions: int, cost_model: CostModel) -> _Budget:
        # In powers of 2, so that the engines' slightly different steps lead to the same plan.
        per_run = 2.0 ** round(log2(cost_model.seconds_per_run))
        seconds = _SECONDS * dimensions * max(per_run / _QUICK_RUN, 1) ** 0.2
        runs = int(seconds / per_run / 3)
        batches = 100_000
        if cost_model.seconds_per_batch:
            seconds += _SECONDS_IN_BATCHES * dimensions
            per_batch = 2.0 ** round(log2(cost_model.seconds_per_batch))
            batches = max(int(_SECONDS_IN_BATCHES * dimensions / per_batch), _FEWEST_GRADIENTS)
        largest = {1: 1201, 2: 61**2}.get(dimensions, _LARGEST_SCAN)
        scan = min(max(runs // 2, 25 * dimensions), largest)
        searches = min(runs // (200 * dimensions**2), _MOST_SEARCHES, 8 * dimensions)
        searches = max(searches, _FEWEST_SEARCHES)
        runs_each = max(2 * runs // searches, _FEWEST_GRADIENTS * (2 * dimensions + 1))
        return _Budget(seconds, scan, searches, runs_each, batches)


def low_discrepancy(count: int, dimensions: int, skip: int = 0) -> Array:
    """A Kronecker sequence in the unit cube, from the powers of a generalised golden ratio."""
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    increments = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((0.5 + np.outer(increments, np.arange(skip, skip + count))) % 1)


def _first_scan(count: int, dimensions: int) -> Array:
    if dimensions <= 2:  # a grid, which can be drawn
        axis = np.linspace(0, 1, round(count ** (1 / dimensions)))
        return np.array(list(product(axis, repeat=dimensions))).T
    corners = np.array(list(product((0.0, 1.0), repeat=dimensions))).T[:, : count // 8]
    return np.hstack([corners, low_discrepancy(count - corners.shape[1], dimensions)])


def _starts(scan: Candidates, count: int, spacing: float) -> list[int]:
    """Runs that beat their neighbours. An infeasible one may lie beside an unseen feasible one."""
    order = scan.ranking()
    ranked, covered = scan.unit[:, order], np.zeros(len(order), dtype=bool)
    best_cost = scan.cost[order[0]] if scan.feasible.any() else np.inf
    feasible_starts: list[int] = []
    infeasible_starts: list[int] = []
    for rank, index in enumerate(order.tolist()):
        found = feasible_starts if scan.feasible[index] else infeasible_starts
        is_wanted = scan.feasible[index] or scan.cost[index] < best_cost
        if len(found) < count and is_wanted and not covered[rank]:
            near = np.abs(ranked - ranked[:, rank, None]).max(axis=0) < min(1.5 * spacing, 0.3)
            if not near[:rank].any():
                found.append(index)
            covered |= near
    infeasible_starts = infeasible_starts[: max(count // 3, count - len(feasible_starts))]
    chosen = feasible_starts[: count - len(infeasible_starts)] + infeasible_starts
    # Where there are few such runs, the rest come from the whole better half.
    others = order[: len(order) // 2 : max(1, len(order) // (2 * count))].tolist()
    return list(dict.fromkeys(chosen + others))[:count]


def _plans(
    scan: Candidates, best: Candidates, budget: _Budget, turn: int, spread: float
) -> tuple[list[Plan], list[Plan]]:
    """Searches from the scan, close and wide; and a few that try to better the best so far."""
    dimensions = len(scan.values)
    spacing = len(scan) ** (-1 / dimensions)
    rng = np.random.default_rng(turn)

    def plan(start: Candidates, step: float) -> Plan:
        population = (8 + 4 * dimensions) * (1 + turn if step > 0.1 else 1)
        population = min(population, max(budget.runs_each // (50 * dimensions), 8))
        tolerance, seed = Tolerance(_ROUGH, spread), int(rng.integers(2**32))
        return Plan(start, step, population, budget.runs_each, budget.batches, tolerance, seed)

    steps = cycle((0, min(spacing / 2, 0.05), 0.2))
    fresh = [plan(scan[[i]], next(steps)) for i in _starts(scan, budget.searches, spacing)]
    restarts = np.geomspace(0.02, 0.2, budget.searches // 4 if turn else 0)
    return fresh, [plan(best, step) for step in restarts]


def _spread(scan: Candidates) -> float:
    """A difference in the objective that matters, whatever constant is added to it."""
    costs = np.unique(scan.cost[np.isfinite(scan.cost)])
    return float(costs[len(costs) // 2] - costs[0]) if len(costs) else 0.0


def _as_good(ends: Candidates, best: Candidates, spread: float) -> NDArray[np.bool_]:
    tolerance, (is_infeasible, score) = Tolerance(_SAME_RESULT, spread), best.key()
    eased = (is_infeasible, score if is_infeasible else score + _AS_GOOD_AS_0 * spread)
    agree = np.array([not tolerance.improves(eased, ends.key(run)) for run in range(len(ends))])
    if not is_infeasible and abs(score) < _SAME_RESULT * spread:
        # A minimum of 0 has no digits to agree on, but its place has.
        agree |= ends.feasible & np.isclose(ends.unit, best.unit, _SAME_PLACE, 0).all(axis=0)
    return agree


def search(evaluator: Evaluator, advance: Callable[[float], None]) -> Search:
    """The best runs are left in `evaluator`. `advance` is called for each batch."""
    problem, cost_model = evaluator.problem, evaluator.cost_model
    dimensions = len(problem.ranges)

    def evaluate(unit: Array) -> Candidates:
        advance(1)
        return evaluator.at(np.array([*map(Range.at, problem.ranges, unit)]))

    count = _PILOT  # ever larger samples, since only part of the range may be stiff
    while count == _PILOT or count * 4 < _Budget.of(dimensions, cost_model).scan:
        evaluate(low_discrepancy(count, dimensions, skip=-count))
        count *= 16
    budget = _Budget.of(dimensions, cost_model)
    first = scan = evaluator.calibrate(evaluate(_first_scan(budget.scan, dimensions)))
    evaluator.tally.raise_if_all_failed()
    spread, ends = _spread(scan), scan[:0]

    def run(plans: list[Plan]) -> list[Candidates]:
        # The plans rest on the mean cost so far, and runs near the best may cost far more.
        runs = sum(plan.runs for plan in plans)
        limit = cost_model.seconds + 2 * runs * cost_model.seconds_per_run + budget.seconds
        solvers = [LocalSearch(problem, p, lambda: cost_model.seconds > limit) for p in plans]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by rounding
            return in_lockstep(solvers, evaluate)

    for turn in range(_MOST_ROUNDS):
        if turn:
            budget = _Budget.of(dimensions, cost_model)
            scan = evaluate(low_discrepancy(budget.scan, dimensions, skip=turn * _LARGEST_SCAN))
        before = evaluator.best_so_far()[:1]
        fresh, restarts = _plans(scan, before, budget, turn, spread)
        ends = Candidates.joined([ends, *run(fresh + restarts)[: len(fresh)]])
        best = evaluator.best_so_far()[:1]
        agree = _as_good(ends, best, spread)
        is_confirmed = agree.sum() >= _AGREEING_TO_STOP and _as_good(before, best, spread)[0]
        is_done = best.feasible[0] and (agree.mean() > 0.5 or (turn > 0 and is_confirmed))
        if is_done or cost_model.seconds > budget.seconds:
            break
    run([replace(fresh[0], start=best, tolerance=Tolerance(_FINE, spread))])
    agree = _as_good(ends, evaluator.best_so_far()[:1], spread)
    others = ends[np.flatnonzero(~agree)]
    return Search(first, len(ends), int(agree.sum()), others.best() if others else None, spread)
