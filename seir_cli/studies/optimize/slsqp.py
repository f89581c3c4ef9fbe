"""SciPy's SLSQP, which converges where the objective and the constraints are smooth."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.optimize.candidates import SOLVER_NOISE, Candidates, Tolerance
from seir_cli.studies.optimize.lockstep import Evaluate
from seir_cli.studies.optimize.problem import Comparison

_DIFFERENCE, _TOLERANCE = 1e-6, 1e-13
_UNUSABLE = 1e3  # the scaled cost of a run that gives no number
_FIRST_STEP = 0.1
_CALLS_TO_STALL = 6


class _FinishedError(Exception):
    """SLSQP has no other way to be stopped between the calls of one iteration."""


class _FiniteDifferences:
    """The cost and each comparison's excess, as functions of the offset from `start` in `units`."""

    def __init__(
        self,
        evaluate: Evaluate,
        start: Array,
        units: Array,
        rows: Sequence[int],
        calls: int,
        tolerance: Tolerance,
    ) -> None:
        self._evaluate, self._start, self._units = evaluate, start, units
        self._rows, self._calls = list(rows), calls
        self._tolerance = tolerance
        self._costs: deque[float] = deque(maxlen=_CALLS_TO_STALL)
        self._offset = self._known = np.zeros(0)

    def __call__(self, offset: Array) -> Array:
        """A row for each function: its value, and then its gradient. All from one batch."""
        if not np.array_equal(offset, self._offset):
            if self._calls <= 0 or self._has_stalled() or not np.isfinite(offset).all():
                raise _FinishedError
            self._calls -= 1
            self._offset, self._known = offset.copy(), self._differentiate(offset)
            self._costs.append(float(np.nan_to_num(self._known[0, 0], nan=np.inf)))
        return self._known

    def _has_stalled(self) -> bool:
        """On a ridge SLSQP's own test is never met."""
        if len(self._costs) < _CALLS_TO_STALL:
            return False
        return not self._tolerance.improves((False, min(self._costs)), (False, max(self._costs)))

    def _differentiate(self, offset: Array) -> Array:
        centre = (self._start + self._units * offset).clip(0, 1)[:, None]
        steps = np.diag(_DIFFERENCE * self._units)
        points = np.hstack([centre, centre + steps, centre - steps]).clip(0, 1)
        candidates = self._evaluate(points)
        values = np.vstack([candidates.cost, candidates.excess[self._rows]])
        usable = np.isfinite(values).all(axis=0)
        if not usable[0]:
            return np.full((len(values), 1 + len(offset)), np.nan)
        # Beside a run that gives no number, the difference is taken on the other side alone.
        points, values = np.where(usable, points, centre), np.where(usable, values, values[:, :1])
        above, below = np.hsplit(values[:, 1:], 2)
        widths = np.subtract(*np.hsplit(points[:, 1:], 2)).diagonal() / self._units
        return np.hstack([values[:, :1], (above - below) / np.where(widths > 0, widths, 1)])


def run_slsqp(
    evaluate: Evaluate,
    start: Candidates,
    units: Array,
    comparisons: dict[int, Comparison],
    calls: int,
    tolerance: Tolerance,
) -> None:
    """`evaluate` keeps the best run. `comparisons` are those to hold, by their row in the trials.

    `units` are the sizes by which the coordinates are expected to matter.
    """
    from scipy.optimize import Bounds, minimize

    point, origin = start.unit[:, 0], np.zeros(len(units))
    functions = _FiniteDifferences(evaluate, point, units, list(comparisons), calls, tolerance)
    if calls < 2 or np.isnan(first := functions(origin)).any():
        return
    slopes = np.linalg.norm(first[:, 1:], axis=1)
    scales = np.where(slopes > 0, slopes, 1)
    scales[0] /= _FIRST_STEP
    is_equation = np.array([False] + [c.sign == "==" for c in comparisons.values()])
    # Aiming just inside each limit makes the last runs meet it, whatever the solver's error.
    sizes = np.nan_to_num(np.abs(start.sides[list(comparisons), :, 0])).max(axis=1)
    room = np.append(-first[0, 0], 2 * SOLVER_NOISE * sizes) + 100 * _TOLERANCE * scales
    room[is_equation] = 0

    def value(offset: Array) -> Array:
        return np.asarray(np.nan_to_num((functions(offset)[:, 0] + room) / scales, nan=_UNUSABLE))

    def gradient(offset: Array) -> Array:
        return np.nan_to_num(functions(offset)[:, 1:] / scales[:, None])

    def cost(offset: Array) -> tuple[float, Array]:
        return float(value(offset)[0]), gradient(offset)[0]

    is_limit = ~is_equation & (np.arange(len(scales)) > 0)
    constraints: list[Any] = [
        {
            "type": kind,
            "fun": lambda x, r=rows: -value(x)[r],
            "jac": lambda x, r=rows: -gradient(x)[r],
        }
        for kind, rows in (("ineq", is_limit), ("eq", is_equation))
        if rows.any()
    ]
    with suppress(_FinishedError):
        minimize(
            cost,
            origin,
            jac=True,
            method="SLSQP",
            bounds=Bounds(-point / units, (1 - point) / units),
            constraints=constraints,
            options={"maxiter": calls, "ftol": _TOLERANCE},
        )
