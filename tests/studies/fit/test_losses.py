from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from seir_cli.studies.fit.losses import LOSSES

DATA, MODEL = np.array([0, 3, 250, 1e6, 7]), np.array([0.4, 5, 200, 1.001e6, 1e-4])
WEIGHTS = np.array([1, 1, 1, 5, 5])


def loss_of(name, model, dispersion=1.0):
    series = [
        SimpleNamespace(values=part, observed=SimpleNamespace(weight=weight))
        for part, weight in ((DATA[:3], 1), (DATA[3:], 5))
    ]
    loss, dispersion = LOSSES[name](series), np.array([[dispersion]])
    with np.errstate(all="ignore"):
        residuals = loss.residuals(model[None], dispersion)
    return (np.square(residuals).sum(axis=1) / 2 + loss.saturated(dispersion)).item()


def test_squares_adds_the_weighted_mean_of_each_series():
    errors = np.square(MODEL - DATA)
    assert loss_of("squares", MODEL) == approx(errors[:3].mean() + 5 * errors[3:].mean())


def test_poisson():
    assert loss_of("poisson", MODEL) == approx(-WEIGHTS @ stats.poisson.logpmf(DATA, MODEL))


@pytest.mark.parametrize("k", [1e-3, 0.7, 12, 1e6])
def test_negative_binomial(k):
    expected = -WEIGHTS @ stats.nbinom.logpmf(DATA, k, k / (k + MODEL))
    assert loss_of("negbin", MODEL, k) == approx(expected)


@pytest.mark.parametrize("name", ["poisson", "negbin"])
def test_a_mean_of_zero_allows_only_a_count_of_zero(name):
    assert loss_of(name, DATA) < loss_of(name, MODEL)
    assert not np.isfinite(loss_of(name, MODEL * [1, 0, 1, 1, 1]))
    assert not np.isfinite(loss_of(name, MODEL * [-1, 1, 1, 1, 1]))
