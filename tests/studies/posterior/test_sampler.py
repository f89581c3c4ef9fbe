"""The sampler on hard shapes whose moments and evidence are known in closed form."""

import numpy as np
import pytest
from pytest import approx
from threadpoolctl import threadpool_limits

from seir_cli.diagnostics.laws import Law
from seir_cli.studies.posterior.priors import Marginal, Prior
from seir_cli.studies.posterior.sampler import Sampler
from seir_cli.studies.posterior.tempering import Target


def normal(x, mean, sd):
    return -(((x - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))


def sampled(bounds, log_likelihood, hints=(), workers=1):
    prior = Prior({str(i): Marginal(Law("uniform", b), *b, "flat") for i, b in enumerate(bounds)})

    def log_density(points):
        found = prior.log_density(points)
        inside = np.isfinite(found)
        found[inside] += log_likelihood(*points[inside].T)
        return found

    target = Target(log_density, prior.bounds)
    with threadpool_limits(1):
        return Sampler(target, prior, hints, np.random.default_rng(1), workers).sample()


LOG_1000 = np.log(1000)
# The bounds and the log likelihood; then the evidence, and the first unknown's mean and SD.
SHAPES = {
    "difference": ([(0, 10), (0, 5)], lambda x, y: normal(x - y, 1, 1e-4), 0.1, 3.5, 5 / 12**0.5),
    "product": (
        [(0, 1), (0, 1e4)],
        lambda x, y: normal(np.log(x * y), np.log(10), 1e-3),
        LOG_1000 / 1000,
        0.999 / LOG_1000,
        (0.5 / LOG_1000 - (0.999 / LOG_1000) ** 2) ** 0.5,
    ),
    "banana": (
        [(-10, 10), (-5, 105)],
        lambda x, y: normal(x, 0, 2) + normal(y, x * x, 0.01),
        *(1 / 2200, 0, 2),
    ),
    "ring": (
        [(-3, 3), (-3, 3)],
        lambda x, y: normal(np.hypot(x, y), 1, 0.002),
        *(np.pi / 18, 0, 0.5**0.5),
    ),
    "corner": ([(0, 1), (0, 1)], lambda x, y: normal(y, 1, 0.01) - 1000 * x, 5e-4, 1e-3, 1e-3),
    "one unknown": ([(0, 1e6)], lambda x: normal(x, 3, 1e-3), 1e-6, 3, 1e-3),
    "eight": ([(0, 100)] * 8, lambda *x: normal(np.array(x), 5, 0.05).sum(axis=0), 1e-16, 5, 0.05),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_evidence_and_the_moments(shape):
    bounds, log_likelihood, evidence, mean, sd = SHAPES[shape]
    sample = sampled(bounds, log_likelihood)
    assert sample.has_converged
    assert sample.log_evidence == approx(np.log(evidence), abs=0.03)
    assert sample.draws[:, 0].mean() == approx(mean, abs=0.05 * sd)
    assert sample.draws[:, 0].std() == approx(sd, rel=0.05)


def test_a_needle_that_only_a_hint_finds_gets_its_share():
    def log_likelihood(*x):
        needle, hill = (normal(np.array(x), *own).sum(axis=0) for own in ((2, 0.001), (7, 0.1)))
        return np.logaddexp(np.log(0.2) + needle, np.log(0.8) + hill)

    hint = np.random.default_rng(0).normal(2, 0.0015, (500, 4))
    sample = sampled([(0, 10)] * 4, log_likelihood, [hint])
    assert (sample.draws[:, 0] < 5).mean() == approx(0.2, abs=0.015)


def test_a_shape_that_it_cannot_follow_is_not_called_converged():
    def spiral(x, y, z):
        return normal(y, np.sin(300 * x), 1e-4) + normal(z, np.cos(300 * x), 1e-4)

    assert not sampled([(0, 1), (-2, 2), (-2, 2)], spiral).has_converged


def test_nothing_possible_gives_no_sample():
    assert sampled([(0, 1)], lambda x: np.full(len(x), -np.inf)) is None


def test_the_workers_change_nothing():
    one, three = (sampled(*SHAPES["banana"][:2], workers=count) for count in (1, 3))
    assert np.array_equal(one.draws, three.draws)
