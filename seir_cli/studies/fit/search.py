"""The search for the global minimum of the loss, and for other local minima."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.bounds import Bounds
from seir_cli.studies.fit.levenberg_marquardt import FINE, ROUGH, Minima, descend
from seir_cli.studies.fit.objective import Objective
from seir_cli.studies.fit.profiles import Profile, wald_half_widths

# "Each" is for each unknown.
_SAMPLES_EACH, _POPULATION_EACH, _STARTS_EACH, _SIMPLEX_RUNS_EACH = 256, 12, 4, 2000
_FEWEST_STARTS = 8
_GENERATIONS, _SEARCH_ROUNDS, _POLISH_ROUNDS = 15, 30, 200
# Starts lie at least this fraction of a coordinate's range apart.
_START_SPACING = 0.08
_SAME_POINT = 1e-2
_MOST_POLISHED = 8
# As fractions of the cutoff.
_NO_BARRIER, _NO_CHANGE = 1e-3, 1e-5
# Where the line between two points is sampled.
_LINE_FRACTIONS = np.linspace(0, 1, 17)[1:-1, None]


@dataclass(frozen=True)
class Solution:
    """The first of `minima` is the estimate. `inactive` coordinates have no effect on the loss.

    `cutoff` is the rise in the loss that ends an interval. `found_lower` says that a profile met
    a lower loss, and `at_edge` that the model cannot be run just beyond the estimate.
    """

    minima: Minima
    cutoff: float
    inactive: list[int]
    profiles: list[Profile]
    found_lower: bool = False
    at_edge: bool = False

    @property
    def point(self) -> Array:
        point: Array = self.minima.points[0]
        return point

    def interval_ends(self, bounds: Bounds) -> Array:
        """The low values and the high ones. An unfinished profile is taken to its bound."""
        ends = [side.bound if side.end is None else side.end for side in self.profiles]
        return bounds.values(np.reshape(ends, (-1, 2)).T)


def search_globally(objective: Objective, rng: np.random.Generator) -> Minima:
    """A random sample, differential evolution from its best, then multistart local descent.

    Evolution alone would find only one minimum, and a user must hear of the others too.
    The result is sorted, and leaves out points that fit worse than a constant.
    """
    bounds, size = objective.bounds, len(objective.bounds.top)
    guess, rough = bounds.points(bounds.guess), replace(objective, rough=True)
    sample = bounds.sample(_SAMPLES_EACH * objective.model_unknowns, rng)
    sample[:, objective.model_unknowns :] = guess[objective.model_unknowns :]
    losses = rough(sample)
    order = np.argsort(losses, kind="stable")
    usable = sample[order[np.isfinite(losses[order])]]
    count = _FEWEST_STARTS + _STARTS_EACH * size
    separated = _well_separated(usable, _START_SPACING * bounds.top, count)
    evolved = _evolved(rough, sample[order[: _POPULATION_EACH * size]], rng)
    starts = np.vstack([evolved, usable[separated]])
    ends = descend(rough, np.vstack([guess, starts]), ROUGH, _SEARCH_ROUNDS)
    ends = _better_than_null(objective, ends)
    distinct = _well_separated(ends.points, np.full(size, _SAME_POINT), _MOST_POLISHED)
    return polish(objective, ends.points[distinct])


def _evolved(objective: Objective, population: Array, rng: np.random.Generator) -> Array:
    bounds = objective.bounds
    found = optimize.differential_evolution(
        # SciPy's type stubs know only of one point at a time.
        lambda columns: objective(bounds.clip(columns.T)),  # type: ignore[arg-type, misc]
        optimize.Bounds(np.zeros_like(bounds.top), bounds.top),
        init=population,
        maxiter=_GENERATIONS,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    return bounds.clip(found.x)


def polish(objective: Objective, points: Array) -> Minima:
    return _better_than_null(objective, descend(objective, points, FINE, _POLISH_ROUNDS))


def search_by_simplex(objective: Objective) -> Minima:
    """Plain Nelder-Mead from the first guess, on the values themselves."""
    bounds = objective.bounds

    def loss(values: Array) -> float:
        # Clipped to the bounds instead, the simplex would collapse onto one of them.
        inside = (values >= bounds.low).all() and (values <= bounds.high).all()
        return float(objective.of_values(values)) if inside else np.inf

    guess, most = bounds.guess, _SIMPLEX_RUNS_EACH * len(bounds.top)
    with np.errstate(invalid="ignore"):
        found = optimize.minimize(loss, guess, method="Nelder-Mead", options={"maxfev": most})
    return Minima(bounds.points(found.x[None]), np.array([found.fun]), np.array([found.success]))


def _well_separated(points: Array, gaps: Array, most: int) -> list[int]:
    """The first points that differ from every earlier choice by a gap in some coordinate."""
    chosen: list[int] = []
    free = np.ones(len(points), dtype=bool)
    while free.any() and len(chosen) < most:
        chosen.append(int(free.argmax()))
        free &= (np.abs(points - points[chosen[-1]]) > gaps).any(axis=1)
    return chosen


def _better_than_null(objective: Objective, ends: Minima) -> Minima:
    """The best point, and the others that fit better than a constant; in order of loss."""
    order = np.argsort(ends.losses, kind="stable")
    kept = ends.losses[order] < objective.of_null_model()
    kept[0] = True
    return ends[order[kept]]


def snapped_to_bounds(objective: Objective, point: Array, cutoff: float) -> tuple[Array, list[int]]:
    """The point, moved onto bounds that fit as well, and the coordinates without effect.

    Those go back to their first guess.
    """
    bounds, inactive = objective.bounds, []
    _, half_widths = wald_half_widths(objective, point, cutoff)
    for index, guess in enumerate(bounds.points(bounds.guess)):
        if half_widths[index] < min(point[index], bounds.top[index] - point[index]):
            continue
        trials = np.tile(point, (5, 1))
        trials[1:, index] = 0, bounds.top[index], guess, bounds.top[index] / 2
        losses = objective(trials)
        rises = losses[1:] - losses[0]
        if (np.abs(rises) <= _NO_CHANGE * cutoff).all():
            inactive.append(index)
            point = trials[3]
        elif rises[:2].min() <= _NO_CHANGE * cutoff:
            point = trials[1 + rises[:2].argmin()]
    return point, inactive


def is_at_edge(objective: Objective, point: Array) -> bool:
    """Whether a short step from the point, within the bounds, makes the run fail."""
    steps = _SAME_POINT * np.eye(len(point))[: objective.model_unknowns]
    around = objective.bounds.clip(np.vstack([point - steps, point + steps]))
    return bool(np.isnan(objective.predict(objective.bounds.values(around))).any())


def distinct_minima(objective: Objective, ends: Minima, cutoff: float) -> list[int]:
    """The first of the points, and those that a barrier separates from every better one."""
    kept = [0]
    for index in range(1, len(ends.points)):
        point, ceiling = ends.points[index], ends.losses[index] + _NO_BARRIER * cutoff
        # Two worse points with the very same loss lie on one plateau.
        is_repeat = np.isclose(ends.losses[kept[1:]], ends.losses[index], rtol=1e-8, atol=0).any()
        if not ends.converged[index] or is_repeat:
            continue
        if all(_has_barrier(objective, point, other, ceiling) for other in ends.points[kept]):
            kept.append(index)
    return kept


def _has_barrier(objective: Objective, start: Array, end: Array, ceiling: float) -> bool:
    """Whether the loss exceeds `ceiling` between two points, on a curved path too."""
    bounds = objective.bounds
    first, last = bounds.values(np.array([start, end]))
    by_value = bounds.clip(bounds.points(first + _LINE_FRACTIONS * (last - first)))
    lines = np.array([start + _LINE_FRACTIONS * (end - start), by_value])
    if (objective(lines).max(axis=1) <= ceiling).any():
        return False
    # Minimize from each point of the line, holding the coordinate that changes the most.
    held = np.zeros(lines[0].shape, dtype=bool)
    held[:, np.abs(end - start)[: objective.model_unknowns].argmax()] = True
    relaxed = descend(objective, lines[0], ROUGH, _SEARCH_ROUNDS, held)
    if relaxed.losses.max() > ceiling:
        return True
    # If the points slid off the barrier on both sides, the path has a gap in it.
    path = np.vstack([start, relaxed.points, end])
    gaps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    return bool(gaps.max() > np.linalg.norm(end - start) / 2)
