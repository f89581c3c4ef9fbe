"""Traced functions against the C library and SciPy, and the hash against its definition."""

import numpy as np
from pytest import approx
from scipy import special

from seir_cli.kernel.special import elementary, normal

DIGITS = {"rel": 2e-15, "abs": 0}
SMALL = np.geomspace(1e-300, 0.5, 999)


def test_logarithms(apply):
    x = np.concatenate([SMALL, 1 / SMALL, np.linspace(0.5, 2, 999), 1 + SMALL])
    assert apply(lambda _, x: elementary.log(x), x) == approx(np.log(x), **DIGITS)
    x = np.concatenate([SMALL, np.linspace(0.001, 0.5, 999)])
    found = apply(lambda _, x: elementary.hazard_per_chance(x), x)
    assert found == approx(-np.log1p(-x) / x, **DIGITS)


def test_exponentials(apply):
    x = np.concatenate([SMALL, -SMALL, np.linspace(-3, 3, 999), np.linspace(-708, 708, 999)])
    assert apply(lambda _, x: elementary.exp(x), x) == approx(np.exp(x), **DIGITS)
    x = np.append(x, [0, -np.inf, np.nan])
    assert apply("expm1", x) == approx(np.expm1(x), nan_ok=True, **DIGITS)


def test_normal_quantiles(apply):
    u = np.concatenate([SMALL, 1 - np.geomspace(1e-15, 0.5, 999), np.linspace(0.001, 0.999, 999)])
    assert apply(normal.quantile, u) == approx(special.ndtri(u), **DIGITS)


def mixed(word):
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def test_the_hash_is_splitmix64(apply):
    keys, positions = [0, 1, 2**52 - 1, 2**52, 2**53 - 1], [1, 2, 2**40, 77, 5]
    words = [
        mixed((k + n * 0x9E3779B97F4A7C15) % 2**64) for k, n in zip(keys, positions, strict=True)
    ]
    assert words[0] == 0xE220A8397B1DCDAF
    assert apply("uniform", keys, positions).tolist() == [((w >> 16) + 0.5) / 2**48 for w in words]
    high, low, bits_of_one = [1, 2**32 - 1], [2**32 - 1, 7], 0x3FF << 52
    runs = [a << 32 | b for a, b in zip(high, low, strict=True)]
    assert apply("key", 1, high, low).tolist() == [
        mixed(r ^ mixed(bits_of_one)) >> 11 for r in runs
    ]
