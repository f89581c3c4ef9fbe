"""Decimal digits of many numbers at once, where `repr` would take most of a sweep's time.

A *word* is four characters held in one integer, with zero bytes where there is none. A column of
numbers becomes a list of word arrays: sign, whole part, decimals and exponent, each looked up in
a table four digits at a time.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Words = list[NDArray[np.uint32]]

_DIGITS = 15
_DECIMALS = 18  # Enough for 15 digits of 0.0001, and still within an int64.
_GROUP = 10_000
_LOWEST_POWER = -330
_LARGEST = 1.79769313486231e308  # Anything larger would round to a number that reads as infinite.


def _table(texts: Iterable[str]) -> NDArray[np.uint32]:
    return np.array(list(texts), "S4").view("<u4")


# Each table has two halves: groups whose outer zeros are dropped, then groups kept whole.
_FULL = [f"{group:04}" for group in range(_GROUP)]
_LEADING = _table([text.lstrip("0") for text in _FULL] + _FULL)
_TRAILING = _table([text.rstrip("0") for text in _FULL] + _FULL)
_POINTED = [f".{pair:02}" for pair in range(100)]
_POINT = _table([text.rstrip("0").rstrip(".") for text in _POINTED] + _POINTED)
_MINUS, _ZERO, _INFINITY, _E = _table(["-", "0", "inf", "e"])
_POWERS = range(_LOWEST_POWER, 310)
_EXPONENT = _table(map(str, _POWERS))
# The factor that brings 15 digits before the point, in two parts since it may overflow.
_SCALE = np.array([float(f"1e{min(_DIGITS - 1 - power, 300)}") for power in _POWERS])
_SCALE_REST = np.array([float(f"1e{max(_DIGITS - 1 - power - 300, 0)}") for power in _POWERS])
_TENS = 10 ** np.arange(_DECIMALS + 1, dtype=np.int64)


def number_words(values: NDArray[np.float64]) -> Words:
    """The text of each value: 0.1, 30, -1.5e-7, inf, and nothing for NaN."""
    finite = np.isfinite(values)
    mantissa, power = _decompose(np.where(finite, np.abs(values), 0.0))
    scientific = (power < _DIGITS - 1 - _DECIMALS) | (power >= _DIGITS)
    decimals = _DIGITS - 1 - np.where(scientific, 0, power)
    whole, fraction = np.divmod(mantissa, _TENS[decimals])

    words = _whole_words(whole)
    words[-1] = np.where(whole > 0, words[-1], _ZERO * finite + _INFINITY * np.isinf(values))
    if (negative := values < 0).any():
        words.insert(0, _MINUS * negative)
    words += _decimal_words(fraction * _TENS[_DECIMALS - decimals])
    if scientific.any():
        words += [_E * scientific, _EXPONENT[power - _LOWEST_POWER] * scientific]
    return words


def _decompose(size: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each size as a 15-digit integer and the power of ten of its first digit."""
    size = np.minimum(size, _LARGEST)
    power = np.floor(np.log10(np.where(size > 0, size, 1.0))).astype(np.int64)
    scaled = _scaled(size, power)
    # Beside a power of ten, the logarithm or the rounding can be one digit out.
    low = (scaled < 10.0 ** (_DIGITS - 1) - 0.05) & (size > 0)
    high = scaled >= 10.0**_DIGITS - 0.5
    if low.any() or high.any():
        power = power + high - low
        scaled = _scaled(size, power)
    return np.minimum(np.rint(scaled), 10.0**_DIGITS - 1).astype(np.int64), power


def _scaled(size: NDArray[np.float64], power: NDArray[np.int64]) -> NDArray[np.float64]:
    index = power - _LOWEST_POWER
    scaled: NDArray[np.float64] = size * _SCALE[index] * _SCALE_REST[index]
    return scaled


def _whole_words(whole: NDArray[np.int64]) -> Words:
    words: Words = []
    while not words or whole.any():
        higher = whole // _GROUP
        words.insert(0, _LEADING[whole - higher * _GROUP + _GROUP * (higher > 0)])
        whole = higher
    return words


def _decimal_words(rest: NDArray[np.int64]) -> Words:
    words: Words = []
    table, unit = _POINT, 10 ** (_DECIMALS - 2)
    while rest.any():
        group = rest // unit
        rest = rest - group * unit
        words.append(table[group + len(table) // 2 * (rest > 0)])
        table, unit = _TRAILING, unit // _GROUP
    return words
