"""Binomial and Poisson counts as quantiles of given uniform numbers.

NumPy's samplers use up a varying amount of one stream. A quantile rests on its own number alone
and grows with the rate, so that a what-if has its baseline's random numbers. These agree with
`scipy.stats.binom.ppf` and `poisson.ppf`, which are too slow to be called at every step.

Idle and failed lanes draw too, and may hold anything. So what is out of range counts as the nearest
value in it, and NaN as 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
# The chance of at most so many events, for some elements of the flattened arrays.
_Cumulative: TypeAlias = Callable[[Array, NDArray[np.intp]], Array]
_LARGEST_SEARCHED_MEAN = 6.0
LARGEST_CORRECTED = 1e9  # past this, the series is closer than the distribution functions
NEGLIGIBLE = 1e-18
MOST = 2.0**53  # past this, a float cannot count in ones


def binomial(uniforms: Array, trials: Array, chance: Array) -> Array:
    from scipy import special

    uniforms, trials, chance = np.broadcast_arrays(
        uniforms, _within(trials, MOST), _within(chance, 1)
    )
    if (is_likely := chance > 0.5).any():
        mirrored = np.where(is_likely, 1 - uniforms, uniforms)
        rarer = binomial(mirrored, trials, np.minimum(chance, 1 - chance))
        return np.where(is_likely, trials - rarer, rarer)[()]
    n, p = trials.ravel(), chance.ravel()

    def cumulative(k: Array, at: NDArray[np.intp]) -> Array:
        return np.where(k < n[at], 1 - special.betainc(k + 1, n[at] - k, p[at]), 1)

    return _quantiles(uniforms, n * p, p, cumulative)


def poisson(uniforms: Array, mean: Array) -> Array:
    """The limit of the binomial as the chance of each trial goes to 0."""
    from scipy import special

    uniforms, mean = np.broadcast_arrays(uniforms, _within(mean, MOST))
    means = mean.ravel()

    def cumulative(k: Array, at: NDArray[np.intp]) -> Array:
        return special.pdtr(k, means[at])

    return _quantiles(uniforms, means, np.zeros(means.size), cumulative)


def _within(values: Array, most: float) -> Array:
    return np.fmin(np.fmax(values, 0), most)


def _quantiles(uniforms: Array, mean: Array, p: Array, cumulative: _Cumulative) -> Array:
    from scipy import special

    shape, uniforms, counts = uniforms.shape, uniforms.ravel(), np.zeros(uniforms.size)
    is_large = mean > _LARGEST_SEARCHED_MEAN
    # The chance of no event is at least 1 - mean, which settles most small means at once.
    if (small := np.flatnonzero(~is_large & (uniforms > 1 - mean))).size:
        counts[small] = _searched(uniforms[small], mean[small], p[small])
    if (large := np.flatnonzero(is_large)).size:
        guess, error = cornish_fisher(
            special.ndtri(uniforms[large]), mean[large], p[large], np.sqrt
        )
        counts[large] = np.floor(guess)
        is_doubtful = (np.abs(guess - np.rint(guess)) < error) & (guess < LARGEST_CORRECTED)
        if (doubtful := large[is_doubtful]).size:
            _correct(counts, doubtful, uniforms, cumulative)
    return counts.reshape(shape)[()]


def _searched(uniforms: Array, mean: Array, p: Array) -> Array:
    """Takes the chances of 0, 1, 2... events off each uniform number, until it is used up."""
    counts, left = np.zeros(uniforms.size), uniforms.copy()
    term = np.exp(mean * np.divide(np.log1p(-p), p, out=np.full(p.size, -1.0), where=p > 0))
    odds, growth = p / (1 - p), mean / (1 - p)
    events = 0
    while True:
        left -= term
        term *= (growth - events * odds) * (1 / (events + 1))
        goes_on = (left > 0) & (term > NEGLIGIBLE)
        if not goes_on.any():
            return counts
        counts += goes_on
        events += 1


def cornish_fisher(w: Any, mean: Any, p: Any, sqrt: Callable[[Any], Any]) -> tuple[Any, Any]:
    """A number whose whole part is the quantile, and its error. w is the normal quantile."""
    q = 1 - p
    variance, w2, pq = mean * q, w * w, p * q
    inverse = 1 / sqrt(variance)
    guess = mean + (2 + 2 * p + (q - p) * w2) * (1 / 6)
    guess += w * inverse * (variance + ((14 * pq - 2) - (1 + 2 * pq) * w2) * (1 / 72))
    # The first term left out stays below half of this.
    return guess, (4 + w2 * (2 + w2)) * (inverse * inverse * 0.01)


def _correct(counts: Array, at: NDArray[np.intp], uniforms: Array, cumulative: _Cumulative) -> None:
    counts[at] = np.maximum(counts[at], 0)
    low, high = at, at
    while (low := low[cumulative(counts[low], low) < uniforms[low]]).size:
        counts[low] += 1
    while (high := high[counts[high] > 0]).size:
        high = high[cumulative(counts[high] - 1, high) >= uniforms[high]]
        counts[high] -= 1
