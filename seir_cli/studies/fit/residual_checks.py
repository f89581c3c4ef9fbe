"""Residuals that the error model behind the intervals would not give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from seir_cli.errors import listing
from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.losses import LEAST_SCATTER, Squares
from seir_cli.studies.fit.objective import Objective
from seir_cli.studies.fit.observable import Quantity
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.fit.search import Solution

# A fault must be too rare for chance, and large enough to matter.
_RARE = 1e-3
_OVERDISPERSED, _STREAKY, _UNEVEN = 1.5, 0.5, 2.0
# Deviance residuals of real counts are about 1; far smaller ones are those of made-up data.
_FAINT = 0.1
_LEAST_COVERAGE = 0.92


def about_scatter(
    objective: Objective, found: Solution, series: Sequence[Rows], loss_name: str
) -> Iterator[str]:
    loss, best = objective.loss, found.ends.losses[0]
    if best >= objective.of_averages():
        yield (
            "the model fits no better than a flat line through the data. Check the bounds, the "
            "initial values, time.start, and what 'observe' matches."
        )
    if not found.walks:
        return
    if isinstance(loss, Squares) and best < loss.floor:
        yield (
            "the model meets the data almost exactly, so the intervals assume a scatter of "
            f"{LEAST_SCATTER:.1%} of their size."
        )
        return
    predicted = objective.predict(objective.box.values(found.point[None]))
    residuals = objective.with_residuals(found.point[None])[1][0]
    split = objective.predictor.by_series
    # Running totals have a warning of their own, which covers all that follows.
    parts = [
        (rows, model, errors)
        for rows, model, errors in zip(series, split(predicted[0]), split(residuals), strict=True)
        if rows.kind is not Quantity.CUMULATIVE
    ]
    if isinstance(loss, Squares):
        yield from _about_sizes(parts)
    elif (loss.weights != 1).any():
        yield f"under {loss_name} a weight counts each row that many times, also in the intervals."
    elif loss.has_dispersion:
        yield from _about_few_rows(len(residuals), objective.in_model, found.allowance)
    else:
        yield from _about_dispersion(residuals, len(residuals) - len(found.point))
    for rows, _, errors in parts:
        if (isinstance(loss, Squares) or _size(errors) > _FAINT) and _is_streaky(errors):
            yield (
                f"the fit misses '{rows.series.name}' on the same side for long stretches, so the "
                "model lacks something, and the intervals are too narrow. See the residuals."
            )


def _about_few_rows(rows: int, unknowns: int, allowance: float) -> Iterator[str]:
    """The coverage is that of a normal model whose variance is estimated along with the rest."""
    freedom = rows - unknowns
    coverage = 2 * special.stdtr(freedom, np.sqrt(freedom * np.expm1(2 * allowance / rows))) - 1
    if coverage < _LEAST_COVERAGE:
        yield (
            f"{rows} rows say little about the dispersion, so the intervals are somewhat narrow: "
            f"they hold the true value about {coverage:.0%} of the time."
        )


def _about_dispersion(residuals: Array, freedom: int) -> Iterator[str]:
    deviance = float(residuals @ residuals)
    if deviance > _OVERDISPERSED * freedom and special.chdtrc(freedom, deviance) < _RARE:
        yield (
            f"the data vary {deviance / freedom:,.1f} times as much as Poisson counts would, "
            "so the intervals are too narrow. Use --loss negbin."
        )


def _about_sizes(parts: Sequence[tuple[Rows, Array, Array]]) -> Iterator[str]:
    """Squares takes all weighted residuals to be of one size, within a series and between them."""
    for rows, model, errors in parts:
        low, high = np.array_split(errors[np.argsort(model)], 2)
        if _is_larger(high, low):
            yield (
                f"'{rows.series.name}' scatters more where it is high than where it is low, but "
                "squares takes its errors to be of one size, so the intervals cannot be trusted. "
                "For counts, use --loss negbin."
            )
    ordered = sorted((errors for _, _, errors in parts), key=_size)
    if ordered and _size(ordered[0]) > 0 and _is_larger(ordered[-1], ordered[0]):
        weights = np.array([rows.observed.weight / _size(errors) ** 2 for rows, _, errors in parts])
        better = [
            f"{float(f'{weight:.2g}'):g} for {rows.expression}"
            for (rows, _, _), weight in zip(parts, weights / weights.min(), strict=True)
        ]
        yield (
            "the weights do not match how much each series scatters, so the intervals cannot be "
            f"trusted. Weights that do: {listing(better)}."
        )


def _size(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _is_larger(errors: Array, others: Array) -> bool:
    """By the F test of two variances."""
    if not errors.size:
        return False
    ratio = _size(errors) / max(_size(others), 1e-6 * _size(errors), 1e-300)
    return bool(ratio > _UNEVEN and special.fdtrc(len(errors), len(others), ratio**2) < _RARE)


def _is_streaky(errors: Array) -> bool:
    """By the correlation of neighbours, against what chance gives in so many rows."""
    chance = -special.ndtri(_RARE) / np.sqrt(len(errors))
    return bool(errors[1:] @ errors[:-1] > max(_STREAKY, chance) * (errors @ errors))
