"""A rate as so much for each case: the linear map whose value at the cases is the rate itself.

Where nobody is infected this is the rate's exact derivative. Elsewhere it differs on purpose: a
case in beta * S * I / N infects beta * S / N people, whatever it adds to N.
"""

from __future__ import annotations

from collections.abc import Mapping

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.transform import derivative, rebuild

# Closer than this, a chord of these functions is lost in rounding, and the tangent is as good.
_CANCELLING, _SHORTEST_CHORD = ("exp", "log", "sin", "cos"), 1e-8


def without(root: Node, cases: Mapping[Node, Node]) -> dict[Node, Node]:
    """Every part of an expression, as it reads when there are no cases."""
    empty = dict.fromkeys(cases, ZERO)
    for node in g.walk([root], empty):
        args = [empty[arg] for arg in node.args]
        vanishes = node.op in ("pow", "div", "broadcast") and args[0] is ZERO
        vanishes |= node.op == "min" and ZERO in args
        is_one = node.op == "pow" and args[1] is ZERO
        empty[node] = g.ONE if is_one else ZERO if vanishes else rebuild(node, args)
    return empty


def per_case(root: Node, cases: Mapping[Node, Node]) -> Node:
    """The part of a rate that is due to other numbers of cases, given for each of their states."""
    empty, parts = without(root, cases), dict(cases)
    for node in g.walk([root], parts):
        inner = [parts[arg] for arg in node.args]
        still = node.is_logical or all(part is ZERO for part in inner)
        parts[node] = ZERO if still else _part(node, inner, [empty[arg] for arg in node.args])
    return parts[root]


def _part(node: Node, inner: list[Node], empty: list[Node]) -> Node:
    args = node.args
    if node.op in g.LINEAR:
        return rebuild(node, inner)
    if node.op == "where":
        return g.where(args[0], inner[1], inner[2])
    if node.op in ("div", "safe_div"):
        return g.where(g.equal(args[1], 0), 0, g.safe_div(inner[0], args[1]))
    moving = [i for i, part in enumerate(inner) if part is not ZERO]
    chosen = [i for i in moving if empty[i] is ZERO][:1] or moving

    def replaced(index: int, value: Node) -> Node:
        return rebuild(node, [value if i == index else arg for i, arg in enumerate(args)])

    if node.op in ("mul", "mix"):
        return g.add_all(replaced(i, inner[i]) for i in chosen)
    index = chosen[0]
    run, rise = args[index] - empty[index], node - replaced(index, empty[index])
    [tangent] = derivative([node], dict.fromkeys(args, ZERO) | {args[index]: g.ONE})
    # An inequality here would become a switch, at which the solver stops.
    chords = g.floor(abs(run) / _SHORTEST_CHORD) if node.op in _CANCELLING else run
    return g.where(g.equal(chords, 0), tangent, rise / run) * inner[index]
