"""Counts the runs of a large batch that failed or are doubtful, to be reported once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from seir_cli.errors import SeirError, listing
from seir_cli.kernel.graph import Array
from seir_cli.runtime.outcome import Outcome, Problem

_WARNINGS = {
    Problem.NEGATIVE: "a compartment turns negative in {runs}, first{at}. Take a smaller step, "
    "or use --method auto.",
    Problem.COARSE_STEP: "the step is too long to follow a formula of t in {runs}, first{at}, so "
    "it may miss a pulse. Take a smaller step, or use --method auto.",
    Problem.BELOW_ATOL: "the result hangs on a value below atol in {runs}, first{at}. Lower "
    "solver.atol, or use --method auto without one.",
    Problem.MANY_FLIPS: "a comparison flips so often in {runs}, first{at}, that small errors may "
    "have grown. See whether a smaller solver.rtol changes the results.",
    Problem.NEGATIVE_RATE: "a flow's rate is negative in {runs} (the first at {example}), which "
    "count in the results. If such values make no sense, draw from a distribution that stays in "
    "range, like lognormal or beta.",
}


@dataclass
class Tally:
    """`addresses` name the rows of the values, for examples in the warnings."""

    addresses: Sequence[str] = ()
    runs: int = 0
    causes: Counter[str] = field(default_factory=Counter)
    problems: Counter[Problem] = field(default_factory=Counter)
    examples: dict[Problem, str] = field(default_factory=dict)
    first_error: SeirError | None = None

    @property
    def failed(self) -> int:
        return self.causes.total()

    def add(
        self, outcome: Outcome, values: Array, backwards: NDArray[np.bool_] | None = None
    ) -> None:
        part = Tally(self.addresses, len(outcome.failed), Counter(outcome.causes[outcome.failed]))
        marks = outcome.problem_lanes()
        marks |= {} if backwards is None else {Problem.NEGATIVE_RATE: backwards}
        for kind, lanes in marks.items():
            if lanes.any():
                part.problems[kind] = int(lanes.sum())
                pairs = zip(self.addresses, values[:, lanes.argmax()], strict=False)
                part.examples[kind] = listing((f"{a} = {value:.6g}" for a, value in pairs), 4)
        part.first_error = outcome.errors[min(outcome.errors)] if outcome.errors else None
        self.merge(part)

    def merge(self, later: Tally) -> None:
        self.runs += later.runs
        self.causes += later.causes
        self.problems += later.problems
        self.examples = later.examples | self.examples
        self.first_error = self.first_error or later.first_error

    def raise_if_all_failed(self) -> None:
        if self.first_error and self.failed == self.runs:
            at = self._at(Problem.FAILED)
            raise self.first_error.prefixed(f"every run failed. In the first{at}: ")

    def warnings(self) -> list[str]:
        found = []
        if self.first_error:
            causes = "; ".join(f"{count:,}: {cause}" for cause, count in self.causes.most_common(4))
            error, runs, at = self.first_error, self._runs(Problem.FAILED), self._at(Problem.FAILED)
            first = f"In the first{at}: {error.cause} {error.fix}".rstrip()
            found.append(f"{runs} failed and have no metrics ({causes}). {first}")
        for kind, text in _WARNINGS.items():
            if self.problems[kind]:
                example = self.examples[kind]
                found.append(text.format(runs=self._runs(kind), at=self._at(kind), example=example))
        return found

    def _runs(self, kind: Problem) -> str:
        return f"{self.problems[kind]:,} of {self.runs:,} runs"

    def _at(self, kind: Problem) -> str:
        return f", at {example}" if (example := self.examples.get(kind)) else ""
