"""Whether two sets of results agree, and whether the scenario can excuse it if they do not."""

import dataclasses
import functools
import re

import numpy as np

from tests.generated.reference.simulation import LeftOpen, Order
from tests.generated.reference.solve import solve
from tests.generated.reference.switches import Unsolved

_DEFAULT_RTOL = {"auto": 1e-9, "dopri5": 1e-8, "dop853": 1e-8, "rodas5p": 1e-8, "lsoda": 1e-9}
_SIX_DIGITS = 1e-6
_FIXED_STEP = 1e-9  # the same formulas, so only rounding differs


class Judge:
    def __init__(self, case):
        self.case = case
        # `_solvable` is the case, or the same by `auto` if the reference cannot follow its steps.
        self._solvable, self.answer, self.unsolved = case, None, None
        try:
            try:
                self.answer = solve(case)
            except LeftOpen as reason:
                self.unsolved = str(reason)
                self._solvable = dataclasses.replace(
                    case, document=case.document | {"solver": "auto"}
                )
                self.answer = solve(self._solvable)
        except Unsolved as reason:
            self.unsolved = f"the reference has no answer: {reason}"

    def tolerance(self, key, expected):
        """The difference that the method's own error may make, entry by entry."""
        case, (kind, name) = self.case, key
        method = case.solver["method"]
        relative = _FIXED_STEP if case.fixed_step else _SIX_DIGITS
        if method != "auto" and not case.fixed_step:
            relative *= 10  # They promise a tolerance for each step, and no number of digits.
        size = np.where(np.isfinite(expected), abs(expected), 0)
        text = str(case.document["metrics"].get(name)) if kind == "metric" else ""
        if kind in ("start", "end") or re.search(r"_time|time_while|active", text):
            return relative * (size + 1)  # A time may be 0, so one unit is added.
        if kind == "flow":
            size = size.max()
        counts = kind not in ("metric", "shown", "R0") or name in case.counts
        people = case.population if counts else 1
        return relative * size + 1e-12 * people + (0 if method == "auto" else 1e-10)

    def excuse(self, key, excess):
        """Why a difference this far beyond the tolerance says nothing, or None if it does."""
        if self.answer is None:
            return self.unsolved
        for reason, others in self._other_answers():
            spread = np.zeros(())
            for other in filter(None, others):
                known = self.answer.quantities.get(key), other.quantities.get(key)
                # Two empty lists of events would leave the spread without entries.
                if known[0] is not None and known[0].size + known[1].size:
                    spread = np.maximum(spread, distance(*known))
            if spread.shape != excess.shape:
                spread, excess = spread.max(initial=0), excess.max(initial=0)
            if np.all(excess <= 10 * spread):
                return reason
        return "ill-conditioned: a trigger is only grazed" if self.answer.grazes else None

    def forewarned(self, key, expected, excess, found):
        """The warning of seir's that names this very difference, if it gave one."""
        warnings, text = (
            getattr(found, "warnings", ""),
            str(self.case.document["metrics"].get(key[1])),
        )
        is_timed = key[0] == "metric" and re.search("first_time|time_while", text)
        if is_timed and "may miss a pulse" in warnings:
            return "seir warns that a fixed step may miss a pulse in a condition"
        if "flips so often" in warnings and np.all(excess <= 100 * self.tolerance(key, expected)):
            return "seir warns that many flips have magnified a chosen method's errors"
        return None

    def _other_answers(self):
        yield "ill-conditioned", self._nudged
        yield "it depends on the order within one instant", self._reordered

    @functools.cached_property
    def _nudged(self):
        """The answers when each rate changes by as much as the method may err in a few steps."""
        solver = self._solvable.solver
        nudge = 10 * solver.get("rtol", _DEFAULT_RTOL.get(solver["method"], 1e-12))
        return [self._try(nudge=nudge), self._try(nudge=-nudge)]

    @functools.cached_property
    def _reordered(self):
        return [self._try(order=order) for order in Order if order is not Order.PLAN_FIRST]

    def _try(self, **options):
        try:
            return solve(self._solvable, **options)
        except Unsolved:
            return None


def distance(one, other):
    if one.shape != other.shape:
        return np.array(np.inf)
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.where(one == other, 0, abs(one - other)), nan=np.inf, posinf=np.inf)
