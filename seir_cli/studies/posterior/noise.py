"""How reports scatter about the model: their likelihood, and new reports drawn at random.

Means are `(points, rows)`, and an overdispersion is `(points, 1)`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.losses import ROUNDED_TO_ZERO
from seir_cli.studies.fit.rows import Rows

# Less is Poisson's scatter to any purpose, and would be lost in rounding.
_LEAST_OVERDISPERSION = 1e-10
# Of the data. Without a floor, data free of noise would be fitted to the solver's last digits.
LEAST_ERROR = 1e-7
_LARGEST_MEAN = 1e15  # that NumPy draws counts for


class Poisson:
    has_evidence = True

    def __init__(self, series: Sequence[Rows]) -> None:
        self.data = np.concatenate([rows.values for rows in series])
        self.sizes = [len(rows.values) for rows in series]
        self.weights = np.repeat([rows.observed.weight for rows in series], self.sizes)

    def log_likelihood(self, means: Array, overdispersion: Array) -> Array:
        """NaN where a mean is not a number."""
        means = np.where(means > ROUNDED_TO_ZERO, np.maximum(means, 0), np.nan)
        reported = self.data > 0
        with np.errstate(all="ignore"):
            shared = np.log(means[:, reported]) @ (self.weights * self.data)[reported]
            total: Array = shared + self._own_terms(means, overdispersion)
        return total - float(self.weights @ special.gammaln(self.data + 1))

    def _own_terms(self, means: Array, overdispersion: Array) -> Array:
        total: Array = -means @ self.weights
        return total

    def spreads(self, means: Array, overdispersion: Array, rng: np.random.Generator) -> Array:
        """What `reports` needs to know of each point, for each series."""
        return np.zeros((len(self.sizes), len(means), 1))

    def reports(self, means: Array, spread: Array, rng: np.random.Generator) -> Array:
        """Of one series. Each column is right by itself; they may share their luck."""
        return rng.poisson(np.clip(means, 0, _LARGEST_MEAN)).astype(float)


class NegativeBinomial(Poisson):
    """The variance is mean + overdispersion * mean^2."""

    def __init__(self, series: Sequence[Rows]) -> None:
        super().__init__(series)
        self._counts, inverse = np.unique(self.data, return_inverse=True)
        self._count_weights = np.bincount(inverse, self.weights)

    def _own_terms(self, means: Array, overdispersion: Array) -> Array:
        k = 1 / np.maximum(overdispersion, _LEAST_OVERDISPERSION)
        each = (special.gammaln(self._counts + k) - special.gammaln(k)) @ self._count_weights
        each -= np.log(k[:, 0]) * (self.weights @ self.data)
        total: Array = each - ((self.data + k) * np.log1p(means / k)) @ self.weights
        return total

    def spreads(self, means: Array, overdispersion: Array, rng: np.random.Generator) -> Array:
        return np.array([np.maximum(overdispersion, _LEAST_OVERDISPERSION)] * len(self.sizes))

    def reports(self, means: Array, spread: Array, rng: np.random.Generator) -> Array:
        return super().reports(means * rng.gamma(1 / spread, spread), spread, rng)


class Normal(Poisson):
    """A series' variance is in proportion to its rows / weight, as under `squares`.

    The common factor's SD has the prior 1 / SD, and is integrated out. That prior has no total, so
    there is no evidence.
    """

    has_evidence = False

    def _loss(self, means: Array) -> Array:
        weights = self.weights / np.repeat(self.sizes, self.sizes)
        loss: Array = np.square(means - self.data) @ weights
        return loss + LEAST_ERROR**2 * (weights @ self.data**2 or 1)

    def log_likelihood(self, means: Array, overdispersion: Array) -> Array:
        with np.errstate(all="ignore"):
            return -len(self.data) / 2 * np.log(self._loss(means))

    def spreads(self, means: Array, overdispersion: Array, rng: np.random.Generator) -> Array:
        variances = self._loss(means) / rng.chisquare(len(self.data), len(means))
        factors = self.sizes / self.weights[np.cumsum(self.sizes) - 1]
        spreads: Array = np.sqrt(np.outer(factors, variances))[..., None]
        return spreads

    def reports(self, means: Array, spread: Array, rng: np.random.Generator) -> Array:
        return means + spread * rng.standard_normal(spread.shape)


NOISES: dict[str, type[Poisson]] = {
    "squares": Normal,
    "poisson": Poisson,
    "negbin": NegativeBinomial,
}
