"""Levenberg-Marquardt from many points in lockstep.

A batch costs about the same for one run as for a hundred, so all points step together, and each
tries several steps at once. SciPy's `least_squares` takes one point and one step at a time, so
each start and each point of a profile would need batches of its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.objective import Objective, Quadratic

ROUGH, FINE = 1e-7, 1e-11
# The steps tried, as fractions of a point's trust radius.
_FRACTIONS = np.array([1, 0.4, 0.08])
_FIRST_RADIUS, _LARGEST_RADIUS = 1.0, 4.0
# The next radius is the length of the best step times one of these, as it gained or not.
_GROWTH, _SHRINKAGE = 3.0, 0.01
# A point has converged after this many rounds of negligible gain.
_STALLED_ROUNDS = 3
_NEWTON_ROUNDS = 3
_SCALED_DAMPINGS = np.array([1e-5, 1e-3, 0.3])[:, None, None]


@dataclass(frozen=True)
class Minima:
    """Where each descent ended; it has `converged` unless the rounds ran out or its runs failed."""

    points: Array
    losses: Array
    converged: NDArray[np.bool_]

    def __getitem__(self, chosen: NDArray[np.intp] | slice) -> Minima:
        return Minima(self.points[chosen], self.losses[chosen], self.converged[chosen])


def descend(
    objective: Objective,
    starts: Array,
    precision: float,
    rounds: int,
    held: NDArray[np.bool_] | None = None,
) -> Minima:
    """Until a step gains less than `precision` of the misfit. `held` coordinates stay put."""
    points, losses = starts.copy(), objective(starts)
    held = np.zeros(points.shape, dtype=bool) if held is None else held
    radii, stalled = np.full(len(points), _FIRST_RADIUS), np.zeros(len(points))
    for _ in range(rounds):
        at = np.flatnonzero(np.isfinite(losses) & (stalled < _STALLED_ROUNDS))
        if not at.size:
            break
        with np.errstate(all="ignore"):
            local = objective.quadratic(points[at])
            region = _TrustRegion(local, points[at], objective.bounds.top, held[at])
            misfit = np.square(local.residuals).sum(axis=1) / 2
            negligible = precision * (misfit + objective.loss.scale)
            reached, loss, length = _best_step(objective, local, region, points[at], radii[at])
        gain = losses[at] - loss
        moved = gain > 0
        points[at[moved]], losses[at[moved]] = reached[moved], loss[moved]
        radii[at] = np.minimum(length * np.where(moved, _GROWTH, _SHRINKAGE), _LARGEST_RADIUS)
        stalled[at] = np.where(gain > negligible, 0, stalled[at] + 1)
        stalled[at[(region.predicted_gain <= negligible) & (gain <= negligible)]] = _STALLED_ROUNDS
    return Minima(points, losses, stalled >= _STALLED_ROUNDS)


class _TrustRegion:
    """Steps of a given length that lower the quadratic model the most, leaving no bound.

    `full_length` and `predicted_gain` are those of the full step from each point.
    Lengths and dampings are `(points, trials)`; steps are `(points, trials, unknowns)`.
    """

    def __init__(
        self, local: Quadratic, points: Array, top: Array, held: NDArray[np.bool_]
    ) -> None:
        def blocked(direction: Array) -> NDArray[np.bool_]:
            return ((points <= 0) & (direction < 0)) | ((points >= top) & (direction > 0))

        self._local = local
        widest = np.full((len(points), 1), _LARGEST_RADIUS)
        fixed = held | blocked(-local.gradient)
        self._decompose(~fixed)
        step = self.solve(local.gradient[:, None], self.damping(widest))[:, 0]
        if blocked(step).any():
            self._decompose(~(fixed | blocked(step)))
            step = self.solve(local.gradient[:, None], self.damping(widest))[:, 0]
        self.full_length = np.linalg.norm(step, axis=1)
        self.predicted_gain = -(step * local.gradient).sum(axis=1)

    def _decompose(self, free: NDArray[np.bool_]) -> None:
        """In the Hessian's eigenbasis, a step of any damping is a plain division."""
        hessian = np.nan_to_num(self._local.hessian, posinf=0, neginf=0)
        self._free = free
        hessian = hessian * (free[:, None] & free[..., None])
        self._size = np.maximum(np.abs(hessian).max(axis=(1, 2)), 1e-300)[:, None, None]
        eigenvalues, eigenvectors = np.linalg.eigh(hessian / self._size)
        self._eigenvalues = np.maximum(eigenvalues, 1e-20)[:, None]
        self._basis = eigenvectors * free[..., None]

    def damping(self, lengths: Array) -> Array:
        """By Newton's method on 1 / length, which is nearly linear in it (Moré, 1978)."""
        projected = np.square(self._local.gradient[:, None] @ self._basis / self._size)
        least = (np.sqrt(projected) / lengths[..., None] - self._eigenvalues).max(axis=2)
        damping: Array = np.maximum(least, 0)
        for _ in range(_NEWTON_ROUNDS):
            eigenvalues = self._eigenvalues + damping[..., None]
            squares = projected / np.square(eigenvalues)
            square = squares.sum(axis=2)
            excess = np.sqrt(square) / lengths - 1
            damping = np.fmax(damping + excess * square / (squares / eigenvalues).sum(axis=2), 0)
        return damping

    def scaled_steps(self) -> Array:
        """Marquardt's scaling: the damping is in proportion to the Hessian's diagonal.

        A coordinate with little effect so far can then take long steps while others take short.
        """
        local = self._local
        scales = np.sqrt(np.diagonal(local.hessian, axis1=1, axis2=2))
        scales = np.where(self._free & (scales > 1e-150), 1 / scales, 0)
        unit = np.nan_to_num(local.hessian * scales[:, None] * scales[..., None])
        damped = unit[:, None] + _SCALED_DAMPINGS * np.eye(unit.shape[1])
        steps = np.linalg.solve(damped, -(local.gradient * scales)[:, None, :, None])[..., 0]
        limited: Array = np.clip(np.nan_to_num(steps * scales[:, None]), -_GROWTH, _GROWTH)
        return limited

    def solve(self, gradients: Array, damping: Array) -> Array:
        along = gradients @ self._basis / self._size / (self._eigenvalues + damping[..., None])
        steps: Array = np.nan_to_num(-along @ self._basis.mT, posinf=0, neginf=0)
        return steps


def _best_step(
    objective: Objective, local: Quadratic, region: _TrustRegion, points: Array, radii: Array
) -> tuple[Array, Array, Array]:
    """The best of several trials from each point: where it leads, its loss, and its length."""
    lengths = np.minimum(radii, region.full_length)[:, None] * _FRACTIONS
    damping = region.damping(lengths)
    trials = objective.bounds.clip(points[:, None] + region.solve(local.gradient[:, None], damping))
    losses, residuals = objective.with_residuals(trials)
    # A second-order correction, without which a straight step would leave a curved valley.
    nonlinear = residuals - local.residuals[:, None] - (trials - points[:, None]) @ local.jacobian
    corrections = region.solve(nonlinear @ local.jacobian.mT, damping)
    scaled = points[:, None] + region.scaled_steps()
    more = objective.bounds.clip(np.hstack([trials + corrections, scaled]))
    trials, losses = np.hstack([trials, more]), np.hstack([losses, objective(more)])
    each, best = np.arange(len(points)), losses.argmin(axis=1)
    # A scaled step has no set length, so the radius follows the best of the others.
    length = lengths[each, losses[:, : 2 * len(_FRACTIONS)].argmin(axis=1) % len(_FRACTIONS)]
    return trials[each, best], losses[each, best], length
