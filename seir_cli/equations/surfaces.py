"""The comparisons in a model's rates at which a run can get stuck, as a ward does once it is full.

`C < beds`, `C >= beds` and `beds - C > 0` all ask on which side of one *surface* the state lies.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import dependents, substitute, varies_with


@dataclass(frozen=True, eq=False)
class Surface:
    """Where the two sides of `comparison` are equal.

    `side` is 1 where its right side is the larger, -1 where its left is, and 0 where they are
    equal. While `slides` is 1, the rates are those of side 1 for the fraction `weight` of the time.
    It is -1 just after a slide, while the two are all but equal and `side` is the one ahead.
    """

    comparison: Node
    number: int

    @property
    def side(self) -> Node:
        return g.symbol(f"side {self.number}", self.comparison.shape)

    @property
    def slides(self) -> Node:
        return g.symbol(f"slides {self.number}", self.comparison.shape)

    @property
    def weight(self) -> Node:
        return g.symbol(f"weight {self.number}", self.comparison.shape)

    def answer(self, comparison: Node) -> Node:
        """A comparison on this surface, read from `side`."""
        if _terms(comparison.args[0]) == _terms(self.comparison.args[0]):
            return g.apply(comparison.op, 0, self.side)
        return g.apply(comparison.op, self.side, 0)


def _terms(side: Node) -> Hashable:
    return tuple(frozenset(Counter(terms).items()) for terms in g.signed_terms(side))


def key_of(comparison: Node) -> Hashable:
    """The same for all comparisons on one surface."""
    return frozenset(map(_terms, comparison.args))


def find(rates: Mapping[Node, Node]) -> dict[Hashable, Surface]:
    """Those that change the rate of a state they compare. `rates` has each state's derivative."""
    on_states = dependents(rates.values(), rates)
    keys = {n: key_of(n) for n in g.walk(rates.values()) if n.op in ("lt", "le") and n in on_states}
    steering = {
        keys[node]
        for state, rate in (rates.items() if keys else ())
        for node in g.walk([rate])
        if node in keys and varies_with(node.args[1] - node.args[0], [state])
    }
    found: dict[Hashable, Surface] = {}
    for comparison, key in keys.items():  # one that is part of another comes before it
        if key in steering:
            found.setdefault(key, Surface(comparison, len(found)))
    return found


def strict_at_shared_limits(until: Node, when: Node) -> Node:
    """Beside `when: I >= 100`, `until: I <= 100` does not hold at 100, or both would at once."""
    starts = {key_of(node) for node in g.walk([when]) if node.op == "le"}
    shared = [node for node in g.walk([until]) if node.op == "le" and key_of(node) in starts]
    strict = {
        n: g.compare("lt", n.args[0], n.args[1], n.attr)
        for n in shared
        if n.attr and n not in g.walk([when])
    }
    return substitute([until], strict)[0]
