"""The prior times the likelihood of a fit, for many points at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seir_cli.kernel.graph import Array
from seir_cli.studies.fit.predictor import Predictor
from seir_cli.studies.posterior.noise import Poisson
from seir_cli.studies.posterior.priors import Prior
from seir_cli.studies.posterior.tempering import Target

_VALUES_AT_ONCE = 2_000_000
_LOOSE_RTOLS = (1e-5, 1e-6, 1e-7, 1e-8)
_NEGLIGIBLE = 0.003  # in the log likelihood


class Model:
    """A point has a value for each address, and then any overdispersion.

    One whose run fails is impossible. `rtol` replaces the solver's own, unless it is None.
    """

    def __init__(
        self,
        predictor: Predictor,
        noise: Poisson,
        prior: Prior,
        on_runs: Callable[[float], None],
    ) -> None:
        self.predictor, self.noise, self.prior = predictor, noise, prior
        self._on_runs = on_runs
        self.rtol: float | None = None

    @property
    def target(self) -> Target:
        return Target(self._log_density, self.prior.bounds)

    def log_likelihood(self, points: Array) -> Array:
        """NaN where the run fails."""
        found, unknowns = [np.empty(0)], len(self.predictor.addresses)
        size = max(_VALUES_AT_ONCE // len(self.noise.data), 1)
        for piece in (points[first : first + size] for first in range(0, len(points), size)):
            means = self.predictor.at_tolerance(piece[:, :unknowns], self.rtol)
            found.append(self.noise.log_likelihood(means, piece[:, -1:]))
            self._on_runs(len(piece))
        return np.concatenate(found)

    def _log_density(self, points: Array) -> Array:
        found = self.prior.log_density(points)
        is_allowed = np.isfinite(found)
        found[is_allowed] += self.log_likelihood(points[is_allowed])
        return np.where(np.isfinite(found), found, -np.inf)

    def choose_tolerance(self, points: Array) -> None:
        """The loosest at which these points, from the posterior, keep their likelihoods."""
        self.rtol = None
        exact = self.log_likelihood(points)
        for self.rtol in _LOOSE_RTOLS:
            if np.allclose(self.log_likelihood(points), exact, 0, _NEGLIGIBLE, equal_nan=True):
                return
        self.rtol = None
