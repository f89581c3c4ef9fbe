"""Distributions that are easy to draw from, and that stand in for the posterior.

Points are `(count, unknowns)`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array


class Density(Protocol):
    def sample(self, count: int, rng: np.random.Generator) -> Array: ...

    def log_density(self, points: Array) -> Array: ...


def log_sum_exp(terms: Array) -> Array:
    """Over the first dimension. SciPy's takes several times as long on arrays like these."""
    top = np.nan_to_num(terms.max(axis=0), neginf=0)
    with np.errstate(divide="ignore"):
        total: Array = top + np.log(np.exp(terms - top).sum(axis=0))
    return total


def systematic(weights: Array, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Rising indices. Each comes as often as its weight says, rounded up or down by chance."""
    edges = np.cumsum(weights)
    marks: Array = (np.arange(count) + 1 - rng.random()) / count * edges[-1]
    return np.asarray(np.searchsorted(edges, np.minimum(marks, edges[-1])), dtype=np.intp)


@dataclass(frozen=True)
class Blend:
    parts: Sequence[Density]
    shares: Array

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        counts = np.bincount(systematic(self.shares, count, rng), minlength=len(self.parts))
        drawn = [part.sample(n, rng) for part, n in zip(self.parts, counts, strict=True)]
        return np.vstack(drawn)[rng.permutation(count)]

    def log_density(self, points: Array) -> Array:
        each = np.array([part.log_density(points) for part in self.parts])
        return log_sum_exp(each + np.log(self.shares)[:, None])
