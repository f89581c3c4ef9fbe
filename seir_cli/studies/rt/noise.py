"""How noisy some reports are, and what that means for an estimate made from them.

Noise in transmission is passed on to later cases. Noise in reporting is not, and so mostly cancels
between the cases of a window and their infectiousness. The two need intervals of different widths,
and the reports' likelihood weighs them. Everything is linear in relative changes about the trend.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from seir_cli.data.cases.cumulative import Floats
from seir_cli.studies.rt.reports import Reports
from seir_cli.studies.rt.trend import Trend

_SHARES_IN_TRANSMISSION = (0.0, 0.2, 1.0)
# Real changes of log Rt, which must not pass for noise: their SDs, and their time scale in days.
_DRIFTS = (0.003, 0.04, 0.15, 0.5)
_DRIFT_DAYS = 35
_SIZES = 28
_LARGEST_SIZE = 3.0
_LOWEST_LEVEL = 0.05
_LEVELS = 40


def relative_variances(
    reports: Reports, trend: Trend, weights: Floats, gradients: Floats
) -> Floats:
    """Equally likely variances of each estimate's logarithm.

    `gradients` are estimates by reports: how that logarithm answers the logarithm of each count.
    """
    level = np.maximum(trend.level, _LOWEST_LEVEL)
    expected = np.maximum(trend.expected, _LOWEST_LEVEL)
    member = reports.membership(len(level)) * level
    totals = member.sum(1)
    passed_on = (member / totals[:, None]) @ _propagation(level, weights)
    # A day that reports only a part of its cases adds the chance of which ones.
    poisson = (passed_on / level) @ passed_on.T + np.diag(np.maximum(1 / expected - 1 / totals, 0))
    typical = float(np.average(totals / reports.lengths, weights=np.minimum(expected, 5)))
    # The excess variance goes with the mean, as with superspreading, or with its square.
    sources = [
        (passed_on @ passed_on.T, np.diag(1 / reports.lengths)),
        ((passed_on * typical / level) @ passed_on.T, np.diag(typical / expected)),
    ]
    forms = [
        share * transmission + (1 - share) * reporting
        for (transmission, reporting), share in product(sources, _SHARES_IN_TRANSMISSION)
    ]
    largest = _LARGEST_SIZE * max(1, 5 / typical)
    sizes = np.geomspace(0.03 / typical, largest, _SIZES)
    drift = passed_on @ _matern(len(level)) @ passed_on.T
    posterior = _posterior(reports, trend, poisson, drift, forms, sizes)
    floor, *excess = (((gradients @ each) * gradients).sum(1) for each in (poisson, *forms))
    variances = floor[:, None, None] + np.transpose(excess)[:, :, None] * sizes
    return _equally_likely(variances.reshape(len(gradients), -1), posterior.ravel())


def _propagation(level: Floats, weights: Floats) -> Floats:
    """Days by days: the relative change in cases that a relative shock on an earlier day leaves."""
    lags = np.subtract.outer(np.arange(len(level)), np.arange(len(level)))
    parents = np.append(weights, 0)[np.clip(lags, 0, len(weights))] * level
    parents /= np.maximum(parents.sum(1, keepdims=True), 1e-300)
    return np.linalg.inv(np.eye(len(level)) - parents)


def _matern(length: int) -> Floats:
    distance = np.abs(np.subtract.outer(*[np.arange(length)] * 2)) * 5**0.5 / _DRIFT_DAYS
    correlation: Floats = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return correlation


def _posterior(
    reports: Reports,
    trend: Trend,
    poisson: Floats,
    drift: Floats,
    forms: list[Floats],
    sizes: Floats,
) -> Floats:
    """Forms by sizes, from the likelihood of what steady growth and the weekdays leave over."""
    expected = trend.expected
    # A logarithm for large counts, and linear for small ones, where zeros are common.
    cushion = 2 + 0.1 * expected
    ratios = (reports.counts + cushion) / (expected + cushion)
    logs = np.log(expected / reports.lengths) + (1 + cushion / expected) * np.log(ratios)
    centres = (reports.starts + reports.ends) / reports.ends[-1]
    fixed = np.column_stack([np.ones(len(reports)), centres, trend.weekdays])
    contrasts = np.linalg.svd(fixed)[0][:, np.linalg.matrix_rank(fixed) :].T
    log_likelihood = np.zeros((len(_DRIFTS), len(forms), len(sizes)))
    for row, sd in enumerate(_DRIFTS):
        root = np.linalg.cholesky(contrasts @ (poisson + sd**2 * drift) @ contrasts.T)
        whiten = np.linalg.solve(root, contrasts)
        # One decomposition of a form serves every size.
        values, vectors = np.linalg.eigh(whiten @ np.array(forms) @ whiten.T)
        variances = 1 + sizes[:, None] * np.maximum(values, 0)[:, None, :]
        squares = ((whiten @ logs) @ vectors)[:, None, :] ** 2
        misfit = (np.log(variances) + squares / variances).sum(-1)
        log_likelihood[row] = -misfit / 2 - np.log(np.diag(root)).sum()
    posterior: Floats = np.exp(log_likelihood - log_likelihood.max()).sum(0)
    posterior /= posterior.sum()
    return posterior


def _equally_likely(values: Floats, probabilities: Floats) -> Floats:
    order = np.argsort(values, axis=1)
    below = np.cumsum(probabilities[order], axis=1)
    picks = (below[:, :, None] < (np.arange(_LEVELS) + 0.5) / _LEVELS).sum(1)
    chosen: Floats = np.take_along_axis(values, np.take_along_axis(order, picks, 1), 1)
    return chosen
