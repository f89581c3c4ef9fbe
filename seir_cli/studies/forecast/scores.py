"""The forecast hubs' quantile levels, their flat baseline, and the weighted interval score."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.rows import Rows

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
_PATHS = 20_000


def level(share: float) -> int:
    return int(np.abs(LEVELS - share).argmin())


def wis(quantiles: Array, truth: Array) -> Array:
    """Twice the mean pinball loss. The levels are the last dimension."""
    errors = truth[..., None] - quantiles
    scores: Array = 2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=-1)
    return scores


def lowest(past: Rows) -> float:
    """Forecasts are cut at 0, unless the series is often negative, and not by a rare correction."""
    return -np.inf if np.count_nonzero(past.values < 0) > max(len(past.values) / 5, 1) else 0


def flat_baseline(past: Rows, periods: Sequence[int]) -> Array:
    """`(periods, levels)`: the last count, plus a past change or its negative for each period."""
    follows = np.isclose(np.diff(past.times), past.series.period)
    changes = np.diff(past.per_period)[follows] if follows.any() else np.zeros(1)
    rng, total, found = np.random.default_rng(0), np.zeros(_PATHS), {}
    steps = np.resize(np.append(changes, -changes), _PATHS)
    for period in range(1, max(periods) + 1):
        total += rng.permutation(steps)
        found[period] = np.quantile(np.append(total, -total), LEVELS)
    quantiles: Array = past.per_period[-1] + np.array([found[period] for period in periods])
    return quantiles.clip(lowest(past))


@dataclass(frozen=True)
class Scores:
    count: int
    wis: float
    baseline_wis: float
    relative_wis: float | None
    coverage_50: float
    coverage_95: float

    @classmethod
    def of(cls, quantiles: Array, baseline: Array, truth: Array) -> Scores:
        def coverage(share: float) -> float:
            low, high = (quantiles[:, level(0.5 + side * share / 2)] for side in (-1, 1))
            return float(((low <= truth) & (truth <= high)).mean())

        own, flat = (float(wis(each, truth).mean()) for each in (quantiles, baseline))
        relative = own / flat if flat else None
        return cls(len(truth), own, flat, relative, coverage(0.5), coverage(0.95))
