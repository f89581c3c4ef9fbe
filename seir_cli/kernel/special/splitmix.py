"""SplitMix64, a hash that gives any number of a random stream without those before it.

Whole numbers come and go as floats, which hold 53 bits. `llvm_builder` has the compiled form.
"""

from __future__ import annotations

from typing import Any

import numpy as np

STRIDE = 0x9E3779B97F4A7C15
ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))  # a shift and a multiplier
LAST_SHIFT = 31
KEY_BITS, UNIFORM_BITS = 53, 48


def key(value: Any, high: Any, low: Any) -> Any:
    """A key of its own for each value and each pair of 32-bit words."""
    words = (high.astype(np.uint64) << np.uint64(32)) | low.astype(np.uint64)
    mixed = _mixed(words ^ _mixed(np.array(value).view(np.uint64)))
    return (mixed >> np.uint64(64 - KEY_BITS)).astype(float)


def uniform(key: Any, position: Any) -> Any:
    """The number at a position in a key's stream, strictly between 0 and 1."""
    words = _mixed(key.astype(np.uint64) + position.astype(np.uint64) * np.uint64(STRIDE))
    words >>= np.uint64(64 - UNIFORM_BITS)
    return (words.view(np.int64) + 0.5) * 0.5**UNIFORM_BITS


def _mixed(words: Any) -> Any:
    """Uses `words` as scratch space."""
    for shift, multiplier in ROUNDS:
        words ^= words >> np.uint64(shift)
        words *= np.uint64(multiplier)
    words ^= words >> np.uint64(LAST_SHIFT)
    return words
