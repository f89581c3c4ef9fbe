"""The fitted model's curves to the end of the run, with residuals and holdout errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from seir_cli.equations.system import System
from seir_cli.errors import SeirError, listing
from seir_cli.kernel.graph import Array
from seir_cli.scenario.addresses import with_values
from seir_cli.studies.fit.losses import LOSSES
from seir_cli.studies.fit.observable import Quantity
from seir_cli.studies.fit.predictor import Predictor
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.fit.study import Fitted
from seir_cli.studies.run.study import Run, simulate

_CURVE_POINTS = 400


@dataclass(frozen=True)
class Holdout:
    """Errors on the rows that were not fitted; `relative` is their sum over that of the data."""

    rows: int
    mean_absolute: float
    root_mean_square: float
    relative: float | None


@dataclass(frozen=True)
class SeriesFit:
    """One series. `rows` has the fitted ones and then those held out; `model` is beside them.

    `residuals` are data less model: for counts, as deviance residuals. `curves` has a row for each
    minimum, at `times`, of which the `is_output` ones are the scenario's output times.
    """

    rows: Rows
    fitted: int
    model: Array
    residuals: Array
    times: Array
    is_output: NDArray[np.bool_]
    curves: Array

    def holdout(self) -> Holdout | None:
        data = self.rows.values[self.fitted :]
        if not data.size:
            return None
        errors, size = np.abs(data - self.model[self.fitted :]), float(np.abs(data).sum())
        relative = float(errors.sum()) / size if size else None
        return Holdout(len(data), float(errors.mean()), float(np.mean(errors**2) ** 0.5), relative)


@dataclass(frozen=True)
class Projection:
    """The whole run of each minimum; None for one of the `others` that fails on the way."""

    best: Run
    others: list[Run | None]
    series_fits: list[SeriesFit]


def project(result: Fitted, engine: str = "auto") -> Projection:
    try:
        best = simulate(result.scenario, engine)
    except SeirError as error:
        values = listing(f"{name} = {value:.6g}" for name, value in result.minima[0].values.items())
        raise error.prefixed(f"the fit gave {values}, but the whole run then fails: ") from None
    others: list[Run | None] = []
    for minimum in result.minima[1:]:
        try:
            others.append(simulate(with_values(result.scenario, minimum.values), engine))
        except SeirError:
            others.append(None)
    return Projection(best, others, _series_fits(result, best.times, engine))


def _series_fits(result: Fitted, outputs: Array, engine: str) -> list[SeriesFit]:
    whole = [_joined(*parts) for parts in zip(result.series, result.held_out, strict=True)]
    last = max(rows.times[-1] for rows in whole)
    times = np.unique([*outputs, *np.linspace(0, [last, outputs[-1]], _CURVE_POINTS).flat])
    grids = [on_grid(rows, times) for rows in whole]
    scenario, values = result.scenario, np.array([list(m.values.values()) for m in result.minima])
    predictor = Predictor(
        System(scenario), list(result.estimates), whole + grids, engine, len(values)
    )
    predicted = predictor.by_series(predictor(values))
    return [
        SeriesFit(
            rows=rows,
            fitted=len(fitted.times),
            model=model[0],
            residuals=_residuals(result, rows, model[0]),
            times=grid.times,
            is_output=np.isin(grid.times, outputs),
            curves=curves,
        )
        for rows, fitted, grid, model, curves in zip(
            whole, result.series, grids, predicted, predicted[len(whole) :], strict=False
        )
    ]


def _joined(first: Rows, second: Rows) -> Rows:
    return replace(
        first,
        times=np.append(first.times, second.times),
        starts=np.append(first.starts, second.starts),
        values=np.append(first.values, second.values),
    )


def on_grid(rows: Rows, times: Array) -> Rows:
    starts = times - (rows.series.period if rows.kind is Quantity.INCIDENCE else 0)
    return replace(rows, times=times, starts=starts, values=times * np.nan).only(starts >= 0)


def _residuals(result: Fitted, rows: Rows, model: Array) -> Array:
    if result.fit.loss == "squares":
        return rows.values - model
    unweighted = replace(rows, observed=replace(rows.observed, weight=1))
    dispersion = np.array([result.dispersion.value if result.dispersion else np.inf])
    with np.errstate(all="ignore"):
        return -LOSSES[result.fit.loss]([unweighted]).residuals(model, dispersion)
