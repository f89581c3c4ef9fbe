"""A mixture of Student's t distributions, fitted to weighted points."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from seir_cli.kernel.graph import Array
from seir_cli.studies.posterior.coordinates import Bent, Coordinates, Scales
from seir_cli.studies.posterior.densities import log_sum_exp, systematic

_SIZES = (1, 2, 4, 8, 16, 32)
_ROUNDS, _MOST_POINTS = 8, 4096
_WORTHWHILE = 0.03  # a gain in the mean log density of points that were not fitted
_SURELY_TRIED = 4  # components; two may fit a ring or three modes no better than one
_FEWEST_DEGREES = 5
_EDGE = 1e-16


@dataclass(frozen=True)
class Components:
    """`roots` are the Cholesky factors of their covariances."""

    shares: Array
    means: Array
    roots: Array

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        log_volumes = np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
        inverses = np.asarray(np.linalg.inv(self.roots), dtype=float)
        return inverses, (np.log(self.shares) - log_volumes)[:, None]

    def log_terms(self, scaled: Array, degrees: float = math.inf) -> Array:
        """`(components, points)`: each one's share times its density; by default a normal one."""
        size, (inverses, log_heights) = scaled.shape[1], self._whitening
        white = inverses @ _deviations(scaled, self.means)
        squares: Array = np.einsum("kdn,kdn->kn", white, white)
        if math.isinf(degrees):
            terms: Array = log_heights - (squares + size * math.log(2 * math.pi)) / 2
        else:
            constant = math.lgamma((degrees + size) / 2) - math.lgamma(degrees / 2)
            constant -= size / 2 * math.log(degrees * math.pi)
            terms = log_heights + constant - (degrees + size) / 2 * np.log1p(squares / degrees)
        return terms

    def offsets(self, chosen: np.ndarray, rng: np.random.Generator) -> Array:
        """A normal deviation with the covariance of each chosen component."""
        white = rng.standard_normal((len(chosen), self.means.shape[1]))
        for index, root in enumerate(self.roots):
            white[chosen == index] = white[chosen == index] @ root.T
        return white


@dataclass(frozen=True)
class Mixture:
    """Its tails are heavier than those of the points, so that none of theirs is left out."""

    coordinates: Coordinates
    components: Components

    @classmethod
    def fitted(
        cls,
        points: Array,
        weights: Array,
        bounds: tuple[Array, Array],
        rng: np.random.Generator,
        *,
        most: int = _SIZES[-1],
        may_bend: bool = False,
    ) -> Mixture:
        """With as many components as help. Copies of one point must lie next to one another."""
        kept = np.flatnonzero(weights > 1e-9 * weights.max())
        kept = kept[:: -(-len(kept) // _MOST_POINTS)]
        points, weights = points[kept], weights[kept] / weights[kept].sum()
        is_tested = np.arange(len(points)) * 12 // len(points) % 3 == 2
        fitted, tested = (
            (points[own], weights[own] / weights[own].sum()) for own in (~is_tested, is_tested)
        )
        scales = Scales.straightest(points, weights, *bounds)
        candidates = [cls._searched(scales, fitted, tested, most, rng)]
        if may_bend and points.shape[1] > 1:
            bent = [Bent.fitted(each, *fitted) for each in [scales, *Scales.uniform(*bounds)[:2]]]
            best = max(bent, key=lambda each: cls._searched(each, fitted, tested, 1, rng)[0])
            candidates.append(cls._searched(best, fitted, tested, most, rng))
        # Bent coordinates need fewer components, and are better where there are no points.
        _, found = candidates[-1 if candidates[-1][0] > candidates[0][0] - _WORTHWHILE else 0]
        scaled, _ = found.coordinates.forward(points)
        return cls(found.coordinates, _improved(found.components, scaled, weights, 2))

    @classmethod
    def _searched(
        cls,
        coordinates: Coordinates,
        fitted: tuple[Array, Array],
        tested: tuple[Array, Array],
        most: int,
        rng: np.random.Generator,
    ) -> tuple[float, Mixture]:
        """The best number of components, with the mean log density of the points not fitted."""
        own = coordinates.forward(fitted[0])[0], fitted[1]
        found: list[tuple[float, Mixture]] = []
        for size in (size for size in _SIZES if size <= most):
            mixture = cls(
                coordinates, _improved(_seeded(*own, size, rng), *own, _ROUNDS * (size > 1))
            )
            score = float(tested[1] @ mixture.log_density(tested[0]))
            if not found or score > found[-1][0] + _WORTHWHILE:
                found.append((score, mixture))
            elif size >= _SURELY_TRIED:
                break
        return found[-1]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Spread more evenly than independent draws, which makes their averages more exact."""
        own, degrees = self.components, _degrees(self.components.means)
        counts = np.bincount(systematic(own.shares, count, rng), minlength=len(own.shares))
        stretch = np.sqrt(degrees / rng.chisquare(degrees, (count, 1)))
        offsets = [
            _even_normals(n, len(x), rng) @ x.T for n, x in zip(counts, own.roots, strict=True)
        ]
        scaled = np.repeat(own.means, counts, axis=0) + np.vstack(offsets) * stretch
        return self.coordinates.backward(scaled[rng.permutation(count)])

    def log_terms(self, points: Array) -> tuple[Array, Array, Array]:
        """The points in its coordinates, their log slopes, and there the terms of its density."""
        scaled, log_slopes = self.coordinates.forward(points)
        return scaled, log_slopes, self.components.log_terms(scaled, _degrees(points))

    def log_density(self, points: Array) -> Array:
        _, log_slopes, terms = self.log_terms(points)
        return log_sum_exp(terms) + log_slopes


def _degrees(points: Array) -> int:
    """Of freedom. In many dimensions, heavy tails would put most draws far out."""
    return _FEWEST_DEGREES + int(points.shape[1])


def _deviations(scaled: Array, means: Array) -> Array:
    """`(components, unknowns, points)`, since NumPy is slow along a short last dimension."""
    return np.ascontiguousarray(scaled.T) - means[..., None]


def _even_normals(count: int, size: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube: each column has one value in each of `count` equally likely slices."""
    slices = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
    shares = (slices + rng.random((count, size))) / max(count, 1)
    return np.asarray(special.ndtri(np.clip(shares, _EDGE, 1 - _EDGE)), dtype=float)


def _seeded(scaled: Array, weights: Array, size: int, rng: np.random.Generator) -> Components:
    """Around centres that are chosen far apart, as in k-means++."""
    standard = np.ascontiguousarray(scaled.T)
    standard = standard / np.maximum(standard.std(axis=1, keepdims=True), 1e-300)
    distances: list[Array] = []
    chances = weights
    while len(distances) < size and chances.any():
        centre = standard[:, systematic(chances, 1, rng)]
        distances.append(np.square(standard - centre).sum(axis=0))
        chances = weights * np.min(distances, axis=0)
    nearest = np.argmin(distances, axis=0)
    return _from_members(scaled, weights * (nearest == np.arange(len(distances))[:, None]))


def _improved(components: Components, scaled: Array, weights: Array, rounds: int) -> Components:
    """By expectation and maximization, as for normal components."""
    for _ in range(rounds):
        terms = components.log_terms(scaled)
        members = np.exp(terms - terms.max(axis=0))
        components = _from_members(scaled, members * (weights / members.sum(axis=0)))
    return components


def _from_members(scaled: Array, members: Array) -> Components:
    """`members` has each component's weight on each point. One with too few is dropped."""
    size, masses = scaled.shape[1], members.sum(axis=1)
    counts = masses**2 / np.maximum(np.square(members).sum(axis=1), 1e-300)
    is_kept = (counts > 2 * size + 4) | (counts == counts.max())
    members = members[is_kept] / masses[is_kept, None]
    means = members @ scaled
    offsets = _deviations(scaled, means)
    covariances = (offsets * members[:, None]) @ offsets.mT
    # Few points underestimate a spread in some directions.
    covariances *= (1 + size / counts[is_kept])[:, None, None]
    least = 1e-12 * covariances.diagonal(axis1=1, axis2=2) + 1e-24 * means**2 + 1e-200
    roots = np.linalg.cholesky(covariances + least[..., None] * np.eye(size))
    return Components(masses[is_kept] / masses[is_kept].sum(), means, roots)
