"""The fixed-step methods, by their textbook formulas: no clipping and no correction."""

from __future__ import annotations

from dataclasses import replace

from seir_cli.equations import variables as v
from seir_cli.equations.system import System
from seir_cli.equations.vector import Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.base import ROUNDING, Method
from seir_cli.solve.steps import Point, Step, hermite

_ON_GRID = 1e-7  # of a step: nearer than this, a stop is a grid point


def next_grid_point(t: Node, size: Node) -> Node:
    """Or the next stop, if that comes first."""
    grid_point = (g.apply("floor", t * (1 / size) + _ON_GRID) + 1) * size
    return g.where(grid_point > v.NEXT_STOP - _ON_GRID * size, v.NEXT_STOP, grid_point)


class FixedStep(Method):
    retries = False

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        """The state at `start.t + h`."""
        raise NotImplementedError

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        t = next_grid_point(start.t, self.system.solver["step"])
        h = t - start.t
        self.note_if_too_coarse(p, start, t)
        end = Point.of(self.system, t, self.formula(p, start, h))
        p[v.EVALUATIONS] = p[v.EVALUATIONS] + self.stages
        is_finite = g.is_finite(g.add_all(g.total(block) for block in end.y.blocks))
        with p.when(~is_finite):
            p[v.STATUS] = v.Status.NOT_FINITE
        return self.step(start, end, h), is_finite

    def step(self, start: Point, end: Point, h: Node) -> Step:
        return Step(start, end, h, hermite(start, end, h))

    def inspect(self, p: Program, end: Point) -> None:
        if not self.system.counts_people:
            return
        lowest = self.lowest(end.y)
        floor = -ROUNDING * self.system.population(self.system.symbols)
        with p.when((lowest < floor) & (p[v.NEGATIVE_AT] > end.t)):
            p[v.NEGATIVE_AT] = end.t
            for index, part in enumerate(end.y.parts[: len(self.system.states)]):
                p[v.NEGATIVE_IN] = g.where(g.anywhere(part <= lowest), index, p[v.NEGATIVE_IN])


class Euler(FixedStep):
    order, stages = 1, 1

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        return start.y + start.slope * h

    def step(self, start: Point, end: Point, h: Node) -> Step:
        # Euler's own curve is a straight line: a point on it is a shorter Euler step.
        return Step(start, replace(end, slope=start.slope), h, [start.slope * h])

    def next_slope(self, step: Step) -> Vector:
        return self.system.slope(step.end.t, step.end.y)


class Heun(FixedStep):
    order, stages = 2, 2

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        t, y, k1 = start.t, start.y, start.slope
        k2 = self.system.slope(t + h, y + k1 * h)
        return y + (k1 + k2) * (h * 0.5)


class RungeKutta4(FixedStep):
    order, stages = 4, 4

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        f, t, y, k1, half = self.system.slope, start.t, start.y, start.slope, h * 0.5
        k2 = f(t + half, y + k1 * half)
        k3 = f(t + half, y + k2 * half)
        k4 = f(t + h, y + k3 * h)
        return y + (k1 + (k2 + k3) * 2 + k4) * (h * (1 / 6))


class Pece(FixedStep):
    """Freed's two-step predictor and corrector (arXiv:1707.02125), started by Heun's method."""

    order, stages = 2, 2
    _last_h = g.symbol("last step")

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._last_y = system.symbols.as_symbols("last value")
        self._last_f = system.symbols.as_symbols("last slope")
        self._history = [self._last_h, *self._last_y.blocks, *self._last_f.blocks]

    def begin(self, p: Program) -> None:
        p.update(dict.fromkeys(self._history, 0))

    def restart(self, p: Program) -> None:
        p[self._last_h] = 0

    def formula(self, p: Program, start: Point, h: Node) -> Vector:
        t, y, f = start.t, start.y, start.slope
        last_y, last_f = self._last_y.read(p), self._last_f.read(p)
        starting = abs(h - p[self._last_h]) > 2 * _ON_GRID * h
        # (4 y - last_y) / 3, in a form that keeps a constant exactly constant.
        base = y + (y - last_y) * (1 / 3)
        predicted = (base + (f * 2 - last_f) * (h * (2 / 3))).as_locals(p)
        with p.when(starting):
            predicted.assign(p, y + f * h)
        ahead = self.system.slope(t + h, predicted.read(p))
        corrected = (base + ahead * (h * (2 / 3))).as_locals(p)
        with p.when(starting):
            corrected.assign(p, y + (f + ahead) * (h * 0.5))
        p.disposable(*self._history)
        self._last_y.assign(p, y)
        self._last_f.assign(p, f)
        p[self._last_h] = h
        return corrected.read(p)
