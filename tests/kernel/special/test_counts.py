import numpy as np
import pytest
from scipy import stats

from seir_cli.solve.methods import counts

SIZE = 6000


def shares(generator):
    """Half of them far out in the tails."""
    tails = stats.norm.cdf(generator.uniform(-6, 6, SIZE // 2))
    return np.concatenate([generator.random(SIZE // 2), tails])


@pytest.mark.parametrize("digits", [1.5, 3, 9])
def test_binomial_counts_are_scipys_quantiles(digits):
    generator = np.random.default_rng(1)
    u, n = shares(generator), np.floor(10 ** generator.uniform(0, digits, SIZE))
    rare = 10 ** generator.uniform(-digits, 0, SIZE)
    p = np.where(generator.random(SIZE) < 0.5, rare, generator.random(SIZE))
    assert np.array_equal(counts.binomial(u, n, p), stats.binom.ppf(u, n, p))


def test_poisson_counts_are_scipys_quantiles():
    generator = np.random.default_rng(2)
    u, mean = shares(generator), 10 ** generator.uniform(-3, 5, SIZE)
    assert np.array_equal(counts.poisson(u, mean), stats.poisson.ppf(u, mean))


@pytest.mark.parametrize("share", [0.5**49, 0.5, 1 - 0.5**49])
def test_counts_stay_in_range_at_the_extremes(share):
    n, p = np.array([0, 0, 7, 7, 1, 13, 2**53]), np.array([0, 1, 0, 1, 0.5, 0.5, 0.25])
    found = counts.binomial(np.full(7, share), n.astype(float), p)
    assert found[:4].tolist() == [0, 0, 0, 7]
    assert ((found >= 0) & (found <= n)).all()
    assert found[-1] == pytest.approx(2**51, rel=1e-6)
    assert counts.poisson(np.full(2, share), np.array([0, 2.0**53])) == pytest.approx([0, 2**53])
