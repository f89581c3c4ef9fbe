"""The smooth level of some reports, and their weekday pattern, by a log-linear regression."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from seir_cli.data.cases.cumulative import Floats
from seir_cli.studies.rt.reports import Reports

# A working dispersion: it only keeps the largest counts from deciding the fit alone.
_DISPERSION = 20
_KNOT_DAYS = 10
_PRIOR_SD = 2.0
_MOST_STEPS = 40
# Chi-squared on 6 degrees of freedom. A pattern that is missed costs more than one imagined.
_LIKELY_PATTERN = 9
_CERTAIN_PATTERN = 20
FEWEST_DAYS_FOR_PATTERN = 14


@dataclass(frozen=True, eq=False)
class Trend:
    """`level` and `factors` are by day. The factors of a week average 1."""

    level: Floats
    factors: Floats
    expected: Floats
    # Reports by weekdays: the shares of each report. No columns if there is no pattern.
    weekdays: Floats
    # Weekdays by reports: how the logarithm of each factor answers that of each count.
    response: Floats
    deviance: float
    freedom: float
    is_certain: bool = False


def fit_trend(reports: Reports, period: int) -> Trend:
    """With a weekday pattern, if the reports are daily and show one."""
    plain = _fit(reports, period, 0)
    if period > 1 or len(reports) < FEWEST_DAYS_FOR_PATTERN:
        return plain
    patterned = _fit(reports, period, 7)
    # Large counts may scatter less than the working dispersion allows, but none less than Poisson.
    least = float(np.mean(1 / (1 + patterned.expected / _DISPERSION)))
    scale = max(patterned.deviance / max(patterned.freedom, 1), least)
    evidence = (plain.deviance - patterned.deviance) / scale
    if evidence < _LIKELY_PATTERN:
        return plain
    return replace(patterned, is_certain=evidence > _CERTAIN_PATTERN)


def refit_trend(reports: Reports, trend: Trend) -> Trend:
    """To daily reports without their near-empty weekdays, whose zeros bend the level."""
    return _fit(reports, 1, 7, trend.factors[: reports.ends[-1]])


def _fit(reports: Reports, period: int, weekdays: int, base: Floats | float = 1.0) -> Trend:
    first, length = int(reports.starts[0]), int(reports.ends[-1])
    smooth = _basis(first, length, max(_KNOT_DAYS, 1.5 * period))
    design = np.hstack([np.arange(length)[:, None] % 7 == np.arange(weekdays), smooth])
    member, counts = reports.membership(length), reports.counts
    offset = np.log((counts.sum() + 0.5) / member.sum())
    penalty = np.eye(design.shape[1]) / _PRIOR_SD**2
    penalty[-2:, -2:] /= 100  # The constant and the slope are all but free.
    coefficients = np.zeros(design.shape[1])
    for _ in range(_MOST_STEPS):
        daily = base * np.exp(offset + design @ coefficients)
        expected = member @ daily
        rows = (member * daily) @ design / expected[:, None]
        weighted = rows.T * (expected / (1 + expected / _DISPERSION))
        inverse = np.linalg.inv(weighted @ rows + penalty)
        step = inverse @ (weighted @ (counts / expected - 1) - penalty @ coefficients)
        largest = np.abs(rows @ step).max()
        if largest < 1e-4:
            break
        coefficients += step / max(1, largest)
    factors = base * np.exp(design[:, :weekdays] @ coefficients[:weekdays])
    factors /= factors[-7:].mean()
    freedom = len(reports) - float(np.trace(inverse @ weighted @ rows))
    response = (inverse @ weighted)[:weekdays]
    deviance = _deviance(counts, expected)
    return Trend(
        daily / factors, factors, expected, rows[:, :weekdays], response, deviance, freedom
    )


def _basis(first: int, length: int, spacing: float) -> Floats:
    """Bell curves, a constant and a slope. All are flat before the first report."""
    t = np.maximum(np.arange(length), first).astype(float)
    knots = np.arange(first - spacing, length + 2 * spacing, spacing)
    bells = np.exp(-0.5 * ((t[:, None] - knots) / spacing) ** 2)
    return np.column_stack([bells, np.ones(length), (t - (first + length) / 2) / 30])


def _deviance(counts: Floats, expected: Floats) -> float:
    own = counts * np.log(np.maximum(counts, 1e-300) / expected)
    shared = (counts + _DISPERSION) * np.log((counts + _DISPERSION) / (expected + _DISPERSION))
    return float(2 * (own - shared).sum())
