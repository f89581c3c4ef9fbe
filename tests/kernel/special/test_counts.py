import numpy as np
import pytest
from scipy import stats

SIZE = 6000
RARE = 0.001  # a p-value below this fails a test


def shares(generator):
    """Half of them far out in the tails."""
    tails = stats.norm.cdf(generator.uniform(-6, 6, SIZE // 2))
    return np.concatenate([generator.random(SIZE // 2), tails])


@pytest.mark.parametrize("digits", [1.5, 3, 9])
def test_binomial_counts_are_scipys_quantiles(apply, digits):
    generator = np.random.default_rng(1)
    u, n = shares(generator), np.floor(10 ** generator.uniform(0, digits, SIZE))
    rare = 10 ** generator.uniform(-digits, 0, SIZE)
    p = np.where(generator.random(SIZE) < 0.5, rare, generator.random(SIZE))
    assert np.array_equal(apply("binomial", u, n, p), stats.binom.ppf(u, n, p))


def test_poisson_counts_are_scipys_quantiles(apply):
    generator = np.random.default_rng(2)
    u, mean = shares(generator), 10 ** generator.uniform(-3, 5, SIZE)
    assert np.array_equal(apply("poisson", u, mean), stats.poisson.ppf(u, mean))


@pytest.mark.parametrize("share", [0.5**49, 0.5, 1 - 0.5**49])
def test_counts_stay_in_range_at_the_extremes(apply, share):
    n, p = np.array([0, 0, 7, 7, 1, 13, 2**53]), np.array([0, 1, 0, 1, 0.5, 0.5, 0.25])
    found = apply("binomial", np.full(7, share), n.astype(float), p)
    assert found[:4].tolist() == [0, 0, 0, 7]
    assert ((found >= 0) & (found <= n)).all()
    assert found[-1] == pytest.approx(2**51, rel=1e-6)
    assert apply("poisson", np.full(2, share), np.array([0, 2.0**53])) == pytest.approx([0, 2**53])


@pytest.mark.parametrize("n", [1, 2, 7, 33, 60, 400, 10**4, 10**6, 10**8])
def test_each_count_has_its_exact_chance(apply, n):
    """Uniform numbers just inside the two ends of a count's share must both give that count."""
    for p in (1e-7, 1e-3, 0.04, 0.3, 0.5, 0.77, 0.999):
        law = stats.binom(n, p)
        k = np.unique(law.ppf(stats.norm.cdf(np.linspace(-4.5, 4.5, 41))))
        for inside in (1e-5, 1 - 1e-5):
            assert np.array_equal(apply("binomial", law.cdf(k) - inside * law.pmf(k), n, p), k)


@pytest.mark.parametrize(("n", "p"), [(3, 0.5), (40, 0.9), (60, 0.3), (5e6, 1e-6), (5e6, 0.2)])
def test_hashed_draws_have_binomial_frequencies(apply, n, p):
    draws, law = 100_000, stats.binom(n, p)
    found = apply("binomial", apply("uniform", 12345, np.arange(draws)), n, p)
    tops = np.unique(law.ppf(np.linspace(0.001, 0.999, 60)))[:-1]
    observed = np.bincount(np.searchsorted(tops, found), minlength=len(tops) + 1)
    expected = np.diff(law.cdf(tops), prepend=0, append=1) * draws
    assert stats.chisquare(observed, expected).pvalue > RARE


def test_what_is_out_of_range_counts_as_the_nearest_value_in_it(apply):
    n, p = [np.nan, -3, 9, 9, 9, np.inf], [0.5, 0.5, np.nan, -1, np.inf, 1]
    assert apply("binomial", 0.7, n, p).tolist() == [0, 0, 0, 0, 9, 2**53]
    assert apply("poisson", 0.7, [np.nan, -1, np.inf]) == pytest.approx([0, 0, 2**53])
