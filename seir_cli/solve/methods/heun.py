"""Heun's method: the explicit trapezoidal rule."""

from seir_cli.equations.vector import Vector
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.fixed_step import FixedStep
from seir_cli.solve.steps import Point


class Heun(FixedStep):
    order, stages = 2, 2

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        t, y, k1 = start.t, start.y, start.slope
        k2 = self.system.slope(t + h, y + k1 * h)
        return y + (k1 + k2) * (h * 0.5)
