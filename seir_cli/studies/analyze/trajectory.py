"""Rt and the path through the phase plane, more finely than the output rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seir_cli.equations.system import System
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.reproduction.recording import RtRecording
from seir_cli.runtime.batch import Batch
from seir_cli.studies.run.study import Run

_FEWEST_TIMES, _MOST_TIMES = 500, 4_000
# Each time costs an eigenvalue, so a large model gets fewer, and to fewer digits.
_DENSE_ROWS_IN_ALL, _TIMES_OF_A_LARGE_MODEL, _TOLERANCE = 64_000, 32, 1e-5
_JUST_BEFORE = 1e-9


@dataclass(frozen=True)
class Trajectory:
    """`totals` has each compartment over all groups, at these times or at finer ones."""

    times: Array
    rt: Array
    totals: dict[str, Array]


def rt_at_rows(run: Run) -> Array:
    return np.array(trace(run, run.wanted_engine, run.times).rt)


def trace(run: Run, engine: str, times: Array | None = None) -> Trajectory:
    recording = RtRecording(run.system)
    maps = recording.maps
    affordable = _DENSE_ROWS_IN_ALL // maps.size if maps.is_dense else _TIMES_OF_A_LARGE_MODEL
    times = _sample_times(run, affordable) if times is None else times
    totals = {name: run.total(name) for name in run.compartments}
    series, rows = None, np.isin(run.times, times)
    if rows.sum() == len(times):
        series = recording.derived(times, {c: x[rows] for c, x in run.compartments.items()})
    if series is None:

        def record(own: System) -> dict[str, Node]:
            return recording.series(own) | {c: g.total(state) for c, state in own.states.items()}

        batch = Batch(run.scenario, engine=engine, record=record, times=times, metrics=False)
        outcome = batch.run()
        outcome.raise_first_error()
        series = outcome.series
        if len(times) >= len(run.times):
            totals = {name: series[name][:, 0] for name in totals}
    return Trajectory(times, recording.read(series, len(times), _TOLERANCE), totals)


def _sample_times(run: Run, affordable: int) -> Array:
    """The output times, thinned or filled in, and both sides of each jump."""
    most, end = min(affordable, _MOST_TIMES), run.times[-1]
    stride = -(-len(run.times) // most)
    parts = min(_FEWEST_TIMES, most) // len(run.times[::stride]) + 1
    if stride >= parts:  # rows that exist may spare a second run
        stride, parts = stride // parts, 1
    times = run.times[::stride]
    between = times[:-1, None] + np.diff(times)[:, None] * np.arange(parts) / parts
    jumps = np.array([event.t for event in run.events[:most]])
    samples = np.hstack([between.ravel(), times[-1], end, jumps, jumps - _JUST_BEFORE * end])
    return np.unique(samples.clip(0, end))
