"""The operators and plain functions of the expression language, on graph nodes."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial, reduce

from seir_cli.errors import InputError, Place
from seir_cli.expressions.syntax import INITIALLY
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import TIE, Node
from seir_cli.kernel.transform import varies_with

_UNARY = ("exp", "log", "sqrt", "sin", "cos", "tanh", "atan", "abs")
# The fewest and most arguments of each function; None for any number.
FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys((*_UNARY, "log10", "tan", "asin", "acos"), (1, 1)),
    **dict.fromkeys(("floor", "ceil", "factorial", INITIALLY), (1, 1)),
    "mod": (2, 2),
    "min": (2, None),
    "max": (2, None),
    "if": (3, 3),
    "mix": (2, 2),
    "sum": (1, None),
}
_LARGEST_FACTORIAL = 170  # that a float can hold
JUMPING = ("floor", "ceil", "mod")
# With their numbers of arguments. They are listed here so that one that is misplaced gets a hint.
METRIC_FUNCTIONS = {
    **dict.fromkeys(("peak", "peak_time", "initial", "final", "total", "romberg"), 1),
    "at": 2,
    "first_time": 1,
    "time_while": 1,
    "active": 1,
}
# These may have two more arguments, the ends of a window.
WINDOWED = ("total", "peak", "peak_time")
_ON_NUMBERS: dict[str, Callable[..., Node]] = {
    **{name: partial(g.apply, name) for name in _UNARY},
    "log10": lambda x: g.apply("log", x) / math.log(10),
    "tan": lambda x: g.apply("sin", x) / g.apply("cos", x),
    "asin": lambda x: _asin(x),
    "acos": lambda x: math.pi / 2 - _asin(x),
    "factorial": lambda n: _factorial(n),
    "floor": partial(g.apply, "whole"),
    "ceil": lambda x: -g.apply("whole", -x),
    "mod": lambda x, m: x - m * g.apply("whole", x / m),
    "+": lambda *terms: g.add_all(terms),
    "negative": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "safe_div": g.safe_div,
    "^": partial(g.apply, "pow"),
    "<": lambda a, b: compare("lt", a, b),
    "<=": lambda a, b: compare("le", a, b),
    ">": lambda a, b: compare("lt", b, a),
    ">=": lambda a, b: compare("le", b, a),
    "min": g.minimum,
    "max": g.maximum,
}
OPERATORS = {*_ON_NUMBERS, "and", "or", "not", "==", "!="} - {"safe_div", *FUNCTIONS}


def _asin(x: Node) -> Node:
    """By the half angle, which stays finite at -1 and 1."""
    return 2 * g.apply("atan", x / (1 + g.apply("sqrt", (1 - x) * (1 + x))))


def _factorial(n: Node) -> Node:
    """Not a number, unless n is whole."""
    value, nearest = g.lift(math.nan), g.floor(n + 0.5)
    for whole in range(_LARGEST_FACTORIAL + 1):
        value = g.where(g.equal(nearest, whole), float(math.factorial(whole)), value)
    is_whole = g.equal(g.minimum(abs(n - nearest), TIE * nearest), abs(n - nearest))
    return g.where(is_whole, value, math.nan)


def check_arity(name: str, given: int, fewest: int, most: int | None, place: Place | None) -> None:
    if given < fewest or (most is not None and given > most):
        wanted = f"{fewest}{'' if most else ' or more'} argument{'' if most == 1 else 's'}"
        fix = "Check its commas, and write numbers without them."
        if name in ("max", "min") and given == 1:
            fix = "Over a whole run, a metric has peak(x) for the most and -peak(-x) for the least."
        raise InputError(f"{name}() takes {wanted}, not {given}.", place, fix)


def compare(op: str, a: Node, b: Node) -> Node:
    """`lt` or `le` as users mean it: 7 is not less than 0.07 * 100, though in floats it is.

    What is subtracted moves to the other side, so that a difference keeps its terms' scale.
    """
    # max(0, x) > 0 asks whether x > 0, and min(1, x) >= 1 whether x >= 1.
    if a.op == ("min" if op == "lt" else "max") and b in a.args:
        return compare(op, a.args[a.args[0] is b], b)
    if b.op == ("max" if op == "lt" else "min") and a in b.args:
        return compare(op, a, b.args[b.args[0] is a])
    if g.ZERO in (a, b):
        a, b = _multiplied_out(a), _multiplied_out(b)
    (left, to_right), (right, to_left) = g.signed_terms(a), g.signed_terms(b)
    if (left and to_right) or (right and to_left):
        a, b = g.add_all(left + to_left), g.add_all(right + to_right)
    return g.compare(op, a, b, TIE)


def _multiplied_out(value: Node, depth: int = 4) -> Node:
    """k * (x - y) as k * x - k * y, for one difference."""
    for index in {"mul": (0, 1), "div": (0,), "safe_div": (0,)}.get(value.op, ()) if depth else ():
        added, taken = g.signed_terms(_multiplied_out(value.args[index], depth - 1))
        if added and taken:
            args = list(value.args)
            parts = []
            for terms in (added, taken):
                args[index] = g.add_all(terms)
                parts.append(g.apply(value.op, *args))
            return parts[0] - parts[1]
    return value


def as_condition(value: Node, moving: list[Node], place: Place | None) -> Node:
    if value.is_logical:
        return value
    if varies_with(value, moving):
        raise InputError("a condition is needed here.", place, "Compare two values, like I > 100.")
    return ~g.equal(value, 0)


def operate(name: str, args: list[Node], moving: list[Node], place: Place | None) -> Node:
    if name in ("and", "or", "not"):
        conditions = [as_condition(arg, moving, place) for arg in args]
        return ~conditions[0] if name == "not" else reduce(partial(g.apply, name), conditions)
    numbers = [g.as_number(arg) for arg in args]
    if name == "if":
        return g.where(as_condition(args[0], moving, place), numbers[1], numbers[2])
    if name == "factorial" and varies_with(numbers[0], moving):
        cause = "factorial() needs a whole number, not one that changes all the time."
        raise InputError(cause, place, "Round it, like factorial(floor(x)).")
    if name in ("==", "!="):
        if any(varies_with(number, moving) for number in numbers):
            cause = f"'{name}' cannot catch a value that changes all the time."
            raise InputError(cause, place, "Use < or >=, like I < 1 or t >= 30.")
        is_equal = compare("le", *numbers) & compare("le", *reversed(numbers))
        return is_equal if name == "==" else ~is_equal
    return _ON_NUMBERS[name](*numbers)
