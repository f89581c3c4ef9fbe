"""One scenario under test, with the record of what was checked, skipped and found."""

import functools
import random
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from tests.generated.checks import product
from tests.generated.checks.judge import Judge, distance


@dataclass
class Record:
    seed: int
    features: frozenset
    checks: Counter = field(default_factory=Counter)
    compared: int = 0
    skipped: Counter = field(default_factory=Counter)
    disagreements: list = field(default_factory=list)  # (check, what was found)


class Trial:
    def __init__(self, case):
        self.case, self.record = case, Record(case.seed, case.features)
        # Compiling doubles the cost of a run.
        compiled = random.Random(f"engine {case.seed}").random() < 0.25
        self.engine = "compiled" if compiled else "numpy"
        if case.solver["method"] == "lsoda":  # which is never compiled
            self.engine = "numpy"
        self._check = self.random = self._variant = None

    @functools.cached_property
    def judge(self):
        judge = Judge(self.case)
        if judge.answer and judge.answer.slides:
            self.record.features |= {"slides"}
        return judge

    @functools.cached_property
    def result(self):
        return product.run(self.case, self.engine)

    def make(self, check):
        """Make a check, and tell whether it applies. One that does not returns False."""
        self._check, self._variant = check.__name__, None
        self.random = random.Random(f"{self._check} {self.case.seed}")
        try:
            if check(self) is False:
                return False
        except product.Refused as refusal:
            if self.judge.answer is None and str(refusal).startswith("refused"):
                self.record.skipped["refused, and the reference has no answer either"] += 1
            elif self.judge.unsolved and "the step is too long" in str(refusal):
                self.record.skipped["refused, as a fixed step makes it switch without end"] += 1
            elif self._may_refuse_a_rounding(str(refusal)):
                self.record.skipped["refused, as it slides on a jump of floor, ceil or mod"] += 1
            else:
                self.disagree(str(refusal))
        self.record.checks[self._check] += 1
        return True

    def judge_of(self, variant):
        """For a check that runs another scenario, whose refusal is then judged by that one."""
        self._variant = Judge(variant)
        return self._variant

    def _may_refuse_a_rounding(self, message):
        answer = (self._variant or self.judge).answer
        return bool(answer and answer.slides_on_a_rounding) and "jumps too often" in message

    def disagree(self, message):
        self.record.disagreements.append((self._check, message))

    def compare_with_reference(self, found, judge=None, *, only_metrics=False):
        judge = judge or self.judge
        if judge.unsolved:
            self.record.skipped[judge.unsolved] += len(found)
            return
        self.record.skipped.update(judge.answer.left_open.values())
        quantities = judge.answer.quantities.items()
        expected = {
            key: value for key, value in quantities if key[0] == "metric" or not only_metrics
        }
        self.compare(found, expected, judge)

    def compare(self, found, expected, judge=None, *, exactly=False):
        """`found` must have each quantity of `expected`."""
        judge, wrong = judge or self.judge, []
        for key, value in expected.items():
            if key not in found:
                wrong.append(f"{' '.join(key)} is missing")
                continue
            excess = distance(found[key], value)
            if not exactly and found[key].shape == value.shape:
                excess = excess - judge.tolerance(key, value)
            reason = None
            if not exactly and np.any(excess > 0):
                reason = judge.excuse(key, excess) or judge.forewarned(key, value, excess, found)
            if reason:
                self.record.skipped[reason] += 1
                continue
            self.record.compared += 1
            if np.any(excess > 0):
                wrong.append(_describe(key, found[key], value, excess))
        if wrong:
            more = f"; and {len(wrong) - 3} more" if len(wrong) > 3 else ""
            self.disagree("; ".join(sorted(wrong, key=lambda text: text[0] in "cf")[:3]) + more)


def _describe(key, found, expected, excess):
    name = " ".join(key)
    if found.shape != expected.shape or not found.ndim:
        return f"{name} is {found.tolist()}, not {expected.tolist()}"
    first = tuple(np.argwhere(excess > 0)[0].tolist())
    return f"{name}{list(first)} is {found[first]}, not {expected[first]}"
