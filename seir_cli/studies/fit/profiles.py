"""Profile likelihood: how far each unknown can move while the others are fitted again.

All ends of all intervals advance together, sharing each batch, and each descent starts from the
last point of its own path. A root finder of SciPy's would take the ends one after another.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.levenberg_marquardt import Minima, descend
from seir_cli.studies.fit.objective import Objective

_PRECISION, _ROUNDS, _MOST_POINTS = 1e-8, 25, 80
_TOLERANCE = 2e-5
_FIRST_STEP, _LONGEST_STEP, _GROWTH = 0.5, 3.0, 3.0
_CLOSED_BRACKET = 5e-6
# A loss this fraction of the cutoff below the best is a better fit, not rounding.
_BETTER = 5e-3


@dataclass
class Profile:
    """One side of one unknown's profile. `path` has the points inside the interval, going outwards.

    A root is sqrt(rise in the loss / cutoff), a scaled likelihood root: the interval ends at 1,
    and around a minimum the root is nearly linear in the coordinate.
    """

    index: int
    bound: float
    step: float
    path: list[Array]
    roots: list[float]
    end: float | None = None
    _outside: tuple[float, float] | None = None  # The nearest position and root past the end.
    _secant_steps: int = 0  # Since the last bisection.
    _collapsed: list[float] = field(default_factory=list)  # Where brackets closed on no crossing.

    @property
    def inside(self) -> float:
        return float(self.path[-1][self.index])

    def next_position(self) -> float:
        if self._outside:
            position, root = self._outside
            fraction = (1 - self.roots[-1]) / (root - self.roots[-1])
            # Interpolation can stall on one side of the end; bisection cannot.
            is_slow = self._secant_steps >= 3 or not np.isfinite(root)
            fraction = 0.5 if is_slow else max(fraction, 0.02)
            return self.inside + fraction * (position - self.inside)
        room = self.bound - self.inside
        return self.bound if abs(room) <= self.step else self.inside + np.sign(room) * self.step

    def starts(self, objective: Objective, position: float) -> Array:
        """The last point inside, and its continuations along the coordinates and the values."""
        bounds, last = objective.bounds, np.array([self.path[-2:][0], self.path[-1]])
        starts = np.tile(last[1], (3, 1))
        starts[:, self.index] = position
        if (last_step := last[1] - last[0])[self.index]:
            starts[1] = last[1] + last_step * (position - self.inside) / last_step[self.index]
            (before, now), target = bounds.values(last), bounds.values(starts[0])[self.index]
            onward = (target - now[self.index]) / ((now - before)[self.index] or np.inf)
            extrapolated = now + onward * (now - before)
            starts[2] = bounds.points(np.clip(extrapolated, bounds.low, bounds.high))
        starts[:, self.index] = position
        return bounds.clip(starts)

    def record(self, point: Array, root: float) -> None:
        """Takes in the best point at the position last asked for."""
        position, was_bracketed = float(point[self.index]), self._outside is not None
        if root <= 1 + _TOLERANCE:
            moved, climbed = abs(position - self.inside), root - self.roots[-1]
            needed = moved * (1 - root) / climbed if climbed > 0 else np.inf
            self.step = min(needed, _GROWTH * max(moved, self.step), _LONGEST_STEP)
            self.path.append(point)
            self.roots.append(root)
            if root >= 1 - _TOLERANCE or position == self.bound:
                self.end = position
        else:
            self._outside = position, root
        self._secant_steps = (self._secant_steps + 1) % 4 if was_bracketed else 0
        if self.end is None and self._outside:
            self._review_bracket(self._outside[0])

    def _review_bracket(self, outside: float) -> None:
        """A bracket that closes on no crossing means a jump, or a descent that stopped early."""
        covered = abs(outside - self.path[0][self.index])
        gap = abs(outside - self.inside)
        if gap > max(_CLOSED_BRACKET * covered, 1e-9):
            return
        if any(abs(outside - d) <= 4 * gap for d in self._collapsed):
            self.end = self.inside
        self._collapsed.append(outside)
        self._outside, self.step = None, 2 * gap


def wald_half_widths(objective: Objective, point: Array, cutoff: float) -> tuple[Array, Array]:
    """Half-widths from the Hessian alone: with the other coordinates free, and with them held."""
    hessian = objective.quadratic(point[None]).hessian[0]
    scales = np.sqrt(np.maximum(np.diag(hessian), 1e-200))
    eigenvalues, eigenvectors = np.linalg.eigh(hessian / np.outer(scales, scales))
    inflation = np.sqrt(np.square(eigenvectors) @ (1 / np.maximum(eigenvalues, 1e-14)))
    conditional = np.sqrt(2 * cutoff) / scales
    return conditional * inflation, conditional


def find_intervals(
    objective: Objective, minima: Minima, cutoff: float
) -> tuple[list[Profile], Array | None]:
    """The lower and the upper profile of each coordinate, and a better point if they met one.

    Each sets out from the furthest of the minima that fit about as well as the best.
    """
    best, top = minima.losses[0], objective.bounds.top
    is_plausible = minima.losses < best + cutoff

    def root(loss: float) -> float:
        return float(np.sqrt(max(loss - best, 0) / cutoff))

    points, roots = minima.points[is_plausible], list(map(root, minima.losses[is_plausible]))
    steps = np.minimum(wald_half_widths(objective, points[0], cutoff)[0], _FIRST_STEP)
    profiles = [
        Profile(index, bound, steps[index], [points[start]], [roots[start]])
        for index, column in enumerate(points.T)
        for bound, start in ((0.0, column.argmin()), (top[index], column.argmax()))
    ]
    lowest, better = best - _BETTER * cutoff, None
    for _ in range(_MOST_POINTS):
        if not (unfinished := [side for side in profiles if side.end is None]):
            break
        starts = np.array([side.starts(objective, side.next_position()) for side in unfinished])
        starts = starts[np.arange(len(starts)), objective(starts).argmin(axis=1)]
        held = np.eye(len(top), dtype=bool)[[side.index for side in unfinished]]
        ends = descend(objective, starts, _PRECISION, _ROUNDS, held)
        for side, point, loss in zip(unfinished, ends.points, ends.losses, strict=True):
            side.record(point, root(loss))
            if loss < lowest:
                lowest, better = loss, point
    return profiles, better
