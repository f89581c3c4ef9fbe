"""The serial interval by whole days, and the infectiousness that it gives to past cases."""

from __future__ import annotations

import math

import numpy as np

from seir_cli.data.cases.cumulative import Floats
from seir_cli.errors import InputError, Place

_LONGEST_MEAN = 60
_LONGEST_TAIL = 5_000


def discretised(mean: float, sd: float) -> Floats:
    """By day from day 0: one day plus a gamma variable, shared between neighbouring days."""
    from scipy.special import gammaincc

    place = Place.of_option(f"--serial-interval {mean:g},{sd:g}")
    if not 1 < mean <= _LONGEST_MEAN:
        cause = f"the mean must be above 1 day, and at most {_LONGEST_MEAN}."
        raise InputError(cause, place, "Give MEAN,SD in days, also for weekly counts.")
    if not 0.01 <= sd <= 2 * mean:
        cause = "the SD must be from 0.01 days to twice the mean."
        raise InputError(cause, place, "Give MEAN,SD in days, or a file of probabilities.")
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    x = np.arange(-1.0, min(_LONGEST_TAIL, math.ceil(mean + 10 * sd + 40 * scale)) + 2)
    z = np.maximum(x, 0) / scale
    # Linear sharing is the second difference of the mean excess over x.
    excess = (mean - 1) * gammaincc(shape + 1, z) - x * gammaincc(shape, z)
    return np.concatenate([[0.0], np.maximum(np.diff(excess, 2), 0)])


def moments(weights: Floats) -> tuple[float, float]:
    """The mean and the SD."""
    days = np.arange(len(weights))
    mean = float(weights @ days)
    return mean, math.sqrt(weights @ (days - mean) ** 2)


def reach(weights: Floats, share: float) -> int:
    """The days within which this share of a case's infections have shown."""
    return min(int(np.searchsorted(np.cumsum(weights), share)), len(weights) - 1)


def infectiousness(incidence: Floats, weights: Floats) -> Floats:
    """The cases to expect each day if Rt were 1. Days are the last axis."""
    total = np.zeros_like(incidence)
    for lag in range(1, min(len(weights), incidence.shape[-1])):
        total[..., lag:] += weights[lag] * incidence[..., :-lag]
    return total
