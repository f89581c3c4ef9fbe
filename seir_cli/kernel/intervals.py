"""Interval arithmetic: bounds on a graph's values while one symbol ranges between two ends.

Bounds may be wider than the true range where the symbol occurs more than once, by an amount that
shrinks with the interval. Conditions must not change within it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import dependents, rebuild


class Interval(NamedTuple):
    low: Node
    high: Node

    @classmethod
    def around(cls, values: Iterable[Node]) -> Interval:
        distinct = list(dict.fromkeys(values))
        return cls(g.minimum(*distinct), g.maximum(*distinct))

    @property
    def width(self) -> Node:
        return self.high - self.low

    @property
    def nearest_zero(self) -> Node:
        return g.maximum(self.low, g.minimum(self.high, 0))

    def __abs__(self) -> Interval:
        return Interval(abs(self.nearest_zero), g.maximum(-self.low, self.high))

    def widened(self, down: Node, up: Node, limit: Node) -> Interval:
        return Interval(g.where(down, -limit, self.low), g.where(up, limit, self.high))

    def times(self, other: Interval) -> Interval:
        return Interval.around(a * b for a, b in product(self, other))


def bounds(roots: list[Node], symbol: Node, span: Interval) -> dict[Node, Interval]:
    """For every node below the roots."""
    moving, found = dependents(roots, [symbol]), {symbol: span}
    for node in g.walk(roots, found):
        is_still = node not in moving or node.is_logical
        found[node] = Interval(node, node) if is_still else _of(node, [found[a] for a in node.args])
    return found


def _of(node: Node, args: list[Interval]) -> Interval:
    a, b = args[0], args[-1]
    match node.op:
        case "neg":
            return Interval(-a.high, -a.low)
        case "sub":
            return Interval(a.low - b.high, a.high - b.low)
        case "abs":
            return abs(a)
        case "mul":
            if node.args[0] is node.args[1]:
                return Interval(*(end * end for end in abs(a)))
            return a.times(b)
        case "div" | "safe_div":
            corners = Interval.around(rebuild(node, ends) for ends in product(a, b))
            has_pole = (b.low < 0) & (b.high > 0)
            return corners.widened(has_pole, has_pole, g.INFINITY)
        case "pow":
            return Interval.around(rebuild(node, x) for x in product((*a, a.nearest_zero), b))
        case "sin" | "cos":
            return _of_a_wave(node, a)
        case "mix":
            centres = [(x.low + x.high) * 0.5 for x in args]
            radius = rebuild(node, [abs(a).high, b.width]) + rebuild(node, [a.width, abs(b).high])
            return Interval(*(rebuild(node, centres) + radius * side for side in (-0.5, 0.5)))
        case "external" | "iterate":  # nothing is known of it but its ends
            return Interval.around(rebuild(node, ends) for ends in zip(*args, strict=True))
    # All else rises with each of its arguments.
    return Interval(*(rebuild(node, ends) for ends in zip(*args, strict=True)))


def _of_a_wave(node: Node, angle: Interval) -> Interval:
    def passes(phase: float) -> Node:
        first, last = (g.floor((end - phase) * (0.5 / math.pi)) for end in angle)
        return last > first

    crest = math.pi / 2 if node.op == "sin" else 0
    ends = Interval.around(rebuild(node, [end]) for end in angle)
    return ends.widened(passes(crest + math.pi), passes(crest), g.ONE)
