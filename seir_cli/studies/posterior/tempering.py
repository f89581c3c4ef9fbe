"""Sequential Monte Carlo: particles are led from an easy distribution to the posterior.

At temperature x their density is start^(1 - x) posterior^x. Each rise of x weights them, they are
resampled, and Metropolis moves then part the copies (Del Moral, Doucet and Jasra, 2006).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array
from seir_cli.runtime.parallel import stop_if_cancelled
from seir_cli.studies.posterior.densities import Density, log_sum_exp, systematic
from seir_cli.studies.posterior.mixture import Mixture

_KEPT_SHARE = 0.5  # of the effective particles, in one rise of temperature
_MOST_TEMPERATURES, _MOST_MOVES = 300, 40
_STALE_ENOUGH, _WANTED_ACCEPTANCE = 0.25, 0.3
_CELL_BITS = 3  # each unknown is cut at its eighths


@dataclass(frozen=True)
class Target:
    """The prior times the likelihood, and the bounds outside which that is 0."""

    log_density: Callable[[Array], Array]
    bounds: tuple[Array, Array]


@dataclass(frozen=True)
class Particles:
    """Equally likely points. Those with the same `ancestor` stem from one draw of the start.

    `first_ratios` are the log weights that the start's draws would have had in a single step.
    """

    points: Array
    ancestors: NDArray[np.intp]
    log_evidence: float
    first_ratios: Array


def effective_count(log_weights: Array) -> float:
    if not np.isfinite(top := log_weights.max()):
        return 0
    weights = np.exp(log_weights - top)
    return float(weights.sum() ** 2 / (weights @ weights))


def log_ratios(target: Target, start: Density, points: Array) -> tuple[Array, Array]:
    """The start's log density, and that of the target less it."""
    wanted = target.log_density(points)
    is_possible = np.isfinite(wanted)
    base = np.zeros(len(points))
    base[is_possible] = start.log_density(points[is_possible])
    return base, wanted - base


def temper(
    target: Target, start: Density, drawn: int, count: int, rng: np.random.Generator
) -> Particles | None:
    """`count` particles, from `drawn` at first. None if they never reach the posterior."""
    points = start.sample(drawn, rng)
    base, ratios = log_ratios(target, start, points)
    first_ratios = ratios
    ancestors, temperature, log_evidence, reach = np.arange(drawn), 0.0, 0.0, 1.0
    for _ in range(_MOST_TEMPERATURES):
        if (possible := int(np.isfinite(ratios).sum())) <= 2 * points.shape[1]:
            return None
        rise = _largest_rise(ratios, 1 - temperature, _KEPT_SHARE * min(count, possible))
        temperature = 1 if rise == 1 - temperature else temperature + rise
        log_weights = rise * ratios
        total = float(log_sum_exp(log_weights))
        log_evidence += total - math.log(len(points))
        weights = np.exp(log_weights - total)
        chosen = _resampled(points, weights, count, rng)
        if temperature == 1 and effective_count(log_weights) >= count:
            return Particles(points[chosen], ancestors[chosen], log_evidence, first_ratios)
        proposal = Mixture.fitted(points, weights, target.bounds, rng, may_bend=temperature == 1)
        points, base, ratios = points[chosen], base[chosen], ratios[chosen]
        ancestors = ancestors[chosen]
        reach = _move(target, start, temperature, proposal, (points, base, ratios), reach, rng)
        if temperature == 1:
            return Particles(points, ancestors, log_evidence, first_ratios)
    return None


def _largest_rise(ratios: Array, most: float, wanted: float) -> float:
    """That leaves so many effective particles. The first may be as small as 1e-20."""
    if effective_count(most * ratios) >= wanted:
        return most
    low, high = -200.0, math.log(most)
    for _ in range(16):
        middle = (low + high) / 2
        is_allowed = effective_count(math.exp(middle) * ratios) >= wanted
        low, high = (middle, high) if is_allowed else (low, middle)
    return math.exp(low)


def _resampled(
    points: Array, weights: Array, count: int, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Rising indices. Along a Z-order curve, a point that is dropped is made up for nearby."""
    marks = np.sort(points, axis=0)[np.arange(1, 2**_CELL_BITS) * len(points) >> _CELL_BITS]
    cells = np.array(
        [np.searchsorted(*pair) for pair in zip(marks.T, points.T, strict=True)], np.uint8
    )
    order = np.lexsort(np.vstack([cells >> bit & 1 for bit in range(_CELL_BITS)]))
    return np.sort(order[systematic(weights[order], count, rng)])


def _move(
    target: Target,
    start: Density,
    temperature: float,
    proposal: Mixture,
    particles: tuple[Array, Array, Array],
    reach: float,
    rng: np.random.Generator,
) -> float:
    """Moves the particles in place, until most have forgotten where they were.

    A leap is a fresh draw from the mixture, and can change modes. A step goes a short way, in the
    shape of a component nearby. Returns the `reach` of steps that was found to work.
    """
    points, base, ratios = particles
    (count, size), everyone = points.shape, np.arange(len(points))
    scaled, slopes, terms = proposal.log_terms(points)
    stale, share_of_leaps = np.ones(count), 0.8
    for _ in range(_MOST_MOVES):
        stop_if_cancelled()
        leaps = np.less(rng.random(count), share_of_leaps)
        length = reach * 2 / math.sqrt(size)
        nearby = (terms + rng.gumbel(size=terms.shape)).argmax(axis=0)
        new = proposal.coordinates.backward(
            scaled + length * proposal.components.offsets(nearby, rng)
        )
        new[leaps] = proposal.sample(int(leaps.sum()), rng)
        new_base, new_ratios = log_ratios(target, start, new)
        new = np.where(np.isfinite(new_ratios)[:, None], new, points)
        new_scaled, new_slopes, new_terms = proposal.log_terms(new)

        gain = new_base - base + temperature * (new_ratios - ratios)
        gain -= log_sum_exp(new_terms) - log_sum_exp(terms) + new_slopes - slopes
        # A step must be as likely to choose its component on the way back.
        gain += np.where(leaps, 0, new_terms[nearby, everyone] - terms[nearby, everyone])
        taken = gain > -rng.standard_exponential(count)
        for kept, offered in zip(
            (points, base, ratios, scaled, slopes, terms.T),
            (new, new_base, new_ratios, new_scaled, new_slopes, new_terms.T),
            strict=True,
        ):
            kept[taken] = offered[taken]

        remembered = math.exp(-(length**2) / 2 / len(terms))
        stale[taken] *= np.where(leaps[taken], 0, remembered)
        reach *= math.exp(taken[~leaps].sum() / max((~leaps).sum(), 1) - _WANTED_ACCEPTANCE)
        share_of_leaps = min(max(4 * taken[leaps].mean(), 0.2), 0.8)
        if stale.mean() < _STALE_ENOUGH:
            break
    return reach
