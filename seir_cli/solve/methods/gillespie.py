"""Gillespie's direct method: one event at a time, also where rates change between events.

An event comes when the integral of all rates has used up an exponential draw. What is left of the
draw is carried across stops, so a schedule or a trigger never biases a waiting time.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import accumulate

import numpy as np

from seir_cli.equations.switches import EventFunction
from seir_cli.equations.system import System
from seir_cli.equations.variables import NEXT_STOP, TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve import crossings
from seir_cli.solve.methods import streams
from seir_cli.solve.methods.stochastic import POINTS, WEIGHTS, Stochastic, integral, sampled
from seir_cli.solve.steps import Point, Step

_LEFT, _PROPOSAL = g.symbol("hazard left"), g.symbol("proposed wait")
# As fractions of the run. Short steps keep a condition from turning twice in one.
_LONGEST_STEP, _SHORTEST_STEP = 1 / 400, 1e-10
_TOLERANCE = 1e-7  # of Simpson's rule; the integral that is used is far closer still
_SIMPSON = (1 / 6, 0, 2 / 3, 0, 1 / 6)
# From values at the points to the coefficients of x, x^2, ... in their polynomial's integral.
_TO_INTEGRAL = np.linalg.inv(np.vander(POINTS, increasing=True)) / np.arange(1, 6)[:, None]


class Gillespie(Stochastic):
    is_smooth = True
    typical_steps = 100_000

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._rates = [self.rate(index) for index in range(len(self.flows))]
        self._cumulative = list(accumulate(g.total(rate) for rate in self._rates))
        self._hazard = self._cumulative[-1] if self.flows else g.ZERO
        self._is_forced = TIME in g.symbols_in(self._hazard, *self.integrated.values())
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
        return self.flat_step(start, g.minimum(self._due, NEXT_STOP)), self.check_rates(p, [start])

    def _attempt_forced(self, p: Program, start: Point, wait: Node) -> tuple[Step, Node]:
        shortest = _SHORTEST_STEP * self.system.end
        reach = self.pulses.longest_step(p, start, g.minimum(p[_PROPOSAL], 2 * wait))
        reach = g.maximum(reach, shortest)
        t = g.minimum(start.t + reach, NEXT_STOP)
        h = t - start.t
        error = self._scaled_error(start, h)
        is_accurate = (error <= 1) | (reach <= shortest)
        longer = g.where(error < 1 / 32, g.maximum(2 * h, p[_PROPOSAL]), p[_PROPOSAL])
        longest = _LONGEST_STEP * self.system.end
        p[_PROPOSAL] = g.where(is_accurate, g.minimum(longer, longest), h / 2)
        is_sound = self.check_rates(p, [replace(start, t=start.t + x * h) for x in POINTS])
        self._due = self._event_time(p, start, h)
        return self.flat_step(start, g.minimum(self._due, t)), is_accurate & is_sound

    def _scaled_error(self, start: Point, h: Node) -> Node:
        errors = [g.ZERO]
        for total, rate in [(g.ONE, self._hazard), *self.integrated.items()]:
            if TIME in g.symbols_in(rate):
                terms = zip(WEIGHTS, _SIMPSON, sampled(rate, start, h), strict=True)
                gap = g.add_all((fine - rough) * value for fine, rough, value in terms) * h
                size = abs(start.value(total)) + abs(integral(rate, start, h))
                errors.append(g.largest(g.safe_div(abs(gap), size)))
        # A total that is not finite is its metric's fault, and no shorter step would mend it.
        return g.maximum(*(g.where(g.is_finite(e), e, 0) for e in errors)) * (1 / _TOLERANCE)

    def _event_time(self, p: Program, start: Point, h: Node) -> Node:
        values, left = sampled(self._hazard, start, h), p[_LEFT]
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
        used = integral(self._hazard, step.start, step.end.t - step.start.t)
        p[_LEFT] = g.maximum(p[_LEFT] - used, 0)
        with p.when(step.end.t >= self._due):
            self.apply_events(p, self._one_event(p, step.end))
            p[_LEFT] = streams.exponential(p)

    def _one_event(self, p: Program, point: Point) -> dict[str, Node]:
        target = streams.uniform(p) * point.value(self._hazard)
        passed = [g.FALSE, *(point.value(total) > target for total in self._cumulative)]
        chosen = [passed[index + 1] & ~passed[index] for index in range(len(self.flows))]
        group = g.TRUE
        if self.system.space.shape:
            pairs = zip(chosen, self._rates, strict=True)
            group = self._one_group(p, g.add_all(g.where(c, point.value(r), 0) for c, r in pairs))
        return {f.name: g.as_number(c & group) for f, c in zip(self.flows, chosen, strict=True)}

    def _one_group(self, p: Program, rates: Node) -> Node:
        """The first group by which the rates add up to more than a random fraction of them all."""
        target, found = streams.uniform(p) * g.total(rates), g.ZERO
        for bit in reversed(range((self.group_index.size - 1).bit_length())):
            before = g.total(g.where(self.group_index < found + 2**bit, rates, 0))
            found = g.where(before > target, found, found + 2**bit)
        return g.equal(self.group_index, found)
