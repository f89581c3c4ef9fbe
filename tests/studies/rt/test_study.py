"""Rt against the Euler-Lotka equation, and what is said about faulty reports."""

import numpy as np
import pytest
from scipy import integrate, stats

from seir_cli.studies.rt.serial_interval import discretised
from seir_cli.studies.rt.study import rt
from tests.studies.rt.epidemics import PATTERNS, as_series

WEIGHTS = discretised(4.7, 2.9)


def exponential(rate, days=84):
    return np.round(1e6 * np.exp(rate * np.arange(days)))


def lotka(rate, weights=WEIGHTS):
    return 1 / (weights @ np.exp(-rate * np.arange(len(weights))))


def trusted(result):
    return result.posterior.median[result.known & ~result.doubtful]


def rows_of(result, caution):
    return np.flatnonzero(result.cautions[caution] & result.known).tolist()


def test_the_serial_interval_is_shared_between_neighbouring_days():
    density = stats.gamma((3.7 / 2.9) ** 2, loc=1, scale=2.9**2 / 3.7).pdf
    for day in range(1, 15):
        share = integrate.quad(
            lambda x, day=day: (1 - abs(x - day)) * density(x), day - 1, day + 1, points=[day]
        )
        assert WEIGHTS[day] == pytest.approx(share[0], abs=1e-8)


@pytest.mark.parametrize("window", [1, 3, 7, 10])
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("rate", [-0.05, 0.12])
def test_a_weekday_pattern_leaves_no_bias(rate, pattern, window):
    counts = np.round(exponential(rate) * np.resize(PATTERNS[pattern], 84))
    result = rt(as_series(counts), WEIGHTS, window=window)
    assert result.posterior.median[result.known] == pytest.approx(lotka(rate), rel=0.005)
    assert result.verdict == ("growing" if rate > 0 else "shrinking")


@pytest.mark.parametrize("noise", ["overdispersed", "poisson"])
@pytest.mark.parametrize("period", [7, 14])
@pytest.mark.parametrize("rate", [-0.05, 0.12])
def test_a_serial_interval_shorter_than_the_reports_leaves_no_bias(rate, period, noise):
    weights, counts = discretised(2.6, 1.5), exponential(rate).reshape(-1, period).sum(1)
    result = rt(as_series(counts, period), weights, noise=noise)
    assert result.window == period
    assert trusted(result) == pytest.approx(lotka(rate, weights), rel=0.002)


def test_a_total_that_is_updated_once_a_week():
    totals = np.repeat(np.cumsum(exponential(0.04))[::7], 7)
    result = rt(as_series(totals, cumulative=True), WEIGHTS)
    assert trusted(result) == pytest.approx(lotka(0.04), rel=0.01)


def test_a_total_on_irregular_days():
    totals = np.cumsum(exponential(0.05))
    totals[np.random.default_rng(0).random(84) < 0.5] = np.nan
    result = rt(as_series(totals, cumulative=True), WEIGHTS)
    assert trusted(result) == pytest.approx(lotka(0.05), rel=0.005)


def test_a_gap_is_bridged_and_flagged():
    counts = exponential(0.05)
    counts[40:44] = np.nan
    result = rt(as_series(counts), WEIGHTS)
    assert result.posterior.median[result.known] == pytest.approx(lotka(0.05), rel=0.005)
    assert rows_of(result, "gap") == list(range(44, 57))
    assert rows_of(result, "first days") == list(range(7, 16))


def test_the_data_start_again_after_a_long_gap():
    counts = exponential(0.02, 120)
    counts[40:80] = np.nan
    result = rt(as_series(counts), WEIGHTS, noise="poisson")
    assert not result.known[40:87].any()
    assert trusted(result) == pytest.approx(lotka(0.02), rel=0.02)


@pytest.mark.parametrize("change", ["dip", "spike", "revision"])
def test_a_total_that_falls(change):
    totals = np.cumsum(exponential(0.02))
    totals[50 : 84 if change == "revision" else 51] += 2e7 if change == "spike" else -2e7
    result = rt(as_series(totals, cumulative=True), WEIGHTS)
    assert result.posterior.median[result.known] == pytest.approx(lotka(0.02), rel=0.005)
    assert {52, 56} < set(rows_of(result, "correction"))
    assert not rows_of(result, "gap")


def test_a_holiday_is_no_fall_in_transmission():
    counts = exponential(0.02)
    counts[50:52] = 0, counts[50:52].sum()
    result = rt(as_series(counts), WEIGHTS)
    assert trusted(result) == pytest.approx(lotka(0.02), rel=0.005)
    assert "taken as no report" in result.warnings[0]


def test_a_backlog_is_flagged():
    counts = exponential(0)
    counts[-2] *= 10
    result = rt(as_series(counts), WEIGHTS)
    assert (rows_of(result, "batch"), result.verdict) == ([82, 83], "unclear")


@pytest.mark.parametrize("noise", ["overdispersed", "poisson"])
@pytest.mark.parametrize("zeros", [8, 14, 60])
def test_zeros_at_the_end_give_no_verdict(zeros, noise):
    counts = np.append(exponential(0.05, 40), np.zeros(zeros))
    assert rt(as_series(counts), WEIGHTS, noise=noise).verdict == "unclear"


def test_from_changes_no_estimate_and_to_hides_later_rows():
    counts = np.random.default_rng(0).negative_binomial(10, 0.1, 120)
    series = as_series(counts)
    whole = rt(as_series(counts[:100]), WEIGHTS)
    part = rt(series, WEIGHTS, series.dates[70], series.dates[99])
    assert part.posterior.high == pytest.approx(whole.posterior.high[70:], rel=1e-9)
