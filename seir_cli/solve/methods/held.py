"""An adaptive method's formula at a fixed step, which shows its order and its stability."""

from __future__ import annotations

import math
from dataclasses import replace

from seir_cli.equations.system import System
from seir_cli.equations.variables import EVALUATIONS
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.embedded import Embedded
from seir_cli.solve.methods.fixed_step import FixedStep
from seir_cli.solve.steps import Point, Step

# Only for linear systems that are solved by iteration.
_TOLERANCES = {"rtol": g.lift(1e-13), "atol": g.lift(1e-30)}


def held(adaptive: type[Embedded]) -> type[FixedStep]:
    class Held(FixedStep):
        order, stages = adaptive.order, adaptive.stages

        def __init__(self, system: System) -> None:
            super().__init__(system)
            system.solver |= _TOLERANCES
            self._adaptive = adaptive(system)

        def take(self, p: Program, start: Point, t: Node) -> Step:
            trial = self._adaptive.trial(p, start, t)
            p[EVALUATIONS] = p[EVALUATIONS] + trial.evaluations
            # A linear system that is left unsolved has an infinite error, and gives no result.
            spoilt = g.where(trial.error < g.INFINITY, 1, math.nan)
            return replace(trial.step, end=replace(trial.step.end, y=trial.step.end.y * spoilt))

    return Held
