"""Long chains like `if(t < 10, a, if(t < 20, b, c))`, in which models give tables of values."""

from __future__ import annotations

import math
from itertools import pairwise

from seir_cli.expressions.syntax import Call, Expr, Name, Number, descendants, to_text
from seir_cli.sbml.importing import algebra

_FEWEST_STEPS, _LONGEST_CHAIN = 4, 100


def chained(cases: list[tuple[Expr, Expr]], otherwise: Expr) -> Expr:
    """Each case is a test and a value."""
    for test, value in reversed(cases):
        otherwise = algebra.call("if", test, value, otherwise)
    return otherwise


def _cases(expr: Expr) -> tuple[list[tuple[Expr, Expr]], Expr]:
    cases = []
    while algebra.is_call(expr, "if"):
        test, value, expr = expr.children
        cases.append((test, value))
    return cases, expr


def as_steps(rule: Expr, is_seen_at_jumps: bool) -> dict[str, Expr] | None:
    """As a timetable, which at a jump has the value after it, as with `<` or `>=`."""
    cases, otherwise = _cases(rule)
    times, signs, values = [], set(), [*(value for _, value in cases), otherwise]
    for test, _ in cases:
        match test:
            case Call(sign, (Name("t"), Number(time))):
                signs.add(sign if is_seen_at_jumps else {"<=": "<", ">": ">="}.get(sign, sign))
                times.append(time)
            case _:
                return None
    if signs == {">="}:
        times, values = times[::-1], values[::-1]
    rises = all(a < b for a, b in pairwise([0, *times]))
    if signs not in ({"<"}, {">="}) or len(times) < _FEWEST_STEPS or not rises:
        return None
    return {to_text(Number(time)): x for time, x in zip([0, *times], values, strict=True)}


def regrouped(expr: Expr) -> Expr:
    """Each long chain as a chain of shorter ones, which nests far less."""
    links = {part.children[-1] for part in descendants(expr) if algebra.is_call(part, "if")}

    def step(part: Expr, args: list[Expr]) -> Expr:
        if not isinstance(part, Call):
            return part
        new = Call(part.function, tuple(args))
        cases, otherwise = ([], new) if part in links else _cases(new)
        if len(cases) <= _LONGEST_CHAIN:
            return new
        width = math.isqrt(len(cases))
        groups = [cases[first : first + width] for first in range(0, len(cases), width)]
        tests = (algebra.joined("or", (test for test, _ in x), algebra.ZERO) for x in groups)
        values = (chained(group[:-1], group[-1][1]) for group in groups)
        return chained(list(zip(tests, values, strict=True)), otherwise)

    return algebra.folded(expr, step)
