"""Arithmetic as a graph. Equal expressions are the same node, so nothing is computed twice.

A node holds one value for each lane (run). Its shape is `()`, or `(extra, *axes)` with one
dimension for each group axis, of size 1 where it does not vary. The extra dimension holds the
columns of a matrix, the stages of a compartment, or several states at once.
"""

from __future__ import annotations

import math
import operator
import weakref
from collections.abc import Callable, Container, Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.special import counts, splitmix

Shape: TypeAlias = tuple[int, ...]
Array: TypeAlias = NDArray[np.float64]
Operand: TypeAlias = "Node | float"

COMPARISONS = frozenset({"lt", "le", "eq"})
LINEAR = frozenset({"add", "sub", "neg", "broadcast", "pick", "total", "shift", "swap"})
_LOGICAL = COMPARISONS | {"and", "or", "not", "truth", "onehot"}
# Numbers this close are equal to users: far above rounding, far below one person in the world.
TIE = 1e-12


def _whole(x: Any) -> Any:
    """The floor, with what is whole but for rounding counted as whole."""
    below = np.floor(x)
    return below + ((x > below) & compare_numbers("le", TIE, below + 1, x))


UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": operator.abs,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "pow": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "atan": np.arctan,
    "floor": np.floor,
    "whole": _whole,
    "min": np.minimum,
    "max": np.maximum,
    # Users cannot write these, so they have no derivatives and no intervals.
    "expm1": np.expm1,
    "exponent": lambda x: np.frexp(x)[1] - 1.0,  # floor(log2(x)), for x above 1e-307
    "power_of_two": np.exp2,  # of a whole number from -1022 to 1023
    "key": splitmix.key,
    "uniform": splitmix.uniform,
    "binomial": counts.binomial,
    "poisson": counts.poisson,
}


class Node:
    __slots__ = ("__weakref__", "args", "attr", "op", "shape")
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to these operators

    def __init__(self, op: str, args: tuple[Node, ...], attr: Any, shape: Shape) -> None:
        self.op, self.args, self.attr, self.shape = op, args, attr, shape

    @property
    def is_logical(self) -> bool:
        return self.op in _LOGICAL

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __bool__(self) -> bool:
        raise TypeError("a traced value has no truth until it runs; use where()")

    def __add__(self, other: Operand) -> Node:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Node:
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> Node:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Node:
        return apply("sub", other, self)

    def __mul__(self, other: Operand) -> Node:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Node:
        return apply("mul", other, self)

    def __truediv__(self, other: Operand) -> Node:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return apply("div", other, self)

    def __neg__(self) -> Node:
        return apply("neg", self)

    def __abs__(self) -> Node:
        return apply("abs", self)

    def __lt__(self, other: Operand) -> Node:
        return apply("lt", self, other)

    def __le__(self, other: Operand) -> Node:
        return apply("le", self, other)

    def __gt__(self, other: Operand) -> Node:
        return apply("lt", other, self)

    def __ge__(self, other: Operand) -> Node:
        return apply("le", other, self)

    def __and__(self, other: Node) -> Node:
        return apply("and", self, other)

    def __or__(self, other: Node) -> Node:
        return apply("or", self, other)

    def __invert__(self) -> Node:
        return apply("not", self)


_interned: weakref.WeakValueDictionary[Any, Node] = weakref.WeakValueDictionary()


def make(op: str, args: tuple[Node, ...] = (), attr: Any = None, shape: Shape = ()) -> Node:
    if math.prod(shape) == 1:
        shape = ()
    # A node keeps its arguments alive, so their ids stay theirs as long as the key is in use.
    key = (op, tuple(map(id, args)), attr, shape)
    node = _interned.get(key)
    if node is None:
        node = _interned[key] = Node(op, args, attr, shape)
    return node


def lift(value: Operand) -> Node:
    if isinstance(value, Node):
        return value
    return make("const", attr=math.nan if math.isnan(value) else float(value) + 0.0)


def symbol(name: str, shape: Shape = ()) -> Node:
    """A value that is looked up by name when the graph runs."""
    return make("symbol", attr=name, shape=shape)


ZERO, ONE, INFINITY = lift(0.0), lift(1.0), lift(math.inf)
TRUE, FALSE = make("truth", attr=True), make("truth", attr=False)


def joint_shape(nodes: Iterable[Node]) -> Shape:
    shapes = {node.shape for node in nodes if node.shape}
    return tuple(map(max, zip(*shapes, strict=True)))


def apply(op: str, *operands: Operand) -> Node:
    """An elementwise operation, folded where its result is already known."""
    args = tuple(map(lift, operands))
    if op in UFUNCS and all(arg.op in ("const", "truth") for arg in args):
        with np.errstate(all="ignore"):
            value = UFUNCS[op](*(np.array(arg.attr)[()] for arg in args))
        return (TRUE if value else FALSE) if op in _LOGICAL else lift(float(value))
    simpler = _simplify(op, *args)
    return make(op, args, shape=joint_shape(args)) if simpler is None else simpler


def _simplify(op: str, a: Node, b: Node | None = None, c: Node | None = None) -> Node | None:
    if b is None:
        return a.args[0] if op in ("neg", "not") and a.op == op else None
    if op == "where":
        return b if a is TRUE or b is c else c if a is FALSE else None
    if op == "pow" and b.op == "const" and b.attr in (1, 2, 3, 4):
        return reduce(operator.mul, [a] * int(b.attr))
    if op == "sub" and a is ZERO:
        return -b
    if op == "safe_div" and a.op == b.op == "const" and b is not ZERO:
        return a / b
    if op == "safe_div" and a is ZERO:
        return ZERO
    neutral, absorbing, commutes = _IDENTITIES.get(op, (None, None, False))
    if absorbing is a or absorbing is b:
        return absorbing
    return a if b is neutral else b if commutes and a is neutral else None


_IDENTITIES: dict[str, tuple[Node | None, Node | None, bool]] = {
    "add": (ZERO, None, True),
    "sub": (ZERO, None, False),
    "mul": (ONE, ZERO, True),
    "div": (ONE, None, False),
    "min": (INFINITY, None, True),
    "and": (TRUE, FALSE, True),
    "or": (FALSE, TRUE, True),
}


def where(condition: Node, if_true: Operand, if_false: Operand) -> Node:
    return apply("where", condition, if_true, if_false)


def safe_div(part: Operand, whole: Operand) -> Node:
    """Division in which 0/0 is 0: an empty population has no flows."""
    return apply("safe_div", part, whole)


def floor(value: Operand) -> Node:
    return apply("floor", value)


def equal(a: Operand, b: Operand) -> Node:
    return apply("eq", a, b)


def compare(op: str, a: Node, b: Node, slack: float) -> Node:
    """`lt` or `le`, with sides that are within `slack` of their size counting as equal."""
    if a.op == b.op == "const":
        return TRUE if compare_numbers(op, slack, np.float64(a.attr), np.float64(b.attr)) else FALSE
    return make(op, (a, b), slack, joint_shape((a, b)))


def compare_numbers(op: str, slack: float, a: Any, b: Any) -> Any:
    side = a if op == "lt" else b
    if side.ndim:
        raised = np.maximum(side * (1 + slack), side * (1 - slack))
    else:
        raised = side * (1 + slack if side > 0 else 1 - slack)
    return raised < b if op == "lt" else a <= raised


def margin(comparison: Node) -> Node:
    """A value that rises through 0 where `lt` or `le` comes to hold."""
    (a, b), slack = comparison.args, comparison.attr or 0
    return b - a + (-slack * abs(a) if comparison.op == "lt" else slack * abs(b))


def signed_terms(value: Node) -> tuple[list[Node], list[Node]]:
    """What a sum adds, and what it takes away."""
    terms: tuple[list[Node], list[Node]] = [], []
    pending, opened = [(value, False)], set()
    while pending:
        node, is_taken = pending.pop()
        # Opening a shared sum again and again could take exponential time.
        if node.op in ("add", "sub", "neg") and node not in opened:
            opened.add(node)
            pending.append((node.args[-1], is_taken != (node.op != "add")))
            pending += [(arg, is_taken) for arg in node.args[:-1]]
        elif node.op == "const" and node.attr < 0:
            terms[not is_taken].append(-node)
        else:
            terms[is_taken].append(node)
    return terms


def minimum(*values: Operand) -> Node:
    return reduce(lambda a, b: apply("min", a, b), map(lift, values))


def maximum(*values: Operand) -> Node:
    return reduce(lambda a, b: apply("max", a, b), map(lift, values))


def add_all(values: Iterable[Node]) -> Node:
    return reduce(operator.add, values, ZERO)


def any_of(conditions: Iterable[Node]) -> Node:
    return reduce(operator.or_, conditions, FALSE)


def as_number(value: Node) -> Node:
    return where(value, ONE, ZERO) if value.is_logical else value


def is_finite(value: Node) -> Node:
    return abs(value) < INFINITY


def broadcast(value: Node, shape: Shape) -> Node:
    if value.shape == shape or math.prod(shape) == 1:
        return value
    return make("broadcast", (value,), shape=shape)


def _collapsed(shape: Shape, axes: Container[int]) -> Shape:
    return tuple(1 if axis in axes else size for axis, size in enumerate(shape))


def pick(value: Node, axis: int, index: int) -> Node:
    """One slice along a dimension. What does not vary along it is its own slice."""
    if not value.shape or value.shape[axis] == 1:
        return value
    if value.op == "stack" and axis == 0:
        return value.args[index]
    return make("pick", (value,), (axis, index), _collapsed(value.shape, (axis,)))


def pick_all(value: Node, slices: Iterable[tuple[int, int]]) -> Node:
    for axis, index in slices:
        value = pick(value, axis, index)
    return value


def stack(parts: Sequence[Node], shape: Shape) -> Node:
    """Values side by side in the extra dimension; `pick` takes them apart."""
    first = parts[0]
    if all(part is first for part in parts):
        return first
    if first.op == "pick":
        whole = first.args[0]
        is_in_order = (part is pick(whole, 0, i) for i, part in enumerate(parts))
        if whole.shape[0] == len(parts) and all(is_in_order):
            return whole
    return make("stack", tuple(parts), shape=shape)


def onehot(shape: Shape, axis: int, index: int) -> Node:
    """True at one index of one dimension of `shape`."""
    others = set(range(len(shape))) - {axis}
    if not shape or shape[axis] == 1:
        return TRUE
    return make("onehot", attr=(axis, index), shape=_collapsed(shape, others))


def position(shape: Shape, axis: int) -> Node:
    """0, 1, 2... along one dimension of `shape`."""
    if not shape or shape[axis] == 1:
        return ZERO
    return make("position", attr=axis, shape=_collapsed(shape, set(range(len(shape))) - {axis}))


def _spanning(value: Node, shape: Shape, axes: Container[int]) -> Node:
    """The value with the size that `shape` has along some dimensions."""
    own = value.shape or (1,) * len(shape)
    return broadcast(value, tuple(shape[d] if d in axes else size for d, size in enumerate(own)))


def shift(value: Node, shape: Shape, axis: int) -> Node:
    """Each element one place further along a dimension of `shape`, with 0 in the first."""
    if value is ZERO or not shape or shape[axis] == 1:
        return ZERO
    value = _spanning(value, shape, (axis,))
    return make("shift", (value,), axis, value.shape)


def swap(matrix: Node, shape: Shape, axis: int) -> Node:
    """The transpose of a matrix of `shape`, whose rows lie along `axis`."""
    if not matrix.shape or shape[axis] == 1:
        return matrix
    matrix = _spanning(matrix, shape, (0, axis))
    return make("swap", (matrix,), axis, matrix.shape)


def mask(shape: Shape, slices: Iterable[tuple[int, int]]) -> Node:
    """True where all the (dimension, index) pairs meet."""
    return reduce(operator.and_, (onehot(shape, *pair) for pair in slices), TRUE)


def _reduction(op: str, value: Node, axes: Iterable[int] | None) -> Node:
    wanted = range(len(value.shape)) if axes is None else set(axes)
    varying = tuple(axis for axis, size in enumerate(value.shape) if size > 1 and axis in wanted)
    return make(op, (value,), varying, _collapsed(value.shape, varying)) if varying else value


def total(value: Node, axes: Iterable[int] | None = None) -> Node:
    """The sum over those of `axes` (default: all) along which the value varies."""
    return _reduction("total", value, axes)


def largest(value: Node) -> Node:
    return _reduction("largest", value, None)


def anywhere(condition: Node) -> Node:
    """Whether a condition holds in any group."""
    return largest(as_number(condition)) > 0 if condition.shape else condition


def mix(matrix: Node, value: Node, axis: int) -> Node:
    """The matrix product along a group axis; the matrix has its columns in dimension 0.

    It acts on each of the slices that the value has in that dimension.
    """
    if not matrix.shape or matrix.shape[0] == 1:
        return matrix * value
    if value is ZERO or matrix is ZERO:
        return ZERO
    along = tuple(size if dim == axis else 1 for dim, size in enumerate(matrix.shape))
    value = broadcast(value, tuple(map(max, along, value.shape or along)))
    return make("mix", (matrix, value), axis, (value.shape[0], *joint_shape((matrix, value))[1:]))


def lookup(table: str, index: Node) -> Node:
    """An entry of a list that all lanes share; the index is clamped to it."""
    return make("lookup", (index,), table)


def external(function: Callable[..., Array], *args: Node) -> Node:
    """A smooth scalar function in Python, of arrays `(*shape, lanes)`. NumPy executor only."""
    return make("external", args, function)


def walk(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """Every node below the roots, arguments first, leaving out what is `known`."""
    seen: set[Node] = set()
    ordered: list[Node] = []
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, expanded = pending.pop()
        if expanded:
            ordered.append(node)
        elif node not in seen and node not in known:
            seen.add(node)
            pending.append((node, True))
            pending.extend((arg, False) for arg in reversed(node.args))
    return ordered


def symbols_in(*roots: Node) -> set[Node]:
    return {node for node in walk(roots) if node.op == "symbol"}
