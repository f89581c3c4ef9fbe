"""The probes that measure metrics and record output rows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from seir_cli.equations.switches import event_function
from seir_cli.equations.variables import SINCE, TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import TIE, Node
from seir_cli.kernel.program import Program
from seir_cli.solve import crossings
from seir_cli.solve.probe import Probe
from seir_cli.solve.steps import Point, Step

_SLIVER = 1e-9  # as a share of the time so far
# Gauss and Legendre's rule with five points, on 0 to 1.
_NEAR, _FAR = (math.sqrt(5 + side * 2 * math.sqrt(10 / 7)) / 6 for side in (-1, 1))
_GAUSS = {0.5: 64 / 225} | {
    0.5 + side * offset: (322 + sign * 13 * math.sqrt(70)) / 1800
    for offset, sign in ((_NEAR, 1), (_FAR, -1))
    for side in (-1, 1)
}


@dataclass
class Peak(Probe):
    """Over the whole run, or over a window, at whose ends it reads the value as `ValueAt` does."""

    value: Node
    start: Node | None = None
    end: Node | None = None

    def initial(self) -> Mapping[Node, float]:
        return {self.slot("value"): -float("inf"), self.slot("time"): 0}

    def watched(self) -> list[Node]:
        return [self.value]

    def on_step(self, p: Program, step: Step, smooth: bool) -> None:
        instant = self.system.instant
        if self.start is not None:
            self._at_edge(p, step, self.start)
        if smooth:
            with p.when(crossings.has_maximum(step, self.value)):
                top = step.at(crossings.locate_maximum(p, step, self.value))
                self._offer(p, self._within(top.value(self.value), top.t, g.ZERO), top.t)
        if self.end is not None:
            self._at_edge(p, step, self.end)
        # What a step ends with at the window's start may be changed by a move there.
        self._offer(p, self._within(step.end.value(self.value), step.end.t, instant), step.end.t)

    def on_switch(self, p: Program) -> None:
        self._offer(p, self._within(p[self.value], p[TIME], -self.system.instant), p[TIME])

    def _at_edge(self, p: Program, step: Step, edge: Node) -> None:
        earliest, latest = (point.t - self.system.instant for point in (step.start, step.end))
        with p.when((edge >= earliest) & (edge < latest)):
            self._offer(p, step.at_time(edge).value(self.value), edge)

    def _within(self, value: Node, t: Node, delay: Node) -> Node:
        if self.start is None or self.end is None:
            return value
        is_inside = (t >= self.start + delay) & (t <= self.end + self.system.instant)
        return g.where(is_inside, value, -g.INFINITY)

    def _offer(self, p: Program, value: Node, t: Node) -> None:
        best, time = self.slot("value"), self.slot("time")
        # Of peaks that tie, as at each turn of an on-off lockdown, the first counts.
        p[time] = g.where(g.compare("lt", p[best], value, TIE), t, p[time])
        p[best] = g.maximum(value, p[best])


@dataclass
class ValueAt(Probe):
    """A value at one moment; at a switch, the value after it."""

    value: Node
    moment: Node

    def initial(self) -> Mapping[Node, float]:
        return {self.slot("value"): float("nan")}

    def on_step(self, p: Program, step: Step, smooth: bool) -> None:
        if self.moment is g.ZERO or self.moment is self.system.end:
            return
        with p.when((self.moment > g.maximum(step.start.t, SINCE)) & (self.moment <= step.end.t)):
            p[self.slot("value")] = step.at_time(self.moment).value(self.value)

    def on_switch(self, p: Program) -> None:
        is_now = abs(self.moment - p[TIME]) <= self.system.instant
        p[self.slot("value")] = g.where(is_now, p[self.value], p[self.slot("value")])


@dataclass
class ConditionTimer(Probe):
    """When a condition first holds, and for how long. It may come and go within one step."""

    condition: Node

    def initial(self) -> Mapping[Node, float]:
        return {self.slot("first"): float("inf"), self.slot("length"): 0}

    def watched(self) -> list[Node]:
        return list(map(g.margin, event_function(self.condition, self.system.moving).parts))

    def on_step(self, p: Program, step: Step, smooth: bool) -> None:
        event = event_function(self.condition, self.system.moving)
        flips = crossings.ConditionInStep(p, step, event)
        held = p.local(g.where(step.start.value(event.holds), step.reach, 0))
        with p.when(flips.changes):
            p[held], x = 0, p.local(0)
            with p.loop(lambda: p[x] < step.reach):
                holds, following = flips.holds_from(p[x]), flips.next_flip(p[x])
                self._offer(p, holds, step.start.t + p[x] * step.h)
                p[held] = p[held] + g.where(holds, following - p[x], 0)
                p[x] = following
        self._offer(p, step.end.value(event.holds), step.end.t)
        p[self.slot("length")] = p[self.slot("length")] + p[held] * step.h
        margin = step.end.value(event.margin)
        with p.when(~g.equal(margin, margin)):  # a comparison with NaN must not pass for false
            p.update(dict.fromkeys(self.initial(), margin))

    def on_switch(self, p: Program) -> None:
        self._offer(p, p[self.condition], p[TIME])

    on_slide = on_switch

    def _offer(self, p: Program, holds: Node, t: Node) -> None:
        first = self.slot("first")
        p[first] = g.minimum(p[first], g.where(holds, t, g.INFINITY))


@dataclass
class SplineIntegral(Probe):
    """The integral of the clamped cubic spline through the steps, begun anew at each switch.

    On a cubic piece Romberg's table is exact after one extrapolation, where it equals the
    trapezoid plus h^2 (s0 - s1) / 12, with the slopes s at its ends. Those solve a tridiagonal
    system. Its forward sweep gives each as s = offset - gain * (next s), so the integral so far
    is always `known + weight * (last s)`, and no point needs to be stored.

    An adaptive method's steps are too long for a cubic, so its own curve is integrated.
    """

    value: Node

    def initial(self) -> Mapping[Node, float]:
        roles = ("value", "known", "weight", "width", "chord", "offset", "gain")
        return dict.fromkeys(map(self.slot, roles), 0)

    def reset_by_switch(self) -> list[Node]:
        return list(self.initial())[1:]

    def on_step(self, p: Program, step: Step, smooth: bool) -> None:
        if not smooth:
            self._extend_spline(p, step)
            return
        values = (step.at(step.reach * x).value(self.value) * w for x, w in _GAUSS.items())
        mean = g.add_all(values)
        p[self.slot("value")] = p[self.slot("value")] + mean * (step.end.t - step.start.t)

    def _extend_spline(self, p: Program, step: Step) -> None:
        slots = list(self.initial())
        so_far, known, weight, last_h, last_chord, last_offset, last_gain = (p[s] for s in slots)
        h = step.end.t - step.start.t
        left, right = step.start.value(self.value), step.end.value(self.value)
        chord = g.where(h > 0, (right - left) / h, 0)
        pivot = 1 / (2 * (last_h + h) - h * last_gain)
        swept = (3 * (h * last_chord + last_h * chord) - h * last_offset) * pivot
        offsets, gains = p.local(swept), p.local(last_h * pivot)
        with p.when(last_h <= 0):
            p.update({offsets: self._slope(step.start, chord), gains: 0})
        offset, gain = p[offsets], p[gains]
        correction = h * h * (1 / 12)
        known = known + h * (left + right) * 0.5 + (weight + correction) * offset
        weight = -(weight + correction) * gain - correction
        # Euler's line does not end with the model's slope, as the other curves do.
        end = step.end if self.system.jumps else Point.of(self.system, step.end.t, step.end.y)
        integral = known + weight * self._slope(end, chord)
        p.update(dict(zip(slots, (integral, known, weight, h, chord, offset, gain), strict=True)))
        # The chord of a sliver, as between a step and a switch just after it, is all rounding.
        with p.when(h < _SLIVER * step.end.t):
            p[slots[0]] = so_far + h * (left + right) * 0.5
            self.on_switch(p)

    def _slope(self, point: Point, chord: Node) -> Node:
        rate = point.rate(self.value)
        return g.where(g.is_finite(rate), rate, chord)

    def on_switch(self, p: Program) -> None:
        p[self.slot("known")] = p[self.slot("value")]
        p.update({self.slot("weight"): 0, self.slot("width"): 0})


class Function(NamedTuple):
    """A metric function of one series: the probe that watches it, and the slot with its result."""

    probe: type[Probe]
    slot: str
    takes_condition: bool = False
    may_be_never: bool = False  # the result is a time, and infinity if that never comes


# The expression language must know each name too: see `operators.METRIC_FUNCTIONS`.
FUNCTIONS = {
    "peak": Function(Peak, "value"),
    "peak_time": Function(Peak, "time"),
    "romberg": Function(SplineIntegral, "value"),
    "first_time": Function(ConditionTimer, "first", takes_condition=True, may_be_never=True),
    "time_while": Function(ConditionTimer, "length", takes_condition=True),
}
