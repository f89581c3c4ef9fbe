"""Calibration by simulation: do the posterior's intervals hold the truth as often as they say?

Truths are drawn from the priors, and SciPy and NumPy make counts from them. If seir's posterior is
right, a truth is like any of its draws, so its rank among them is uniform.
"""

from __future__ import annotations

import argparse
import io
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

from seir_cli.report import Document
from seir_cli.scenario import loader
from seir_cli.scenario.sections.fit import read_fit
from seir_cli.studies.fit.study import estimate
from seir_cli.studies.posterior.sampler import DRAWS
from seir_cli.studies.posterior.study import draw

SCENARIO = """
model:
  compartments: [S, E, I, H, R]
  flows:
    infection: S -> E at beta * S * I / population
    onset: E -> I at sigma * E
    recovery: I -> R at (1 - severe) * gamma * I
    admission: I -> H at severe * gamma * I
    discharge: H -> R at H / 8
parameters: {population: 500000, beta: 0.5, sigma: 1/3, gamma: 0.2, severe: 0.03, reported: 0.3}
initial: {S: population - I, I: 30}
time: {end: 112}
interventions:
  lockdown: {start: 42, scale: {beta: 0.5}}
fit:
  data: counts.csv
  observe:
    reported * new(onset): cases
    new(admission): admissions
  estimate:
    beta: [0.2, 1]
    gamma: [0.1, 0.4]
    initial.I: [1, 500]
    lockdown.start: [28, 56]
    lockdown.scale.beta: [0.2, 0.8]
    reported: [0, 1]
    severe: [0, 0.2]
  priors:
    beta: lognormal(0.5, 0.2)
    gamma: normal(0.2, 0.04)
    initial.I: lognormal(30, 0.7)
    reported: beta(4, 8)
    severe: gamma(0.03, 0.01)
    overdispersion: exponential(0.1)
  loss: negbin
"""
# The same priors in SciPy's terms, each with its bounds.
_PRIORS = {
    "beta": (stats.lognorm(0.2, scale=0.5), 0.2, 1),
    "gamma": (stats.norm(0.2, 0.04), 0.1, 0.4),
    "initial.I": (stats.lognorm(0.7, scale=30), 1, 500),
    "lockdown.start": (stats.uniform(28, 28), 28, 56),
    "lockdown.scale.beta": (stats.uniform(0.2, 0.6), 0.2, 0.8),
    "reported": (stats.beta(4, 8), 0, 1),
    "severe": (stats.gamma(9, scale=0.03 / 9), 0, 0.2),
    "overdispersion": (stats.expon(scale=0.1), 0, np.inf),
}
UNKNOWNS = list(_PRIORS)
_PEOPLE, _SIGMA, _DAYS = 500_000, 1 / 3, np.arange(0, 113, 7)
_SETS, _LEAST_COVERAGE, _MOST_COVERAGE = 400, 0.85, 0.95


@dataclass(frozen=True)
class Calibration:
    """`ranks` has, for each data set, the share of the draws that lie below the truth.

    Its columns are the unknowns, and last the likelihood. That one also shows wrong correlations,
    and a posterior that ignores the data.
    """

    ranks: np.ndarray
    not_converged: int

    @property
    def coverage(self) -> np.ndarray:
        """Of the central 90% intervals."""
        return (abs(self.ranks - 0.5) < 0.45).mean(axis=0)

    @property
    def p_values(self) -> np.ndarray:
        """That each column is uniform: the smaller of two tests' values, doubled.

        Kolmogorov and Smirnov's sees a shift. Squared normal scores see a wrong width.
        """
        shift = stats.ks_1samp(self.ranks, stats.uniform.cdf, axis=0).pvalue
        above = stats.chi2.sf(np.square(stats.norm.ppf(self.ranks)).sum(axis=0), len(self.ranks))
        return np.minimum(2 * np.minimum(shift, 2 * np.minimum(above, 1 - above)), 1)

    @property
    def p_value(self) -> float:
        """That all are, with Bonferroni's correction."""
        return min(float(self.p_values.min()) * self.ranks.shape[1], 1)


def calibrate(seeds: Iterable[int], draws: int = DRAWS, scenario: str = SCENARIO) -> Calibration:
    """Each seed makes a data set, to which `scenario` is fitted."""
    ranks, converged = zip(*(_ranks(seed, draws, scenario) for seed in seeds), strict=True)
    return Calibration(np.array(ranks), converged.count(False))


def _ranks(seed: int, draws: int, text: str) -> tuple[np.ndarray, bool]:
    # A stream apart from those that seir takes from the same seed.
    rng = np.random.default_rng([seed, 1978])
    truth = np.array([law.ppf(rng.uniform(*law.cdf(ends))) for law, *ends in _PRIORS.values()])
    means, size = _weekly_means(*truth[:-1]), 1 / truth[-1]
    table = np.column_stack([_DAYS[1:], rng.negative_binomial(size, size / (size + means))])
    with tempfile.TemporaryDirectory() as name, redirect_stderr(io.StringIO()):
        path = Path(name) / "counts.csv"
        np.savetxt(path, table, "%d", ",", header="day,cases,admissions", comments="")
        scenario, remarks = loader.loads(text, path.parent), Document("fit")
        fitted = estimate(scenario, read_fit(scenario), remarks, seed=seed, workers=1)
    model, sample = draw(fitted, seed, workers=1, draws=draws)
    points = np.vstack([truth, sample.draws])
    values = np.column_stack([points, model.log_likelihood(points)])
    return ((values[1:] < values[0]).sum(axis=0) + 0.5) / len(values), sample.has_converged


def _weekly_means(
    beta: float,
    gamma: float,
    infectious: float,
    start: float,
    scale: float,
    reported: float,
    severe: float,
) -> np.ndarray:
    """A column of reported cases, and one of admissions."""

    def slopes(_: float, state: np.ndarray, rate: float) -> list[float]:
        s, e, i, *_totals = state
        infection, onset, removal = rate * s * i / _PEOPLE, _SIGMA * e, gamma * i
        return [-infection, infection - onset, onset - removal, reported * onset, severe * removal]

    options = {"method": "DOP853", "dense_output": True, "rtol": 1e-10, "atol": 1e-10}
    first = [_PEOPLE - infectious, 0, infectious, 0, 0]
    before = solve_ivp(slopes, (0, start), first, args=(beta,), **options)
    after = solve_ivp(slopes, (start, _DAYS[-1]), before.y[:, -1], args=(beta * scale,), **options)
    states = np.hstack([before.sol(_DAYS[start > _DAYS]), after.sol(_DAYS[start <= _DAYS])])
    return np.diff(states[3:]).T


def _counted(sets: int) -> Iterator[int]:
    for seed in range(1, sets + 1):
        if sys.stderr.isatty():
            print(f"{seed} of {sets}", end="\r", file=sys.stderr)
        yield seed


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("--sets", type=int, default=_SETS, help="how many data sets to make")
    parser.add_argument("--draws", type=int, default=DRAWS, help="how many draws for each")
    arguments, started = parser.parse_args(), time.process_time()
    found = calibrate(_counted(arguments.sets), arguments.draws)
    print("| | In the 90% interval | p, of uniform ranks |\n|---|--:|--:|")
    labels = [*(f"`{name}`" for name in UNKNOWNS), "The likelihood"]
    for label, coverage, p in zip(labels, found.coverage, found.p_values, strict=True):
        print(f"| {label} | {coverage:.2%} | {p:.2g} |")
    print(f"\nThat all ranks are uniform: p = {found.p_value:.2g}.")
    print(f"Flagged as not converged: {found.not_converged} of {arguments.sets}; all are counted.")
    print(f"{arguments.draws:,} draws each, in {time.process_time() - started:.0f} CPU seconds.")
    if not all(_LEAST_COVERAGE <= share <= _MOST_COVERAGE for share in found.coverage[:-1]):
        sys.exit(f"Some coverage lies outside {_LEAST_COVERAGE:.0%} to {_MOST_COVERAGE:.0%}.")


if __name__ == "__main__":
    main()
