"""The families of distributions, in numbers. scipy.stats takes as long to import as a fit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from seir_cli.kernel.graph import Array


@dataclass(frozen=True)
class Law:
    """The arguments are those of `FAMILIES` in the reader of `uncertain`."""

    family: str
    arguments: tuple[float, ...]

    @property
    def support(self) -> tuple[float, float]:
        if self.family in ("uniform", "triangular"):
            return self.arguments[0], self.arguments[-1]
        return {"normal": (-math.inf, math.inf), "beta": (0, 1)}.get(self.family, (0, math.inf))

    @property
    def _shape_and_scale(self) -> tuple[float, float]:
        """Of a gamma distribution. An exponential one has its mean as its SD."""
        mean, sd = self.arguments[0], self.arguments[-1]
        return (mean / sd) * (mean / sd), sd * (sd / mean)

    def quantiles(self, shares: Array) -> Array:
        from scipy import special

        a, b = self.arguments[0], self.arguments[-1]
        found: Any
        match self.family:
            case "uniform":
                found = a + (b - a) * shares
            case "normal":
                found = a + b * special.ndtri(shares)
            case "lognormal":
                found = a * np.exp(b * special.ndtri(shares))
            case "beta":
                found = special.betaincinv(a, b, shares)
            case "triangular":
                rise, fall = (self.arguments[1] - a) / (b - a), (b - self.arguments[1]) / (b - a)
                left, right = np.sqrt(shares * rise), 1 - np.sqrt((1 - shares) * fall)
                found = a + (b - a) * np.where(shares < rise, left, right)
            case _:
                shape, scale = self._shape_and_scale
                standard = -np.log1p(-shares) if a == b else special.gammaincinv(shape, shares)
                found = scale * standard
        return np.asarray(found, dtype=float)

    def share_below(self, x: float) -> float:
        from scipy import special

        (low, high), a, b = self.support, self.arguments[0], self.arguments[-1]
        if not low < x < high:
            return float(x >= high)
        match self.family:
            case "uniform":
                return (x - a) / (b - a)
            case "normal":
                return float(special.ndtr((x - a) / b))
            case "lognormal":
                return float(special.ndtr(math.log(x / a) / b))
            case "beta":
                return float(special.betainc(a, b, x))
            case "triangular" if x < self.arguments[1]:
                return (x - a) ** 2 / (b - a) / (self.arguments[1] - a)
            case "triangular":
                return 1 - (b - x) ** 2 / (b - a) / (b - self.arguments[1])
        shape, scale = self._shape_and_scale
        return float(special.gammainc(shape, x / scale))

    def log_density(self, x: Array) -> Array:
        """Strictly within its support."""
        from scipy import special

        a, b = self.arguments[0], self.arguments[-1]
        match self.family:
            case "uniform":
                found = np.full(x.shape, -math.log(b - a))
            case "normal":
                found = _log_normal(x, a, b)
            case "lognormal":
                found = _log_normal(np.log(x), math.log(a), b) - np.log(x)
            case "beta":
                found = (a - 1) * np.log(x) + (b - 1) * np.log1p(-x) - special.betaln(a, b)
            case "triangular":
                mode = self.arguments[1]
                side = np.where(x < mode, x - a, b - x) / np.where(x < mode, mode - a, b - mode)
                found = np.log(2 * side / (b - a))
            case _:
                shape, scale = self._shape_and_scale
                found = (shape - 1) * np.log(x / scale) - x / scale
                found -= math.lgamma(shape) + math.log(scale)
        return found


def _log_normal(x: Array, mean: float, sd: float) -> Array:
    found: Array = -np.square((x - mean) / sd) / 2 - math.log(sd * math.sqrt(2 * math.pi))
    return found


@dataclass(frozen=True)
class Column:
    """One address in a table of draws. Equal shares pick the same row of each column."""

    values: Array

    def quantiles(self, shares: Array) -> Array:
        return self.values.take((shares * len(self.values)).astype(int))
