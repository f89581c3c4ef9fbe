"""The base of the stochastic methods, whose state is constant between jumps."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from seir_cli.equations.system import System
from seir_cli.equations.variables import FAILED_ON, STATUS, TIME, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import derivative, substitute
from seir_cli.solve.methods import streams
from seir_cli.solve.methods.base import Method
from seir_cli.solve.steps import Point, Step

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples, less their whole parts, fill [0, 1) evenly
MOST_PEOPLE = 2.0**53  # past this, a float cannot count in ones
_ROUNDING = 1e-9  # a rate less than this below 0 means 0
# Lobatto's five points on [0, 1], and their weights.
POINTS = (0, (1 - math.sqrt(3 / 7)) / 2, 0.5, (1 + math.sqrt(3 / 7)) / 2, 1)
WEIGHTS = (1 / 20, 49 / 180, 16 / 45, 49 / 180, 1 / 20)


def sampled(value: Node, start: Point, h: Node) -> list[Node]:
    """An expression at the `POINTS` of a step in which only time passes."""
    return [start.value(substitute([value], {TIME: start.t + x * h})[0]) for x in POINTS]


def integral(value: Node, start: Point, h: Node) -> Node:
    if TIME not in g.symbols_in(value):
        return start.value(value) * h
    return g.add_all(w * v for w, v in zip(WEIGHTS, sampled(value, start, h), strict=True)) * h


class Stochastic(Method):
    """A running total counts the events of the flows in it, and integrates whatever else it has.

    A batch of such a method needs `streams.seeds` as its `extras`.
    """

    jumps = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.flows = list(system.flows.values())
        self.group_index = g.ZERO
        if shape := system.space.shape:
            self.group_index = g.symbol("group index", shape)
            numbers = np.arange(math.prod(shape), dtype=float).reshape(*shape, 1)
            system.lowering.inputs[self.group_index.attr] = numbers
        self._events = {f.name: g.symbol(f"events: {f.name}", shape) for f in self.flows}
        self._counted: dict[Node, Node] = {}
        self.integrated: dict[Node, Node] = {}
        for total, rate in list(system.derivatives.items())[len(system.states) :]:
            self._counted[total], self.integrated[total] = self._split(rate)

    def _split(self, rate: Node) -> tuple[Node, Node]:
        events = {flow.amount: self._events[flow.name] for flow in self.flows}
        [counted] = derivative([rate], events)
        rest, without_flows = substitute([rate, counted], dict.fromkeys(events, g.ZERO))
        # What is not a weighted sum of flows, like max(infection, 5), has no events of its own.
        return (counted, rest) if without_flows is counted else (g.ZERO, rate)

    def begin(self, p: Program) -> None:
        streams.begin(p)
        # Each compartment is rounded without bias, and together they keep a group's whole total.
        carried = self._offsets(p)
        for state in self.system.states.values():
            whole = g.floor(p[state])
            carried = carried + (p[state] - whole)
            p[state] = whole + g.floor(carried)
            carried = carried - g.floor(carried)

    def round_move(self, p: Program, amount: Node) -> Node:
        whole = g.floor(amount)
        return whole + g.as_number(self._offsets(p) < amount - whole)

    def _offsets(self, p: Program) -> Node:
        shifted = streams.uniform(p) + self.group_index * GOLDEN
        return shifted - g.floor(shifted)

    def flat_step(self, start: Point, t: Node) -> Step:
        start = Point(start.symbols, start.t, start.y, start.y * 0)
        return Step(start, Point(start.symbols, t, start.y, start.slope), t - start.t, [])

    def rate(self, index: int) -> Node:
        """A flow's rate in each group. Nobody leaves an empty compartment."""
        flow = self.flows[index]
        rate = g.maximum(flow.amount, 0)
        if flow.route.source:
            rate = g.where(self.system.states[flow.route.source] > 0, rate, 0)
        return g.broadcast(rate, self.system.space.shape)

    def check_rates(self, p: Program, points: list[Point]) -> Node:
        """Fails the lanes in which a rate is negative or not finite; returns the others."""
        amounts = [[point.value(flow.amount) for point in points] for flow in self.flows]
        backwards = [g.anywhere(g.minimum(*values) < -_ROUNDING) for values in amounts]
        is_finite = g.is_finite(g.add_all(g.total(g.add_all(values)) for values in amounts))
        is_sound = is_finite & ~g.any_of(backwards)
        with p.when(~is_sound):
            p[STATUS] = g.where(is_finite, Status.NEGATIVE_RATE, Status.NOT_FINITE)
            for index, is_backwards in enumerate(backwards):
                p[FAILED_ON] = g.where(is_backwards, index, p[FAILED_ON])
        return is_sound

    def accumulate(self, p: Program, step: Step) -> None:
        for total, rate in self.integrated.items():
            if rate is not g.ZERO:
                p[total] = p[total] + integral(rate, step.start, step.end.t - step.start.t)

    def apply_events(self, p: Program, events: Mapping[str, Node]) -> None:
        """Moves so many people along each flow."""
        counts = {self._events[name]: count for name, count in events.items()}
        changes = {total: substitute([p[n]], counts)[0] for total, n in self._counted.items()}
        moved = self.system.net_change((flow.route, events[flow.name]) for flow in self.flows)
        changes |= {self.system.states[name]: change for name, change in moved.items()}
        for symbol, change in changes.items():
            if change is not g.ZERO:
                p[symbol] = p[symbol] + change
