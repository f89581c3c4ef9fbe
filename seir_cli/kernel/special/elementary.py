"""Logarithms and exponentials to 15 digits, as arithmetic. The C library's take one lane a call."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program

# log(2) in two parts. The first is so short that its multiples are exact.
_LOG2_HIGH, _LOG2_LOW = 0.693359375, -2.1219444005469057e-4
_LARGEST_EXPONENT = 708.0
_STRANDS = 3


def polynomial(x: Node, coefficients: Sequence[float]) -> Node:
    """From the constant term up. Horner's rule in strands, which need not wait for each other."""
    power = g.apply("pow", x, _STRANDS)
    strands = [_horner(power, coefficients[first::_STRANDS]) for first in range(_STRANDS)]
    return _horner(x, strands)


def _horner(x: Node, coefficients: Sequence[g.Operand]) -> Node:
    return reduce(lambda rest, coefficient: rest * x + coefficient, coefficients[::-1], g.ZERO)


def log(x: Node) -> Node:
    """For x from 1e-300 to 1e300."""
    doublings = g.apply("exponent", x * math.sqrt(2))
    near_one = x * g.apply("power_of_two", -doublings)
    z = (near_one - 1) / (near_one + 1)
    return doublings * math.log(2) + z * _log_series(z, 10)


def hazard_per_chance(chance: Node) -> Node:
    """-log(1 - chance) / chance, for a chance from 0 to 1/2."""
    inverse = 1 / (2 - chance)
    return inverse * _log_series(chance * inverse, 16)


def _log_series(z: Node, terms: int) -> Node:
    """log((1 + z) / (1 - z)) / z."""
    return polynomial(z * z, [2 / (2 * power + 1) for power in range(terms)])


def exp(x: Node) -> Node:
    """For x from -708 to 708; beyond them it stays as it is there."""
    scale, rest = _reduced(x)
    return scale * _expm1_series(rest) + scale


def expm1(p: Program, x: Node) -> Node:
    """exp(x) - 1, with all its digits near 0. For x up to 708."""
    scale, rest = p.local(1), p.local(x)
    with p.when(abs(x) > math.log(2) / 2):
        p.update(dict(zip((scale, rest), _reduced(x), strict=True)))
    return p[scale] * _expm1_series(p[rest]) + (p[scale] - 1)


def _reduced(x: Node) -> tuple[Node, Node]:
    """exp(x) is scale * exp(rest), where the rest is within log(2) / 2 of 0."""
    x = g.minimum(g.maximum(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    doublings = g.floor(x * (1 / math.log(2)) + 0.5)
    return g.apply("power_of_two", doublings), x - doublings * _LOG2_HIGH - doublings * _LOG2_LOW


def _expm1_series(x: Node) -> Node:
    return x + x * x * polynomial(x, [1 / math.factorial(power) for power in range(2, 14)])
