import math

import numpy as np
import pytest

from seir_cli.data.cases.periods import usual_step
from seir_cli.data.cases.series import Series
from seir_cli.errors import InputError
from seir_cli.studies.growth import growth
from tests.kit import read_series


def series(values, cumulative=False, period=1, times=None):
    times = period * np.arange(len(values)) if times is None else times
    values = np.asarray(values, float)
    return Series("file", "n", np.asarray(times, float), values, False, period, cumulative)


def rising(count=40, ratio=1.05):
    return 1000 * ratio ** np.arange(count)


def test_the_united_states_in_autumn_2020(public_data):
    cases = read_series(public_data / "nyt/us_2020-11-21.csv", "cases")
    result = growth(cases, "2020-10-08", "2020-11-20")
    assert result.known.sum() == len(result.ratios) == 44
    published = [1.029, 1.015, 1.011, 1.027, 0.961, 1.015]
    assert result.ratios[[0, 1, 2, 3, 4, -1]] == pytest.approx(published, abs=5e-4)
    figures = result.mean, result.sd, result.contact_rate
    assert figures == pytest.approx((1.028771, 0.017427, 0.100200), abs=5e-7)
    assert result.doubling_time == pytest.approx(24.56, abs=5e-3)
    assert result.warnings == ()


def test_a_correction_is_flagged_as_it_enters_and_leaves_the_window(public_data):
    result = growth(read_series(public_data / "nyt/us_2021-06-19.csv", "cases"), "2021-05-01")
    flagged = set(map(result.series.label, result.series.times[result.flagged]))
    assert flagged >= {"2021-06-04", "2021-06-11"}
    assert "falls on 2021-06-04" in result.warnings[0]


def test_the_contact_rate_of_a_daily_sir_step_is_recovered():
    result = growth(series(rising(ratio=1 + 0.8 * 0.3 - 1 / 5)), infectious_days=5, susceptible=0.8)
    assert result.contact_rate == pytest.approx(0.3)
    assert result.doubling_time == pytest.approx(math.log(2) / math.log(1.04))


@pytest.mark.parametrize("window", [1, 3, 7])
def test_totals_and_new_cases_agree_with_a_convolution(window):
    new = np.random.default_rng(1).poisson(rising())
    smoothed = np.convolve(new, np.ones(window), "valid")
    expected = smoothed[1:] / smoothed[:-1]
    assert growth(series(new), window=window).ratios[window:] == pytest.approx(expected)
    totals = growth(series(new.cumsum(), cumulative=True), window=window)
    assert totals.ratios[totals.known] == pytest.approx(expected[1:])


def test_weekly_counts_give_daily_ratios():
    result = growth(series(rising(70).reshape(10, 7).sum(1), period=7), window=15)
    assert result.ratios[2:] == pytest.approx(1.05)
    assert "window is 14 days" in result.warnings[1]


@pytest.mark.parametrize("cumulative", [False, True])
def test_no_ratio_spans_a_gap_or_a_blank(cumulative):
    values = rising(60).cumsum() if cumulative else rising(60)
    values[40] = np.nan
    kept = np.arange(60) != 20
    result = growth(series(values[kept], cumulative, times=np.arange(60)[kept]))
    assert result.ratios[result.known] == pytest.approx(1.05)
    assert "no ratio for t = 21" in result.warnings[-1]


def test_a_backlog_is_flagged_and_the_mean_is_given_without_it():
    values = rising()
    values[-1] *= 10
    result = growth(series(values))
    assert np.flatnonzero(result.flagged).tolist() == [39]
    assert "1.0500 without" in result.warnings[0]


def test_decline_and_standstill():
    result = growth(series(1000 * rising(ratio=0.5**0.25)))
    assert (result.doubling_time, result.halving_time) == (None, pytest.approx(4))
    assert "contact rate is negative" in result.warnings[0]
    level = growth(series([100] * 20))
    assert (level.doubling_time, level.halving_time) == (None, None)


def test_a_whole_wave_is_warned_of():
    assert "both rise and fall" in growth(series([*rising(), *rising()[::-1]])).warnings[-1]


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (series([0] * 20), {}, "no ratio can be formed"),
        (series([1, 2, 3]), {}, "needs 8 rows"),
        (series([1, 2, 3], period=7, times=[0, 7, 10]), {}, "not evenly spaced"),
        (series(rising()), {"window": 0}, "--window"),
        (series(rising()), {"infectious_days": math.nan}, "--infectious-days"),
        (series(rising()), {"susceptible": 80}, "0.8 for 80%"),
    ],
)
def test_refusals(data, settings, message):
    with pytest.raises(InputError, match=message):
        growth(data, **settings)


@pytest.mark.parametrize("head_start", [0, 5000])
@pytest.mark.parametrize(
    "days",
    [[0, 2, 6, 7, 10, 14, 16, 20, 21, 25, 30], [0, 3, 7, 10, 14, 17, 21, 24], [0, 31, 59, 90, 120]],
)
def test_a_total_on_irregular_days(days, head_start):
    doubling = days[-1] / 3
    totals = head_start + 100 * 2 ** (np.array(days) / doubling)
    result = growth(series(totals, True, usual_step(np.array(days)), days))
    assert result.doubling_time == pytest.approx(doubling, rel=0.01)
    assert "irregular days" in " ".join(result.warnings)


def test_a_total_that_turns_irregular_is_followed_there():
    days = np.array([*range(100), 103, 107, 110, 114, 117, 121])
    result = growth(series(100 * 2 ** (days / 10), True, times=days), first=107)
    assert result.doubling_time == pytest.approx(10, rel=0.01)
