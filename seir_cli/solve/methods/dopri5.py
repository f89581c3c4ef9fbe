"""The Dormand-Prince 5(4) pair, with its fourth-order dense output."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import ClassVar

from seir_cli.equations.variables import EVALUATIONS, NEXT_STOP, STATUS, Status
from seir_cli.equations.vector import Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.methods.base import Adaptive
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
_SAFETY, _MOST_SHRINK, _MOST_GROWTH = 0.9, 0.2, 8.0
# As fractions of the run's length.
_FIRST_STEP, _TINY_STEP, _SHORTEST_STEP = 1e-4, 1e-10, 1e-14
_PROPOSAL = g.symbol("proposed step")


def _combine(weights: Sequence[float], slopes: Sequence[Vector]) -> Vector:
    return reduce(Vector.__add__, (k * w for w, k in zip(weights, slopes, strict=True)))


def formula(slope: Callable[[Node, Vector], Vector], start: Point, t: Node) -> tuple[Step, Vector]:
    """The step to t, and its error in each unit of time."""
    h, slopes = t - start.t, [start.slope]
    for offset, weights in _STAGES:
        slopes.append(slope(start.t + offset * h, start.y + _combine(weights, slopes) * h))
    y = start.y + _combine(_RESULT, slopes) * h
    end = Point(start.symbols, t, y, slope(t, y))
    slopes.append(end.slope)
    (c1, c2, c3), quartic = hermite(start, end, h), _combine(_DENSE_OUTPUT, slopes) * h
    curve = [c1, c2 + quartic, c3 - quartic * 2, quartic]
    return Step(start, end, h, curve), _combine(_ERROR, slopes)


class DormandPrince(Adaptive):
    stages = 6

    def begin(self, p: Program) -> None:
        p[_PROPOSAL] = _FIRST_STEP * self.system.end

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        proposal = self.pulses.longest_step(p, start, p[_PROPOSAL])
        arrives = start.t + 1.01 * proposal >= NEXT_STOP
        t = g.where(arrives, NEXT_STOP, start.t + proposal)
        step, per_time = formula(self.system.slope, start, t)
        h, error = step.h, self._scaled_error(start, step.end, step.h, per_time)
        accepted = error <= 1

        # error^(-3/16) by square roots, which unlike powers are vector instructions.
        fourth_root = g.apply("sqrt", g.apply("sqrt", g.maximum(error, 1e-30)))
        factor = _SAFETY * g.apply("sqrt", g.apply("sqrt", fourth_root)) / fourth_root
        factor = g.where(factor > _MOST_SHRINK, g.minimum(factor, _MOST_GROWTH), _MOST_SHRINK)
        following = g.where(accepted & arrives, g.maximum(proposal, h * factor), h * factor)
        p[_PROPOSAL] = g.minimum(following, self.longest)
        p[EVALUATIONS] = p[EVALUATIONS] + self.stages
        stuck = following < _SHORTEST_STEP * self.system.end
        with p.when(stuck):
            p[STATUS] = g.where(g.is_finite(error), Status.STALLED, Status.NOT_FINITE)
        return step, accepted & ~stuck

    def _scaled_error(self, start: Point, end: Point, h: Node, per_time: Vector) -> Node:
        """The worst error of any state over its tolerance; NaN if any state is not finite."""
        # A state that leaves or reaches exactly 0 has no relative accuracy at any step length,
        # so a tiny step is measured against the whole population.
        is_tiny = h < _TINY_STEP * self.system.end
        scale = g.maximum(self.system.population(self.system.symbols), 1)
        floor = self.atol / self.rtol + g.where(is_tiny, scale * _TINY_STEP / self.rtol, 0)
        rounding = [self.system.sliding.rounding(*pair) for pair in self.system.derivatives.items()]
        floors = start.y.layout.vector(
            floor + start.value(x) * h * (1 / self.rtol) for x in rounding
        )
        ratios = per_time.elementwise(
            lambda error, least, y0, y1: abs(error) / (least + g.maximum(abs(y0), abs(y1))),
            *(floors, start.y, end.y),
        )
        controlled = [i for i, s in enumerate(start.symbols) if s not in self.system.uncontrolled]
        return g.maximum(*map(g.largest, ratios.blocks_of(controlled))) * h * (1 / self.rtol)


class Auto(DormandPrince):
    """Gives up sooner, since a batch then hands the lane to LSODA."""

    most_steps: ClassVar = {"numpy": 20_000, "compiled": 200_000}
    check_every = 10_000
