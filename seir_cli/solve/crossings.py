"""Finds, inside a step, the moment at which a condition changes or a value peaks."""

from __future__ import annotations

from collections.abc import Callable

from seir_cli.equations.switches import EventFunction, differs
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import substitute
from seir_cli.solve.steps import Step

# Fractions of a step. A value is flat at its maximum, so that needs less precision.
_CROSSING_TOLERANCE, _MAXIMUM_TOLERANCE = 4e-13, 1e-9
_SECANT_ROUNDS = 16
# The change over both ends' slopes: 1/2 for a parabola, and under 1/3 for a cubic that turns.
_SAGGING = 0.44
_NOTICEABLE = 1e-8  # of the terms of a value


def first_true(
    p: Program, test: Callable[[Node], EventFunction], bracket: tuple[Node, Node], tolerance: float
) -> Node:
    """The first x at which `test` holds, given that it does at the bracket's top and not below.

    Regula falsi in its Illinois form; bisection takes over where that is slow or impossible.
    """
    low, high = p.local(bracket[0]), p.local(bracket[1])
    below, above = p.local(test(bracket[0]).margin), p.local(test(bracket[1]).margin)
    side, rounds = p.local(0), p.local(0)
    with p.loop(lambda: p[high - low > tolerance]):
        fraction = p[below / (below - above)]
        usable = (fraction >= 0) & (fraction <= 1) & p[rounds < _SECANT_ROUNDS]
        guess = p[low] + g.where(usable, fraction, 0.5) * p[high - low]
        # Staying clear of both ends closes the bracket as soon as one end has converged.
        x = g.minimum(g.maximum(guess, p[low] + tolerance / 2), p[high] - tolerance / 2)
        found = test(x)
        p[below] = g.where(found.holds, p[below * g.where(side > 0, 0.5, 1)], found.margin)
        p[above] = g.where(found.holds, found.margin, p[above * g.where(side < 0, 0.5, 1)])
        p[low], p[high] = g.where(found.holds, p[low], x), g.where(found.holds, x, p[high])
        p[side], p[rounds] = g.where(found.holds, 1, -1), p[rounds] + 1
    return p[high]


def crossing(p: Program, step: Step, event: EventFunction, bracket: tuple[Node, Node]) -> Node:
    """Where in the bracket the condition becomes true."""

    def at(x: Node) -> EventFunction:
        point = step.at(x)
        return EventFunction(point.value(event.holds), point.value(event.margin))

    return first_true(p, at, bracket, _CROSSING_TOLERANCE)


def has_maximum(step: Step, value: Node) -> Node:
    return (step.start.rate(value) > 0) & (step.end.rate(value) < 0)


def may_turn_twice(step: Step, value: Node) -> Node:
    """Whether a value that goes the same way at both ends may go the other way between.

    It then changes by less than its slopes at the ends suggest.
    """
    first, last = step.start.rate(value), step.end.rate(value)
    change, ends = step.end.value(value) - step.start.value(value), (first + last) * step.h
    added, taken = g.signed_terms(value)
    size = step.start.value(g.add_all(map(abs, added + taken)))
    is_sharp = change * ends < ends * ends * _SAGGING
    return (first * last > 0) & is_sharp & (abs(ends) > _NOTICEABLE * size)


def locate_maximum(p: Program, step: Step, value: Node) -> Node:
    """Where a value that rises at the start of the step, and falls at its end, is largest."""

    def falling(x: Node) -> EventFunction:
        rate = step.at(x).rate(value)
        return EventFunction(rate <= 0, -rate)

    return first_true(p, falling, (g.ZERO, step.reach), _MAXIMUM_TOLERANCE)


def point_where_true(p: Program, step: Step, event: EventFunction) -> Node:
    """An x at which a condition holds, or infinity; also if it is false again by the step's end."""
    at_end = step.end.value(event.holds)
    if len(event.parts) > 1:
        flips = ConditionInStep(p, step, event)
        starts = [
            g.where((x < step.reach) & flips.holds_from(x), x, g.INFINITY) for x in flips.points
        ]
        return g.minimum(g.where(at_end, step.reach, g.INFINITY), *starts)
    found = p.local(g.where(at_end, step.reach, g.INFINITY))
    with p.when(~at_end & has_maximum(step, event.margin)):
        x = locate_maximum(p, step, event.margin)
        p[found] = g.where(step.at(x).value(event.holds), x, g.INFINITY)
    return p[found]


class ConditionInStep:
    """A condition through one step, in which each of its comparisons may flip, and flip back.

    `points` has those places, with the step's end for a flip that does not come.
    """

    def __init__(self, p: Program, step: Step, event: EventFunction) -> None:
        self._step, self._condition = step, event.holds
        self._flipped: dict[Node, tuple[Node, Node]] = {}
        for part in event.parts:
            change = negated_where(EventFunction(part, g.margin(part)), step.start.value(part))
            inside = point_where_true(p, step, change)
            leaves, returns = p.local(step.reach), p.local(step.reach)
            with p.when(inside < g.INFINITY):
                p[leaves] = crossing(p, step, change, (g.ZERO, inside))
                with p.when(inside < step.reach):
                    back = negated_where(change, g.TRUE)
                    p[returns] = crossing(p, step, back, (inside, step.reach))
            self._flipped[part] = p[leaves], p[returns]
        self.points = [x for span in self._flipped.values() for x in span]
        self.changes = g.any_of(leaves < step.reach for leaves, _ in self._flipped.values())

    def holds_from(self, x: Node) -> Node:
        if len(self._flipped) > 1:  # two that flip together are found slightly apart
            x = g.minimum(x + 2.5 * _CROSSING_TOLERANCE, (x + self._step.reach) * 0.5)
        stand_ins = {part: g.symbol(f"part {i}") for i, part in enumerate(self._flipped)}
        [condition] = substitute([self._condition], {n: s > 0 for n, s in stand_ins.items()})
        truths = {
            stand_ins[part]: g.as_number(differs(self._step.start.value(part), (a <= x) & (x < b)))
            for part, (a, b) in self._flipped.items()
        }
        return substitute([self._step.start.value(condition)], truths)[0]

    def next_flip(self, x: Node) -> Node:
        return g.minimum(self._step.reach, *(g.where(f > x, f, g.INFINITY) for f in self.points))


def negated_where(event: EventFunction, condition: Node) -> EventFunction:
    """The opposite of the event, in the lanes where the condition holds."""
    margin = g.where(condition, -event.margin, event.margin)
    return EventFunction(differs(condition, event.holds), margin)
