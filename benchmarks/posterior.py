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
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from dataclasses import dataclass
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
_SEEDS = 60
_WARM_UP, _KEPT, _STEPS_A_DAY = 500, 2000, 2
_REPEATS = 3


@dataclass(frozen=True)
class _Runs:
    """`means` and `sds` are `(seeds, unknowns)`; `seconds` is the mean CPU time of a seed."""

    means: np.ndarray
    sds: np.ndarray
    seconds: float

    @classmethod
    def of(cls, sample: Callable[[int], np.ndarray]) -> _Runs:
        sample(0)
        started = time.process_time()
        draws = np.array([sample(seed) for seed in range(1, _SEEDS + 1)])
        return cls(draws.mean(axis=1), draws.std(axis=1), (time.process_time() - started) / _SEEDS)

    @property
    def effective(self) -> float:
        return float((_SDS**2 / self.means.var(axis=0, ddof=1)).min())

    def check(self, tool: str) -> None:
        bias = abs(self.means.mean(axis=0) - _MEANS) / _SDS
        require_accuracy(f"a mean of {tool}", bias.max(), _MEAN_TOLERANCE)
        error = abs(self.sds.mean(axis=0) / _SDS - 1)
        require_accuracy(f"an SD of {tool}", error.max(), _SD_TOLERANCE)


def rows() -> Iterator[Row]:
    yield _boarding_school()
    yield _winter()


def _boarding_school() -> Row:
    # JAX keeps the threads that it starts with, so only a new process can be held to one core.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        theirs = pool.submit(_by_numpyro).result()
    theirs.check("NumPyro")
    ours = _Runs.of(_by_seir)
    ours.check("seir")
    rates = [runs.effective / runs.seconds for runs in (ours, theirs)]
    note = f"{rates[0]:,.0f} and {rates[1]:,.0f} a CPU second; ours also fits and compiles; "
    note += f"{_SEEDS} seeds leave the ratio uncertain by {2 / math.sqrt(_SEEDS - 1):.0%}"
    work, peer = "An effective sample of the boarding school, one core", "NumPyro's NUTS with RK4"
    return Row(work, peer, 1e6 / rates[0], 1e6 / rates[1], "µs", target=20, note=note)


def _by_seir(seed: int) -> np.ndarray:
    scenario = loader.loads(_SCHOOL.read_text(encoding="utf-8") + _PRIORS, _SCHOOL.parent)
    fit, remarks = read_fit(scenario), Document("fit")
    with redirect_stderr(io.StringIO()):
        fitted = estimate(scenario, fit, remarks, seed=seed, intervals=False, workers=1)
    return draw(fitted, seed, workers=1)[1].draws


def _by_numpyro() -> _Runs:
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
    def chain(key):
        kernel = NUTS(model, init_strategy=init_to_median, dense_mass=True)
        sampler = MCMC(kernel, num_warmup=_WARM_UP, num_samples=_KEPT, progress_bar=False)
        sampler.run(key)
        found = sampler.get_samples()
        return jnp.column_stack([found["beta"], found["gamma"], found["overdispersion"]])

    return _Runs.of(lambda seed: np.asarray(chain(jax.random.key(seed))))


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
