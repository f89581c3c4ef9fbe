"""What a batch returns. Every array has the lanes as its last dimension."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from seir_cli.equations.variables import Status
from seir_cli.errors import SeirError
from seir_cli.kernel.graph import Array


@dataclass(frozen=True)
class Event:
    t: float
    intervention: str
    action: Literal["start", "end"]


EventLog: TypeAlias = dict[int, list[Event]]  # by lane


class Problem(Enum):
    """What can be wrong with a run, as a table of runs puts it."""

    FAILED = "failed: "
    NEGATIVE = "goes negative"
    COARSE_STEP = "step too long for a formula of t"
    BELOW_ATOL = "hangs on a value below atol"
    MANY_FLIPS = "loses digits to many flips"
    NEGATIVE_RATE = "a flow runs backwards"


@dataclass
class Outcome:
    """A metric is NaN where it is null and where the lane failed; so is a row past a lane's end.

    `status` has each lane's final `Status`, `causes` a few words for each failed lane, and
    `errors` the whole message for the first few. `negative_at` is when a fixed-step method first
    took a compartment below 0 (infinity if never), and `negative_in` the index of that compartment;
    `too_coarse_at` is when its step was first too long for a formula of t. `hangs_on_atol` marks
    the lanes whose result rests on a value below `atol`, and `flips_often` those that crossed a
    threshold too often for their `rtol`.
    """

    metrics: dict[str, Array]
    series: dict[str, Array]
    status: Array
    causes: NDArray[np.object_]
    evaluations: Array
    negative_at: Array
    negative_in: Array
    too_coarse_at: Array
    hangs_on_atol: NDArray[np.bool_]
    flips_often: NDArray[np.bool_]
    errors: dict[int, SeirError] = field(default_factory=dict)
    events: EventLog = field(default_factory=dict)

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.not_equal(self.status, Status.DONE)

    def _arrays(self) -> list[NDArray[np.generic]]:
        own = [value for value in vars(self).values() if isinstance(value, np.ndarray)]
        return [*self.metrics.values(), *self.series.values(), *own]

    def replace_lanes(
        self, lanes: list[int], others: Outcome, but: NDArray[np.bool_] | None = None
    ) -> None:
        """`others` has a lane for each of `lanes`. Those that `but` marks are left as they are."""
        taken = {i: lane for i, lane in enumerate(lanes) if but is None or not but[i]}
        for mine, theirs in zip(self._arrays(), others._arrays(), strict=True):
            mine[..., list(taken.values())] = theirs[..., list(taken)]
        for index, lane in taken.items():
            self.errors.pop(lane, None)
            self.events[lane] = others.events.get(index, [])
        self.errors |= {taken[i]: error for i, error in others.errors.items() if i in taken}

    def problem_lanes(self) -> dict[Problem, NDArray[np.bool_]]:
        """Of several problems in one lane, the last is the one to show."""
        return {
            Problem.COARSE_STEP: np.isfinite(self.too_coarse_at) & ~self.failed,
            Problem.NEGATIVE: np.isfinite(self.negative_at) & ~self.failed,
            Problem.MANY_FLIPS: self.flips_often,
            Problem.BELOW_ATOL: self.hangs_on_atol,
            Problem.FAILED: self.failed,
        }

    def problems(self) -> NDArray[np.object_]:
        """A few words for each lane that failed or is doubtful."""
        problems = self.causes.copy()
        for problem, lanes in self.problem_lanes().items():
            problems[lanes] = problem.value + self.causes[lanes]
        return problems

    def raise_first_error(self) -> None:
        if self.errors:
            raise self.errors[min(self.errors)]


def join(parts: list[Outcome]) -> Outcome:
    """Outcomes of one batch, side by side."""
    if len(parts) == 1:
        return parts[0]
    offsets = np.cumsum([0] + [len(part.failed) for part in parts]).tolist()
    placed = list(zip(parts, offsets, strict=False))
    first = parts[0]
    arrays = [name for name, value in vars(first).items() if isinstance(value, np.ndarray)]
    return Outcome(
        metrics={k: np.concatenate([p.metrics[k] for p in parts]) for k in first.metrics},
        series={k: np.concatenate([p.series[k] for p in parts], axis=-1) for k in first.series},
        errors={at + lane: error for p, at in placed for lane, error in p.errors.items()},
        events={at + lane: log for p, at in placed for lane, log in p.events.items()},
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays},
    )
