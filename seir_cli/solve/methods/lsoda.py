"""SciPy's LSODA, one lane at a time. The engine still finds the events and reads the metrics."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from seir_cli.equations.variables import EVALUATIONS, NEXT_STOP, STATUS, TIME, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.packing import Packing
from seir_cli.kernel.program import Memory, Program
from seir_cli.solve.methods.base import Adaptive
from seir_cli.solve.steps import Point, Step

# LSODA's own curve, sampled at Chebyshev points, as a polynomial that the engine can read.
_DEGREE = 7
_SAMPLES = (1 - np.cos(np.pi * np.arange(1, _DEGREE + 1) / _DEGREE)) / 2
_TO_POWERS = np.linalg.inv(_SAMPLES[:, None] ** np.arange(1, _DEGREE + 1))
_FRESH = g.symbol("fresh solver")
_SOLVER = "lsoda solver"
# LSODA scales an error by the state before the step, so a state at 0 needs an absolute tolerance
# until it has grown: this fraction of the largest state.
_ATOL_AT_ZERO = 1e-18
_STEPS_BETWEEN_CHECKS = 50
_FIRST_STEPS = (1e-10, 1e-14, 1e-20)  # of the time to the next stop, tried in turn
_ROOM_TO_GROW = 16  # a restart costs dozens of steps, so the limit on a step is raised seldom


class Lsoda(Adaptive):
    most_lanes = 1
    most_steps: ClassVar = {"numpy": 1_000_000}
    check_every = check_every_with_pulses = 40_000

    def begin(self, p: Program) -> None:
        p[_FRESH] = 1

    def restart(self, p: Program) -> None:
        p[_FRESH] = 1

    def attempt(self, p: Program, start: Point) -> tuple[Step, Node]:
        shapes = [symbol.shape for symbol in start.symbols]
        # Its tolerance bounds each step's error less tightly than Dormand and Prince's does.
        rtol = self.rtol * (0.01 if self.system.scenario.solver.method == "auto" else 1)
        longest = self.pulses.longest_step(p, start, self.longest)
        settings = [p[_FRESH], start.t, NEXT_STOP, g.maximum(rtol, 1e-13), self.atol, longest]
        results = p.call(self._step, [*settings, *start.y], [()] * 4 + shapes * (1 + _DEGREE))
        status, evaluations, t, h = results[:4]
        y, *curve = (
            start.y.layout.vector(results[i : i + len(shapes)])
            for i in range(4, len(results), len(shapes))
        )
        p.update({_FRESH: 0, STATUS: status, EVALUATIONS: p[EVALUATIONS] + evaluations})
        step = Step(start, start, h, curve)
        end = Point(start.symbols, t, y, step.at(g.ONE).slope)
        first = replace(start, slope=step.at(g.ZERO).slope)
        return Step(first, end, h, curve), g.equal(status, Status.STEPPING)

    @cached_property
    def _equations(self) -> Evaluator:
        return Evaluator(self._packing.shaped(self.system.derivatives.values()))

    @cached_property
    def _packing(self) -> Packing:
        return Packing(self.system.derivatives)

    def slope(self, memory: Memory, t: float, y: Array) -> Array:
        values = memory | {TIME.attr: np.array([t])} | self._packing.memory(y)
        return np.concatenate(self._equations(values), axis=None)

    def _step(self, memory: Memory, *arrays: Array) -> list[Array]:
        fresh, t, stop, rtol, atol, longest = (float(array[0]) for array in arrays[:6])
        y = np.concatenate(arrays[6:], axis=None)
        if fresh:
            memory[_SOLVER] = _Segment(self, memory, stop, rtol, atol, longest)
        segment: _Segment = memory[_SOLVER]
        before = segment.evaluations
        status, end, h, states = segment.step(t, y, longest)
        header = [np.array([float(x)]) for x in (status, segment.evaluations - before, end, h)]
        return header + [part for state in states for part in self._packing.split(state)]


class _Segment:
    """The solver between two stops. Its clock starts at 0, so that tiny first steps register."""

    def __init__(
        self, method: Lsoda, memory: Memory, stop: float, rtol: float, atol: float, longest: float
    ) -> None:
        self.method, self.memory, self.stop = method, memory, stop
        self.rtol, self.atol, self.longest = rtol, atol, longest
        self.solver: Any = None
        self.origin = 0.0
        self.evaluations = self.steps = 0
        self.at_zero = np.zeros(0, dtype=bool)
        self.met_non_finite = False
        # A failure is told through the status. `catch_warnings` would not be safe among threads.
        warnings.filterwarnings("ignore", "lsoda: ", UserWarning)

    def _slope(self, elapsed: float, y: Array) -> Array:
        self.evaluations += 1
        slope = self.method.slope(self.memory, self.origin + elapsed, y)
        self.met_non_finite |= not np.isfinite(slope).all()
        return slope

    def _start(self, t: float, y: Array, first_step: float) -> None:
        from scipy.integrate import LSODA

        self.origin, self.steps, self.at_zero = t, 0, y == 0
        lenient = max(self.atol, _ATOL_AT_ZERO * (np.abs(y).max() or 1))
        atol = np.where(self.at_zero, lenient, self.atol)
        span = self.stop - t
        first = min(first_step * span, self.longest)
        self.solver = LSODA(
            self._slope, 0.0, y, span, first, max_step=self.longest, rtol=self.rtol, atol=atol
        )

    def _try(self) -> bool:
        self.met_non_finite = False
        self.solver.step()
        moved = self.solver.status != "failed" and self.solver.t > self.solver.t_old
        return bool(moved and np.isfinite(self.solver.y).all())

    def _start_afresh(self, t: float, y: Array) -> bool:
        for first_step in _FIRST_STEPS:
            self._start(t, y, first_step)
            if self._try():
                return True
        return False

    def step(self, t: float, y: Array, longest: float) -> tuple[Status, float, float, list[Array]]:
        """The status, the new time, the step's length, and the new state followed by its curve."""
        self.steps += 1
        outgrown = self.steps % _STEPS_BETWEEN_CHECKS == 0 and y[self.at_zero].any()
        if self.solver is None or outgrown or longest > _ROOM_TO_GROW * self.longest:
            self.longest = longest
            moved = self._start_afresh(t, y)
        else:
            # A solver that fails again where it was started is approaching a singularity.
            moved = self._try() or (t > self.origin and self._start_afresh(t, y))
        if moved and self.solver.step_size > 1.01 * longest:  # it may have passed over a pulse
            self.longest = longest
            moved = self._start_afresh(t, y)
        if not moved:
            status = Status.NOT_FINITE if self.met_non_finite else Status.STALLED
            return status, t, 1.0, [y] * (1 + _DEGREE)
        solver = self.solver
        h = solver.t - solver.t_old
        samples = solver.dense_output()(solver.t_old + h * _SAMPLES).T - y
        end = self.stop if solver.status == "finished" else min(self.origin + solver.t, self.stop)
        return Status.STEPPING, end, h, [solver.y.copy(), *(_TO_POWERS @ samples)]
