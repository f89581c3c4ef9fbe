"""Finds the draws in which a flow runs backwards, as infection does when beta is drawn below 0."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seir_cli.runtime.outcome import Outcome
from seir_cli.scenario.addresses import with_metrics
from seir_cli.scenario.records import Scenario

_METRIC = " backwards"  # names in a file cannot start with a space
_ROUNDING = 1e-10


def watched(scenario: Scenario) -> Scenario:
    if not scenario.model.flows:
        return scenario
    slowest = f"min(1, {', '.join(scenario.model.flows)})"
    return with_metrics(scenario, {_METRIC: f"first_time({slowest} < -{_ROUNDING})"})


def take(outcome: Outcome) -> NDArray[np.bool_]:
    """Takes the watch out of the metrics; returns the lanes in which nothing else is wrong."""
    first_time = outcome.metrics.pop(_METRIC, np.nan)
    lanes: NDArray[np.bool_] = np.isfinite(first_time) & np.isinf(outcome.negative_at)
    return lanes
