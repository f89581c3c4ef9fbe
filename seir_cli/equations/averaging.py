"""The mean of an expression while its comparisons flip back and forth infinitely fast."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from seir_cli.equations.surfaces import Surface
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import dependents, rebuild, substitute

_Surfaces: TypeAlias = frozenset[Surface]
_MOST_CASES = 40  # in one formula; they can double with each comparison


class TooManyCases(InputError):
    """So many surfaces meet in one formula that its mean is given up."""


def _crosses_groups(node: Node) -> bool:
    """Dimension 0 lies within a group."""
    if node.op == "pick":
        return bool(node.attr[0])
    if node.op in ("total", "shift"):
        return node.attr not in (0, (0,))
    return node.op in ("largest", "mix", "swap", "external", "iterate")


class Averages:
    """A sliding surface is on side 1 for the fraction `weight` of the time, independently."""

    def __init__(self, surfaces: Iterable[Surface]) -> None:
        self._all = frozenset(surfaces)
        # The surfaces on which a node depends, and those of them that act from other groups.
        self._uses = {s.side: frozenset([s]) for s in self._all}
        self._remote: dict[Node, _Surfaces] = {s.side: frozenset() for s in self._all}
        self._sliding = {s.slides > 0: s for s in self._all}
        self._means: dict[tuple[Node, _Surfaces], Node] = {}
        self._cases = 0

    def mean(self, root: Node, among: _Surfaces | None = None) -> Node:
        is_outermost, among = among is None, self._all if among is None else among
        for node in g.walk([root], self._uses):
            parts = [self._uses[arg] for arg in node.args]
            if node.op == "where" and node.args[0] in self._sliding:  # a mean already
                parts[-1] -= {self._sliding[node.args[0]]}
            uses = self._uses[node] = frozenset().union(*parts)
            self._remote[node] = frozenset().union(*(self._remote[arg] for arg in node.args))
            if _crosses_groups(node):
                self._remote[node] = frozenset(s for s in uses if s.side.shape)
        # By hand, since a sum of a thousand flows is too deep for recursion.
        pending = [root]
        while pending:
            node = pending[-1]
            key = (node, self._uses[node] & among)
            if not key[1] or node.is_logical or node.op == "symbol":
                self._means[key] = node
            elif key not in self._means and (surface := self._to_split_on(*key)):
                self._cases = 0 if is_outermost else self._cases
                self._means[key] = self._by_cases(node, surface, key[1] - {surface})
            elif key not in self._means:
                keys = [(arg, self._uses[arg] & among) for arg in node.args]
                if missing := [own[0] for own in keys if own not in self._means]:
                    pending += missing
                    continue
                self._means[key] = rebuild(node, [self._means[own] for own in keys])
            pending.pop()
        return self._means[root, self._uses[root] & among]

    def crosses_groups(self, mean: Node, surface: Surface) -> bool:
        """Whether a mean in one group depends on the surface's weights in others."""
        weighted = dependents([mean], [surface.weight])
        return bool(surface.weight.shape) and any(map(_crosses_groups, weighted))

    def _to_split_on(self, node: Node, among: _Surfaces) -> Surface | None:
        """None where the node's mean follows from those of its arguments."""
        first, last = (self._uses[node.args[i]] & among for i in (0, -1))
        if node.op in g.LINEAR:
            return None
        by_op = {"where": first, "mul": first & last, "mix": first & last}
        nonlinear = (by_op | {"div": last, "safe_div": last}).get(node.op, among)
        return min(nonlinear - self._remote[node], key=lambda s: s.number, default=None)

    def _by_cases(self, node: Node, surface: Surface, others: _Surfaces) -> Node:
        self._cases += 1
        if self._cases > _MOST_CASES:
            cause = "too many of the model's limits meet in one formula."
            raise TooManyCases(cause, None, "Measure its parts one by one.")
        above, below = (
            self.mean(substitute([node], {surface.side: side})[0], others)
            for side in (g.ONE, -g.ONE)
        )
        mixed = surface.weight * above + (1 - surface.weight) * below
        return g.broadcast(g.where(surface.slides > 0, mixed, self.mean(node, others)), node.shape)
