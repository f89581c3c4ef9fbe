"""Random numbers that belong to a run, whatever chunk, thread or machine it is in.

Those drawn one after another are traced arithmetic, so that compiled code can draw them: L'Ecuyer's
MRG32k3a, whose products all fit a double. Those for a whole step are a hash (SplitMix64) of the
run, the moment, the flow and the group, so that no draw shifts another.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node, Shape
from seir_cli.kernel.program import Memory, Program

_FIRST_MODULUS, _SECOND_MODULUS = 4294967087.0, 4294944443.0
_WORDS = [g.symbol(f"random word {index}") for index in range(6)]
_SEEDS = [g.symbol(f"random seed {index}") for index in range(6)]
RUN_KEY = _SEEDS[:2]
_STRIDE = np.uint64(0x9E3779B97F4A7C15)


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
    """-log(uniform), to 13 digits. Unlike a logarithm, this arithmetic has vector instructions."""
    scaled, halvings = uniform(p), g.ZERO
    for bits in (16, 8, 4, 2, 1, 1):
        is_small = scaled < math.sqrt(2) * 0.5**bits
        scaled = g.where(is_small, scaled * 2**bits, scaled)
        halvings = g.where(is_small, halvings + bits, halvings)
    # Now near 1, its logarithm is 2 (z + z^3 / 3 + z^5 / 5 + ...).
    z, series = (scaled - 1) / (scaled + 1), g.ZERO
    for power in range(15, 0, -2):
        series = series * (z * z) + 2 / power
    return halvings * math.log(2) - series * z


def _modulo(value: Node, modulus: float) -> Node:
    # Rounded to the nearest, the quotient is never too small, though it is not exact.
    rest = value - g.floor(value * (1 / modulus) + 0.5) * modulus
    return g.where(rest < 0, rest + modulus, rest)


def key_of_moment(_: Memory, t: Array, high: Array, low: Array) -> list[Array]:
    """From a time and the `RUN_KEY`, a whole number that a float holds exactly."""
    run = (high.astype(np.uint64) << np.uint64(32)) | low.astype(np.uint64)
    key = _mixed(run ^ _mixed(np.array(t).view(np.uint64)))
    return [(key >> np.uint64(11)).astype(float)]


def keyed(key: Array, first: int, shape: Shape) -> Array:
    """Numbers strictly between 0 and 1, as `(*groups, lanes)`, from position `first` on."""
    positions = first + np.arange(math.prod(shape[:-1])).reshape(*shape[:-1], 1)
    return keyed_at(key, 0, positions)


def keyed_at(key: Array, stream: int, positions: NDArray[np.intp]) -> Array:
    """Streams lie too far apart to overlap."""
    steps = (positions + (1 + (stream << 40))).astype(np.uint64) * _STRIDE
    words = _mixed(key.astype(np.uint64) + steps)
    words >>= np.uint64(16)
    return (words.view(np.int64) + 0.5) * 0.5**48


def _mixed(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Uses `words` as scratch space."""
    words ^= words >> np.uint64(30)
    words *= np.uint64(0xBF58476D1CE4E5B9)
    words ^= words >> np.uint64(27)
    words *= np.uint64(0x94D049BB133111EB)
    words ^= words >> np.uint64(31)
    return words
