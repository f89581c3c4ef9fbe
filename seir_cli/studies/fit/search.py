"""Finding the lowest loss in the box, and the other minima met on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.bounds import Box
from seir_cli.studies.fit.levenberg_marquardt import FINE, ROUGH, Descent, descend
from seir_cli.studies.fit.objective import Objective
from seir_cli.studies.fit.profiles import Walk, spreads

# "Each" is for each unknown.
_SAMPLES_EACH, _POPULATION_EACH, _STARTS_EACH, _SIMPLEX_RUNS_EACH = 256, 12, 4, 2000
_FEWEST_STARTS = 8
# Where each run is slow: a thin sample, no evolution, and few descents.
_SLOW_SAMPLES_EACH, _SLOW_STARTS = 16, 1
_GENERATIONS, _SEARCH_ROUNDS, _POLISH_ROUNDS = 15, 30, 200
# Starts lie at least this share of a coordinate's range apart.
_APART = 0.08
_SAME_POINT = 1e-2
_MOST_POLISHED = 8
# As shares of the rise in the loss that ends an interval.
_NO_BARRIER, _NO_CHANGE = 1e-3, 1e-5
# Where the way between two points is tried.
_ALONG = np.linspace(0, 1, 17)[1:-1, None]


@dataclass(frozen=True)
class Solution:
    """The first of `ends` is the estimate. `idle` coordinates have no effect on the loss.

    `allowance` is the rise in the loss that ends an interval. The estimate is `beaten` if one of
    the `walks` met a lower loss. It is `at_edge` if the model cannot be run just beyond it.
    """

    ends: Descent
    allowance: float
    idle: list[int]
    walks: list[Walk]
    beaten: bool = False
    at_edge: bool = False

    @property
    def point(self) -> Array:
        point: Array = self.ends.points[0]
        return point

    def interval_ends(self, box: Box) -> Array:
        """The low values and the high ones. A walk that did not finish is taken to its bound."""
        ends = [walk.bound if walk.end is None else walk.end for walk in self.walks]
        return box.values(np.reshape(ends, (-1, 2)).T)


def search_globally(objective: Objective, rng: np.random.Generator) -> Descent:
    """A sample of the box, differential evolution from its best, then descents from all over.

    Evolution alone would gather in one valley, and a user must hear of the others too.
    The result is sorted, and leaves out points that fit worse than a constant.
    """
    box, size = objective.box, len(objective.box.top)
    guess, rough = box.points(box.guess), replace(objective, rough=True)
    is_slow = objective.predictor.scouts_slowly
    sample = box.sample(
        (_SLOW_SAMPLES_EACH if is_slow else _SAMPLES_EACH) * objective.in_model, rng
    )
    sample[:, objective.in_model :] = guess[objective.in_model :]
    losses = rough(sample)
    order = np.argsort(losses, kind="stable")
    usable = sample[order[np.isfinite(losses[order])]]
    if is_slow:
        starts = usable[:_SLOW_STARTS]
    else:
        spread = _apart(usable, _APART * box.top, _FEWEST_STARTS + _STARTS_EACH * size)
        evolved = _evolved(rough, sample[order[: _POPULATION_EACH * size]], rng)
        starts = np.vstack([evolved, usable[spread]])
    ends = _worthwhile(objective, descend(rough, np.vstack([guess, starts]), ROUGH, _SEARCH_ROUNDS))
    distinct = _apart(ends.points, np.full(size, _SAME_POINT), _MOST_POLISHED)
    return polish(objective, ends.points[distinct])


def _evolved(objective: Objective, population: Array, rng: np.random.Generator) -> Array:
    box = objective.box
    found = optimize.differential_evolution(
        # SciPy's type stubs know only of one point at a time.
        lambda columns: objective(box.clip(columns.T)),  # type: ignore[arg-type, misc]
        optimize.Bounds(np.zeros_like(box.top), box.top),
        init=population,
        maxiter=_GENERATIONS,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    return box.clip(found.x)


def polish(objective: Objective, points: Array) -> Descent:
    return _worthwhile(objective, descend(objective, points, FINE, _POLISH_ROUNDS))


def search_by_simplex(objective: Objective) -> Descent:
    """Plain Nelder-Mead from the first guess, on the values themselves."""
    box = objective.box

    def loss(values: Array) -> float:
        # Clipped to the bounds instead, the simplex would collapse onto one of them.
        inside = (values >= box.low).all() and (values <= box.high).all()
        return float(objective.of_values(values)) if inside else np.inf

    most = _SIMPLEX_RUNS_EACH * len(box.top)
    with np.errstate(invalid="ignore"):
        found = optimize.minimize(loss, box.guess, method="Nelder-Mead", options={"maxfev": most})
    return Descent(box.points(found.x[None]), np.array([found.fun]), np.array([found.success]))


def _apart(points: Array, gaps: Array, most: int) -> list[int]:
    """The first points that differ from every earlier choice by a gap in some coordinate."""
    chosen: list[int] = []
    free = np.ones(len(points), dtype=bool)
    while free.any() and len(chosen) < most:
        chosen.append(int(free.argmax()))
        free &= (np.abs(points - points[chosen[-1]]) > gaps).any(axis=1)
    return chosen


def _worthwhile(objective: Objective, ends: Descent) -> Descent:
    """The best point, and the others that explain the data at all. A plateau does not."""
    order = np.argsort(ends.losses, kind="stable")
    kept = ends.losses[order] < objective.of_averages()
    kept[0] = True
    order = order[kept]
    return Descent(ends.points[order], ends.losses[order], ends.settled[order])


def tidied(objective: Objective, point: Array, allowance: float) -> tuple[Array, list[int]]:
    """The point with what has crept up to a bound put on it, and the coordinates without effect.

    Those go back to their first guess.
    """
    box, idle = objective.box, []
    _, reach = spreads(objective, point, allowance)
    for index, guess in enumerate(box.points(box.guess)):
        if reach[index] < min(point[index], box.top[index] - point[index]):
            continue
        trials = np.tile(point, (5, 1))
        trials[1:, index] = 0, box.top[index], guess, box.top[index] / 2
        losses = objective(trials)
        rises = losses[1:] - losses[0]
        if (np.abs(rises) <= _NO_CHANGE * allowance).all():
            idle.append(index)
            point = trials[3]
        elif rises[:2].min() <= _NO_CHANGE * allowance:
            point = trials[1 + rises[:2].argmin()]
    return point, idle


def is_at_edge(objective: Objective, point: Array) -> bool:
    """Whether a short step from the point, within the bounds, makes the run fail."""
    steps = _SAME_POINT * np.eye(len(point))[: objective.in_model]
    around = objective.box.clip(np.vstack([point - steps, point + steps]))
    return bool(np.isnan(objective.predict(objective.box.values(around))).any())


def distinct_minima(objective: Objective, ends: Descent, allowance: float) -> list[int]:
    """The first of the points, and those that a ridge parts from every better one."""
    kept = [0]
    for index in range(1, len(ends.points)):
        point, ceiling = ends.points[index], ends.losses[index] + _NO_BARRIER * allowance
        # Two worse points with the very same loss lie on one plateau.
        is_repeat = np.isclose(ends.losses[kept[1:]], ends.losses[index], rtol=1e-8, atol=0).any()
        if not ends.settled[index] or is_repeat:
            continue
        if all(_ridge(objective, point, other, ceiling) for other in ends.points[kept]):
            kept.append(index)
    return kept


def _ridge(objective: Objective, start: Array, end: Array, ceiling: float) -> bool:
    """Whether the loss tops `ceiling` on the way between two points, however the way bends."""
    box = objective.box
    first, last = box.values(np.array([start, end]))
    by_value = box.clip(box.points(first + _ALONG * (last - first)))
    ways = np.array([start + _ALONG * (end - start), by_value])
    if (objective(ways).max(axis=1) <= ceiling).any():
        return False
    # Let the way sink into the valley, held only in the coordinate that changes the most.
    held = np.zeros(ways[0].shape, dtype=bool)
    held[:, np.abs(end - start)[: objective.in_model].argmax()] = True
    sunk = descend(objective, ways[0], ROUGH, _SEARCH_ROUNDS, held)
    if sunk.losses.max() > ceiling:
        return True
    # It may have sunk past the ridge on both sides, and then has a leap in it.
    path = np.vstack([start, sunk.points, end])
    return bool(
        np.linalg.norm(np.diff(path, axis=0), axis=1).max() > np.linalg.norm(end - start) / 2
    )
