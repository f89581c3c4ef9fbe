"""The comparisons in a model's rates at which a run can get stuck, as a ward does once it is full.

`C < beds`, `C >= beds` and `beds - C > 0` all ask on which side of one *surface* the state lies.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import dependents, substitute, varies_with


class Surface:
    """Where the two sides of `comparison` are equal.

    `side` is 1 where its right side is the larger, -1 where its left is, and 0 where they are
    equal. While `slides` is 1, the rates are those of side 1 for the fraction `weight` of the time.
    It is -1 just after a slide, while the two are all but equal and `side` is the one ahead.
    """

    def __init__(self, comparison: Node, number: int) -> None:
        self.comparison, self.number = comparison, number
        self.side = g.symbol(f"side {number}", comparison.shape)
        self.slides = g.symbol(f"slides {number}", comparison.shape)
        self.weight = g.symbol(f"weight {number}", comparison.shape)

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
    in_when = g.walk([when])
    starts = {key_of(node) for node in in_when if node.op == "le"}
    shared = [n for n in g.walk([until]) if n.op == "le" and n.attr and key_of(n) in starts]
    strict = {n: g.compare("lt", n.args[0], n.args[1], n.attr) for n in shared if n not in in_when}
    return substitute([until], strict)[0]
