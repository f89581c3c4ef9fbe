"""Reasons to doubt a posterior, and what in it does not come from the data."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from seir_cli.errors import listing
from seir_cli.kernel.graph import Array
from seir_cli.scenario.sections.fit import OVERDISPERSION
from seir_cli.studies.posterior.model import Model
from seir_cli.studies.posterior.priors import Marginal
from seir_cli.studies.posterior.sampler import Sample

_HARDLY_NARROWER = 0.7  # than the prior: its variance is not even halved
# A normal distribution that is cut one SD from its centre has this share within 0.1 SD of the cut.
_NEAR_A_BOUND, _PILED = 0.1, 0.022
_IN_THE_TAIL = 0.001
_PROBES, _PROBE_REACH, _MANY_FAIL = 1024, 0.2, 0.005
_SLICES, _FEWEST_SLICES, _EMPTIER, _MANY_MODES = 500, 5, 30, 4


def about_sample(model: Model, sample: Sample) -> Iterator[str]:
    names = list(model.prior.marginals)
    if not sample.has_converged:
        yield _not_converged(sample, names)
    for (name, marginal), draws in zip(model.prior.marginals.items(), sample.draws.T, strict=True):
        modes = _modes(name, draws)
        yield from [modes] if modes else _not_from_the_data(name, marginal, draws)
    yield from _failures(model, sample.draws)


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


def _modes(name: str, draws: Array) -> str | None:
    """Groups of draws with next to none between them."""
    edges = np.quantile(draws, np.linspace(0, 1, _SLICES + 1))
    widths = np.diff(edges)
    narrowest = np.lib.stride_tricks.sliding_window_view(widths, _FEWEST_SLICES).mean(axis=1)
    # For each slice, how dense the draws get on its thinner side.
    below = np.minimum.accumulate(narrowest)[: -_FEWEST_SLICES - 1]
    above = np.minimum.accumulate(narrowest[::-1])[::-1][_FEWEST_SLICES + 1 :]
    is_empty = widths[_FEWEST_SLICES:-_FEWEST_SLICES] > _EMPTIER * np.maximum(below, above)
    cuts = np.array([0, *np.flatnonzero(is_empty) + _FEWEST_SLICES, _SLICES])
    groups = [(b - a, edges[(a + b) // 2]) for a, b in pairwise(cuts) if b - a >= _FEWEST_SLICES]
    if len(groups) < 2:
        return None
    parts = (f"{count / _SLICES:.0%} near {middle:.4g}" for count, middle in sorted(groups)[::-1])
    return (
        f"the draws of {name} fall into separate modes: {listing(parts, 4)}. A mean or a median "
        "may lie between them, where nothing fits. See pairs.png."
    ) + " With so many, some may have been missed: narrow the bounds." * (len(groups) > _MANY_MODES)
