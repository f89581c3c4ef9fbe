"""A whole posterior: from a fit to draws, and what they say of each metric."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from seir_cli.equations import variables
from seir_cli.errors import ComputationError, SeirError
from seir_cli.kernel.graph import Array
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.threshold import Threshold
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.tally import Tally
from seir_cli.studies.fit.objective import Objective
from seir_cli.studies.fit.rows import Remarks
from seir_cli.studies.fit.study import Fitted
from seir_cli.studies.posterior import diagnostics
from seir_cli.studies.posterior.model import Model
from seir_cli.studies.posterior.noise import NOISES
from seir_cli.studies.posterior.priors import Prior
from seir_cli.studies.posterior.sampler import DRAWS, Sample, Sampler

_CLOUD, _FEWEST_IN_A_CLOUD, _TO_CHOOSE_A_TOLERANCE = 1024, 64, 32
# R0 is an eigenvalue, whose cost grows with the square of the infected states at least.
_STATES_FOR_ALL_R0, _FEWEST_R0 = 32, 400


@dataclass(frozen=True)
class Posterior:
    """`metrics` has a value for each draw: NaN where it is null or the run fails.

    `r0` is None where the model has none; in a large one it covers the first draws only.
    """

    model: Model
    sample: Sample
    metrics: dict[str, Array]
    conditions: frozenset[str]
    failed: int
    r0: Array | None

    @property
    def estimates(self) -> dict[str, Array]:
        return dict(zip(self.model.prior.marginals, self.sample.draws.T, strict=True))

    def most_probable(self) -> list[float]:
        draws = self.sample.draws
        return [float(x) for x in draws[self.model.target.log_density(draws).argmax()]]

    @property
    def log_evidence(self) -> float | None:
        return self.sample.log_evidence if self.model.noise.has_evidence else None


def sample_posterior(
    fitted: Fitted,
    remarks: Remarks,
    *,
    seed: int,
    engine: str = "auto",
    workers: int | None = None,
    on_runs: Callable[[float], None] = lambda _: None,
    draws: int = DRAWS,
) -> Posterior:
    model, sample = draw(fitted, seed, workers, on_runs, draws)
    remarks.warn(*diagnostics.about_sample(model, sample))
    addresses = list(fitted.estimates)
    values = sample.draws[:, : len(addresses)].T
    batch = Batch(fitted.scenario, addresses, runs=len(sample.draws), engine=engine)
    outcome, tally = batch.run(values, workers), Tally(addresses)
    tally.add(outcome, values)
    remarks.warn(*(f"in the whole runs of the draws, {text}" for text in tally.warnings()))
    conditions = frozenset(n for n in outcome.metrics if batch.metrics.by_name[n].is_condition)
    return Posterior(model, sample, outcome.metrics, conditions, tally.failed, _r0(batch, values))


def draw(
    fitted: Fitted,
    seed: int,
    workers: int | None = None,
    on_runs: Callable[[float], None] = lambda _: None,
    draws: int = DRAWS,
) -> tuple[Model, Sample]:
    objective, rng = fitted.objective, np.random.default_rng([seed, 1])
    prior = Prior.of(fitted.scenario, fitted.fit, objective.bounds)
    noise = NOISES[fitted.fit.loss](fitted.series)
    model = Model(objective.predictor, noise, prior, on_runs)
    clouds = list(_clouds(objective, fitted.ends, prior, rng))
    # A tolerance or a method that the user chose is kept.
    if clouds and fitted.scenario.solver.method == "auto" and not fitted.scenario.solver.options:
        model.choose_tolerance(clouds[0][:_TO_CHOOSE_A_TOLERANCE])
    # The repeats use the cores. Threads within each small product would fight them.
    with threadpool_limits(1):
        sample = Sampler(model.target, prior, clouds, rng, workers).sample(draws)
    if sample is None:
        cause = "the sampler found next to no values that the priors allow and that fit the data."
        fix = "Check that the priors allow the estimates of a plain fit, and narrow the bounds."
        raise ComputationError(cause, fitted.fit.place, fix)
    return model, sample


def _clouds(
    objective: Objective, minima: Array, prior: Prior, rng: np.random.Generator
) -> Iterator[Array]:
    """Points around each minimum of the loss, spread as its curvature says.

    Particles from the prior can miss a narrow mode, which a descent finds from far away.
    """
    bounds, loss = objective.bounds, objective.loss
    hessians = objective.quadratic(minima).hessian
    for point, hessian, least in zip(minima, hessians, objective(minima), strict=True):
        # A rise of `cutoff` in the loss is one of 1.92 in the log likelihood.
        precision = hessian * (1.92 / loss.cutoff(least, len(point))) + np.diag(12 / bounds.top**2)
        if not np.isfinite(precision).all():
            continue
        curvatures, axes = np.linalg.eigh(precision)
        spreads = np.maximum(curvatures, 1e-15 * curvatures.max()) ** -0.5
        points = abs(point + (rng.standard_normal((_CLOUD, len(point))) * spreads) @ axes.T)
        cloud = bounds.values(bounds.clip(bounds.top - abs(bounds.top - points)))
        if loss.has_dispersion:
            cloud[:, -1] = 1 / cloud[:, -1]
        if len(cloud := cloud[np.isfinite(prior.log_density(cloud))]) >= _FEWEST_IN_A_CLOUD:
            yield cloud


def _r0(batch: Batch, values: Array) -> Array | None:
    def threshold(count: int) -> Threshold:
        symbols = map(variables.varied, batch.addresses)
        return Threshold(batch.system, dict(zip(symbols, values[:, :count], strict=True)))

    try:
        share = min(_STATES_FOR_ALL_R0 / threshold(1).maps.size, 1) ** 2
        own = threshold(count := max(int(share * values.shape[1]), _FEWEST_R0))
        return np.broadcast_to(spectrum.reproduction_numbers(own.maps, *own.numbers), count)
    except SeirError:
        return None
