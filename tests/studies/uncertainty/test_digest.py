import numpy as np
import pytest
from scipy import stats

from seir_cli.studies.uncertainty.digest import LEVELS, Digest, probability_interval, rank_error


def digest(values, chunk_size, stride):
    starts = range(0, values.shape[1], chunk_size)
    whole, *others = (
        Digest.of(values[:, start : start + chunk_size].copy(), stride, index)
        for index, start in enumerate(starts)
    )
    for other in others:
        whole.merge(other)
    return whole


def test_with_every_value_kept_the_figures_are_numpys():
    values = 1e9 + np.random.default_rng(1).lognormal(size=(3, 1000))
    values[1, ::3] = values[2, :200] = np.nan
    found = digest(values, 64, 1)
    assert found.means() == pytest.approx(np.nanmean(values, axis=1), rel=1e-14)
    assert found.deviations() == pytest.approx(np.nanstd(values, axis=1, ddof=1), rel=1e-6)
    for level, share in LEVELS.items():
        assert found.quantiles()[level] == pytest.approx(
            np.nanquantile(values, share, axis=1), 1e-15
        )


def test_what_never_varies_has_no_spread_and_what_never_comes_has_no_figures():
    values = np.array([[0.1] * 50, [np.nan] * 50])
    steady, never = digest(values, 7, 1).described(["steady", "never"]).values()
    assert steady == {"mean": 0.1, "sd": 0, "median": 0.1, "low": 0.1, "high": 0.1, "count": 50}
    assert never.pop("count") == 0
    assert np.isnan(list(never.values())).all()


@pytest.mark.parametrize(("chunk_size", "stride"), [(3000, 10), (3000, 100), (64, 100)])
def test_thinned_quantiles_stay_within_the_stated_error(chunk_size, stride):
    values = np.random.default_rng(2).lognormal(size=(10, 50_000))
    found = digest(values, chunk_size, stride)
    assert found.sample().shape[1] == pytest.approx(50_000 / stride, rel=0.02)
    assert found.means() == pytest.approx(values.mean(axis=1), rel=1e-12)
    for level, share in LEVELS.items():
        below = (values < found.quantiles()[level][:, None]).mean(axis=1)
        assert np.abs(below - share).max() <= rank_error(50_000, chunk_size, stride)


@pytest.mark.parametrize("hits", [0, 3, 40])
def test_a_probability_has_wilsons_interval(hits):
    expected = stats.binomtest(hits, 40).proportion_ci(method="wilson")
    assert probability_interval({"mean": hits / 40, "count": 40}) == pytest.approx(tuple(expected))
