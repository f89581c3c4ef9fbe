"""Draws from a posterior with no settings, and says how far they can be trusted.

Particles that are led from the prior find where the mass lies. A mixture is fitted to them, and
refined until it is close to the posterior. Independent repeats then start from that mixture, and
must agree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.runtime.parallel import map_in_order
from seir_cli.studies.posterior.densities import Blend, Density, log_sum_exp
from seir_cli.studies.posterior.mixture import Mixture
from seir_cli.studies.posterior.tempering import (
    Particles,
    Target,
    effective_count,
    log_ratios,
    temper,
)

DRAWS = 16_384
REPEATS = 8
_EXPLORING_REPEATS, _EXPLORERS, _EXPLORERS_EACH = 2, 512, 128
_PILOT, _MOST_REFINEMENTS, _MOST_TRIES = 2048, 3, 2
# Effective draws for each draw of the start: below these it is refined, and tempered.
_GOOD_START, _USABLE_START = 0.4, 0.1
_LIGHT_TAIL, _HEAVY_TAIL = 0.35, 0.55
_SHARE_OF_PRIOR, _SHARE_OF_HINTS = 0.03, 0.06
# Of the draws; and the standard error of the log evidence.
_ENOUGH_EFFECTIVE, _EVIDENCE_ERROR = 1 / 16, 0.1
# By chance, eight repeats scatter this much more than expected once in 5,000 times.
_SURELY_MORE = 4


@dataclass(frozen=True)
class Sample:
    """`effective` is the number of independent draws that would give each mean as exactly."""

    draws: Array
    log_evidence: float
    evidence_error: float
    effective: Array
    tail_index: float

    @property
    def do_repeats_agree(self) -> bool:
        is_enough = self.effective.min() >= _ENOUGH_EFFECTIVE * len(self.draws)
        return bool(is_enough and self.evidence_error <= _EVIDENCE_ERROR)

    @property
    def has_converged(self) -> bool:
        return self.do_repeats_agree and self.tail_index < _HEAVY_TAIL


class Sampler:
    """`hints` are small clouds of points, as around minima of the loss, that may hold mass."""

    def __init__(
        self,
        target: Target,
        prior: Density,
        hints: Sequence[Array],
        rng: np.random.Generator,
        workers: int | None = None,
    ) -> None:
        self._target, self._prior, self._rng, self._workers = target, prior, rng, workers
        self._hints = [self._fitted(cloud, most=1) for cloud in hints]

    def sample(self, draws: int = DRAWS) -> Sample | None:
        """None if the posterior cannot be reached."""
        count = _EXPLORERS + _EXPLORERS_EACH * len(self._target.bounds[0])
        found = self._repeats(self._prior, _EXPLORING_REPEATS, count, count)
        start, ratios = self._start(found)
        for _ in range(_MOST_REFINEMENTS):
            if _efficiency(ratios) >= _GOOD_START and _tail_index(ratios) < _LIGHT_TAIL:
                break
            drawn = _needed(2 * count, ratios)
            found = self._repeats(start, _EXPLORING_REPEATS, drawn, 2 * count) or found
            start, ratios = self._start(found)
        sample, each = None, draws // REPEATS
        for tries_left in reversed(range(_MOST_TRIES)):
            if len(found := self._repeats(start, REPEATS, _needed(each, ratios), each)) < REPEATS:
                break
            if (sample := _pooled(found, self._rng)).has_converged or not tries_left:
                break
            start, ratios = self._start(found)
        return sample

    def _repeats(self, start: Density, repeats: int, drawn: int, count: int) -> list[Particles]:
        def repeat(rng: np.random.Generator) -> Particles | None:
            return temper(self._target, start, drawn, count, rng)

        results = map_in_order(repeat, self._rng.spawn(repeats), self._workers)
        return [particles for particles in results if particles]

    def _fitted(self, points: Array, **options: Any) -> Mixture:
        bounds = self._target.bounds
        return Mixture.fitted(points, np.ones(len(points)), bounds, self._rng, **options)

    def _start(self, found: Sequence[Particles]) -> tuple[Density, Array]:
        """What to draw from next, and the log weights of some of its draws."""
        parts: list[Density] = [self._prior, *self._hints]
        shares = [_SHARE_OF_PRIOR, *(_SHARE_OF_HINTS / len(self._hints) for _ in self._hints)]
        if found:
            parts.append(self._fitted(np.vstack([each.points for each in found]), may_bend=True))
            shares.append(1 - sum(shares))
        start = Blend(parts, np.array(shares) / sum(shares))
        return start, log_ratios(self._target, start, start.sample(_PILOT, self._rng))[1]


def _efficiency(log_weights: Array) -> float:
    return effective_count(log_weights) / len(log_weights)


def _needed(count: int, log_weights: Array) -> int:
    """Draws of the start for so many particles."""
    return math.ceil(1.5 * count / max(_efficiency(log_weights), _USABLE_START))


def _tail_index(log_weights: Array) -> float:
    """Hill's estimate. From 0.5 on the weights have no variance: the start misses some mass."""
    largest = np.sort(log_weights)[-math.isqrt(len(log_weights)) :]
    return float(largest[1:].mean() - largest[0]) if np.isfinite(largest[0]) else math.inf


def _pooled(repeats: Sequence[Particles], rng: np.random.Generator) -> Sample:
    points = np.array([each.points for each in repeats])
    draws = points.reshape(-1, points.shape[-1])
    standard = (points - draws.mean(axis=0)) / np.maximum(draws.std(axis=0), 1e-300)
    # Families are nearly independent, so their sums give the variance of a mean (Chan and Lai).
    families = sum(
        np.square([np.bincount(each.ancestors, column) for column in own.T]).sum(axis=1)
        for each, own in zip(repeats, standard, strict=True)
    )
    by_families = families / len(draws) ** 2
    by_repeats = standard.mean(axis=1).var(axis=0, ddof=1) / len(repeats)
    variance = np.where(by_repeats > _SURELY_MORE * by_families, by_repeats, by_families)
    evidences = np.array([each.log_evidence for each in repeats])
    return Sample(
        draws=rng.permutation(draws),
        log_evidence=float(log_sum_exp(evidences)) - math.log(len(repeats)),
        evidence_error=float(evidences.std(ddof=1)) / math.sqrt(len(repeats)),
        effective=1 / np.maximum(variance, 1 / len(draws)),
        tail_index=_tail_index(np.concatenate([each.first_ratios for each in repeats])),
    )
