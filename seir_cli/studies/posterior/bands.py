"""Where the model's mean, and new reports, lie over the draws of a posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seir_cli.equations.system import System
from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.predictor import Predictor
from seir_cli.studies.fit.projection import Projection, on_grid
from seir_cli.studies.fit.study import Fitted
from seir_cli.studies.posterior.study import Posterior

_DRAWS, _TIMES = 3000, 100
_LEVELS = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class Band:
    """Of one series. Each has rows for the 2.5%, 50% and 97.5% quantiles."""

    times: Array
    means: Array
    reports: Array


def bands(fitted: Fitted, projection: Projection, posterior: Posterior, engine: str) -> list[Band]:
    last = max(each.rows.times[-1] for each in projection.series_fits)
    times = np.unique(np.linspace(0, [last, projection.best.times[-1]], _TIMES))
    grids = [on_grid(rows, times) for rows in fitted.series]
    addresses, draws = list(fitted.estimates), posterior.sample.draws[:_DRAWS]
    predictor = Predictor(System(fitted.scenario), addresses, fitted.series + grids, engine, _DRAWS)
    means = predictor(draws[:, : len(addresses)])
    is_sound = np.isfinite(means).all(axis=1)
    noise, rng = posterior.model.noise, np.random.default_rng(0)
    spreads = noise.spreads(means[is_sound, : len(noise.data)], draws[is_sound, -1:], rng)
    curves = predictor.by_series(means[is_sound])[len(grids) :]
    return [
        Band(
            grid.times,
            *(np.quantile(x, _LEVELS, axis=0) for x in (own, noise.reports(own, spread, rng))),
        )
        for grid, own, spread in zip(grids, curves, spreads, strict=True)
    ]
