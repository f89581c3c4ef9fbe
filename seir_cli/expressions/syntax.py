"""The syntax tree of an expression."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

INITIALLY = "initially"
_LOOSEST_FIRST = ("or", "and", "not", "< <= > >= == !=", "+", "* /", "negative", "^")
_PRECEDENCE = {sign: rank for rank, signs in enumerate(_LOOSEST_FIRST) for sign in signs.split()}


@dataclass(frozen=True, eq=False)
class Expr:
    @property
    def children(self) -> tuple[Expr, ...]:
        return ()


@dataclass(frozen=True, eq=False)
class Number(Expr):
    value: float


@dataclass(frozen=True, eq=False)
class Date(Expr):
    value: datetime.date


@dataclass(frozen=True, eq=False)
class Name(Expr):
    """A name; one with dots is an address, such as `lockdown.start`."""

    name: str


@dataclass(frozen=True, eq=False)
class Call(Expr):
    """A function or an operator. `+`, `and` and `or` take any number of arguments."""

    function: str
    args: tuple[Expr, ...]

    @property
    def children(self) -> tuple[Expr, ...]:
        return self.args


@dataclass(frozen=True, eq=False)
class Select(Expr):
    """`value[label, ...]`."""

    value: Expr
    labels: tuple[str, ...]

    @property
    def children(self) -> tuple[Expr, ...]:
        return (self.value,)


def to_text(expr: Expr, context: int = 0) -> str:
    """The expression as one would write it, in brackets if its precedence is below `context`."""
    match expr:
        case Number():
            return repr(float(expr.value)).removesuffix(".0")
        case Date():
            return str(expr.value)
        case Name():
            return expr.name
        case Select():
            return f"{to_text(expr.value, _PRECEDENCE['^'] + 1)}[{', '.join(expr.labels)}]"
        case Call() if expr.function not in _PRECEDENCE:
            return f"{expr.function}({', '.join(map(to_text, expr.args))})"
        case Call():
            text = _operation(expr)
            return f"({text})" if _PRECEDENCE[expr.function] < context else text
    return to_text(expr.children[0], context)


def _operation(call: Call) -> str:
    sign, precedence = call.function, _PRECEDENCE[call.function]
    if sign in ("not", "negative"):
        return ("not " if sign == "not" else "-") + to_text(call.args[0], precedence + 1)
    parts = [to_text(call.args[0], precedence + (sign not in ("+", "*", "/")))]
    for arg in call.args[1:]:
        if sign == "+" and isinstance(arg, Call) and arg.function == "negative":
            parts.append(f"- {to_text(arg.args[0], precedence + 1)}")
        else:
            parts.append(f"{sign} {to_text(arg, precedence + 1)}")
    return " ".join(parts)


def descendants(expr: Expr) -> Iterator[Expr]:
    pending = [expr]
    while pending:
        yield (current := pending.pop())
        pending.extend(reversed(current.children))


def height(expr: Expr) -> int:
    """How many operations stand above the deepest name or number."""
    levels, level = 0, set(expr.children)
    while level:
        levels += 1
        level = {child for each in level for child in each.children}
    return levels


def names_in(expr: Expr) -> list[str]:
    return list(dict.fromkeys(e.name for e in descendants(expr) if isinstance(e, Name)))


def names_followed(expr: Expr) -> list[str]:
    """Those whose changes in a run it follows: not the ones inside `initially`."""
    found: dict[str, None] = {}
    pending = [expr]
    while pending:
        if isinstance(current := pending.pop(), Name):
            found[current.name] = None
        elif not (isinstance(current, Call) and current.function == INITIALLY):
            pending.extend(reversed(current.children))
    return list(found)


def names_reached(
    names: Iterable[str], named: Mapping[str, Expr], uses: Callable[[Expr], list[str]] = names_in
) -> set[str]:
    """These names, and all that their expressions use, directly or not."""
    found: set[str] = set()
    pending = list(names)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += uses(named[name]) if name in named else []
    return found
