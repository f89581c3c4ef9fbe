"""One local search: three methods take turns from one start, until none of them gains."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.optimize.candidates import Candidates, Tolerance
from seir_cli.studies.optimize.cma_es import Evolution
from seir_cli.studies.optimize.lockstep import Evaluate
from seir_cli.studies.optimize.problem import Comparison, Problem
from seir_cli.studies.optimize.slsqp import follow_gradients

_MOST_TURNS, _MOST_ALTERNATIVES = 8, 8
_CLOSE_STEP = 0.01
_FEWEST_GENERATIONS = 10
_MOST_ALONG_A_RANGE = 160
_NEAR_THE_LOW_END = 1e-6
_SMALL_VALUE = 0.01  # as a share of its range


@dataclass(frozen=True)
class Plan:
    """`step` is the evolution's first, as a share of each range; at 0, gradients come first."""

    start: Candidates
    step: float
    population: int
    runs: int
    batches: int
    tolerance: Tolerance
    seed: int


def local_search(
    problem: Problem, plan: Plan, must_stop: Callable[[], bool], evaluate: Evaluate
) -> Candidates:
    """The best run that it finds."""
    return _LocalSearch(problem, plan, must_stop, evaluate).run()


class _LocalSearch:
    def __init__(
        self, problem: Problem, plan: Plan, must_stop: Callable[[], bool], evaluate: Evaluate
    ) -> None:
        self._must_stop = must_stop
        self._question, self._plan, self._evaluate = problem, plan, evaluate
        self._best, self._runs, self._batches = plan.start, plan.runs, plan.batches
        self._is_gain = plan.tolerance.is_gain
        self._size = len(problem.ranges)
        self._rng = np.random.default_rng(plan.seed)

    def run(self) -> Candidates:
        step = self._plan.step
        for turn in range(_MOST_TURNS):
            before = self._best.key()
            self._evolve(step)
            self._follow_gradients()
            if turn and not self._is_gain(self._best.key(), before):
                break
            self._scan_each_range()
            step = _CLOSE_STEP
        return self._best

    def _try(self, points: Array) -> Candidates:
        candidates = self._evaluate(points)
        self._runs, self._batches = self._runs - points.shape[1], self._batches - 1
        if candidates.key(leader := candidates.ranking()[0]) < self._best.key():
            self._best = candidates[[leader]]
        return candidates

    def _batches_left(self, runs_each: int) -> int:
        return 0 if self._must_stop() else min(self._batches, self._runs // runs_each)

    def _evolve(self, step: float) -> None:
        population = self._plan.population
        generations = self._batches_left(population) * 3 // 4
        if step == 0 or generations < _FEWEST_GENERATIONS:
            return
        evolution = Evolution(self._best.shares[:, 0], step, population, self._rng)
        record, idle = (True, np.inf), 0
        for _ in range(generations):
            candidates = self._try(evolution.sample())
            ranking = candidates.ranking()
            evolution.learn(ranking)
            first, middle = candidates.key(ranking[0]), candidates.key(ranking[population // 2])
            record, idle = (first, 0) if self._is_gain(first, record) else (record, idle + 1)
            # A small answer in a wide range needs as many digits as a large one.
            finest = (
                0.01 * self._plan.tolerance.share * candidates.shares[:, 0].clip(_NEAR_THE_LOW_END)
            )
            has_converged = not self._is_gain(first, middle) or all(evolution.deviations < finest)
            if has_converged or idle > 20 + 5 * self._size or self._must_stop():
                return

    def _follow_gradients(self) -> None:
        """Once for each way to meet the conditions, and again where values are small."""
        problem, start = self._question, self._best
        rows = {comparison: row for row, comparison in enumerate(problem.comparisons)}
        ways = product(
            *(
                sorted(c.alternatives, key=lambda a: start.excess[[rows[x] for x in a]].max())
                for c in problem.constraints
            )
        )
        for index, way in enumerate(islice(ways, _MOST_ALTERNATIVES)):
            held = {rows[comparison]: comparison for group in way for comparison in group}
            self._descend(start, np.ones(self._size), held)
            if index == 0 and (units := self._own_units()).min() < _SMALL_VALUE:
                self._descend(self._best, units, held)

    def _descend(self, start: Candidates, units: Array, held: dict[int, Comparison]) -> None:
        calls = min(self._batches_left(2 * self._size + 1), 20 + 20 * self._size)
        follow_gradients(self._try, start, units, held, calls, self._plan.tolerance)

    def _own_units(self) -> Array:
        """Each value's size as a share of its range, where that is linear and the value not 0."""
        pairs = zip(self._question.ranges, self._best.values[:, 0], strict=True)
        sizes = np.array([0 if r.is_logarithmic else abs(x) / (r.high - r.low) for r, x in pairs])
        return np.where(sizes > 1e-15, sizes.clip(None, 1), 1)

    def _scan_each_range(self) -> None:
        """One value at a time, which leaves a local minimum or wakes a value without effect."""
        count = min(_MOST_ALONG_A_RANGE, self._runs // (6 * self._size))
        if count < 4 or not self._batches_left(count):
            return
        point, axes = self._best.shares, np.arange(self._size)
        shares = ((np.arange(count) - self._rng.random()) / (count - 2)).clip(0, 1)
        points = np.tile(point[:, :, None], (1, self._size, count))
        points[axes, axes] = shares
        before, candidates = self._best, self._try(points.reshape(self._size, -1))
        leaders = [candidates[a * count : (a + 1) * count].best() for a in range(self._size)]
        gains = [self._is_gain(leader.key(), before.key()) for leader in leaders]
        if sum(gains) > 1:  # values that each gain alone often gain more together
            moved = [leader.shares[axis] for axis, leader in enumerate(leaders)]
            self._try(np.where(np.array(gains)[:, None], moved, point))
