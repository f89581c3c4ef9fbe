"""Freed's two-step predictor and corrector (arXiv:1707.02125), started by Heun's method."""

from seir_cli.equations.system import System
from seir_cli.equations.vector import Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.fixed_step import ON_GRID, FixedStep
from seir_cli.solve.steps import Point


class Pece(FixedStep):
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
        starting = abs(h - p[self._last_h]) > 2 * ON_GRID * h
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
