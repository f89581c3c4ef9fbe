"""Rt and the path through the phase plane, more finely than the output rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seir_cli.equations.system import System
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.next_generation import effective_reproduction_number
from seir_cli.reproduction.threshold import Threshold
from seir_cli.runtime.batch import Batch
from seir_cli.studies.run.study import Run

_FEWEST_TIMES, _MOST_TIMES = 500, 4_000
# Each time costs an eigenvalue, so a large model gets fewer, and to fewer digits.
_DENSE_ROWS_IN_ALL, _TIMES_OF_A_LARGE_MODEL, _TOLERANCE = 64_000, 32, 1e-5
_JUST_BEFORE = 1e-9
_RT = "the series Rt"  # no compartment can have this name


@dataclass(frozen=True)
class Trajectory:
    """`totals` has each compartment over all groups, at these times or at finer ones."""

    times: Array
    rt: Array
    totals: dict[str, Array]


def rt_at_rows(run: Run) -> Array:
    return np.array(trace(run, Threshold(run.system), "auto", run.times).rt)


def trace(run: Run, threshold: Threshold, engine: str, times: Array | None = None) -> Trajectory:
    """The run records what F and V are made of, so that it compiles even where Rt does not."""
    maps = threshold.maps
    changing = {
        f"coefficient {index}": node
        for index, node in enumerate(maps.coefficients)
        if not threshold.system.is_constant(node)
    }

    def record(system: System) -> dict[str, Node]:
        # While the state slides along a surface, Rt is averaged over both sides, not its parts.
        slides = bool(system.sliding.surfaces)
        parts = {_RT: effective_reproduction_number(system)} if slides else changing
        return parts | {name: g.total(state) for name, state in system.states.items()}

    affordable = _DENSE_ROWS_IN_ALL // maps.size if maps.is_dense else _TIMES_OF_A_LARGE_MODEL
    times = _sample_times(run, affordable) if times is None else times
    if threshold.system.sliding.surfaces and engine == "compiled":
        engine = "auto"  # Rt itself may not compile
    outcome = Batch(run.scenario, engine=engine, record=record, times=times, metrics=False).run()
    outcome.raise_first_error()
    # From here on the time axis takes the place of the lanes.
    series = {name: np.moveaxis(values[..., 0], 0, -1) for name, values in outcome.series.items()}
    if (rt := series.pop(_RT, None)) is None:
        coefficients = []
        for index, steady in enumerate(threshold.numbers):
            values = series.pop(f"coefficient {index}", steady)
            coefficients.append(np.broadcast_to(values, (*steady.shape[:-1], len(times))))
        rt = spectrum.reproduction_numbers(maps, *coefficients, tolerance=_TOLERANCE)
    if len(run.times) > len(times):
        series = {name: run.total(name) for name in series}
    return Trajectory(times, np.broadcast_to(rt, times.shape), series)


def _sample_times(run: Run, affordable: int) -> Array:
    """The output times, thinned or filled in, and both sides of each jump."""
    most, end, rows = min(affordable, _MOST_TIMES), run.times[-1], len(run.times)
    times = run.times[:: -(-rows // most)]
    parts = min(_FEWEST_TIMES, most) // len(times) + 1
    between = times[:-1, None] + np.diff(times)[:, None] * np.arange(parts) / parts
    jumps = np.array([event.t for event in run.events[:most]])
    samples = np.hstack([between.ravel(), times[-1], end, jumps, jumps - _JUST_BEFORE * end])
    return np.unique(samples.clip(0, end))
