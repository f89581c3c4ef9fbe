"""Builds expressions as a person would write them, and walks them without recursion."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping
from functools import reduce
from typing import TypeVar

from seir_cli.expressions.syntax import Call, Expr, Name, Number, to_text

_Result = TypeVar("_Result")
ZERO: Expr = Number(0)
ONE: Expr = Number(1)
TIME = Name("t")
_LARGEST_COMPARED = 100
OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


def call(function: str, *args: Expr) -> Expr:
    return Call(function, args)


# 0 / 0 would be 0 in a rate. This is an error wherever it is reached.
UNDEFINED = call("sqrt", call("negative", ONE))


def is_call(expr: Expr, *functions: str) -> bool:
    return isinstance(expr, Call) and expr.function in functions


def number(value: float) -> Expr:
    return Number(value) if value >= 0 else negative(Number(-value))


def plain_number(expr: Expr) -> float | None:
    match expr:
        case Number(value):
            return value
        case Call("negative", (Number(value),)):
            return -value
    return None


def negative(expr: Expr) -> Expr:
    return expr.children[0] if is_call(expr, "negative") else call("negative", expr)


def terms_of(function: str, expr: Expr) -> tuple[Expr, ...]:
    return expr.children if is_call(expr, function) else (expr,)


def joined(function: str, parts: Iterable[Expr], empty: Expr) -> Expr:
    """A sum, an `and` or an `or`. `empty` is what changes nothing in it."""
    flat = [x for part in parts for x in terms_of(function, part)]
    kept = [part for part in flat if plain_number(part) != plain_number(empty)]
    return call(function, *kept) if len(kept) > 1 else (*kept, empty)[0]


def total(*terms: Expr) -> Expr:
    return joined("+", terms, ZERO)


def minus(a: Expr, b: Expr) -> Expr:
    return total(a, negative(b))


def times(a: Expr, b: Expr) -> Expr:
    if plain_number(a) == 1 or plain_number(b) == 1:
        return b if plain_number(a) == 1 else a
    if plain_number(a) == -1:
        return negative(b)
    if isinstance(b, Call) and b.function in ("*", "/"):  # a * (b / c) reads a * b / c
        return call(b.function, times(a, b.args[0]), b.args[1])
    return call("*", a, b)


def product(*parts: Expr) -> Expr:
    return reduce(times, parts, ONE)


def over(a: Expr, b: Expr) -> Expr:
    return a if plain_number(b) == 1 else call("/", a, b)


def is_condition(expr: Expr) -> bool:
    return is_call(expr, *OPPOSITES, "and", "or", "not")


def comparisons(expr: Expr) -> Iterator[Expr]:
    """Those that `and`, `or` and `not` join, and none inside their sides."""
    pending = [expr]
    while pending:
        if is_call(part := pending.pop(), "and", "or", "not"):
            pending += part.children
        elif is_condition(part):
            yield part


def condition(expr: Expr) -> Expr:
    """Any number but 0 is true."""
    if (value := plain_number(expr)) is not None:
        return ONE if value else ZERO
    return expr if is_condition(expr) else call("!=", expr, ZERO)


def opposite(expr: Expr) -> Expr:
    match expr:
        case Call(sign, sides) if sign in OPPOSITES:
            return Call(OPPOSITES[sign], sides)
        case Call("not", (inner,)):
            return inner
    return call("not", expr)


def folded(
    expr: Expr,
    step: Callable[[Expr, list[_Result]], _Result],
    known: dict[Expr, _Result] | None = None,
) -> _Result:
    """`step` gets each part once, with the results for its children. They are kept in `known`."""
    done = {} if known is None else known
    pending = [expr]
    while pending:
        if waiting := [child for child in pending[-1].children if child not in done]:
            pending += waiting
        elif (part := pending.pop()) not in done:
            done[part] = step(part, [done[child] for child in part.children])
    return done[expr]


def rewritten(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """From the leaves up."""

    def step(part: Expr, args: list[Expr]) -> Expr:
        return change(Call(part.function, tuple(args)) if isinstance(part, Call) else part)

    return folded(expr, step)


def substituted(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    return rewritten(expr, lambda x: values.get(x.name, x) if isinstance(x, Name) else x)


def by_inequalities(expr: Expr, moves: Callable[[Expr], bool]) -> Expr:
    """A scenario takes `==` and `!=` only of values that stand still."""

    def change(part: Expr) -> Expr:
        if not (isinstance(part, Call) and part.function in ("==", "!=") and moves(part)):
            return part
        join, halves = ("and", (">=", "<=")) if part.function == "==" else ("or", ("<", ">"))
        return call(join, *(call(sign, *part.args) for sign in halves))

    return rewritten(expr, change)


def size(expr: Expr, known: dict[Expr, int] | None = None) -> int:
    """Counting a part as often as it would be written."""
    return folded(expr, lambda _, sizes: 1 + sum(sizes), known)


def spelling(expr: Expr) -> Hashable:
    """Equal for expressions that are written alike. A large one is like no other."""
    return to_text(expr) if size(expr) < _LARGEST_COMPARED else expr


def cancelled(expr: Expr, volumes: Container[str]) -> Expr:
    """`V * k * (S / V)` as `k * S`."""

    def cancel(part: Expr) -> Expr:
        above, below = factors(part)
        shared = [x for x in below if isinstance(x, Name) and x.name in volumes]
        for volume in shared:
            twin = next((x for x in above if isinstance(x, Name) and x.name == volume.name), None)
            if twin is not None:
                above.remove(twin)
                below.remove(volume)
                part = reduce(over, below, product(*above))
        return part

    return rewritten(expr, cancel)


def factors(expr: Expr) -> tuple[list[Expr], list[Expr]]:
    """Those above the line, and those below it."""
    sides: tuple[list[Expr], list[Expr]] = [], []
    pending = [(expr, False)]
    while pending:
        part, is_below = pending.pop()
        if isinstance(part, Call) and part.function in ("*", "/"):
            pending += [
                (part.args[1], is_below != (part.function == "/")),
                (part.args[0], is_below),
            ]
        else:
            sides[is_below].append(part)
    return sides
