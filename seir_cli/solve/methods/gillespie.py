"""Gillespie's direct method: one event at a time, also where rates change between events.

An event comes when the integral of all rates has used up an exponential draw. What is left of the
draw is carried across stops, so a schedule or a trigger never biases a waiting time.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from seir_cli.equations.routes import Departure, Route
from seir_cli.equations.switches import EventFunction
from seir_cli.equations.system import System
from seir_cli.equations.variables import NEXT_STOP
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node, Shape
from seir_cli.kernel.program import Program
from seir_cli.solve import crossings
from seir_cli.solve.methods import streams
from seir_cli.solve.methods.channels import Channel
from seir_cli.solve.methods.drift import SHORTEST_STEP
from seir_cli.solve.methods.stochastic import POINTS, WEIGHTS, Stochastic, cell_index, within
from seir_cli.solve.steps import Point, Step

_LEFT, _PROPOSAL = g.symbol("hazard left"), g.symbol("proposed wait")
_LONGEST_STEP = 1 / 400  # of the run; short steps keep a condition from turning twice in one
_TOLERANCE = 1e-7  # of Simpson's rule; the integral that is used is far closer still
_SIMPSON = (1 / 6, 0, 2 / 3, 0, 1 / 6)
# From values at the points to the coefficients of x, x^2, ... in their polynomial's integral.
_TO_INTEGRAL = np.linalg.inv(np.vander(POINTS, increasing=True)) / np.arange(1, 6)[:, None]


class Gillespie(Stochastic):
    is_smooth = True
    typical_steps = 100_000

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._cumulative = list(accumulate(g.total(channel.rate) for channel in self.channels))
        self._hazard = self._cumulative[-1] if self.channels else g.ZERO
        self._is_forced = self.drifts(
            self._hazard, *self.integrated.values(), *self.drift.variables
        )
        self._due = g.INFINITY  # when the step being traced has its event

    def begin(self, p: Program) -> None:
        super().begin(p)
        p.update({_LEFT: streams.exponential(p), _PROPOSAL: _LONGEST_STEP * self.system.end})

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        hazard = start.value(self._hazard)
        wait = g.where(hazard > 0, p[_LEFT] / hazard, g.INFINITY)
        if self._is_forced:
            return self._attempt_forced(p, start, wait)
        self._due = start.t + wait
        step, _ = self.drift.step(start, g.minimum(self._due, NEXT_STOP))
        return step, self.check_rates(p, [start])

    def _attempt_forced(self, p: Program, start: Point, wait: Node) -> tuple[Step, Node]:
        shortest = SHORTEST_STEP * self.system.end
        reach = self.pulses.longest_step(p, start, g.minimum(p[_PROPOSAL], 2 * wait))
        reach = g.maximum(reach, shortest)
        t = g.minimum(start.t + reach, NEXT_STOP)
        step, error = self.drift.step(start, t)
        h, error = step.h, self._scaled_error(step, error)
        is_accurate = (error <= 1) | (reach <= shortest)
        longer = g.where(error < 1 / 32, g.maximum(2 * h, p[_PROPOSAL]), p[_PROPOSAL])
        longest = _LONGEST_STEP * self.system.end
        p[_PROPOSAL] = g.where(is_accurate, g.minimum(longer, longest), h / 2)
        is_sound = self.check_rates(p, within(step))
        self._due = self._event_time(p, step)
        return self.drift.step(start, g.minimum(self._due, t))[0], is_accurate & is_sound

    def _scaled_error(self, step: Step, of_variables: Node) -> Node:
        errors = [g.ZERO]
        for total, rate in [(g.ONE, self._hazard), *self.integrated.items()]:
            if self.drifts(rate):
                terms = zip(WEIGHTS, _SIMPSON, within(step), strict=True)
                gap = g.add_all((fine - rough) * x.value(rate) for fine, rough, x in terms) * step.h
                size = abs(step.start.value(total)) + abs(self.integral(rate, step))
                errors.append(g.largest(g.safe_div(abs(gap), size)))
        # A total that is not finite is its metric's fault, and no shorter step would mend it.
        error = g.maximum(*(g.where(g.is_finite(e), e, 0) for e in errors)) * (1 / _TOLERANCE)
        return g.maximum(error, of_variables) if self.drift.variables else error

    def _event_time(self, p: Program, step: Step) -> Node:
        start, h, left = step.start, step.h, p[_LEFT]
        values = [point.value(self._hazard) for point in within(step)]
        coefficients = [
            g.add_all(weight * value for weight, value in zip(row, values, strict=True)) * h
            for row in _TO_INTEGRAL.tolist()
        ]

        def used_up(x: Node) -> EventFunction:
            used = g.ZERO
            for coefficient in reversed(coefficients):
                used = (used + coefficient) * x
            return EventFunction(used >= left, used - left)

        due = p.local(g.INFINITY)
        p.keep(*coefficients)
        with p.when(used_up(g.ONE).holds):
            p[due] = start.t + h * crossings.first_true(p, used_up, (g.ZERO, g.ONE), 1e-9)
        return p[due]

    def jump(self, p: Program, step: Step) -> None:
        self.accumulate(p, step)
        used = self.integral(self._hazard, step)
        p[_LEFT] = g.maximum(p[_LEFT] - used, 0)
        with p.when(step.end.t >= self._due):
            events = self._one_event(p, step.end)
            self.apply_events(p, events, list(self._arrivals(p, events, step.end)))
            p[_LEFT] = streams.exponential(p)

    def _one_event(self, p: Program, point: Point) -> dict[Channel, Node]:
        target = streams.uniform(p) * point.value(self._hazard)
        passed = [g.FALSE, *(point.value(total) > target for total in self._cumulative)]
        chosen = {c: passed[index + 1] & ~passed[index] for index, c in enumerate(self.channels)}
        rates: dict[Shape, Node] = {}  # of the chosen channel; one search serves all of a shape
        for channel, is_chosen in chosen.items():
            shape, rate = channel.rate.shape, g.where(is_chosen, point.value(channel.rate), 0)
            rates[shape] = rates.get(shape, g.ZERO) + rate
        uniform = streams.uniform(p) if any(rates) else g.ZERO
        cells = {shape: _one_cell(uniform, g.broadcast(x, shape)) for shape, x in rates.items()}
        return {c: g.as_number(is_chosen & cells[c.rate.shape]) for c, is_chosen in chosen.items()}

    def _arrivals(
        self, p: Program, events: dict[Channel, Node], point: Point
    ) -> Iterator[tuple[Route, Node]]:
        for channel, leaving in events.items():
            if isinstance(route := channel.route, Departure):
                arriving = p.local(0, route.shape)
                with p.when(g.anywhere(leaving > 0)):
                    row = route.arrival.carried(self.matrix_of(channel, point), leaving)
                    p[arriving] = _one_cell(streams.uniform(p), row)
                yield route.arrival, p[arriving]


def _one_cell(uniform: Node, rates: Node) -> Node:
    """The first by which the rates add up to more than a random fraction of them all."""
    index, target, found = cell_index(rates.shape), uniform * g.total(rates), g.ZERO
    for bit in reversed(range((rates.size - 1).bit_length())):
        before = g.total(g.where(index < found + 2**bit, rates, 0))
        found = g.where(before > target, found, found + 2**bit)
    return g.equal(index, found)
