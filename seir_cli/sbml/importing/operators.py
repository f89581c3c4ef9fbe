"""MathML's operators and constants in the expression language."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from seir_cli.expressions.syntax import Expr, Number
from seir_cli.sbml.importing.algebra import (
    ONE,
    TIME,
    UNDEFINED,
    ZERO,
    call,
    condition,
    joined,
    minus,
    negative,
    opposite,
    over,
    plain_number,
    product,
    total,
)
from seir_cli.sbml.importing.piecewise import chained
from seir_cli.sbml.library import libsbml

_TWO = Number(2)
_AVOGADRO = 6.02214179e23  # as SBML Level 3 fixes it


class Operator(NamedTuple):
    build: Callable[..., Expr]
    fewest: int = 1
    most: float = 1


def _all(*parts: Expr) -> Expr:
    return joined("and", map(condition, parts), ONE)


def _any(*parts: Expr) -> Expr:
    return joined("or", map(condition, parts), ZERO)


def _not(x: Expr) -> Expr:
    return opposite(condition(x))


def _xor(*parts: Expr) -> Expr:
    odd = call("mod", total(*map(condition, parts)), _TWO)
    return call(">", odd, Number(0.5))


def _chain(sign: str, *sides: Expr) -> Expr:
    return _all(*(call(sign, *pair) for pair in pairwise(sides)))


def _piecewise(*parts: Expr) -> Expr:
    cases = list(zip(map(condition, parts[1::2]), parts[::2], strict=False))
    return chained(cases, parts[-1] if len(parts) % 2 else UNDEFINED)


def _root(*args: Expr) -> Expr:
    degree, x = (_TWO, *args)[-2:]
    if (n := plain_number(degree)) == 2:
        return call("sqrt", x)
    if n is not None and n % 2 == 1:  # an odd root of a negative number is negative
        return _odd(x, call("^", call("abs", x), over(ONE, degree)))
    return call("^", x, over(ONE, degree))


def _log(*args: Expr) -> Expr:
    base, x = (Number(10), *args)[-2:]
    return call("log10", x) if plain_number(base) == 10 else over(_ln(x), _ln(base))


def _odd(x: Expr, of_its_size: Expr) -> Expr:
    return product(call("if", call("<", x, ZERO), negative(ONE), ONE), of_its_size)


def _quotient(a: Expr, b: Expr) -> Expr:
    """Rounded towards 0."""
    ratio = over(a, b)
    return call("if", call("<", ratio, ZERO), call("ceil", ratio), call("floor", ratio))


def _extreme(function: str, *args: Expr) -> Expr:
    return call(function, *args) if args[1:] else args[0]


def _ln(x: Expr) -> Expr:
    return call("log", x)


def _cosh(x: Expr) -> Expr:
    return over(total(call("exp", x), call("exp", negative(x))), _TWO)


def _asinh(x: Expr) -> Expr:
    return _odd(x, _ln(total(call("abs", x), call("sqrt", total(call("^", x, _TWO), ONE)))))


def _acosh(x: Expr) -> Expr:
    return _ln(total(x, call("sqrt", minus(call("^", x, _TWO), ONE))))


def _atanh(x: Expr) -> Expr:
    return over(_ln(over(total(ONE, x), minus(ONE, x))), _TWO)


def _family(
    name: str, reciprocal: str, function: Callable[[Expr], Expr], inverse: Callable[[Expr], Expr]
) -> dict[str, Operator]:
    return {
        f"FUNCTION_{name}": Operator(function),
        f"FUNCTION_{reciprocal}": Operator(lambda x: over(ONE, function(x))),
        f"FUNCTION_ARC{name}": Operator(inverse),
        f"FUNCTION_ARC{reciprocal}": Operator(lambda x: inverse(over(ONE, x))),
    }


def _constant(value: Expr) -> Operator:
    return Operator(lambda: value, 0, 0)


_SIGNS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
_NAMED = {"ABS": "abs", "EXP": "exp", "LN": "log", "FLOOR": "floor", "CEILING": "ceil"}
_BY_NAME = {
    "NAME_TIME": _constant(TIME),
    "NAME_AVOGADRO": _constant(Number(_AVOGADRO)),
    "CONSTANT_E": _constant(call("exp", ONE)),
    "CONSTANT_PI": _constant(Number(math.pi)),
    "CONSTANT_TRUE": _constant(ONE),
    "CONSTANT_FALSE": _constant(ZERO),
    "PLUS": Operator(total, 0, math.inf),
    "MINUS": Operator(lambda *args: minus(*args) if args[1:] else negative(*args), 1, 2),
    "TIMES": Operator(product, 0, math.inf),
    "DIVIDE": Operator(over, 2, 2),
    **dict.fromkeys(("POWER", "FUNCTION_POWER"), Operator(partial(call, "^"), 2, 2)),
    **{f"FUNCTION_{theirs}": Operator(partial(call, ours)) for theirs, ours in _NAMED.items()},
    "FUNCTION_FACTORIAL": Operator(partial(call, "factorial")),
    "FUNCTION_ROOT": Operator(_root, 1, 2),
    "FUNCTION_LOG": Operator(_log, 1, 2),
    "FUNCTION_MIN": Operator(partial(_extreme, "min"), 1, math.inf),
    "FUNCTION_MAX": Operator(partial(_extreme, "max"), 1, math.inf),
    "FUNCTION_QUOTIENT": Operator(_quotient, 2, 2),
    "FUNCTION_REM": Operator(lambda a, b: minus(a, product(b, _quotient(a, b))), 2, 2),
    "FUNCTION_PIECEWISE": Operator(_piecewise, 1, math.inf),
    **{f"RELATIONAL_{k}": Operator(partial(_chain, x), 1, math.inf) for k, x in _SIGNS.items()},
    "LOGICAL_AND": Operator(_all, 0, math.inf),
    "LOGICAL_OR": Operator(_any, 0, math.inf),
    "LOGICAL_XOR": Operator(_xor, 0, math.inf),
    "LOGICAL_NOT": Operator(_not),
    "LOGICAL_IMPLIES": Operator(lambda a, b: _any(_not(a), b), 2, 2),
    **_family("SIN", "CSC", partial(call, "sin"), partial(call, "asin")),
    **_family("COS", "SEC", partial(call, "cos"), partial(call, "acos")),
    **_family("TAN", "COT", partial(call, "tan"), partial(call, "atan")),
    **_family("SINH", "CSCH", lambda x: product(call("tanh", x), _cosh(x)), _asinh),
    **_family("COSH", "SECH", _cosh, _acosh),
    **_family("TANH", "COTH", partial(call, "tanh"), _atanh),
}
# By libsbml's type of node.
OPERATORS: dict[int, Operator] = {getattr(libsbml, f"AST_{k}"): x for k, x in _BY_NAME.items()}
