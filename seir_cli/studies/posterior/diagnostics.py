"""Reasons to doubt a posterior, and what in it does not come from the data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from seir_cli.errors import listing
from seir_cli.kernel.graph import Array
from seir_cli.scenario.sections.fit import OVERDISPERSION
from seir_cli.studies.fit.study import Fitted
from seir_cli.studies.posterior.model import Model
from seir_cli.studies.posterior.priors import Marginal
from seir_cli.studies.posterior.sampler import Sample

_HARDLY_NARROWER = 0.7  # than the prior: its variance is not even halved
# A normal distribution that is cut one SD from its centre has this share within 0.1 SD of the cut.
_NEAR_A_BOUND, _PILED = 0.1, 0.022
_IN_THE_TAIL = 0.001
_PROBES, _PROBE_REACH, _MANY_FAIL = 1024, 0.2, 0.005
_SMALLEST_MODE, _APART = 0.02, 0.01


def about_sample(model: Model, sample: Sample, fitted: Fitted) -> Iterator[str]:
    names = list(model.prior.marginals)
    if not sample.has_converged:
        yield _not_converged(sample, names)
    for (name, marginal), draws in zip(model.prior.marginals.items(), sample.draws.T, strict=True):
        yield from _not_from_the_data(name, marginal, draws)
    yield from _failures(model, sample.draws)
    yield from _modes(sample.draws[:, : len(fitted.estimates)], fitted)


def _not_converged(sample: Sample, names: list[str]) -> str:
    worst = int(sample.effective.argmin())
    sign = "its tails may be too thin"
    if not sample.do_repeats_agree:
        sign = (
            f"its independent repeats disagree, and leave {sample.effective[worst]:,.0f} "
            f"effective samples of {names[worst]}"
        )
    return (
        f"the sampler has not converged: {sign}. Do not rely on the intervals. Look for a ridge "
        "in pairs.png; then hold one of its values, give it a prior, or narrow its bounds. "
        "Another --seed shows how much the results move."
    )


def _not_from_the_data(name: str, marginal: Marginal, draws: Array) -> Iterator[str]:
    shares = np.array([0.025, 0.16, 0.5, 0.84, 0.975])
    before, after = marginal.quantiles(shares), np.quantile(draws, shares)
    source = f"its prior, {marginal.text}" if marginal.text != "flat" else "its bounds"
    if np.ptp(after) > _HARDLY_NARROWER * np.ptp(before) and before[0] < after[2] < before[-1]:
        yield f"the interval of {name} comes mostly from {source}: the data say little about it."
        return
    below = marginal.share_below(after[2])
    # Counts as steady as Poisson's are no quarrel with the prior.
    is_in_tail = below > 1 - _IN_THE_TAIL or (below < _IN_THE_TAIL and name != OVERDISPERSION)
    if is_in_tail and marginal.law.family != "uniform":
        yield (
            f"the data put {name} at {after[2]:.4g}, far in the tail of {source}. The result "
            "is a compromise between the two: check the prior, and the model."
        )
    spread = (after[3] - after[1]) / 2
    for bound, side in (marginal.low, "lower"), (marginal.high, "upper"):
        is_piled = (abs(draws - bound) < _NEAR_A_BOUND * spread).mean() > _PILED
        if is_piled and (name, bound) != (OVERDISPERSION, 0):
            yield (
                f"the draws of {name} pile up against its {side} bound, {bound:,.6g}, so that end "
                "of its interval comes from the bound. Widen it, unless it is a natural one."
            )


def _failures(model: Model, draws: Array) -> Iterator[str]:
    """Tries points a little beyond the draws."""
    first, second = draws[:_PROBES], draws[-_PROBES:]
    beyond = first + _PROBE_REACH * (first - second)
    beyond = beyond[np.isfinite(model.prior.log_density(beyond))]
    if np.isnan(model.log_likelihood(beyond)).sum() > _MANY_FAIL * len(first):
        yield (
            "the model cannot be run for some values right beside the draws. They count as "
            "impossible, and so act as a bound. If they do make sense, mend the model."
        )


def _modes(draws: Array, fitted: Fitted) -> Iterator[str]:
    """Groups of draws about the fit's minima, with next to none halfway between them."""
    scale = draws.std(axis=0) + 1e-300
    minima = np.array([list(each.values.values()) for each in fitted.minima]) / scale
    distances = np.linalg.norm(draws / scale - minima[:, None], axis=2)
    shares = np.bincount(distances.argmin(axis=0), minlength=len(minima)) / len(draws)
    kept = np.flatnonzero(shares >= _SMALLEST_MODE)
    if len(kept) > 1:
        nearest, second = np.sort(distances[kept], axis=0)[:2]
        if (nearest > 0.8 * second).mean() < _APART:
            parts = (
                f"{shares[i]:.0%} near {f'minimum {i + 1}' if i else 'the best fit'}" for i in kept
            )
            yield (
                f"the draws fall into separate modes: {listing(parts)}. A mean or a median may lie "
                "between them, where nothing fits. See pairs.png."
            )
