"""The base of the stochastic methods, in which people move by jumps alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from seir_cli.equations.routes import Departure, Route
from seir_cli.equations.system import System
from seir_cli.equations.variables import FAILED_ON, STATUS, TIME, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node, Shape
from seir_cli.kernel.program import Memory, Program
from seir_cli.kernel.special.counts import MOST
from seir_cli.kernel.transform import derivative, substitute
from seir_cli.solve.methods import sharing, streams
from seir_cli.solve.methods.base import Method
from seir_cli.solve.methods.channels import Channel, channels
from seir_cli.solve.methods.drift import Drift
from seir_cli.solve.steps import Point, Step

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples, less their whole parts, fill [0, 1) evenly
MOST_PEOPLE = MOST
_ROUNDING = 1e-9  # a rate less than this below 0 means 0
# Lobatto's five points on [0, 1], and their weights.
POINTS = (0, (1 - math.sqrt(3 / 7)) / 2, 0.5, (1 + math.sqrt(3 / 7)) / 2, 1)
WEIGHTS = (1 / 20, 49 / 180, 16 / 45, 49 / 180, 1 / 20)


def within(step: Step) -> list[Point]:
    """The `POINTS` of a step."""
    h = step.end.t - step.start.t
    inner = [replace(step.at(x * step.reach), t=step.start.t + x * h) for x in POINTS[1:]]
    return [step.start, *inner]


class Stochastic(Method):
    """A running total counts the events of the flows in it, and integrates whatever else it has.

    A batch of such a method needs `streams.seeds` as its `extras`.
    """

    jumps = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.channels, self.drift = list(channels(system)), Drift(system)
        transitions = dict.fromkeys(channel.transition for channel in self.channels)
        self._events = {x: g.symbol(f"events: {x.name}", x.route.shape) for x in transitions}
        self._counted: dict[Node, Node] = {}
        self.integrated: dict[Node, Node] = {}
        for total, rate in list(system.derivatives.items())[len(system.states) :]:
            self._counted[total], self.integrated[total] = self._split(rate)

    def _split(self, rate: Node) -> tuple[Node, Node]:
        events = {transition.amount: count for transition, count in self._events.items()}
        [counted] = derivative([rate], events)
        rest, without_flows = substitute([rate, counted], dict.fromkeys(events, g.ZERO))
        # What is not a weighted sum of flows, like max(infection, 5), has no events of its own.
        return (counted, rest) if without_flows is counted else (g.ZERO, rate)

    def drifts(self, *values: Node) -> bool:
        """Whether any of these changes between events."""
        return not g.symbols_in(*values).isdisjoint([TIME, *self.drift.variables])

    def integral(self, value: Node, step: Step) -> Node:
        h = step.end.t - step.start.t
        if not self.drifts(value):
            return step.start.value(value) * h
        return g.add_all(w * x.value(value) for w, x in zip(WEIGHTS, within(step), strict=True)) * h

    def begin(self, p: Program) -> None:
        streams.begin(p)
        system = self.system
        people = {name: p[system.compartments[name]] for name in system.scenario.model.counted}
        for name, whole in self.round_people(p, people).items():
            p[system.states[name]] = system.state_of(name, whole)

    def round_people(self, p: Program, people: dict[str, Node]) -> dict[str, Node]:
        """Each is rounded without bias, and together they keep a group's whole total."""
        uniform = streams.uniform(p) if people else g.ZERO
        carried: dict[Shape, Node] = {}
        rounded = {}
        for name, value in people.items():
            shape, whole = self.system.compartments[name].shape, g.floor(value)
            rest = carried.get(shape, _offsets(uniform, shape)) + (value - whole)
            rounded[name], carried[shape] = whole + g.floor(rest), rest - g.floor(rest)
        return rounded

    def round_move(self, p: Program, amount: Node, together: list[int]) -> Node:
        shape = g.total(amount, together).shape
        offsets, whole = _offsets(streams.uniform(p), shape), g.floor(amount)
        if shape == amount.shape:
            return whole + g.as_number(offsets < amount - whole)

        def rounded(_: Memory, amounts: Array, uniforms: Array) -> list[Array]:
            sizes = [1 if d in together else size for d, size in enumerate(amounts.shape)]
            return [sharing.rounded_together(amounts, uniforms.reshape(sizes), together)]

        return p.call(rounded, [amount, offsets], [amount.shape])[0]

    def arrivals(self, p: Program, route: Departure, leaving: Node, matrix: Node) -> Node:
        return self.destinations(p, g.floor(streams.uniform(p) * 2**52), 1, route, leaving, matrix)

    @staticmethod
    def destinations(
        p: Program, key: Node, stream: int, route: Departure, leaving: Node, matrix: Node
    ) -> Node:
        """The arrivals, where each person picks a group by the weights in their row."""

        def drawn(_: Memory, keys: Array, people: Array, weights: Array) -> list[Array]:
            return [sharing.destinations(keys, stream, route.dimension, people, weights)]

        square = g.joint_shape([matrix, g.position(route.square, 0)])
        args = [key, g.broadcast(leaving, route.shape), g.broadcast(matrix, square)]
        return p.call(drawn, args, [route.shape])[0]

    def matrix_of(self, channel: Channel, point: Point) -> Node:
        """The rates a head of a departure."""
        return point.value(self.system.as_held(channel.transition.rate))

    def check_rates(self, p: Program, points: list[Point]) -> Node:
        """Fails the lanes in which a rate is negative or not finite; returns the others."""
        flows = list(self._events)
        amounts = [[point.value(flow.amount) for point in points] for flow in flows]
        backwards = [g.anywhere(g.minimum(*values) < -_ROUNDING) for values in amounts]
        for index, each in enumerate(flows):
            if isinstance(each.route, Departure):  # the sum of a row can hide a negative rate
                backwards[index] |= points[0].value(g.anywhere(self.system.as_held(each.rate) < 0))
        is_finite = g.is_finite(g.add_all(g.total(g.add_all(values)) for values in amounts))
        is_sound = is_finite & ~g.any_of(backwards)
        with p.when(~is_sound):
            p[STATUS] = g.where(is_finite, Status.NEGATIVE_RATE, Status.NOT_FINITE)
            for flow, is_backwards in zip(flows, backwards, strict=True):
                p[FAILED_ON] = g.where(
                    is_backwards, self.system.transitions.index(flow), p[FAILED_ON]
                )
        return is_sound

    def accumulate(self, p: Program, step: Step) -> None:
        for total, rate in self.integrated.items():
            if rate is not g.ZERO:
                p[total] = p[total] + self.integral(rate, step)

    def apply_events(
        self, p: Program, events: Mapping[Channel, Node], arrivals: Iterable[tuple[Route, Node]]
    ) -> None:
        """Moves so many people along each channel."""
        counts = dict.fromkeys(self._events.values(), g.ZERO)
        for channel, count in events.items():
            counts[self._events[channel.transition]] += count
        changes = {total: substitute([p[n]], counts)[0] for total, n in self._counted.items()}
        moved = self.system.net_change([*((c.route, n) for c, n in events.items()), *arrivals])
        changes |= {self.system.states[name]: change for name, change in moved.items()}
        for symbol, change in changes.items():
            if change is not g.ZERO:
                p[symbol] = p[symbol] + change


def cell_index(shape: Shape) -> Node:
    """The place of each element in the flattened array."""
    strides = (math.prod(shape[dimension + 1 :]) for dimension in range(len(shape)))
    return g.add_all(g.position(shape, d) * stride for d, stride in enumerate(strides))


def _offsets(uniform: Node, shape: Shape) -> Node:
    shifted = uniform + cell_index(shape) * GOLDEN
    return shifted - g.floor(shifted)
