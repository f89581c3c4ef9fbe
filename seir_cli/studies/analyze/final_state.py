"""The state that an outbreak reaches, found by running on until it is steady."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from seir_cli.equations.system import System
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.runtime.batch import Batch
from seir_cli.scenario.addresses import with_entries
from seir_cli.scenario.records import Scenario, Solver
from seir_cli.studies.run.study import Run

_HORIZONS = 2 * 3.0 ** np.arange(5)  # in lengths of the run
# Times at which to compare the state, unevenly spaced so that no season can hide between them.
_SAMPLES = np.array([0.8, 0.8713, 0.9579, 1])
_STEADY, _NEGLIGIBLE, _DECAYING, _TOO_SMALL_TO_FOLLOW = 1e-8, 1e-10, 0.99, 1e-200
_LINEAR = 1e-4
# No longer run follows one that took this much work, counted in states evaluated.
_MOST_WORK, _WORK_OF_A_CALL = 2e8, {"compiled": 2_000, "numpy": 10_000}


def final_state(run: Run, interventions: bool, engine: str) -> dict[str, Array] | None:
    """By compartment and group; None if it does not come to rest.

    A counter that rises for ever, while all else stands still, is NaN.
    """
    system, can_resume = run.system, _can_resume(run.system)

    def record(own: System) -> dict[str, Node]:
        for name, state in own.states.items() if can_resume else ():
            symbol = own.initial[name] = g.symbol(f"last row of {name}", state.shape)
            own.lowering.inputs[symbol.attr] = (
                run.compartments[name][-1].reshape(*state.shape, 1).copy()
            )
        return own.states

    ends, passed = run.times[-1] * _HORIZONS, run.times[-1] * can_resume
    batch = Batch(
        _open_ended(system.scenario, interventions),
        ["time.end"],
        engine=engine,
        record=record,
        times=np.outer(ends, _SAMPLES).ravel() - passed,
        metrics=False,
    )
    used = g.symbols_in(*(batch.system.derivatives[state] for state in system.states.values()))
    counters = {name for name, state in system.states.items() if state not in used}
    size = sum(state.size for state in system.states.values())
    for index, end in enumerate(ends):
        outcome = batch.run([end - passed])
        if outcome.failed[0]:
            break
        rows = slice(index * len(_SAMPLES), (index + 1) * len(_SAMPLES))
        samples = {name: series[rows] for name, series in outcome.series.items()}
        if state := _steady_state(samples, counters):
            return state
        call = _WORK_OF_A_CALL[batch.engine]
        if outcome.evaluations[0] * (size + call) > _MOST_WORK:
            break
    return None


def _can_resume(system: System) -> bool:
    """Whether a run's last row is all that the future rests on, and is as exact as we need."""
    scenario = system.scenario
    others = g.symbols_in(*(leg.rate for leg in system.legs.values())) - set(system.states.values())
    return (
        scenario.solver == Solver("auto", {})
        and not (scenario.interventions or system.sliding.surfaces)
        and system.compartments == system.states  # a row adds up the stages
        and all(map(system.is_constant, others))
    )


def _open_ended(scenario: Scenario, interventions: bool) -> Scenario:
    """A fixed-step method stays, so that the state is the one that `seir run` heads for."""
    dropped = ["metrics", "what_if"]  # they may name what is gone
    dropped += [] if interventions else ["interventions"]
    dropped += ["solver"] if scenario.solver.is_adaptive else []
    return with_entries(replace(scenario, document=scenario.document.without(*dropped)), {})


def _steady_state(samples: dict[str, Array], counters: set[str]) -> dict[str, Array] | None:
    """Each value must be steady against its own size, or else be decaying to 0."""
    living = sum(float(abs(values[-1]).sum()) for n, values in samples.items() if n not in counters)
    state = {}
    for name, values in samples.items():
        first, last = np.abs(values[0]), np.abs(values[-1])
        is_decaying = (last <= _NEGLIGIBLE * living) & (last <= _DECAYING * first)
        is_gone = is_decaying | (last < _TOO_SMALL_TO_FOLLOW)
        is_steady = np.ptp(values, axis=0) <= _STEADY * last
        if not (is_gone | is_steady).all() and not (name in counters and _is_linear(values)):
            return None
        state[name] = np.where(is_gone, 0, np.where(is_steady, values[-1], np.nan))
    return state


def _is_linear(samples: Array) -> bool:
    slopes = np.diff(samples.reshape(len(_SAMPLES), -1), axis=0) / np.diff(_SAMPLES)[:, None]
    return np.allclose(slopes, slopes[0], _LINEAR, 0)
