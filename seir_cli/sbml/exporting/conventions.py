"""Spells out what the engine takes for granted, where another solver would read it otherwise."""

from __future__ import annotations

import math

from seir_cli.equations.variables import TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import TIE, Node
from seir_cli.kernel.transform import derivative, rebuild

_FAR = 1e300  # for infinity, which not every tool reads
_NEARLY = 10 * TIE


class Conventions:
    """`starts` has each single symbol's value at t = 0, and `states` those that move.

    If `jumps`, interventions change the states at once, and so may land on a limit or on 0.
    """

    def __init__(self, jumps: bool) -> None:
        self.starts: dict[Node, Node] = {TIME: g.ZERO}
        self.states: set[Node] = set()
        self._jumps = jumps
        self._on_states: dict[Node, bool] = {}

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
            may_be_empty = self._may_land(whole) or not self.at_start(whole)
            return g.where(g.equal(whole, 0), 0, part / whole) if may_be_empty else part / whole
        if node.op == "whole":
            [x], near = node.args, self.at_start(node)
            is_close = x.args and x.op != "neg" and near and _are_close(self.at_start(x), near)
            return g.floor(_raised(x) if is_close or self._may_land(x) else x)
        if any(map(_is_infinite, node.args)):
            far = (g.lift(math.copysign(_FAR, x.attr)) if _is_infinite(x) else x for x in node.args)
            return rebuild(node, list(far))
        return node

    def _may_land(self, root: Node) -> bool:
        return self._jumps and self._reads_states(root)

    def _reads_states(self, root: Node) -> bool:
        known = self._on_states
        for node in g.walk([root], known):
            known[node] = node in self.states or any(known[arg] for arg in node.args)
        return known[root]

    def _comparison(self, node: Node) -> Node:
        a, b = node.args
        if _is_infinite(a) or _is_infinite(b):
            return g.apply(node.op, *(x if _is_infinite(x) else 0 for x in (a, b)))
        if not self._reads_states(node) and TIME in g.symbols_in(node):
            # The clock is read just after an instant, so t > 20 holds on day 20.
            [slope] = derivative([b - a], {TIME: g.ONE})
            if TIME not in g.symbols_in(slope) and (rate := self.at_start(slope)):
                return a <= b if rate > 0 else a < b
        is_close = (a.args or b.args) and _are_close(self.at_start(a), self.at_start(b))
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
