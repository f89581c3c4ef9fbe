"""The losses, each as half a sum of squared residuals plus a part that the model cannot change.

For counts these are deviance residuals, so that one least-squares method serves all three.
Predictions are `(points, rows)`, and a dispersion is `(points, 1)`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.rows import Rows

LEVEL = 0.95
# No reported figure is good to better than this fraction. Without such a floor, data free of noise
# would pin down even what only the solver's last digits tell apart.
NOISE_FLOOR = 1e-3
# A difference of two large totals may come out just below 0.
ROUNDED_TO_ZERO = -1e-6


class Loss:
    """The Poisson negative log-likelihood, and the base of the others."""

    has_dispersion = False
    # A change in the loss that is small whatever the data.
    scale = 1.0

    def __init__(self, series: Sequence[Rows]) -> None:
        self.data = np.concatenate([rows.values for rows in series])
        self.sizes = [len(rows.values) for rows in series]
        self.weights = np.repeat([rows.observed.weight for rows in series], self.sizes)

    def residuals(self, predicted: Array, dispersion: Array) -> Array:
        """NaN where the data are impossible."""
        mean = np.where(predicted > ROUNDED_TO_ZERO, np.maximum(predicted, 0), np.nan)
        deviance = 2 * self.weights * np.maximum(self._half_deviance(mean, dispersion), 0)
        signed: Array = np.copysign(np.sqrt(deviance), mean - self.data)
        return signed

    def _half_deviance(self, mean: Array, dispersion: Array) -> Array:
        return _poisson_half_deviance(self.data, mean)

    def saturated(self, dispersion: Array) -> Array | float:
        """The loss of the saturated model, which matches every row."""
        y = self.data
        return float(self.weights @ (y - special.xlogy(y, y) + special.gammaln(y + 1)))

    def cutoff(self, best: float, unknowns: int) -> float:
        """How far the loss may rise inside an interval: half the chi-squared quantile."""
        return float(special.ndtri((1 + LEVEL) / 2)) ** 2 / 2


class NegativeBinomial(Loss):
    """The variance is mean + mean^2 / dispersion."""

    has_dispersion = True

    def _half_deviance(self, mean: Array, dispersion: Array) -> Array:
        shifted = _poisson_half_deviance(self.data + dispersion, mean + dispersion)
        return _poisson_half_deviance(self.data, mean) - shifted

    def saturated(self, dispersion: Array) -> Array:
        k, inverse = np.unique(dispersion, return_inverse=True)
        y, k = self.data, k[:, None]
        log_coefficient = np.log(y + k) + special.betaln(k, y + 1)
        log_powers = k * np.log1p(y / k) + y * np.log1p(k / np.where(y > 0, y, 1))
        total: Array = (log_coefficient + log_powers) @ self.weights
        return total[inverse.ravel()]


class Squares(Loss):
    """The sum over the series of weight times mean squared difference."""

    def __init__(self, series: Sequence[Rows]) -> None:
        super().__init__(series)
        row_weights = self.weights / np.repeat(self.sizes, self.sizes)
        self._factors = np.sqrt(2 * row_weights)
        self.floor = NOISE_FLOOR**2 * float(row_weights @ self.data**2)
        self.scale = self.floor / len(self.data) or 1e-30

    def residuals(self, predicted: Array, dispersion: Array) -> Array:
        weighted: Array = self._factors * (predicted - self.data)
        return weighted

    def saturated(self, dispersion: Array) -> float:
        return 0.0

    def cutoff(self, best: float, unknowns: int) -> float:
        """By the F test, which allows for the variance being estimated too."""
        dof = len(self.data) - unknowns
        quantile = float(special.stdtrit(dof, (1 + LEVEL) / 2))
        return max(best, self.floor, self.scale) * quantile**2 / dof


LOSSES: dict[str, type[Loss]] = {"squares": Squares, "poisson": Loss, "negbin": NegativeBinomial}


def _poisson_half_deviance(count: Array, mean: Array) -> Array:
    """mean - count - count log(mean / count), keeping its digits where the two are close."""
    base = np.where(count > 0, count, 1)
    excess = (mean - count) / base
    logarithm = np.where(excess > -0.5, np.log1p(excess), np.log(mean / base))
    return np.where(count > 0, count * (excess - logarithm), mean)
