"""Counts the runs of a large batch that failed or are doubtful, to be reported once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from seir_cli.errors import SeirError, listing
from seir_cli.kernel.graph import Array
from seir_cli.runtime.outcome import Outcome


@dataclass
class Tally:
    """`addresses` name the rows of the values, for examples in the warnings."""

    addresses: Sequence[str] = ()
    runs: int = 0
    causes: Counter[str] = field(default_factory=Counter)
    doubts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    first_error: SeirError | None = None

    @property
    def failed(self) -> int:
        return self.causes.total()

    def add(
        self, outcome: Outcome, values: Array, backwards: NDArray[np.bool_] | None = None
    ) -> None:
        part = Tally(self.addresses, len(outcome.failed), Counter(outcome.causes[outcome.failed]))
        negative = np.isfinite(outcome.negative_at) & ~outcome.failed
        marks = {"failed": outcome.failed, "negative": negative, "atol": outcome.hangs_on_atol}
        marks["coarse"] = np.isfinite(outcome.too_coarse_at) & ~outcome.failed
        marks |= {} if backwards is None else {"backwards": backwards}
        for kind, lanes in marks.items():
            if lanes.any():
                part.doubts[kind] = int(lanes.sum())
                pairs = zip(self.addresses, values[:, lanes.argmax()], strict=False)
                part.examples[kind] = listing((f"{a} = {value:.6g}" for a, value in pairs), 4)
        part.first_error = outcome.errors[min(outcome.errors)] if outcome.errors else None
        self.merge(part)

    def merge(self, later: Tally) -> None:
        self.runs += later.runs
        self.causes += later.causes
        self.doubts += later.doubts
        self.examples = later.examples | self.examples
        self.first_error = self.first_error or later.first_error

    def raise_if_all_failed(self) -> None:
        if self.first_error and self.failed == self.runs:
            raise self.first_error.prefixed(f"every run failed. In the first{self._at('failed')}: ")

    def warnings(self) -> list[str]:
        found = []
        if self.first_error:
            causes = "; ".join(f"{count:,}: {cause}" for cause, count in self.causes.most_common(4))
            found.append(
                f"{self._share('failed')} failed and have no metrics ({causes}). In the first"
                f"{self._at('failed')}: {self.first_error.cause} {self.first_error.fix}".rstrip()
            )
        if self.doubts["negative"]:
            found.append(
                f"a compartment turns negative in {self._share('negative')}, first"
                f"{self._at('negative')}. Take a smaller step, or use --method auto."
            )
        if self.doubts["coarse"]:
            found.append(
                f"the step is too long to follow a formula of t in {self._share('coarse')}, first"
                f"{self._at('coarse')}, so it may miss a pulse. Take a smaller step, or use "
                "--method auto."
            )
        if self.doubts["atol"]:
            found.append(
                f"the result hangs on a value below atol in {self._share('atol')}, first"
                f"{self._at('atol')}. Lower solver.atol, or use --method auto without one."
            )
        if self.doubts["backwards"]:
            found.append(
                f"a flow's rate is negative in {self._share('backwards')} (the first at "
                f"{self.examples['backwards']}), which count in the results. If such values make "
                "no sense, draw from a distribution that stays in range, like lognormal or beta."
            )
        return found

    def _share(self, kind: str) -> str:
        return f"{self.doubts[kind]:,} of {self.runs:,} runs"

    def _at(self, kind: str) -> str:
        return f", at {example}" if (example := self.examples.get(kind)) else ""
