"""CMA-ES, the evolution strategy that adapts a covariance matrix, with Hansen's usual constants.

It only ranks runs, so ridges, steps and failed runs do it no harm.
"""

from __future__ import annotations

from math import exp, log, sqrt

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array

_LEAST_VARIANCE_RATIO = 1e-15


class CmaEs:
    """Samples points in the unit cube, and updates its distribution from their ranking."""

    def __init__(self, mean: Array, step: float, size: int, rng: np.random.Generator) -> None:
        n = len(mean)
        self._mean, self._step, self._rng = mean, step, rng
        self._covariance, self._root = np.eye(n), np.eye(n)
        self._step_path, self._path = np.zeros(n), np.zeros(n)
        self._normal = np.zeros((n, size))

        weights = log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        positive, negative = weights.clip(0), weights.clip(None, 0)
        self._positive = positive / positive.sum()
        self._mu_eff = mu_eff = float(1 / (self._positive @ self._positive))
        self._step_rate = (mu_eff + 2) / (n + mu_eff + 5)
        self._damping = 1 + self._step_rate + 2 * max(0, sqrt((mu_eff - 1) / (n + 1)) - 1)
        self._path_rate = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        self._rank_one = one = 2 / ((n + 1.3) ** 2 + mu_eff)
        uncapped = 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)
        self._rank_mu = mu = min(0.9 - one, uncapped)
        self._negative = -negative / negative.sum() * min(1 + one / mu, (1 - one - mu) / (n * mu))
        self._expected_norm = sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))

    @property
    def deviations(self) -> Array:
        return np.asarray(self._step * np.sqrt(self._covariance.diagonal()))

    def sample(self) -> Array:
        """What falls outside the cube is mirrored back, so that no point sticks to a bound."""
        self._normal = self._rng.standard_normal(self._normal.shape)
        points = np.abs(self._mean[:, None] + self._step * self._root @ self._normal) % 2
        return np.asarray(np.minimum(points, 2 - points))

    def update(self, ranking: NDArray[np.intp]) -> None:
        normal = self._normal[:, ranking]
        moves = self._root @ normal
        move = moves @ self._positive
        self._mean = self._mean + self._step * move
        self._step_path = self._cumulated(self._step_path, normal @ self._positive, self._step_rate)
        self._path = self._cumulated(self._path, move, self._path_rate)

        weights = self._positive + self._negative * len(move) / (normal * normal).sum(axis=0)
        kept = 1 - self._rank_one - self._rank_mu * (1 + self._negative.sum())
        self._covariance = (
            kept * self._covariance
            + self._rank_one * np.outer(self._path, self._path)
            + self._rank_mu * (moves * weights) @ moves.T
        )
        variances, axes = np.linalg.eigh(self._covariance)
        # The symmetric root, unlike the axes, does not jump with a rounding error.
        self._root = axes * np.sqrt(variances.clip(_LEAST_VARIANCE_RATIO * variances[-1])) @ axes.T
        self._covariance = self._root @ self._root
        length = sqrt(self._step_path @ self._step_path) / self._expected_norm
        self._step *= exp(min(1, self._step_rate / self._damping * (length - 1)))
        self._step = min(self._step, 0.5 / sqrt(self._covariance.diagonal().max()))

    def _cumulated(self, path: Array, move: Array, rate: float) -> Array:
        return (1 - rate) * path + sqrt(rate * (2 - rate) * self._mu_eff) * move
