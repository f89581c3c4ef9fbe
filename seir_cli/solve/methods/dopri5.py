"""The Dormand-Prince 5(4) pair, with its fourth-order dense output."""

from __future__ import annotations

from collections.abc import Callable

from seir_cli.equations.vector import Vector, combine
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.embedded import Embedded, Trial
from seir_cli.solve.steps import Point, Step, hermite

_STAGES = (
    (1 / 5, (1 / 5,)),
    (3 / 10, (3 / 40, 9 / 40)),
    (4 / 5, (44 / 45, -56 / 15, 32 / 9)),
    (8 / 9, (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729)),
    (1, (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656)),
)
_RESULT = (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
# The curve is Hermite's cubic plus this combination times x^2 (1 - x)^2.
_DENSE_OUTPUT = (
    -12715105075 / 11282082432,
    0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)


def formula(
    slope: Callable[[Node, Vector], Vector], start: Point, t: Node
) -> tuple[Step, Vector, Point]:
    """The step to t, its error in each unit of time, and its last stage."""
    h, stage, slopes = t - start.t, start, [start.slope]
    for offset, weights in _STAGES:
        time, y = start.t + offset * h, start.y + combine(weights, slopes) * h
        stage = Point(start.symbols, time, y, slope(time, y))
        slopes.append(stage.slope)
    y = start.y + combine(_RESULT, slopes) * h
    end = Point(start.symbols, t, y, slope(t, y))
    slopes.append(end.slope)
    (c1, c2, c3), quartic = hermite(start, end, h), combine(_DENSE_OUTPUT, slopes) * h
    curve = [c1, c2 + quartic, c3 - quartic * 2, quartic]
    return Step(start, end, h, curve), combine(_ERROR, slopes), stage


class Dopri5(Embedded):
    order, stages = 5, 6

    def trial(self, p: Program, start: Point, t: Node) -> Trial:
        step, per_time, last = formula(self.system.slope, start, t)
        weights = self.weights(step)
        error = self.worst(per_time, weights) * step.h * (1 / self.rtol)
        return Trial(step, error, g.lift(self.stages), self.stiffness(step, last, weights))
