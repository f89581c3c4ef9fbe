"""Spells out what the engine takes for granted, where another solver would read it otherwise."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce
from operator import or_

from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import TIE, Node
from seir_cli.kernel.transform import dependents, derivative, rebuild

_FAR = 1e300  # for infinity, which not every tool reads
_NEARLY = 10 * TIE
# What a value reads. What changes in steps can come to rest on a limit, or on 0.
_STATES, _STEPS, _CLOCK = 1, 2, 4


def just_after(system: System, comparisons: Iterable[Node]) -> dict[Node, Node]:
    """Those of the clock alone, as rates and triggers read them: t > 20 holds on day 20."""
    found, comparisons = {}, [node for node in comparisons if node.op in ("lt", "le")]
    on_states = dependents(comparisons, system.states.values())
    for node in (node for node in comparisons if node not in on_states):
        [slope] = derivative([node.args[1] - node.args[0]], {TIME: g.ONE})
        if slope is not g.ZERO and system.is_constant(slope):
            [rates] = system.evaluate([slope])
            op = "le" if (rates > 0).all() else "lt" if (rates < 0).all() else node.op
            if op != node.op:
                found[node] = g.make(op, node.args, node.attr, node.shape)
    return found


class Conventions:
    """`starts` has each single symbol's value at t = 0. `states` has those that flows change, and
    `variables` those that events do.

    If `jumps`, interventions act at once, and so may land on a limit, on a time or on 0.
    """

    def __init__(self, jumps: bool) -> None:
        self.starts: dict[Node, Node] = {TIME: g.ZERO}
        self.states: set[Node] = set()
        self.variables: set[Node] = set()
        self._jumps = jumps
        self._reads: dict[Node, int] = {TIME: _CLOCK}

    def at_start(self, root: Node) -> float:
        for node in g.walk([root], self.starts):
            self.starts[node] = rebuild(node, [self.starts[arg] for arg in node.args])
        return float(self.starts[root].attr) if self.starts[root].op != "symbol" else math.nan

    def adapt(self, node: Node) -> Node:
        if node.op in ("lt", "le"):
            return self._comparison(node)
        if node.op == "add" and node.args[1].op == "neg":
            return node.args[0] - node.args[1].args[0]
        if node.op == "safe_div":
            part, whole = node.args
            may_vanish = self._may_land(whole) or self._read_by(whole) & _CLOCK
            may_be_empty = may_vanish or not self.at_start(whole)
            return g.where(g.equal(part, 0), 0, part / whole) if may_be_empty else part / whole
        if node.op == "whole":
            [x], near = node.args, self.at_start(node)
            is_close = self.at_start(x) != near and _are_close(self.at_start(x), near)
            return g.floor(_raised(x) if is_close or self._may_land(x) else x)
        if any(map(_is_infinite, node.args)):
            far = (g.lift(math.copysign(_FAR, x.attr)) if _is_infinite(x) else x for x in node.args)
            return rebuild(node, list(far))
        return node

    def _may_land(self, root: Node) -> bool:
        return bool(self._read_by(root) & (~0 if self._jumps else _STEPS))

    def _read_by(self, root: Node) -> int:
        for node in g.walk([root], self._reads):
            own = _STATES * (node in self.states) | _STEPS * (node in self.variables)
            reads = reduce(or_, (self._reads[arg] for arg in node.args), own)
            is_stepped = reads and node.op in ("floor", "where", "min", "max")
            self._reads[node] = reads | _STEPS if is_stepped else reads
        return self._reads[root]

    def _comparison(self, node: Node) -> Node:
        a, b = node.args
        if _is_infinite(a) or _is_infinite(b):
            return g.apply(node.op, *(x if _is_infinite(x) else 0 for x in (a, b)))
        left, right = self.at_start(a), self.at_start(b)
        is_close = left != right and _are_close(left, right)
        if node.attr and g.ZERO not in node.args and (is_close or self._may_land(node)):
            return _raised(a) < b if node.op == "lt" else a <= _raised(b)
        return g.apply(node.op, a, b)


def _is_infinite(node: Node) -> bool:
    return node.op == "const" and math.isinf(node.attr)


def _are_close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_NEARLY)


def _raised(side: Node) -> Node:
    """So that what is equal but for rounding counts as equal."""
    return side + TIE * abs(side)
