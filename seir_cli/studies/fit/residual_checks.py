"""Checks of the residuals against the error model that the intervals assume."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from seir_cli.errors import listing
from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.losses import NOISE_FLOOR, Squares
from seir_cli.studies.fit.objective import Objective
from seir_cli.studies.fit.observable import Quantity
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.fit.search import Solution

# A fault must be both statistically significant and large enough to matter.
_ALPHA = 1e-3
_OVERDISPERSED, _AUTOCORRELATED, _RMS_RATIO = 1.5, 0.5, 2.0
# Deviance residuals of real counts are about 1; far smaller ones are those of synthetic data.
_NOISE_FREE = 0.1
_LEAST_COVERAGE = 0.92


def about_residuals(
    objective: Objective, found: Solution, series: Sequence[Rows], loss_name: str
) -> Iterator[str]:
    loss, best = objective.loss, found.minima.losses[0]
    if best >= objective.of_null_model():
        yield (
            "the model fits no better than a flat line through the data. Check the bounds, the "
            "initial values, time.start, and what 'observe' matches."
        )
    if not found.profiles:
        return
    if isinstance(loss, Squares) and best < loss.floor:
        yield (
            "the model meets the data almost exactly, so the intervals assume a scatter of "
            f"{NOISE_FLOOR:.1%} of their size."
        )
        return
    predicted = objective.predict(objective.bounds.values(found.point[None]))
    residuals = objective.with_residuals(found.point[None])[1][0]
    split = objective.predictor.by_series
    # Running totals have a warning of their own, which covers all that follows.
    parts = [
        (rows, model, errors)
        for rows, model, errors in zip(series, split(predicted[0]), split(residuals), strict=True)
        if rows.kind is not Quantity.CUMULATIVE
    ]
    if isinstance(loss, Squares):
        yield from _about_variances(parts)
    elif (loss.weights != 1).any():
        yield f"under {loss_name} a weight counts each row that many times, also in the intervals."
    elif loss.has_dispersion:
        yield from _about_few_rows(len(residuals), objective.model_unknowns, found.cutoff)
    else:
        yield from _about_dispersion(residuals, len(residuals) - len(found.point))
    for rows, _, errors in parts:
        if (isinstance(loss, Squares) or _rms(errors) > _NOISE_FREE) and _is_autocorrelated(errors):
            yield (
                f"the fit misses '{rows.series.name}' on the same side for long stretches, so the "
                "model lacks something, and the intervals are too narrow. See the residuals."
            )


def _about_few_rows(rows: int, unknowns: int, cutoff: float) -> Iterator[str]:
    """The coverage is that of a normal model whose variance is estimated along with the rest."""
    dof = rows - unknowns
    coverage = 2 * special.stdtr(dof, np.sqrt(dof * np.expm1(2 * cutoff / rows))) - 1
    if coverage < _LEAST_COVERAGE:
        yield (
            f"{rows} rows say little about the dispersion, so the intervals by profile likelihood "
            f"are somewhat narrow: they hold the true value about {coverage:.0%} of the time."
        )


def _about_dispersion(residuals: Array, dof: int) -> Iterator[str]:
    deviance = float(residuals @ residuals)
    if deviance > _OVERDISPERSED * dof and special.chdtrc(dof, deviance) < _ALPHA:
        yield (
            f"the data vary {deviance / dof:,.1f} times as much as Poisson counts would, "
            "so the intervals are too narrow. Use --loss negbin."
        )


def _about_variances(parts: Sequence[tuple[Rows, Array, Array]]) -> Iterator[str]:
    """Squares assumes equal variances of the weighted residuals, within and between series."""
    for rows, model, errors in parts:
        low, high = np.array_split(errors[np.argsort(model)], 2)
        if _is_larger(high, low):
            yield (
                f"'{rows.series.name}' scatters more where it is high than where it is low, but "
                "squares takes its errors to be of one size, so the intervals cannot be trusted. "
                "For counts, use --loss negbin."
            )
    ordered = sorted((errors for _, _, errors in parts), key=_rms)
    if ordered and _rms(ordered[0]) > 0 and _is_larger(ordered[-1], ordered[0]):
        weights = np.array([rows.observed.weight / _rms(errors) ** 2 for rows, _, errors in parts])
        better = [
            f"{float(f'{weight:.2g}'):g} for {rows.expression}"
            for (rows, _, _), weight in zip(parts, weights / weights.min(), strict=True)
        ]
        yield (
            "the weights do not match how much each series scatters, so the intervals cannot be "
            f"trusted. Weights that do: {listing(better)}."
        )


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _is_larger(errors: Array, others: Array) -> bool:
    """By the F test of two variances."""
    if not errors.size:
        return False
    ratio = _rms(errors) / max(_rms(others), 1e-6 * _rms(errors), 1e-300)
    return bool(ratio > _RMS_RATIO and special.fdtrc(len(errors), len(others), ratio**2) < _ALPHA)


def _is_autocorrelated(errors: Array) -> bool:
    """By a one-sided test of the autocorrelation at lag 1."""
    critical = -special.ndtri(_ALPHA) / np.sqrt(len(errors))
    return bool(errors[1:] @ errors[:-1] > max(_AUTOCORRELATED, critical) * (errors @ errors))
