"""What changes between the events of a run by chance: time, and the variables with equations."""

from __future__ import annotations

from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.equations.vector import Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import substitute
from seir_cli.solve.methods import dopri5
from seir_cli.solve.steps import Point, Step, hermite

_RTOL = 1e-8
SHORTEST_STEP = 1e-10  # of the run


class Drift:
    def __init__(self, system: System) -> None:
        self._system = system
        self.variables = [system.states[name] for name in system.scenario.model.equations]
        self._rates = [r if s in self.variables else g.ZERO for s, r in system.derivatives.items()]

    def _slope(self, t: Node, y: Vector) -> Vector:
        values = {TIME: t, **dict(zip(self._system.derivatives, y, strict=True))}
        return y.layout.vector(substitute(self._rates, values))

    def _point(self, start: Point, t: Node, y: Vector) -> Point:
        return Point(start.symbols, t, y, self._slope(t, y))

    def step(self, start: Point, t: Node) -> tuple[Step, Node]:
        """One step to t, and its error over the tolerance."""
        start = self._point(start, start.t, start.y)
        if not self.variables:
            return Step(start, self._point(start, t, start.y), t - start.t, []), g.ZERO
        step, per_time, _ = dopri5.formula(self._slope, start, t)
        errors = [
            g.largest(g.safe_div(abs(error * step.h), g.maximum(abs(first), abs(last))))
            for symbol, error, first, last in zip(
                start.symbols, per_time, start.y, step.end.y, strict=True
            )
            if symbol in self.variables
        ]
        return step, g.maximum(*errors) * (1 / _RTOL)

    def in_substeps(self, p: Program, start: Point, end: Node) -> Step:
        """To the end of a step of any length."""
        if not self.variables:
            return self.step(start, end)[0]
        t, h, y = p.local(start.t), p.local(end - start.t), start.y.as_locals(p)
        with p.loop(lambda: p[t] < end):
            step, error = self.step(self._point(start, p[t], y.read(p)), g.minimum(p[t + h], end))
            # What is not finite after the shortest step stays so, and fails where it is used.
            is_done = (error <= 1) | (step.h <= SHORTEST_STEP * self._system.end)
            p[h] = step.h * g.where(is_done, g.where(error < 1 / 32, 2, 1), 0.5)
            with p.when(is_done):
                y.assign(p, step.end.y)
                p[t] = g.where(g.equal(error, error), step.end.t, end)
        first, last = self._point(start, start.t, start.y), self._point(start, end, y.read(p))
        return Step(first, last, end - start.t, hermite(first, last, end - start.t))
