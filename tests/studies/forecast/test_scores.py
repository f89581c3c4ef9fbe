"""The weighted interval score and the flat baseline, against their definitions."""

from itertools import product
from types import SimpleNamespace

import numpy as np
from pytest import approx
from scipy import stats

from seir_cli.studies.forecast.scores import LEVELS, flat_baseline, wis


def test_the_score_is_that_of_the_intervals():
    quantiles, truth = stats.gamma.ppf(LEVELS, 3), 6.5
    total = abs(truth - quantiles[11]) / 2
    for alpha, low, high in zip(2 * LEVELS[:11], quantiles, quantiles[::-1], strict=False):
        total += alpha / 2 * (high - low) + max(low - truth, 0) + max(truth - high, 0)
    assert wis(quantiles, np.array(truth)) == approx(total / 11.5)


def test_the_baseline_sums_past_changes_and_skips_gaps():
    values = np.array([40.0, 43, 31, 32, 500, 530, 25, 20])
    times = np.array([1, 2, 3, 4, 6, 7, 9, 10])
    past = SimpleNamespace(
        times=times, values=values, per_period=values, series=SimpleNamespace(period=1)
    )
    steps = [sign * change for change in (3, 12, 1, 30, 5) for sign in (-1, 1)]
    sums = [sum(path) for path in product(steps, repeat=3)]
    [found] = flat_baseline(past, [3])
    assert found == approx(np.maximum(20 + np.quantile(sums, LEVELS), 0), abs=2)
    assert found[11] == 20
