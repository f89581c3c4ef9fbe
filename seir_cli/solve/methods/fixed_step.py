"""The base of the fixed-step methods, which keep to their textbook formulas and never clip."""

from __future__ import annotations

from seir_cli.equations import variables as v
from seir_cli.equations.vector import Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.base import ROUNDING, Method
from seir_cli.solve.steps import Point, Step, hermite

ON_GRID = 1e-7  # of a step: nearer than this, a stop is a grid point


def next_grid_point(t: Node, size: Node) -> Node:
    """Or the next stop, if that comes first."""
    grid_point = (g.floor(t * (1 / size) + ON_GRID) + 1) * size
    return g.where(grid_point > v.NEXT_STOP - ON_GRID * size, v.NEXT_STOP, grid_point)


class FixedStep(Method):
    retries = False

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        """The state at `start.t + h`."""
        raise NotImplementedError

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        t = next_grid_point(start.t, self.system.solver["step"])
        self.note_if_too_coarse(p, start, t)
        step = self.take(p, start, t)
        is_finite = g.is_finite(g.add_all(g.total(block) for block in step.end.y.blocks))
        with p.when(~is_finite):
            p[v.STATUS] = v.Status.NOT_FINITE
        return step, is_finite

    def take(self, p: Program, start: Point, t: Node) -> Step:
        h = t - start.t
        end = Point.of(self.system, t, self.formula(p, start, h))
        p[v.EVALUATIONS] = p[v.EVALUATIONS] + self.stages
        return self.step(start, end, h)

    def step(self, start: Point, end: Point, h: Node) -> Step:
        return Step(start, end, h, hermite(start, end, h))

    def inspect(self, p: Program, end: Point) -> None:
        if not self.system.counts_people:
            return
        lowest = self.lowest(end.y)
        floor = -ROUNDING * self.system.population(self.system.symbols)
        with p.when((lowest < floor) & (p[v.NEGATIVE_AT] > end.t)):
            p[v.NEGATIVE_AT] = end.t
            for index, part in enumerate(end.y.parts[: len(self.system.scenario.model.counted)]):
                p[v.NEGATIVE_IN] = g.where(g.anywhere(part <= lowest), index, p[v.NEGATIVE_IN])
