"""The classical Runge-Kutta method."""

from seir_cli.equations.vector import Vector
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.fixed_step import FixedStep
from seir_cli.solve.steps import Point


class RungeKutta4(FixedStep):
    order, stages = 4, 4

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        f, t, y, k1, half = self.system.slope, start.t, start.y, start.slope, h * 0.5
        k2 = f(t + half, y + k1 * half)
        k3 = f(t + half, y + k2 * half)
        k4 = f(t + h, y + k3 * h)
        return y + (k1 + (k2 + k3) * 2 + k4) * (h * (1 / 6))
