"""Profile likelihood: how far each unknown can move while the others make up for it.

All ends of all intervals advance together, sharing each batch, and each descent starts from the
last point of its own path. A root finder of SciPy's would take the ends one after another.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.levenberg_marquardt import Descent, descend
from seir_cli.studies.fit.objective import Objective

_PRECISION, _ROUNDS, _MOST_POINTS = 1e-8, 25, 80
_TOLERANCE = 2e-5
_FIRST_STRIDE, _LONGEST_STRIDE, _GROWTH = 0.5, 3.0, 3.0
_CLOSED_BRACKET = 5e-6
# A loss this much of the allowance below the best is a better fit, not rounding.
_BETTER = 5e-3


@dataclass
class Walk:
    """One end of one interval. `path` has the points found inside it, from the estimate outwards.

    A height is the square root of the rise in the loss over the allowance: the end lies at 1,
    and around a minimum the height is nearly linear in the coordinate.
    """

    index: int
    bound: float
    stride: float
    path: list[Array]
    heights: list[float]
    end: float | None = None
    _outside: tuple[float, float] | None = None  # The nearest position and height past the end.
    _misses: int = 0  # Interpolations since the bracket was last halved.
    _doubted: list[float] = field(default_factory=list)  # Where brackets have closed in vain.

    @property
    def here(self) -> float:
        return float(self.path[-1][self.index])

    def next_position(self) -> float:
        if self._outside:
            position, height = self._outside
            share = (1 - self.heights[-1]) / (height - self.heights[-1])
            # Interpolation can creep up on the end from one side; halving cannot.
            is_slow = self._misses >= 3 or not np.isfinite(height)
            return self.here + (0.5 if is_slow else max(share, 0.02)) * (position - self.here)
        room = self.bound - self.here
        return self.bound if abs(room) <= self.stride else self.here + np.sign(room) * self.stride

    def starts(self, objective: Objective, position: float) -> Array:
        """The last point inside, and its continuations along the coordinates and the values."""
        box, last = objective.box, np.array([self.path[-2:][0], self.path[-1]])
        starts = np.tile(last[1], (3, 1))
        starts[:, self.index] = position
        if (came := last[1] - last[0])[self.index]:
            starts[1] = last[1] + came * (position - self.here) / came[self.index]
            (before, now), target = box.values(last), box.values(starts[0])[self.index]
            onward = (target - now[self.index]) / ((now - before)[self.index] or np.inf)
            starts[2] = box.points(np.clip(now + onward * (now - before), box.low, box.high))
        starts[:, self.index] = position
        return box.clip(starts)

    def record(self, point: Array, height: float) -> None:
        """Takes in the best point at the position last asked for."""
        position, was_bracketed = float(point[self.index]), self._outside is not None
        if height <= 1 + _TOLERANCE:
            moved, climbed = abs(position - self.here), height - self.heights[-1]
            needed = moved * (1 - height) / climbed if climbed > 0 else np.inf
            self.stride = min(needed, _GROWTH * max(moved, self.stride), _LONGEST_STRIDE)
            self.path.append(point)
            self.heights.append(height)
            if height >= 1 - _TOLERANCE or position == self.bound:
                self.end = position
        else:
            self._outside = position, height
        self._misses = self._misses + 1 if was_bracketed and self._misses < 3 else 0
        if self.end is None and self._outside:
            self._review_bracket(self._outside[0])

    def _review_bracket(self, outside: float) -> None:
        """A bracket that closes on no crossing is a cliff, or a descent that fell short."""
        covered = abs(outside - self.path[0][self.index])
        gap = abs(outside - self.here)
        if gap > max(_CLOSED_BRACKET * covered, 1e-9):
            return
        if any(abs(outside - d) <= 4 * gap for d in self._doubted):
            self.end = self.here
        self._doubted.append(outside)
        self._outside, self.stride = None, 2 * gap


def spreads(objective: Objective, point: Array, allowance: float) -> tuple[Array, Array]:
    """Half-widths by the curvature alone: with the other coordinates free, and with them held."""
    curvature = objective.quadratic(point[None]).curvature[0]
    own = np.sqrt(np.maximum(np.diag(curvature), 1e-200))
    stiffness, axes = np.linalg.eigh(curvature / np.outer(own, own))
    inflation = np.sqrt(np.square(axes) @ (1 / np.maximum(stiffness, 1e-14)))
    alone = np.sqrt(2 * allowance) / own
    return alone * inflation, alone


def profile(
    objective: Objective, minima: Descent, allowance: float
) -> tuple[list[Walk], Array | None]:
    """A walk down and a walk up for each coordinate, and a better point if they met one.

    Each sets out from the furthest of the minima that fit about as well as the best.
    """
    best, top = minima.losses[0], objective.box.top
    alike = minima.losses < best + allowance

    def height(loss: float) -> float:
        return float(np.sqrt(max(loss - best, 0) / allowance))

    points, heights = minima.points[alike], list(map(height, minima.losses[alike]))
    strides = np.minimum(spreads(objective, points[0], allowance)[0], _FIRST_STRIDE)
    walks = [
        Walk(index, bound, strides[index], [points[start]], [heights[start]])
        for index, column in enumerate(points.T)
        for bound, start in ((0.0, column.argmin()), (top[index], column.argmax()))
    ]
    lowest, better = best - _BETTER * allowance, None
    for _ in range(_MOST_POINTS):
        if not (open_walks := [walk for walk in walks if walk.end is None]):
            break
        starts = np.array([walk.starts(objective, walk.next_position()) for walk in open_walks])
        starts = starts[np.arange(len(starts)), objective(starts).argmin(axis=1)]
        held = np.eye(len(top), dtype=bool)[[walk.index for walk in open_walks]]
        ends = descend(objective, starts, _PRECISION, _ROUNDS, held)
        for walk, point, loss in zip(open_walks, ends.points, ends.losses, strict=True):
            walk.record(point, height(loss))
            if loss < lowest:
                lowest, better = loss, point
    return walks, better
