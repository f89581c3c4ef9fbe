"""Runs of the scenario at other values, scored by the question."""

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
from seir_cli.studies.optimize.cost_model import Work
from seir_cli.studies.optimize.problem import Comparison, Question, Range, metric

Key: TypeAlias = tuple[bool, float]
# Runs with other metrics take other steps, and differ by less than this.
SOLVER_NOISE = 1e-8
_EXPECTED_RUNS = 10_000
_OF_A_LARGE_SCORE = 1e-3
_NEVER = 1e9  # the miss of a moment that never comes, or of what is only true or false


@dataclass(frozen=True)
class Trials:
    """Every array has the runs as its last dimension.

    `shares` place the `values` in their ranges, from 0 to 1. `cost` is the objective, turned so
    that lower is better. `sides` is `(comparisons, 2, runs)`, and `excess` says by how much each
    comparison fails. `miss` sums that up, and is infinite for a failed run.
    """

    values: Array
    shares: Array
    objective: Array
    cost: Array
    sides: Array
    excess: Array
    holds: NDArray[np.bool_]
    miss: Array

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, chosen: NDArray[np.intp] | list[int] | slice) -> Trials:
        return Trials(*(array[..., chosen] for array in vars(self).values()))

    @staticmethod
    def joined(parts: Iterable[Trials]) -> Trials:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return Trials(*(np.concatenate(arrays, -1) for arrays in fields))

    def ranking(self) -> NDArray[np.intp]:
        """Those that meet the conditions, best first, and then the nearest misses."""
        return np.lexsort((self.cost, self.miss, ~self.holds))

    def best(self) -> Trials:
        return self[self.ranking()[:1]]

    def key(self, run: int = 0) -> Key:
        """Whether a run misses the conditions, and then its miss or its cost. Lower is better."""
        return (False, float(self.cost[run])) if self.holds[run] else (True, float(self.miss[run]))


@dataclass(frozen=True)
class Tolerance:
    """A difference too small to matter: `share` of a score, or of `spread` if that is less.

    `spread` is how much the objective varies, so that adding a constant to it changes little.
    """

    share: float
    spread: float

    def is_gain(self, new: Key, old: Key) -> bool:
        if new[0] != old[0] or not isfinite(new[1]):
            return new < old
        size = abs(new[1])
        scale = size if new[0] else min(size, self.spread) + _OF_A_LARGE_SCORE * size
        return new[1] + self.share * scale < old[1]


class Evaluator:
    """Runs the scenario at other values. It keeps the best run of each batch."""

    def __init__(self, scenario: Scenario, question: Question, engine: str) -> None:
        self.question, self.tally = question, Tally(question.addresses)
        asked = question.asked_of(scenario)
        self.batch = Batch(asked, question.addresses, runs=_EXPECTED_RUNS, engine=engine)
        self.work = Work(self.batch)
        self._leaders: list[Trials] = []
        self._scales = np.ones((len(question.comparisons), 1))
        system = self.batch.system
        for condition in question.conditions:
            measured = system.metrics.by_name[metric(condition.text)]
            if not (measured.is_condition or measured.value in (g.ONE, g.ZERO)):
                fix = 'Compare two values, like "peak(I) <= 100", in quotes.'
                raise InputError("this is a number, not a condition.", measured.setting.place, fix)

    def leaders(self) -> Trials:
        """The best first."""
        leaders = Trials.joined(self._leaders)
        return leaders[leaders.ranking()]

    def at_shares(self, shares: Array) -> Trials:
        pairs = zip(self.question.ranges, shares, strict=True)
        return self.at(np.array([span.at(row) for span, row in pairs]))

    def at(self, values: Array) -> Trials:
        """`values` has a row for each varied address."""
        outcome, question = self.batch.run(values), self.question
        self.tally.add(outcome, values)
        self.work.add(outcome)
        found = outcome.metrics
        objective = self._objective(values, found)
        # Negative people can meet any limit.
        sound = ~outcome.failed & ~np.isnan(objective) & np.isinf(outcome.negative_at)
        pairs = [[found[metric(c.left)], found[metric(c.right)]] for c in question.comparisons]
        sides = np.array(pairs).reshape(-1, 2, len(sound))
        excess = np.array([*map(_excess, question.comparisons, sides)]).reshape(-1, len(sound))
        holds = sound & conditions_hold(question, found)
        trials = Trials(
            values=values,
            shares=np.array([*map(Range.share_of, question.ranges, values)]),
            objective=objective,
            cost=np.where(sound, -objective if question.maximize else objective, np.inf),
            sides=sides,
            excess=excess,
            holds=holds,
            miss=np.where(holds, 0, np.where(sound, self._miss(excess), np.inf)),
        )
        self._leaders.append(trials.best())
        return trials

    def calibrate(self, scan: Trials) -> Trials:
        """Takes each comparison's size from the scan, so that misses can be added up fairly."""
        self._scales = np.array([_scale(pair) for pair in scan.sides]).reshape(-1, 1)
        is_miss = ~scan.holds & np.isfinite(scan.miss)
        scan = replace(scan, miss=np.where(is_miss, self._miss(scan.excess), scan.miss))
        self._leaders = [scan.best(), *(run for run in self._leaders if run.holds[0])]
        return scan

    def _objective(self, values: Array, found: Mapping[str, Array]) -> Array:
        question = self.question
        if question.objective in question.addresses:
            return np.asarray(values[question.addresses.index(question.objective)])
        with np.errstate(invalid="ignore"):
            never = found[metric(question.sign_of_objective)] * np.inf
        objective = found[metric(question.objective)]
        return np.where(np.isnan(objective), never, objective)

    def _miss(self, excess: Array) -> Array:
        """Added up over what must all hold, and the least among alternatives."""
        scaled = np.where(np.isposinf(excess), _NEVER, excess / self._scales)
        misses = {
            comparison: np.abs(row) if comparison.sign == "==" else row.clip(0)
            for comparison, row in zip(self.question.comparisons, scaled, strict=True)
        }
        total = np.zeros(excess.shape[-1])
        for condition in self.question.conditions:
            sums = [np.sum([misses[c] for c in group], axis=0) for group in condition.alternatives]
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
    # Null is a moment that never came: later than any limit.
    return np.where(np.isnan(upper), -1, np.where(np.isnan(lower), np.inf, lower - upper))


def conditions_hold(question: Question, metrics: Mapping[str, Array]) -> NDArray[np.bool_]:
    return np.asarray(np.all([metrics[metric(c.text)] == 1 for c in question.conditions], axis=0))
