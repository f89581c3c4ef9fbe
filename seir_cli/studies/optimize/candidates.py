"""Runs of the scenario at other values, with their objective and constraint violation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from math import isfinite
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.tally import Tally
from seir_cli.scenario.records import Scenario
from seir_cli.studies.optimize.cost_model import CostModel
from seir_cli.studies.optimize.problem import Comparison, Problem, Range, metric

Key: TypeAlias = tuple[bool, float]
# Runs with other metrics take other steps, and differ by less than this.
SOLVER_NOISE = 1e-8
_EXPECTED_RUNS = 10_000
_OF_A_LARGE_SCORE = 1e-3
_LARGE_VIOLATION = 1e9  # for a time never reached, or a test that is only true or false


@dataclass(frozen=True)
class Candidates:
    """Every array has the runs as its last dimension.

    `unit` has the `values` scaled to their ranges, from 0 to 1. `cost` is the objective, signed so
    that lower is better. `sides` is `(comparisons, 2, runs)`, and `excess` says by how much each
    comparison fails. `violation` sums that up, and is infinite for a failed run.
    """

    values: Array
    unit: Array
    objective: Array
    cost: Array
    sides: Array
    excess: Array
    feasible: NDArray[np.bool_]
    violation: Array

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, chosen: NDArray[np.intp] | list[int] | slice) -> Candidates:
        return Candidates(*(array[..., chosen] for array in vars(self).values()))

    @staticmethod
    def joined(parts: Iterable[Candidates]) -> Candidates:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Candidates(*(np.concatenate(arrays, -1) for arrays in fields))

    def ranking(self) -> NDArray[np.intp]:
        """The feasible ones by cost, and then the others by violation."""
        return np.lexsort((self.cost, self.violation, ~self.feasible))

    def best(self) -> Candidates:
        return self[self.ranking()[:1]]

    def key(self, run: int = 0) -> Key:
        """Whether a run is infeasible, and then its violation or its cost. Lower is better."""
        scores = self.cost if self.feasible[run] else self.violation
        return not self.feasible[run], float(scores[run])


@dataclass(frozen=True)
class Tolerance:
    """A difference too small to matter: `relative` to a score, or to `spread` if that is less.

    `spread` is how much the objective varies, so that adding a constant to it changes little.
    """

    relative: float
    spread: float

    def improves(self, new: Key, old: Key) -> bool:
        if new[0] != old[0] or not isfinite(new[1]):
            return new < old
        size = abs(new[1])
        scale = size if new[0] else min(size, self.spread) + _OF_A_LARGE_SCORE * size
        return new[1] + self.relative * scale < old[1]


class Evaluator:
    """Runs the scenario at other values. It keeps the best run of each batch."""

    def __init__(self, scenario: Scenario, problem: Problem, engine: str) -> None:
        self.problem, self.tally = problem, Tally(problem.addresses)
        asked = problem.as_metrics_of(scenario)
        self.batch = Batch(asked, problem.addresses, runs=_EXPECTED_RUNS, engine=engine)
        self.cost_model = CostModel(self.batch)
        self._batch_bests: list[Candidates] = []
        self._scales = np.ones((len(problem.comparisons), 1))
        for constraint in problem.constraints:
            measured = self.batch.metrics.by_name[metric(constraint.text)]
            if not (measured.is_condition or measured.value in (g.ONE, g.ZERO)):
                fix = 'Compare two values, like "peak(I) <= 100", in quotes.'
                raise InputError("this is a number, not a condition.", measured.setting.place, fix)

    def best_so_far(self) -> Candidates:
        """The best run of each batch, ranked."""
        runs = Candidates.joined(self._batch_bests)
        return runs[runs.ranking()]

    def at(self, values: Array) -> Candidates:
        """`values` has a row for each varied address."""
        outcome, problem = self.batch.run(values), self.problem
        self.tally.add(outcome, values)
        self.cost_model.add(outcome)
        found = outcome.metrics
        objective = self._objective(values, found)
        # A run with a negative compartment could meet any limit.
        valid = ~outcome.failed & ~np.isnan(objective) & np.isinf(outcome.negative_at)
        pairs = [[found[metric(c.left)], found[metric(c.right)]] for c in problem.comparisons]
        sides = np.array(pairs).reshape(-1, 2, len(valid))
        excess = np.array([*map(_excess, problem.comparisons, sides)]).reshape(-1, len(valid))
        feasible = valid & constraints_hold(problem, found)
        candidates = Candidates(
            values=values,
            unit=np.array([*map(Range.to_unit, problem.ranges, values)]),
            objective=objective,
            cost=np.where(valid, -objective if problem.maximize else objective, np.inf),
            sides=sides,
            excess=excess,
            feasible=feasible,
            violation=np.where(feasible, 0, np.where(valid, self._violation(excess), np.inf)),
        )
        self._batch_bests.append(candidates.best())
        return candidates

    def calibrate(self, scan: Candidates) -> Candidates:
        """Takes each comparison's size from the scan, so that violations can be added up."""
        self._scales = np.array([_scale(pair) for pair in scan.sides]).reshape(-1, 1)
        is_violated = ~scan.feasible & np.isfinite(scan.violation)
        violation = np.where(is_violated, self._violation(scan.excess), scan.violation)
        scan = replace(scan, violation=violation)
        self._batch_bests = [scan.best(), *(run for run in self._batch_bests if run.feasible[0])]
        return scan

    def _objective(self, values: Array, found: Mapping[str, Array]) -> Array:
        problem = self.problem
        if problem.objective in problem.addresses:
            return np.asarray(values[problem.addresses.index(problem.objective)])
        with np.errstate(invalid="ignore"):
            never = found[metric(problem.sign_of_objective)] * np.inf
        objective = found[metric(problem.objective)]
        return np.where(np.isnan(objective), never, objective)

    def _violation(self, excess: Array) -> Array:
        """Added up over what must all hold, and the least among alternatives."""
        scaled = np.where(np.isposinf(excess), _LARGE_VIOLATION, excess / self._scales)
        violations = {
            comparison: np.abs(row) if comparison.sign == "==" else row.clip(0)
            for comparison, row in zip(self.problem.comparisons, scaled, strict=True)
        }
        total = np.zeros(excess.shape[-1])
        for each in self.problem.constraints:
            sums = [np.sum([violations[c] for c in group], axis=0) for group in each.alternatives]
            total += np.min(sums, axis=0)
        return total


def _scale(sides: Array) -> float:
    """The size of a comparison's limit: the side that varies less. If that is 0, of the other."""
    known = np.nan_to_num(np.abs(sides))
    return float(known[known.std(axis=1).argmin()].mean() or known.max() or 1)


def _excess(comparison: Comparison, sides: Array) -> Array:
    """Infinite where it fails with no measure of how nearly."""
    lower, upper = sides if comparison.sign[0] == "<" else sides[::-1]
    if comparison.sign == "!=":
        return np.where(lower == upper, np.inf, -1)
    # Null is a time that was never reached: later than any limit.
    return np.where(np.isnan(upper), -1, np.where(np.isnan(lower), np.inf, lower - upper))


def constraints_hold(problem: Problem, metrics: Mapping[str, Array]) -> NDArray[np.bool_]:
    return np.asarray(np.all([metrics[metric(c.text)] == 1 for c in problem.constraints], axis=0))
