"""Coordinates in which a posterior is nearly normal. Points are `(count, unknowns)`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from seir_cli.kernel.graph import Array

_LINEAR, _LOG, _LOGIT = range(3)
_TINY = 1e-300
_FITTING_ROUNDS, _MOST_IN_PAIRS, _POINTS_FOR_A_TERM = 3, 10, 8
_WIDEST_LOG_SPREAD, _FARTHEST = 12, 1e6


class Coordinates(Protocol):
    def forward(self, points: Array) -> tuple[Array, Array]:
        """The points in these coordinates, and the log of the Jacobian's determinant."""

    def backward(self, scaled: Array) -> Array: ...


@dataclass(frozen=True)
class Scales:
    """For each unknown a linear, a logarithmic or a logit scale, within its bounds.

    A ridge on which a difference is fixed is straight on linear scales, and one on which a product
    is fixed on logarithmic ones. A pile against a bound is bell-shaped on the logit scale.
    """

    kinds: NDArray[np.intp]
    low: Array
    high: Array

    @classmethod
    def uniform(cls, low: Array, high: Array) -> list[Scales]:
        """Each kind, for all the unknowns whose bounds allow it."""
        allowed = np.ones(len(low), bool), low >= 0, np.isfinite(high)
        return [cls(np.where(ok, kind, _LINEAR), low, high) for kind, ok in enumerate(allowed)]

    @classmethod
    def straightest(cls, points: Array, weights: Array, low: Array, high: Array) -> Scales:
        """Those on which one normal distribution fits the points best."""
        size, candidates = len(low), cls.uniform(low, high)
        columns, slopes = map(np.hstack, zip(*(x._each(points) for x in candidates), strict=True))
        covariance = np.cov(columns.T, aweights=weights, ddof=0)
        covariance += np.diag(1e-12 * covariance.diagonal() + _TINY)
        stretch = weights @ slopes

        def best(kinds: NDArray[np.intp]) -> NDArray[np.intp]:
            """Of the choices along the first dimension."""
            own = kinds * size + np.arange(size)
            log_volumes = np.linalg.slogdet(covariance[own[..., None], own[..., None, :]])[1] / 2
            chosen = (log_volumes - stretch[own].sum(axis=-1)).argmin(axis=0)
            return np.take_along_axis(kinds, chosen[None, ..., None], axis=0).squeeze(0)

        # From each uniform choice, one unknown is changed at a time.
        kinds = uniform = np.array([each.kinds for each in candidates])
        for index in [*range(size)] * 2:
            kinds = best(np.where(np.arange(size) == index, uniform[:, None], kinds))
        return cls(best(kinds), low, high)

    def _each(self, points: Array) -> tuple[Array, Array]:
        scaled, slopes = points.T.copy(), np.zeros(points.T.shape)
        for index in np.flatnonzero(self.kinds != _LINEAR):
            x, low, high = points[:, index], self.low[index], self.high[index]
            if self.kinds[index] == _LOG:
                scaled[index] = np.log(np.maximum(x, _TINY))
                slopes[index] = -scaled[index]
            else:
                above, below = np.log(np.maximum([x - low, high - x], _TINY))
                scaled[index], slopes[index] = above - below, np.log(high - low) - above - below
        return scaled.T, slopes.T

    def forward(self, points: Array) -> tuple[Array, Array]:
        scaled, slopes = self._each(points)
        return scaled, slopes.sum(axis=1)

    def backward(self, scaled: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            between = self.low + (self.high - self.low) * special.expit(scaled)
            points: Array = np.choose(self.kinds, [scaled, np.exp(scaled), between])
        return points


class _Regression(NamedTuple):
    """Of one unknown on others: its mean is quadratic in them, and its log SD linear."""

    mean: Array
    log_spread: Array

    @classmethod
    def fitted(cls, values: Array, others: Array, weights: Array) -> _Regression:
        terms = _terms(others, len(weights))
        linear = terms[:, : 1 + others.shape[1]]
        log_spread = np.zeros(linear.shape[1])
        for index in range(_FITTING_ROUNDS):
            mean = _least_squares(terms, values, weights / _spread(linear, log_spread) ** 2)
            squares = np.square(values - terms @ mean)
            if not index:  # logarithms give a start that no outlier can spoil
                log_spread = _least_squares(linear, np.log(squares + 1e-24) / 2, weights)
            ratios = squares / _spread(linear, log_spread) ** 2
            log_spread[0] += np.log(weights @ ratios + _TINY) / 2
            excess = np.minimum(ratios / (weights @ ratios + _TINY), 30) - 1
            log_spread += _least_squares(linear, excess / 2, weights)
        return cls(mean, log_spread)

    def at(self, others: Array) -> tuple[Array, Array]:
        terms = _terms(others)
        linear = terms[:, : len(self.log_spread)]
        return terms[:, : len(self.mean)] @ self.mean, _spread(linear, self.log_spread)


@cache
def _pairs(size: int) -> tuple[NDArray[np.intp], ...]:
    return np.triu_indices(size if size <= _MOST_IN_PAIRS else 0, 1)


def _terms(others: Array, points: int | None = None) -> Array:
    """A constant, each, its square, and their products; as many as so many points can bear."""
    others = np.clip(others, -_FARTHEST, _FARTHEST)
    size = others.shape[1]
    first, second = _pairs(size)
    terms = np.hstack(
        [np.ones((len(others), 1)), others, others * others, others[:, first] * others[:, second]]
    )
    return terms[:, : max(points // _POINTS_FOR_A_TERM, 1 + size)] if points else terms


def _spread(linear: Array, coefficients: Array) -> Array:
    change = np.clip(linear[:, 1:] @ coefficients[1:], -_WIDEST_LOG_SPREAD, _WIDEST_LOG_SPREAD)
    spread: Array = np.exp(coefficients[0] + change)
    return spread


def _least_squares(terms: Array, values: Array, weights: Array) -> Array:
    weighted = terms.T * weights
    gram = weighted @ terms
    gram += np.diag(1e-12 * gram.diagonal() + _TINY)
    return np.asarray(np.linalg.solve(gram, weighted @ values), dtype=float)


@dataclass(frozen=True)
class Bent:
    """Each unknown in turn, less what the ones before predict, over the spread that they predict.

    This follows a curved ridge or a funnel beyond the points seen so far, where no mixture would.
    """

    scales: Scales
    centre: Array
    widths: Array
    order: NDArray[np.intp]
    regressions: list[_Regression]

    @classmethod
    def fitted(cls, scales: Scales, points: Array, weights: Array) -> Bent:
        scaled, _ = scales.forward(points)
        centre, widths = scaled.mean(axis=0), scaled.std(axis=0) + _TINY
        standard = (scaled - centre) / widths

        def gain(index: int) -> float:
            """Over a straight line through the others."""
            values, others = standard[:, index], np.delete(standard, index, axis=1)
            linear = _terms(others)[:, : len(centre)]
            straight = values - linear @ _least_squares(linear, values, weights)
            _, spread = _Regression.fitted(values, others, weights).at(others)
            return float(np.log(weights @ straight**2 + _TINY) / 2 - weights @ np.log(spread))

        order = np.argsort([gain(index) for index in range(len(centre))])
        ordered = standard[:, order]
        found = [_Regression.fitted(x, ordered[:, :i], weights) for i, x in enumerate(ordered.T)]
        return cls(scales, centre, widths, order, found)

    def forward(self, points: Array) -> tuple[Array, Array]:
        scaled, log_slopes = self.scales.forward(points)
        ordered = ((scaled - self.centre) / self.widths)[:, self.order]
        means, spreads = np.array(
            [x.at(ordered[:, :i]) for i, x in enumerate(self.regressions)]
        ).transpose(1, 2, 0)
        return (ordered - means) / spreads, log_slopes - np.log(spreads * self.widths).sum(axis=1)

    def backward(self, scaled: Array) -> Array:
        ordered = scaled.copy()
        for index, regression in enumerate(self.regressions):
            mean, spread = regression.at(ordered[:, :index])
            ordered[:, index] = mean + spread * scaled[:, index]
        standard = ordered[:, np.argsort(self.order)]
        return self.scales.backward(self.centre + self.widths * standard)
