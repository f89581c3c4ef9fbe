"""The joint prior: each unknown's distribution, cut to its bounds and normalised."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from seir_cli.diagnostics.distributions import read_laws
from seir_cli.diagnostics.laws import Law
from seir_cli.errors import InputError
from seir_cli.kernel.graph import Array
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.fit import OVERDISPERSION, Fit
from seir_cli.studies.fit.bounds import Bounds

DEFAULT_OVERDISPERSION = Law("exponential", (0.5,))
_LEAST_MASS = 1e-9


@dataclass(frozen=True)
class Marginal:
    """`text` is the prior as it is shown."""

    law: Law
    low: float
    high: float
    text: str

    @property
    def mass(self) -> float:
        return self.law.share_below(self.high) - self.law.share_below(self.low)

    def share_below(self, x: float) -> float:
        return (self.law.share_below(x) - self.law.share_below(self.low)) / self.mass

    def quantiles(self, shares: Array) -> Array:
        return self.law.quantiles(self.law.share_below(self.low) + self.mass * shares)

    def log_density(self, x: Array) -> Array:
        is_inside, found = (x > self.low) & (x < self.high), np.full(len(x), -np.inf)
        with np.errstate(all="ignore"):  # far out, a density may round to 0
            found[is_inside] = self.law.log_density(x[is_inside]) - math.log(self.mass)
        return found


@dataclass(frozen=True)
class Prior:
    """By address, and last the overdispersion if the loss has one."""

    marginals: dict[str, Marginal]

    @classmethod
    def of(cls, scenario: Scenario, fit: Fit, bounds: Bounds) -> Prior:
        laws, found = read_laws(scenario, fit.priors), {}
        ends = zip(bounds.low.tolist(), bounds.high.tolist(), strict=True)
        ranges = {unknown.address: pair for unknown, pair in zip(fit.unknowns, ends, strict=False)}
        for name, pair in ranges.items():
            found[name] = Marginal(Law("uniform", pair), *pair, "flat")
        if fit.loss == "negbin":
            text = f"exponential({DEFAULT_OVERDISPERSION.arguments[0]})"
            found[OVERDISPERSION] = Marginal(DEFAULT_OVERDISPERSION, 0, math.inf, text)
        for name in (name for name in laws if name in found):
            written, (low, high), flat = fit.priors[name], laws[name].support, found[name]
            found[name] = Marginal(
                laws[name], max(low, flat.low), min(high, flat.high), written.text
            )
            if not found[name].mass > _LEAST_MASS:
                span = f"from {flat.low:g} to {flat.high:g}"
                cause = f"the prior of '{name}' has next to no weight {span}."
                raise InputError(cause, written.place, "Change the prior, or the bounds.")
        return cls(found)

    @property
    def bounds(self) -> tuple[Array, Array]:
        low, high = np.array([(x.low, x.high) for x in self.marginals.values()], dtype=float).T
        return low, high

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        columns = [x.quantiles(rng.random(count)) for x in self.marginals.values()]
        return np.array(columns).reshape(len(columns), count).T

    def log_density(self, points: Array) -> Array:
        pairs = zip(self.marginals.values(), points.T, strict=True)
        total: Array = np.sum([marginal.log_density(x) for marginal, x in pairs], axis=0)
        return total
