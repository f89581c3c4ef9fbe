"""What every method returns: a step with its dense output, the curve between its ends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.equations.vector import Vector, combine
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import derivative, substitute

_Exponents: TypeAlias = tuple[tuple[int, int], ...]
_X = g.symbol("share of the step")


@dataclass(frozen=True)
class Point:
    """A state `y` at time `t`, changing at `slope`. `symbols` are the states' own nodes."""

    symbols: Vector
    t: Node
    y: Vector
    slope: Vector

    @classmethod
    def of(cls, system: System, t: Node, y: Vector) -> Point:
        return cls(system.symbols, t, y, system.slope(t, y))

    def value(self, node: Node) -> Node:
        return self.values([node])[0]

    def values(self, nodes: Iterable[Node]) -> list[Node]:
        return substitute(nodes, self._values())

    def rate(self, node: Node) -> Node:
        """How fast an expression of the state changes here."""
        tangents = {s: g.symbol(f"slope of {s.attr}", s.shape) for s in self.symbols}
        rates = derivative([node], {TIME: g.ONE, **tangents})
        slopes = dict(zip(tangents.values(), self.slope, strict=True))
        return substitute(rates, self._values() | slopes)[0]

    def _values(self) -> dict[Node, Node]:
        return {TIME: self.t, **dict(zip(self.symbols, self.y, strict=True))}


@dataclass(frozen=True)
class Step:
    """Between its ends, y = start.y + curve[0] x + curve[1] x^2 + ... at t = start.t + x h.

    With `exponents`, each term has x^a (1 - x)^b for its (a, b) in place of a power of x.
    `end` lies at x = `reach`, which is below 1 when an event cut the step short.
    """

    start: Point
    end: Point
    h: Node
    curve: Sequence[Vector]
    exponents: _Exponents = ()
    reach: Node = g.ONE

    def at(self, x: Node) -> Point:
        t = self.start.t + x * self.h
        if not self.curve:
            return Point(self.start.symbols, t, self.start.y, self.start.y * 0)
        count = len(self.curve)
        exponents = self.exponents or tuple((a, 0) for a in range(1, count + 1))
        weights = substitute(_weights_and_rates(exponents), {_X: x})
        change, slope = (combine(own, self.curve) for own in (weights[:count], weights[count:]))
        return Point(self.start.symbols, t, self.start.y + change, slope * (1 / self.h))

    def at_time(self, t: Node) -> Point:
        inside = self.at(g.maximum((t - self.start.t) / self.h, 0))
        return Point(inside.symbols, t, inside.y, inside.slope)


def hermite(start: Point, end: Point, h: Node) -> list[Vector]:
    """The cubic through both ends with their slopes."""
    change, first, last = end.y - start.y, start.slope * h, end.slope * h
    return [first, change * 3 - first * 2 - last, first + last - change * 2]


@cache
def _weights_and_rates(exponents: _Exponents) -> list[Node]:
    weights = [_power(_X, a) * _power(1 - _X, b) for a, b in exponents]
    return weights + derivative(weights, {_X: g.ONE})


def _power(base: Node, exponent: int) -> Node:
    return _power(base, exponent - 1) * base if exponent else g.ONE
