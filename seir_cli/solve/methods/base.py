"""The interface of every method, and the base of the adaptive ones."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import ClassVar

from seir_cli.equations.routes import Departure
from seir_cli.equations.switches import EventFunction
from seir_cli.equations.system import System
from seir_cli.equations.variables import BELOW_ATOL, TIME, TOO_COARSE_AT
from seir_cli.equations.vector import Vector
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import substitute
from seir_cli.solve.pulses import Pulses
from seir_cli.solve.steps import Point, Step

ROUNDING = 1e-11  # of the population: less than this below 0 is not a negative compartment


class Method:
    order: ClassVar[int | None] = None  # where it is fixed
    stages = 1  # evaluations of the equations in one step
    is_smooth: ClassVar[bool] = False  # whether peaks are located between steps
    retries: ClassVar[bool] = True  # whether a lane goes on after a rejected step
    most_lanes: ClassVar[int | None] = None
    typical_steps = 300  # of a run, where no fixed step says how many
    jumps: ClassVar[bool] = False  # whether whole people move at the end of a step
    lanes: ClassVar[Node] = g.TRUE  # which of them it steps

    def __init__(self, system: System) -> None:
        self.system = system

    @property
    def stiff_partner(self) -> Method:
        """The method for the lanes that this one has marked as STIFF, if it marks any."""
        return self

    @cached_property
    def pulses(self) -> Pulses:
        system = self.system
        curves = [*system.derivatives.values(), *system.observers.curves]
        # A slide only mixes the formulas, and its own arithmetic is no part of them.
        as_written = {surface.slides: g.ZERO for surface in system.sliding.surfaces}
        curves, gaps = (substitute(x, as_written) for x in (curves, system.observers.gaps))
        return Pulses(curves, gaps, system.end)

    def begin(self, p: Program) -> None:
        """Give the method's own variables their first values."""

    def restart(self, p: Program) -> None:
        """Forget what does not hold across a switch."""

    def watch(self, values: list[Node]) -> None:
        """Hears of the values that should turn once in a step at most."""

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        """Try one step, to NEXT_STOP at most; returns it and the lanes that accept it."""
        raise NotImplementedError

    def next_slope(self, step: Step) -> Vector:
        return step.end.slope

    def inspect(self, p: Program, end: Point) -> None:
        """Note what is doubtful about the state that a step has reached."""

    def jump(self, p: Program, step: Step) -> None:
        """Change the state at the end of a step, if the method `jumps`."""

    def negativity(self) -> EventFunction | None:
        """The condition under which the run must fail with a negative compartment."""
        return None

    def round_people(self, p: Program, people: dict[str, Node]) -> dict[str, Node]:
        """New contents of compartments: whole people, for a stochastic method."""
        return people

    def round_move(self, p: Program, amount: Node, together: list[int]) -> Node:
        """The amount that a move takes. Its sum along the dimensions `together` is rounded too."""
        return amount

    def arrivals(self, p: Program, route: Departure, leaving: Node, matrix: Node) -> Node:
        """Where those who leave each group in a move end up."""
        return route.arrival.carried(g.safe_div(matrix, g.total(matrix, [0])), leaving)

    def note_if_too_coarse(self, p: Program, start: Point, end: Node) -> None:
        """For a method that keeps to its step, even across a pulse."""
        if (is_too_coarse := self.pulses.is_too_coarse(start, end)) is not g.FALSE:
            with p.when(is_too_coarse):
                p[TOO_COARSE_AT] = g.minimum(p[TOO_COARSE_AT], start.t)

    def lowest(self, y: Vector) -> Node:
        counted = range(len(self.system.scenario.model.counted))
        lows = (-g.largest(-block) for block in y.blocks_of(counted))
        # Unlike minimum() this may lose a NaN, and is a single instruction.
        return reduce(lambda a, b: g.where(a < b, a, b), lows)


class Adaptive(Method):
    """The driver checks progress after so many evaluations, and stops a lane that would need more
    than `most_steps` further steps: about as many as a user will wait for, by executor.
    """

    is_smooth = True
    most_steps: ClassVar[dict[str, int]] = {"numpy": 300_000, "compiled": 10_000_000}
    check_every: ClassVar[int] = 60_000
    # Following a pulse's tail up from 1e-290 takes thousands of short steps, and is no stiffness.
    check_every_with_pulses: ClassVar[int] = 150_000

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.rtol, self.atol = system.solver["rtol"], system.solver["atol"]
        forced = TIME in g.symbols_in(*system.derivatives.values())
        self.longest = system.longest_if_forced if forced else system.end

    def negativity(self) -> EventFunction | None:
        if not self.system.counts_people:
            return None
        states = self.system.symbols
        # A compartment may be off by the tolerances without being wrong.
        margin = -self.lowest(states) - ROUNDING * self.system.population(states) - 100 * self.atol
        return EventFunction(margin > 0, margin)

    def inspect(self, p: Program, end: Point) -> None:
        solver = self.system.scenario.solver
        if solver.method != "auto" or "atol" in solver.options:
            parts = end.y.parts[: len(self.system.states)]
            tiny = g.any_of(g.anywhere((abs(part) > 0) & (abs(part) < self.atol)) for part in parts)
            p[BELOW_ATOL] = g.where(tiny, 1, p[BELOW_ATOL])
