"""The distribution of Rt in each window: a gamma, or an even mixture of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seir_cli.data.cases.cumulative import Floats

# The prior of Cori et al. 2013, with mean 5 and SD 5.
_PRIOR_SHAPE, _PRIOR_RATE = 1.0, 0.2
_HALVINGS = 36


class Posterior(NamedTuple):
    mean: Floats
    sd: Floats
    median: Floats
    low: Floats
    high: Floats
    above_one: Floats


def posterior(cases: Floats, infectiousness: Floats, inflation: Floats) -> Posterior:
    """`inflation` is windows by equally likely values: the variance over that of Poisson counts."""
    from scipy.special import gammainc, gammaincc, gammaincinv

    # The prior shrinks with the counts, down to the third that leaves the median unbiased.
    shape = cases[:, None] / inflation + np.maximum(_PRIOR_SHAPE / inflation, 1 / 3)
    rate = (infectiousness[:, None] + _PRIOR_RATE) / inflation

    def quantile(level: float) -> Floats:
        each = gammaincinv(shape, level) / rate
        low, high = each.min(1), each.max(1)
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            is_below = gammainc(shape, rate * middle[:, None]).mean(1) < level
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        return np.asarray(low)

    means = shape / rate
    sd = np.sqrt((means / rate).mean(1) + means.var(1))
    above_one = gammaincc(shape, rate).mean(1)
    return Posterior(means.mean(1), sd, quantile(0.5), quantile(0.025), quantile(0.975), above_one)
