"""Random numbers that belong to a run, whatever chunk, thread or machine it is in.

Those drawn one after another are L'Ecuyer's MRG32k3a, whose products all fit a double. Those for a
whole step are a hash of the run, the moment, the flow and the group, so none shifts another.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.program import Memory, Program
from seir_cli.kernel.special import elementary, splitmix

_FIRST_MODULUS, _SECOND_MODULUS = 4294967087.0, 4294944443.0
_WORDS = [g.symbol(f"random word {index}") for index in range(6)]
_SEEDS = [g.symbol(f"random seed {index}") for index in range(6)]


def seeds(seed: int, first_run: int, count: int) -> Memory:
    """A run's stream starts at a random point of the period (2^191), whatever its chunk."""
    source = np.random.PCG64([seed, 1]).advance(first_run * len(_SEEDS))
    words = source.random_raw((count, len(_SEEDS))) % np.uint64(_SECOND_MODULUS - 1) + 1.0
    return {symbol.attr: row for symbol, row in zip(_SEEDS, words.T, strict=True)}


def begin(p: Program) -> None:
    p.update(dict(zip(_WORDS, _SEEDS, strict=True)))


def uniform(p: Program) -> Node:
    """The next number, strictly between 0 and 1."""
    a0, a1, a2, b0, b1, b2 = (p[word] for word in _WORDS)
    a3 = _modulo(1403580 * a1 - 810728 * a0, _FIRST_MODULUS)
    b3 = _modulo(527612 * b2 - 1370589 * b0, _SECOND_MODULUS)
    p.update(dict(zip(_WORDS, (a1, a2, a3, b1, b2, b3), strict=True)))
    return g.where(a3 > b3, a3 - b3, a3 - b3 + _FIRST_MODULUS) * (1 / (_FIRST_MODULUS + 1))


def exponential(p: Program) -> Node:
    return -elementary.log(uniform(p))


def _modulo(value: Node, modulus: float) -> Node:
    # Rounded to the nearest, the quotient is never too small, though it is not exact.
    rest = value - g.floor(value * (1 / modulus) + 0.5) * modulus
    return g.where(rest < 0, rest + modulus, rest)


def key_of_moment(t: Node) -> Node:
    return g.apply("key", t, *_SEEDS[:2])


def keyed(key: Node, positions: Node) -> Node:
    """Numbers strictly between 0 and 1, from the key's stream 0."""
    return g.apply("uniform", key, positions + 1)


def keyed_at(key: Array, stream: int, positions: NDArray[np.intp]) -> Array:
    """The same outside a program, from any stream. They lie too far apart to overlap."""
    numbers: Array = splitmix.uniform(key, positions + (1 + (stream << 40)))
    return numbers
