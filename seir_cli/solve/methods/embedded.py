"""The base of methods whose formula estimates its own error, and the control of their steps."""

from __future__ import annotations

from typing import NamedTuple

from seir_cli.equations.system import System
from seir_cli.equations.variables import EVALUATIONS, NEXT_STOP, STATUS, Status
from seir_cli.equations.vector import Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.crossings import may_turn_twice
from seir_cli.solve.methods.base import Adaptive
from seir_cli.solve.steps import Point, Step

_SAFETY, _MOST_SHRINK, _MOST_GROWTH = 0.9, 0.2, 8.0
_SHORTEST_AT_THE_START = 1e-30  # of the run
_SHORTEST_STEP = 1e-14  # of the time so far, which then hardly changes
# A tiny step, of the run; but in a very long one of the time so far. Its floor, of the population.
_TINY_STEP, _LONG_RUN, _TINY_FLOOR = 1e-10, 1000, 1e-30
_LAST_RESORT, _LAST_FLOOR = 10, 1e-13  # the same for a step within this multiple of the shortest
_TO_HALVE, _SHORTEST_TURN = 50, 1e-5  # an error that about halves the step; a share of the run
_PROPOSAL = g.symbol("proposed step")


class Trial(NamedTuple):
    """A step, with its `error` over the tolerance and its cost in `evaluations`.

    `stiffness` estimates h times the fastest rate in the model.
    """

    step: Step
    error: Node
    evaluations: Node
    stiffness: Node


def tableau(text: str) -> list[list[float]]:
    """Rows of numbers, each of which ends with a semicolon."""
    return [list(map(float, row.split())) for row in text.split(";")[:-1]]


class Embedded(Adaptive):
    first_step = 1e-4  # of the run

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._rounding = [system.sliding.rounding(*pair) for pair in system.derivatives.items()]
        self._watched: list[Node] = []

    def trial(self, p: Program, start: Point, t: Node) -> Trial:
        """The formula's step to t."""
        raise NotImplementedError

    def growth(self, error: Node) -> Node:
        """error^(-3/16) by square roots, which unlike powers are vector instructions."""
        fourth_root = g.apply("sqrt", g.apply("sqrt", error))
        return g.apply("sqrt", g.apply("sqrt", fourth_root)) / fourth_root

    def watch(self, values: list[Node]) -> None:
        self._watched = values

    def begin(self, p: Program) -> None:
        p[_PROPOSAL] = self.first_step * self.system.end

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        trial, accepted = self.controlled_trial(p, start)
        return trial.step, accepted

    def controlled_trial(self, p: Program, start: Point) -> tuple[Trial, Node]:
        """Tries the proposed step, and proposes the next."""
        proposal = self.pulses.longest_step(p, start, p[_PROPOSAL])
        arrives = start.t + 1.01 * proposal >= NEXT_STOP
        trial = self.trial(p, start, g.where(arrives, NEXT_STOP, start.t + proposal))
        turns = g.any_of(g.anywhere(may_turn_twice(trial.step, x)) for x in self._watched)
        error = g.where(
            turns & (trial.step.h > _SHORTEST_TURN * self.system.end),
            g.maximum(trial.error, _TO_HALVE),
            trial.error,
        )
        h, accepted = trial.step.h, error <= 1

        factor = _SAFETY * self.growth(g.maximum(error, 1e-30))
        factor = g.where(factor > _MOST_SHRINK, g.minimum(factor, _MOST_GROWTH), _MOST_SHRINK)
        following = g.where(accepted & arrives, g.maximum(proposal, h * factor), h * factor)
        p[_PROPOSAL] = g.minimum(following, self.longest)
        p[EVALUATIONS] = p[EVALUATIONS] + trial.evaluations
        stuck = following < self._shortest(start.t)
        with p.when(stuck):
            p[STATUS] = g.where(g.is_finite(trial.error), Status.STALLED, Status.NOT_FINITE)
        return trial, accepted & ~stuck

    def _shortest(self, t: Node) -> Node:
        return _SHORTEST_STEP * t + _SHORTEST_AT_THE_START * self.system.end

    def floors(self, start: Point, h: Node) -> Vector:
        """What is added to the size of each state before `rtol` is applied to it."""
        # A state that leaves or reaches exactly 0 has no relative accuracy at any step length,
        # so a tiny step may err by a sliver of the whole population.
        is_tiny = h < _TINY_STEP * g.maximum(g.minimum(self.system.end, _LONG_RUN), start.t)
        scale = g.maximum(self.system.population(self.system.symbols), 1) / self.rtol
        sliver = g.where(is_tiny, scale * _TINY_FLOOR, 0)
        sliver = g.where(h < _LAST_RESORT * self._shortest(start.t), scale * _LAST_FLOOR, sliver)
        floor = self.atol / self.rtol + sliver
        rounding = (start.value(x) * h * (1 / self.rtol) for x in self._rounding)
        return start.y.layout.vector(floor + x for x in rounding)

    def size(self, y0: Node, y1: Node) -> Node:
        """Of a state in a step, from its values at both ends."""
        return g.maximum(abs(y0), abs(y1))

    def worst(self, errors: Vector, weights: Vector) -> Node:
        """The largest weighted error of any controlled state; NaN if one is not finite."""
        ratios = errors.elementwise(lambda error, weight: abs(error) * weight, weights)
        states = enumerate(self.system.derivatives)
        controlled = [i for i, state in states if state not in self.system.uncontrolled]
        return g.maximum(*map(g.largest, ratios.blocks_of(controlled)))

    def weights(self, step: Step) -> Vector:
        return self.floors(step.start, step.h).elementwise(
            lambda floor, y0, y1: 1 / (floor + self.size(y0, y1)), step.start.y, step.end.y
        )

    def stiffness(self, step: Step, other: Point, weights: Vector) -> Node:
        """From how the slope differs between the step's end and another state at that time."""
        slopes = self.worst(step.end.slope - other.slope, weights)
        return step.h * g.safe_div(slopes, self.worst(step.end.y - other.y, weights))
