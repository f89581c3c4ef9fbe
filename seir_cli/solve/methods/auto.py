"""The default method: an explicit formula, and Rodas5P wherever that is cheaper.

Each lane decides for itself, from its own steps. It tries Rodas5P where the fastest rate seems to
be what limits them, and stays for as long as that saves evaluations.
"""

from __future__ import annotations

from functools import cached_property

from seir_cli.equations.system import System
from seir_cli.equations.variables import NEXT_STOP, STIFF, TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import dependents
from seir_cli.solve.methods.base import Adaptive
from seir_cli.solve.methods.dop853 import Dop853
from seir_cli.solve.methods.dopri5 import Dopri5
from seir_cli.solve.methods.rodas5p import Rodas5P
from seir_cli.solve.steps import Point, Step

# Steps until the next look at stiffness; looks in a row that found it; the wait after a return.
_WAIT, _STREAK, _PATIENCE = (g.symbol(name) for name in ("wait", "streak", "patience"))
# What Rodas5P has saved of late, in its own steps; the explicit step times the fastest rate.
_SAVED, _REACH = g.symbol("saved"), g.symbol("reach")
_FIRST_WAIT, _LOOK_EVERY, _LOOK_AGAIN, _LOOKS = 40, 20, 3, 3
# Rodas5P is worth making only with this many steps to go, in all and before the next stop.
_STEPS_TO_THE_END, _STEPS_TO_THE_STOP = 500, 10
_STEPS_TO_THE_END_WITH_GROUPS = 5000
_SAVED_AT_FIRST, _MOST_SAVED = 15, 50
_STABLE_REACH = 0.5  # for each stage of either explicit formula, roughly
_COST_WITH_A_SOLVE = 1.5  # in evaluations


class Auto(Adaptive):
    lanes = g.equal(STIFF, 0)

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._explicit = (Dop853 if _is_smooth(system) else Dopri5)(system)
        self.stages, self.typical_steps = self._explicit.stages, self._explicit.typical_steps
        has_groups = any(state.shape for state in system.states.values())
        self._steps_to_the_end = _STEPS_TO_THE_END_WITH_GROUPS if has_groups else _STEPS_TO_THE_END

    @cached_property
    def stiff_partner(self) -> Adaptive:
        return _WhileStiff(self.system, self.stages)

    def watch(self, values: list[Node]) -> None:
        self._explicit.watch(values)

    def begin(self, p: Program) -> None:
        self._explicit.begin(p)
        p.update({_WAIT: _FIRST_WAIT, _PATIENCE: _FIRST_WAIT, _STREAK: 0, _SAVED: 0, _REACH: 0})

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        trial, accepted = self._explicit.controlled_trial(p, start)
        p[_WAIT] = p[_WAIT] - 1
        with p.when(p[_WAIT] <= 0):
            h = trial.step.h
            is_far = self.system.end - start.t > self._steps_to_the_end * h
            is_far &= NEXT_STOP - start.t > _STEPS_TO_THE_STOP * h
            is_stiff = is_far & (trial.stiffness > 1)
            p[_STREAK] = g.where(is_stiff, p[_STREAK] + 1, 0)
            p[_WAIT] = g.where(is_stiff, _LOOK_AGAIN, _LOOK_EVERY)
            p[_REACH] = g.minimum(trial.stiffness, _STABLE_REACH * self.stages)
            p.update({STIFF: p[_STREAK] >= _LOOKS, _SAVED: _SAVED_AT_FIRST})
        return trial.step, accepted


class _WhileStiff(Rodas5P):
    lanes = STIFF > 0

    def __init__(self, system: System, explicit_stages: int) -> None:
        super().__init__(system)
        self._explicit_stages = explicit_stages

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        trial, accepted = self.controlled_trial(p, start)
        spared = g.where(accepted, trial.stiffness / p[_REACH] * self._explicit_stages, 0)
        saved = p[_SAVED] + spared / (_COST_WITH_A_SOLVE * trial.evaluations) - 1
        p[_SAVED] = g.minimum(saved, _MOST_SAVED)
        p[_PATIENCE] = g.where(saved >= _MOST_SAVED, _FIRST_WAIT / 2, p[_PATIENCE])
        with p.when(~(saved > 0)):
            patience = 2 * p[_PATIENCE]  # so that tries that do not pay become rare
            p.update({STIFF: 0, _STREAK: 0, _WAIT: patience, _PATIENCE: patience})
        return trial.step, accepted


def _is_smooth(system: System) -> bool:
    """At a kink, Dop853 can underestimate its error a thousandfold."""
    rates = list(system.derivatives.values())
    moving = dependents(rates, [TIME, *system.derivatives])
    return not any(
        node.op in ("abs", "min", "max") or (node.op in ("sqrt", "pow") and node.args[0] in moving)
        for node in moving
    )
