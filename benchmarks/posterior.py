"""The posterior: effective samples a second against NumPyro, and what it adds to a whole fit.

Neither sampler's own count of effective samples is used. They are the posterior's variance over
that of the means from one seed to the next, for the unknown that has fewest.
"""

from __future__ import annotations

import io
import json
import math
import multiprocessing
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, process, require_accuracy
from seir_cli.report import Document
from seir_cli.scenario import loader
from seir_cli.scenario.sections.fit import read_fit
from seir_cli.studies.fit.study import estimate
from seir_cli.studies.posterior.study import draw

_SCHOOL = loader.find("boarding_school")
_PRIORS = """
  priors: {beta: "normal(2, 1)", gamma: "normal(0.4, 0.5)", overdispersion: exponential(0.2)}
"""
# Of beta, gamma and the overdispersion, by quadrature.
_MEANS, _SDS = np.array([1.73493, 0.54197, 0.13749]), np.array([0.05286, 0.04537, 0.07483])
_MEAN_TOLERANCE, _SD_TOLERANCE = 0.05, 0.05  # in SDs
_SEEDS = 100
_WARM_UP, _KEPT = 500, 2000
_STEPS_A_DAY = 2  # the curve is then right to 0.2%, and with one only to 2%
_REPEATS = 3


@dataclass(frozen=True)
class _Runs:
    """`draws` is `(seeds, draws, unknowns)`, and `seconds` the mean CPU time of a seed."""

    draws: np.ndarray
    seconds: float

    @classmethod
    def of(cls, timed: Sequence[tuple[np.ndarray, float]]) -> _Runs:
        draws, seconds = zip(*timed, strict=True)
        return cls(np.array(draws), float(np.mean(seconds)))

    @property
    def rate(self) -> float:
        """Effective samples a second."""
        return _effective(self.draws) / self.seconds

    @property
    def rate_in_tails(self) -> float:
        """The same for the ends of the 95% intervals, which gain less from evenly spread draws."""
        ends = np.quantile(self.draws, [0.025, 0.975], axis=(0, 1))
        return min(_effective(self.draws < end) for end in ends) / self.seconds

    def check(self, tool: str) -> None:
        bias = abs(self.draws.mean(axis=(0, 1)) - _MEANS) / _SDS
        require_accuracy(f"a mean of {tool}", bias.max(), _MEAN_TOLERANCE)
        error = abs(self.draws.std(axis=1).mean(axis=0) / _SDS - 1)
        require_accuracy(f"an SD of {tool}", error.max(), _SD_TOLERANCE)


def rows() -> Iterator[Row]:
    yield _boarding_school()
    yield _winter()


def _effective(values: np.ndarray) -> float:
    return float((values.var(axis=(0, 1)) / values.mean(axis=1).var(axis=0, ddof=1)).min())


def _boarding_school() -> Row:
    # JAX keeps the threads that it starts with, so only a new process can be held to one core.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        rounds = [
            (_timed(_by_seir, seed), pool.submit(_timed, _by_numpyro, seed).result())
            for seed in range(_SEEDS + 1)
        ]
    # The first round holds the imports, and NumPyro's compiling.
    ours, theirs = map(_Runs.of, zip(*rounds[1:], strict=True))
    ours.check("seir")
    theirs.check("NumPyro")
    note = (
        f"{ours.rate:,.0f} and {theirs.rate:,.0f} a CPU second; ours also fits and compiles; "
        f"ratio ±{2 / math.sqrt(_SEEDS - 1):.0%} from {_SEEDS} seeds; "
        f"{ours.rate_in_tails / theirs.rate_in_tails:.0f} times for the ends of 95% intervals"
    )
    work, peer = "An effective sample of the boarding school, one core", "NumPyro's NUTS with RK4"
    return Row(work, peer, 1e6 / ours.rate, 1e6 / theirs.rate, "µs", target=20, note=note)


def _timed(sample: Callable[[int], np.ndarray], seed: int) -> tuple[np.ndarray, float]:
    started = time.process_time()
    return sample(seed), time.process_time() - started


def _by_seir(seed: int) -> np.ndarray:
    scenario = loader.loads(_SCHOOL.read_text(encoding="utf-8") + _PRIORS, _SCHOOL.parent)
    fit, remarks = read_fit(scenario), Document("fit")
    with redirect_stderr(io.StringIO()):
        fitted = estimate(scenario, fit, remarks, seed=seed, intervals=False, workers=1)
    return draw(fitted, seed, workers=1)[1].draws


def _by_numpyro(seed: int) -> np.ndarray:
    return np.asarray(_numpyro_chain()(seed))


@cache
def _numpyro_chain() -> Callable[[int], object]:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions
    from numpyro.infer import MCMC, NUTS, init_to_median

    numpyro.enable_x64()
    counts = np.loadtxt(_SCHOOL.with_suffix(".csv"), delimiter=",", skiprows=1, usecols=1)
    step = 1 / _STEPS_A_DAY

    def in_bed(beta, gamma):
        def slopes(y):
            infection = beta * y[0] * y[1] / 763
            return jnp.array([-infection, infection - gamma * y[1]])

        def advance(y, _):
            k1 = slopes(y)
            k2 = slopes(y + step / 2 * k1)
            k3 = slopes(y + step / 2 * k2)
            k4 = slopes(y + step * k3)
            y += step / 6 * (k1 + 2 * (k2 + k3) + k4)
            return y, y[1]

        _, each = jax.lax.scan(advance, jnp.array([762.0, 1.0]), length=len(counts) * _STEPS_A_DAY)
        return each[_STEPS_A_DAY - 1 :: _STEPS_A_DAY]

    def model():
        beta = numpyro.sample("beta", distributions.TruncatedNormal(2, 1, low=0, high=10))
        gamma = numpyro.sample("gamma", distributions.TruncatedNormal(0.4, 0.5, low=0, high=5))
        overdispersion = numpyro.sample("overdispersion", distributions.Exponential(1 / 0.2))
        noise = distributions.NegativeBinomial2(in_bed(beta, gamma), 1 / overdispersion)
        numpyro.sample("in_bed", noise, obs=counts)

    # Compiled as a whole, or each run would compile its loop again.
    @jax.jit
    def chain(seed):
        # A dense mass matrix gives more effective samples here, in the same time.
        kernel = NUTS(model, init_strategy=init_to_median, dense_mass=True)
        sampler = MCMC(kernel, num_warmup=_WARM_UP, num_samples=_KEPT, progress_bar=False)
        sampler.run(jax.random.key(seed))
        found = sampler.get_samples()
        return jnp.column_stack([found["beta"], found["gamma"], found["overdispersion"]])

    return chain


def _winter() -> Row:
    command = ["-m", "seir_cli", "fit", "winter.yaml", "--out", "out"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in ("winter.yaml", "admissions.csv"):
            shutil.copy(Path(__file__).with_name(file), folder)
        # Taking turns spreads a machine's slow spells over both sides.
        rounds = [
            [process([*command, *flags], folder)[0] for flags in ([], ["--posterior"])]
            for _ in range(_REPEATS)
        ]
        summary = json.loads((folder / "out" / "summary.json").read_text(encoding="utf-8"))
    plain, ours = map(min, zip(*rounds, strict=True))
    note = f"a whole process with plots; {summary['posterior']['effective_samples']:,.0f} "
    note += "effective samples"
    work = "`seir fit --posterior`, a winter wave"
    return Row(work, "five times its plain fit", ours, 5 * plain, target=1, note=note)
