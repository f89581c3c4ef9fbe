"""Simulated epidemics with a known Rt. Run this file for the table in the manual."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from seir_cli.data.cases.series import Series
from seir_cli.studies.rt.study import rt

PATTERNS = {
    "none": [1, 1, 1, 1, 1, 1, 1],
    "mild": [1.3, 1.2, 1.1, 1.1, 1.1, 0.7, 0.5],
    "near zero": [1.8, 1.4, 1.3, 1.2, 1.2, 0.07, 0.03],
    "zero": [2.2, 1.3, 1.2, 1.2, 1.1, 0, 0],
}
_LEAD = 40


class Setting(NamedTuple):
    noise: str
    pattern: str = "none"
    window: int = 7
    period: int = 1
    days: int = 84
    changing: bool = False
    interval: tuple[float, float] = (4.7, 2.9)
    rt: float | None = None
    dispersion: float = 10
    weekend_on_monday: bool = False


class Score(NamedTuple):
    coverage: float
    latest_coverage: float
    width: float  # the mean, over the span of the middle 95% of the errors
    width_to_cori: float
    bias: float


def gamma_weights(mean, sd):
    density = stats.gamma.pdf(np.arange(_LEAD), (mean / sd) ** 2, scale=sd**2 / mean)
    return density / density.sum()


def as_series(counts, period=1, cumulative=False):
    times = 738_000.0 + period * np.arange(len(counts))
    return Series("cases.csv", "cases", times, np.array(counts, float), True, period, cumulative)


def simulate(setting, level, random):
    """Daily reports of a renewal process that starts at `level`, and each day's Rt."""
    weights, days = gamma_weights(*setting.interval), setting.days
    truth = np.full(days, setting.rt or random.uniform(0.97, 1.06))
    if setting.changing:
        truth = 1 + 0.15 * np.sin(2 * np.pi * (np.arange(days) / 90 + random.random()))
    cases = np.full(_LEAD + days, float(level))
    for day in range(days):
        mean = truth[day] * cases[day + 1 : day + _LEAD] @ weights[:0:-1]
        if setting.noise == "transmission":
            mean *= random.gamma(setting.dispersion, 1 / setting.dispersion)
        elif setting.noise == "superspreading" and mean:
            mean = random.gamma(mean * 0.3, 1 / 0.3)
        cases[_LEAD + day] = random.poisson(mean)
    reports = cases[_LEAD:] * np.resize(
        np.roll(PATTERNS[setting.pattern], random.integers(7)), days
    )
    if setting.noise == "reporting":
        reports *= random.gamma(setting.dispersion, 1 / setting.dispersion, days)
    if setting.noise == "reporting" or setting.pattern != "none":
        reports = random.poisson(reports)
    if setting.weekend_on_monday:
        for day in range(random.integers(7), days - 2, 7):
            reports[day : day + 3] = 0, 0, reports[day : day + 3].sum()
    return reports, truth


def score(setting, level, epidemics, seed=0):
    """Over all windows without a caution, against the mean of Rt in each."""
    random, weights = np.random.default_rng(seed), gamma_weights(*setting.interval)
    found, latest = [], []
    for _ in range(epidemics):
        reports, truth = simulate(setting, level, random)
        series = as_series(reports.reshape(-1, setting.period).sum(1), setting.period)
        if not reports[setting.days // 3 :].any():
            continue
        result = rt(series, weights, window=setting.window)
        cori = rt(series, weights, window=setting.window, noise="poisson").posterior
        means = np.convolve(truth, np.ones(setting.window) / setting.window)[: setting.days]
        means = means[setting.period - 1 :: setting.period]
        # Leaving out windows with few cases would leave out the lowest estimates.
        rows = result.known & ~result.cautions["first days"] & ~result.cautions["run of zeros"]
        low, median, high = (getattr(result.posterior, x) for x in ("low", "median", "high"))
        held = (low <= means) & (means <= high)
        columns = [held, high - low, median - means, (high - low) / (cori.high - cori.low)]
        found.append(np.array(columns)[:, rows])
        latest += held[rows][-1:].tolist()
    held, widths, errors, to_cori = np.hstack(found)
    width = widths.mean() / np.ptp(np.quantile(errors, [0.025, 0.975]))
    return Score(held.mean(), np.mean(latest), width, np.median(to_cori), np.median(errors))


SETTINGS = {
    "Poisson": Setting("poisson"),
    "Poisson, weekly, SI 2.6, changing": Setting("poisson", "none", 7, 7, 140, True, (2.6, 1.5)),
    "Poisson, zero weekends, changing": Setting("poisson", "zero", changing=True),
    "Transmission": Setting("transmission", "mild"),
    "Superspreading, changing": Setting("superspreading", "mild", changing=True),
    "Reporting": Setting("reporting", "mild"),
    "Reporting, zero weekends, changing": Setting("reporting", "zero", changing=True),
    "Transmission, near-zero weekends": Setting("transmission", "near zero"),
    "Reporting, weekend on Monday": Setting("reporting", changing=True, weekend_on_monday=True),
    "Reporting, dispersion 2": Setting("reporting", "mild", dispersion=2),
    "Transmission, Rt 1.4": Setting("transmission", "mild", rt=1.4),
    "Reporting, 1-day window": Setting("reporting", "mild", 1),
    "Reporting, 3-day window, zero weekends": Setting("reporting", "zero", 3),
    "Transmission, 10-day window": Setting("transmission", "mild", 10),
    "Reporting, 21-day window": Setting("reporting", "mild", 21),
    "Transmission, 21 days of data": Setting("transmission", "mild", days=21),
    "Reporting, 21 days of data": Setting("reporting", "zero", days=21),
    "Transmission, weekly, SI 2.6": Setting("transmission", "none", 7, 7, 140, False, (2.6, 1.5)),
    "Reporting, weekly, changing": Setting("reporting", "mild", 7, 7, 140, True),
    "Transmission, 6 weekly counts": Setting("transmission", "none", 7, 7, 42),
}

if __name__ == "__main__":
    import sys

    for name, setting in SETTINGS.items():
        count = int(sys.argv[1]) * (4 if setting.days < 50 else 1)
        scores = (score(setting, level, count, seed=1) for level in (10, 10_000))
        print(f"{name:40}", *(" ".join(f"{x:6.3f}" for x in each) for each in scores), sep=" | ")
