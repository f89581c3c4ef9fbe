"""Means and quantiles of many runs, in memory that does not grow with their number.

Each chunk is sorted, and every `stride`-th of its values is kept, from an offset that moves evenly
from chunk to chunk. What is kept is a stratified sample of all runs. Means use every run.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.solve.methods.stochastic import GOLDEN

# The mean, sd, median, low, high and count of one row.
Figures: TypeAlias = dict[str, float]
LEVELS = {
    "low": 0.025,
    "lower_quartile": 0.25,
    "median": 0.5,
    "upper_quartile": 0.75,
    "high": 0.975,
}


def rank_error(runs: int, chunk_size: int, stride: int) -> float:
    """How far a quantile may lie from its place among all runs, as a share of them.

    Each chunk miscounts the runs below a value by less than a stride, with a variance of a sixth
    of its square. This allows three standard deviations of their sum, and one stride more.
    """
    miscounts = min(math.ceil(runs / chunk_size), runs / stride)
    return stride / runs * (1 + 3 * math.sqrt(miscounts / 6))


def probability_interval(figures: Figures) -> tuple[float, float]:
    """Wilson's 95% interval for the mean of a condition, which stays sound near 0 and 1."""
    share, spread = figures["mean"], NormalDist().inv_cdf(LEVELS["high"]) ** 2 / figures["count"]
    margin = math.sqrt(max(share * (1 - share), 0) * spread + spread * spread / 4)
    low, high = ((share + spread / 2 + side * margin) / (1 + spread) for side in (-1, 1))
    return (low if share > 0 else 0), (high if share < 1 else 1)


@dataclass
class Digest:
    """One entry for each row of a table whose columns are runs. NaN counts as no value."""

    count: Array
    mean: Array
    squares: Array  # of the deviations from the mean
    parts: list[Array]
    is_sorted: bool = False

    @classmethod
    def of(cls, values: Array, stride: int, chunk: int) -> Digest:
        """Uses `values` as scratch space."""
        if stride > 1:
            values.sort(axis=1)
        kept = values[:, int((0.5 + chunk * GOLDEN) % 1 * stride) :: stride].copy()
        count = np.full(len(values), float(values.shape[1]))
        has_gaps = np.isnan(lowest := values.min(axis=1)).any()
        # Measured from the lowest value, what does not vary has a spread of exactly 0.
        lowest = np.nan_to_num(np.fmin.reduce(values, axis=1) if has_gaps else lowest)
        values -= lowest[:, None]
        if has_gaps:
            gaps = np.isnan(values)
            count -= gaps.sum(axis=1)
            values[gaps] = 0
        above = values.sum(axis=1) / np.maximum(count, 1)
        squares = np.einsum("ij,ij->i", values, values) - count * above * above
        return cls(count, lowest + above, np.maximum(squares, 0), [kept])

    def merge(self, other: Digest) -> None:
        count, gap = self.count + other.count, other.mean - self.mean
        weight = other.count / np.maximum(count, 1)
        self.squares = self.squares + other.squares + gap * gap * self.count * weight
        self.count, self.mean = count, self.mean + gap * weight
        self.parts += [part for part in other.parts if part.size]
        self.is_sorted = False

    def means(self) -> Array:
        return np.where(self.count > 0, self.mean, np.nan)

    def deviations(self) -> Array:
        return np.sqrt(self.squares / np.where(self.count > 1, self.count - 1, np.nan))

    def sample(self) -> Array:
        """The kept values of each row, ascending, and then its NaNs."""
        if not self.is_sorted:
            self.parts, self.is_sorted = [np.concatenate(self.parts, axis=1)], True
            self.parts[0].sort(axis=1)
        return self.parts[0]

    def quantiles(self) -> dict[str, Array]:
        """Each row at the `LEVELS`, interpolated as by `numpy.quantile`."""
        sample = self.sample()
        last = np.maximum((~np.isnan(sample)).sum(axis=1) - 1, 0)
        position, rows = np.outer(list(LEVELS.values()), last), np.arange(len(sample))
        below = position.astype(int)
        low, high = sample[rows, below], sample[rows, np.minimum(below + 1, last)]
        return dict(zip(LEVELS, low + (high - low) * (position - below), strict=True))

    def described(self, names: Sequence[str]) -> dict[str, Figures]:
        """The first rows, under these names."""
        levels = self.quantiles()
        columns = {"mean": self.means(), "sd": self.deviations()}
        columns |= {level: levels[level] for level in ("median", "low", "high")}
        return {
            name: {key: float(column[row]) for key, column in columns.items()}
            | {"count": int(self.count[row])}
            for row, name in enumerate(names)
        }
