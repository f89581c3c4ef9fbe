"""The forward Euler method."""

from dataclasses import replace

from seir_cli.equations.vector import Vector
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.fixed_step import FixedStep
from seir_cli.solve.steps import Point, Step


class Euler(FixedStep):
    order, stages = 1, 1

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        return start.y + start.slope * h

    def step(self, start: Point, end: Point, h: Node) -> Step:
        # Euler's own curve is a straight line: a point on it is a shorter Euler step.
        return Step(start, replace(end, slope=start.slope), h, [start.slope * h])

    def next_slope(self, step: Step) -> Vector:
        return self.system.slope(step.end.t, step.end.y)
