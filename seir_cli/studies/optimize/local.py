"""One local search: CMA-ES, SLSQP and coordinate scans take turns until none improves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.optimize.candidates import Candidates, Tolerance
from seir_cli.studies.optimize.cma_es import CmaEs
from seir_cli.studies.optimize.lockstep import Evaluate
from seir_cli.studies.optimize.problem import Comparison, Problem
from seir_cli.studies.optimize.slsqp import run_slsqp

_MOST_TURNS, _MOST_ALTERNATIVES = 8, 8
_CLOSE_STEP = 0.01
_FEWEST_GENERATIONS = 10
_MOST_ALONG_A_RANGE = 160
_NEAR_THE_LOW_END = 1e-6
_SMALL_VALUE = 0.01  # as a fraction of its range


@dataclass(frozen=True)
class Plan:
    """`step` is the first of CMA-ES, as a fraction of each range; at 0, SLSQP comes first."""

    start: Candidates
    step: float
    population: int
    runs: int
    batches: int
    tolerance: Tolerance
    seed: int


class LocalSearch:
    def __init__(self, problem: Problem, plan: Plan, must_stop: Callable[[], bool]) -> None:
        self._problem, self._plan, self._must_stop = problem, plan, must_stop
        self._best, self._runs, self._batches = plan.start, plan.runs, plan.batches
        self._improves = plan.tolerance.improves
        self._size = len(problem.ranges)
        self._rng = np.random.default_rng(plan.seed)

    def __call__(self, evaluate: Evaluate) -> Candidates:
        """The best run that it finds."""
        self._evaluate, step = evaluate, self._plan.step
        for turn in range(_MOST_TURNS):
            before = self._best.key()
            self._evolve(step)
            self._run_slsqp()
            if turn and not self._improves(self._best.key(), before):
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
        strategy = CmaEs(self._best.unit[:, 0], step, population, self._rng)
        best, stalled = (True, np.inf), 0
        for _ in range(generations):
            candidates = self._try(strategy.sample())
            ranking = candidates.ranking()
            strategy.update(ranking)
            first, middle = candidates.key(ranking[0]), candidates.key(ranking[population // 2])
            best, stalled = (first, 0) if self._improves(first, best) else (best, stalled + 1)
            # A small answer in a wide range needs as many digits as a large one.
            sizes = candidates.unit[:, 0].clip(_NEAR_THE_LOW_END)
            finest = 0.01 * self._plan.tolerance.relative * sizes
            has_converged = not self._improves(first, middle) or all(strategy.deviations < finest)
            if has_converged or stalled > 20 + 5 * self._size or self._must_stop():
                return

    def _run_slsqp(self) -> None:
        """Once for each branch of the constraints' `or`s, and again where values are small."""
        problem, start = self._problem, self._best
        rows = {comparison: row for row, comparison in enumerate(problem.comparisons)}
        branches = product(
            *(
                sorted(c.alternatives, key=lambda a: start.excess[[rows[x] for x in a]].max())
                for c in problem.constraints
            )
        )
        for index, branch in enumerate(islice(branches, _MOST_ALTERNATIVES)):
            held = {rows[comparison]: comparison for group in branch for comparison in group}
            self._descend(start, np.ones(self._size), held)
            if index == 0 and (units := self._relative_sizes()).min() < _SMALL_VALUE:
                self._descend(self._best, units, held)

    def _descend(self, start: Candidates, units: Array, held: dict[int, Comparison]) -> None:
        calls = min(self._batches_left(2 * self._size + 1), 20 + 20 * self._size)
        run_slsqp(self._try, start, units, held, calls, self._plan.tolerance)

    def _relative_sizes(self) -> Array:
        """Each value as a fraction of its range, where that is linear and the value not 0."""
        pairs = zip(self._problem.ranges, self._best.values[:, 0], strict=True)
        sizes = np.array([0 if r.is_logarithmic else abs(x) / (r.high - r.low) for r, x in pairs])
        return np.where(sizes > 1e-15, sizes.clip(None, 1), 1)

    def _scan_each_range(self) -> None:
        """One value at a time, to escape a local minimum or a plateau."""
        count = min(_MOST_ALONG_A_RANGE, self._runs // (6 * self._size))
        if count < 4 or not self._batches_left(count):
            return
        point, axes = self._best.unit, np.arange(self._size)
        unit = ((np.arange(count) - self._rng.random()) / (count - 2)).clip(0, 1)
        points = np.tile(point[:, :, None], (1, self._size, count))
        points[axes, axes] = unit
        before, candidates = self._best, self._try(points.reshape(self._size, -1))
        bests = [candidates[a * count : (a + 1) * count].best() for a in range(self._size)]
        gains = [self._improves(best.key(), before.key()) for best in bests]
        if sum(gains) > 1:  # values that each gain alone often gain more together
            moved = [best.unit[axis] for axis, best in enumerate(bests)]
            self._try(np.where(np.array(gains)[:, None], moved, point))
