"""Graphs made from graphs: substitution, exact derivatives and transposes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.weighted_sums import halves, weighted_sum

_DIFFERENCE_STEP = 1e-4


def rebuild(node: Node, args: Sequence[Node]) -> Node:
    """The same operation on other arguments."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    if node.op in g.COMPARISONS and node.attr:
        return g.compare(node.op, args[0], args[1], node.attr)
    if node.op in g.UFUNCS or node.op in ("where", "safe_div"):
        return g.apply(node.op, *args)
    if node.op == "broadcast":
        return g.broadcast(args[0], node.shape)
    if node.op == "pick":
        return g.pick(args[0], *node.attr)
    if node.op == "stack":
        return g.stack(args, node.shape)
    if node.op in ("total", "largest", "shift", "swap", "mix") and ZERO in args:
        return ZERO
    # An argument that folded to a constant must still count once for each group.
    full = tuple(g.broadcast(new, old.shape) for new, old in zip(args, node.args, strict=True))
    return g.make(node.op, full, node.attr, node.shape)


def substitute(roots: Iterable[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    roots = list(roots)
    done = dict(replacements)
    for node in g.walk(roots, done):
        done[node] = rebuild(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def derivative(roots: Iterable[Node], tangents: Mapping[Node, Node]) -> list[Node]:
    """Directional derivatives, given the rate at which each moving node changes."""
    roots = list(roots)
    slopes = dict(tangents)
    for node in g.walk(roots, slopes):
        inner = [slopes[arg] for arg in node.args]
        still = node.is_logical or all(slope is ZERO for slope in inner)
        slopes[node] = ZERO if still else chain_rule(node, inner)
    return [slopes[root] for root in roots]


def chain_rule(node: Node, inner: list[Node]) -> Node:
    """The slope of a node, from those of its arguments."""
    a, b, da, db = node.args[0], node.args[-1], inner[0], inner[-1]
    if node.op in g.LINEAR or node.op == "stack":
        return rebuild(node, inner)
    match node.op:
        case "mul" | "mix":
            return rebuild(node, [da, b]) + rebuild(node, [a, db])
        case "weighted_sum":
            (weights, values), (rates, slopes) = halves(node.args), halves(inner)
            return weighted_sum([*weights, *rates], [*slopes, *values])
        case "div":
            return (da - node * db) / b
        case "safe_div":
            return g.where(g.equal(b, 0), 0, (da - node * db) / b)
        case "pow":
            from_exponent = g.where(g.equal(node, 0), 0, node * g.apply("log", a) * db)
            # A power below 1 is infinitely steep at 0, which must not spoil a constant base.
            return g.where(g.equal(da, 0), 0, b * g.apply("pow", a, b - 1) * da) + from_exponent
        case "exp":
            return node * da
        case "log":
            return da / a
        case "sqrt":
            return g.safe_div(da, 2 * node)
        case "sin":
            return g.apply("cos", a) * da
        case "cos":
            return -g.apply("sin", a) * da
        case "tanh":
            return (1 - node * node) * da
        case "atan":
            return da / (1 + a * a)
        case "abs":
            return g.where(a < 0, -da, da)
        case "min":
            return g.where(a <= b, da, db)
        case "max":
            return g.where(a >= b, da, db)
        case "where":
            return g.where(a, inner[1], db)
        case "largest":
            return g.largest(g.where(g.equal(a, node), da, -g.INFINITY))
        case "iterate":
            loop, index = node.attr
            slope: Node = loop.slope(index, node.args, inner)
            return slope
        case "external":
            return (_shifted(node, inner, 1) - _shifted(node, inner, -1)) / (2 * _DIFFERENCE_STEP)
    return ZERO  # floors and lookups are constant between their jumps


def _shifted(node: Node, inner: list[Node], sign: int) -> Node:
    step = sign * _DIFFERENCE_STEP
    return rebuild(node, [arg + step * slope for arg, slope in zip(node.args, inner, strict=True)])


def transposed(images: Sequence[Node], unknowns: Sequence[Node], at: Sequence[Node]) -> list[Node]:
    """The transpose of the linear map from the unknowns to their images, applied to `at`."""
    moving = dependents(images, unknowns)
    weights: dict[Node, Node] = {}

    def add(node: Node, weight: Node) -> None:
        shared = [d for d in range(len(weight.shape)) if not node.shape or node.shape[d] == 1]
        weights[node] = weights.get(node, ZERO) + g.total(weight, shared)

    for image, weight in zip(images, at, strict=True):
        add(image, weight)
    for node in reversed(g.walk(images, unknowns)):
        for index, arg in enumerate(node.args):
            if arg in moving:
                weight = g.broadcast(weights[node], node.shape)
                add(arg, _pulled_back(node, index, weight))
    return [g.broadcast(weights.get(x, ZERO), x.shape) for x in unknowns]


def _pulled_back(node: Node, index: int, weight: Node) -> Node:
    """The weight on one argument in which a node is linear, from the weight on the node."""
    first = node.args[0]
    match node.op:
        case "add" | "broadcast" | "total":
            return weight
        case "sub" | "neg":
            return -weight if index == len(node.args) - 1 else weight
        case "mul" | "div" | "safe_div" | "where":
            args = [ZERO if i and node.op == "where" else x for i, x in enumerate(node.args)]
            args[index] = weight
            return g.broadcast(rebuild(node, args), node.shape)
        case "pick":
            return g.where(g.onehot(first.shape, *node.attr), weight, 0)
        case "stack":
            return g.pick(weight, 0, index)
        case "swap":
            return g.swap(weight, node.shape, node.attr)
        case "mix" if index:
            return g.mix(g.swap(first, first.shape, node.attr), weight, node.attr)
        case "mix":
            return weight * g.swap(node.args[1], first.shape, node.attr)
    raise NotImplementedError(f"no transpose of '{node.op}'")


def varies_with(value: Node, moving: Iterable[Node]) -> bool:
    """Whether a value changes gradually with these symbols, rather than by jumps alone."""
    # Each has a rate of its own, or those of S and R would cancel in S - R.
    rates = {symbol: g.symbol(f"rate of {symbol.attr}", symbol.shape) for symbol in moving}
    return derivative([value], rates)[0] is not ZERO


def dependents(roots: Iterable[Node], symbols: Iterable[Node]) -> set[Node]:
    """The symbols, and every node below the roots that is built on one of them."""
    found = set(symbols)
    for node in g.walk(roots):
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def fixed_parts(roots: list[Node], unknowns: Iterable[Node]) -> list[Node]:
    """The largest parts of the roots that do not depend on the unknowns."""
    moving = dependents(roots, unknowns)
    args = (arg for node in g.walk(roots) if node in moving for arg in node.args)
    fixed = [arg for arg in args if arg not in moving and arg.op != "const"]
    fixed += [root for root in roots if root not in moving]
    return list(dict.fromkeys(fixed))
