"""Keeps a step from passing over a narrow pulse in a formula of t.

A solver only samples its equations, and a pulse between two samples leaves no trace. But sums and
products alone make no pulse: that takes an exponential, a power, a wave, a division or a kink. Each
of those has a scale on which its argument matters, and interval arithmetic bounds how far the
argument can move in a step. Far from a pulse the steps are free, and they halve on the way to it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from seir_cli.equations.variables import TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.intervals import Interval, bounds
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import dependents, derivative, substitute, varies_with
from seir_cli.solve.steps import Point

_STEP_END = g.symbol("end of the step")
_SHORTEST = 1e-12  # of the run: a step this short may cross a pole
# A step of twice the limit first gets the area under a bell curve wrong by about 1%.
_TOO_COARSE = 2


class Pulses:
    """The formulas of t in some expressions, whose switches are held.

    Where one of the `gaps` changes its sign, it may turn once in a step at most.
    """

    def __init__(self, roots: Iterable[Node], gaps: Iterable[Node], end: Node) -> None:
        self._shortest = _SHORTEST * end
        roots = list(roots)
        timed = dependents(roots, [TIME])
        nodes = [node for node in g.walk(roots) if node in timed and node is not TIME]
        within = bounds(nodes, TIME, Interval(TIME, _STEP_END))
        self._changes = {node: x for node in nodes for x in _changes(node, within, timed)}
        kinks = [_hides_a_kink(n, within) for n in nodes if n.op in ("abs", "min", "max")]
        hidden = [*kinks, *map(_may_turn_twice, gaps)]
        self._hides_a_crossing = g.any_of(map(g.anywhere, hidden))

    @property
    def may_have_tails(self) -> bool:
        """Whether a formula can rise through hundreds of powers of ten."""
        return any(node.op in ("exp", "pow") for node in self._changes)

    def longest_step(self, p: Program, start: Point, wanted: Node) -> Node:
        """`wanted`, halved until no pulse or crossing can be missed."""
        is_too_long = self._exceeds(1) | self._hides_a_crossing
        if is_too_long is g.FALSE:
            return wanted
        h = p.local(wanted)
        with p.loop(lambda: _over(is_too_long, start, start.t + p[h]) & p[h > self._shortest]):
            p[h] = p[h] * 0.5
        return p[h]

    def is_too_coarse(self, start: Point, end: Node) -> Node:
        """Whether a fixed step is plainly too long for one of the formulas."""
        return _over(self._exceeds(_TOO_COARSE), start, end)

    def _exceeds(self, most: float) -> Node:
        return g.any_of(g.anywhere(change > most) for change in self._changes.values())


def _over(condition: Node, start: Point, end: Node) -> Node:
    """In a step from `start`, in which the compartments are taken to be constant."""
    return substitute([start.value(condition)], {_STEP_END: end})[0]


def _changes(node: Node, within: dict[Node, Interval], timed: set[Node]) -> Iterator[Node]:
    """How far the node's argument moves in the step, as a multiple of what is safe."""
    first, last = within[node.args[0]], within[node.args[-1]]
    if node.op in ("sin", "cos"):
        yield first.width * (2 / math.pi)
    elif node.op in ("exp", "tanh"):
        yield _of_an_exponent(first)
    elif node.op == "atan":  # it levels off slowly, so its argument moves by a share of itself
        yield first.width / (1 + abs(first).low * 0.5)
    elif node.op == "pow":
        low, high = abs(first)
        # A positive power has nothing to hide where its base is small.
        low = g.where(last.low > 0, g.maximum(low, high * 0.5), low)
        yield _of_an_exponent(Interval(g.apply("log", low), g.apply("log", high)).times(last))
    elif node.op in ("div", "safe_div") and node.args[1] in timed and _is_nonlinear(node.args[1]):
        yield last.width / abs(last).low


def _of_an_exponent(exponent: Interval) -> Node:
    """It may move by 2, and in the tails by half its distance from 0."""
    return exponent.width / (2 + abs(exponent).low * 0.5)


def _is_nonlinear(divisor: Node) -> bool:
    """In t, and apart from exponentials, which limit the step themselves."""
    exponentials = [node for node in g.walk([divisor]) if node.op == "exp"]
    [slope] = derivative([divisor], dict.fromkeys(exponentials, g.ZERO) | {TIME: g.ONE})
    return varies_with(slope, [TIME])


def _may_turn_twice(gap: Node) -> Node:
    """Whether it, its slope and its curvature can all pass through 0 in the step."""
    curves = [gap]
    for _ in range(2):
        curves += derivative(curves[-1:], {TIME: g.ONE})
    within, found = bounds(curves, TIME, Interval(TIME, _STEP_END)), g.TRUE
    for curve in curves:
        found &= (within[curve].low < 0) & (within[curve].high > 0)
    return found


def _hides_a_kink(node: Node, within: dict[Node, Interval]) -> Node:
    """Whether it takes the same branch at both ends of the step, and maybe the other between."""
    gap, (low, high) = node.args[0], within[node.args[0]]
    if node.op != "abs":
        other = within[node.args[1]]
        gap, low, high = gap - node.args[1], low - other.high, high - other.low
    if not varies_with(derivative([gap], {TIME: g.ONE})[0], [TIME]):
        return g.FALSE
    [last] = substitute([gap], {TIME: _STEP_END})
    return ((gap > 0) & (last > 0) & (low < 0)) | ((gap < 0) & (last < 0) & (high > 0))
