"""Whole posteriors, against quadrature and conjugate forms."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import seir_cli
from seir_cli import InputError
from seir_cli.scenario import catalog
from tests.kit import meter, text

pytestmark = pytest.mark.filterwarnings("ignore::seir_cli.ScenarioWarning")
DAYS = np.arange(1, 13)
COUNTS = np.array([14, 9, 21, 12, 17, 8, 15, 25, 11, 13, 19, 10])
PRIORS = '{beta: "normal(2, 1)", gamma: "normal(0.4, 0.5)", overdispersion: exponential(0.2)}'


def fitted(estimate, loss="poisson", counts=COUNTS, rate="a", priors=None, **sections):
    """Daily counts, whose mean is the integral of `rate` over the day."""
    fit = {"observe": {"new(p)": "n"}, "estimate": estimate, "loss": loss, "priors": priors}
    first = {name: sum(bounds) / 2 for name, bounds in estimate.items() if name.isalpha()}
    source = meter(end=20, parameters={"p": rate, **first}, fit=fit, **sections)
    data = {"t": DAYS[: len(counts)], "n": counts}
    return seir_cli.loads(source).fit(data, posterior=True, no_intervals=True).summary


def assert_matches(found, grid, log_density):
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    mean = (weights * grid).sum()
    sd = (weights * (grid - mean) ** 2).sum() ** 0.5
    assert found["mean"] == approx(mean, abs=0.05 * sd)
    assert found["sd"] == approx(sd, rel=0.05)


def warned(summary, words):
    return any(words in warning for warning in summary["warnings"])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_boarding_school(seed):
    path = catalog.scenarios()["boarding_school"]
    source = path.read_text("utf-8") + f"  priors: {PRIORS}\n"
    solution = seir_cli.loads(source).fit(path.with_suffix(".csv"), posterior=True, seed=seed)
    found = solution.summary["posterior"]
    expected = {
        "beta": (1.73493, 0.05286, 1.63493, 1.84499),
        "gamma": (0.54197, 0.04537, 0.45680, 0.63737),
        "overdispersion": (0.13749, 0.07483, 0.04286, 0.32740),
        "R0": (3.22242, 0.27597, 2.73697, 3.82675),
    }
    for name, (mean, sd, low, high) in expected.items():
        figures = (found["estimates"] | found["metrics"])[name]
        assert figures["mean"] == approx(mean, abs=0.05 * sd)
        assert figures["sd"] == approx(sd, rel=0.05)
        assert [figures["low"], figures["high"]] == approx([low, high], abs=0.2 * sd)
    assert found["log_evidence"] == approx(-67.2398, abs=0.05)
    assert found["converged"] and found["effective_samples"] > 8000


@pytest.mark.parametrize(
    ("written", "law"),
    [
        (None, stats.uniform(12, 28)),
        ("uniform(0, 15)", stats.uniform(0, 15)),
        ("normal(12, 2)", stats.norm(12, 2)),
        ("lognormal(13, 0.1)", stats.lognorm(0.1, scale=13)),
        ("gamma(16, 2)", stats.gamma(64, scale=0.25)),
        ("exponential(3)", stats.expon(scale=3)),
        ("triangular(10, 13, 20)", stats.triang(0.3, 10, 10)),
    ],
)
def test_each_prior_is_cut_to_the_bounds_and_normalised(written, law):
    grid = np.linspace(12, 40, 56_001)
    found = fitted({"a": [12, 40]}, priors=written and {"a": written})["posterior"]
    joint = law.logpdf(grid) - np.log(law.cdf(40) - law.cdf(12))
    joint += stats.poisson.logpmf(COUNTS[:, None], grid).sum(axis=0)
    assert_matches(found["estimates"]["a"], grid, joint)
    assert found["log_evidence"] == approx(np.log(np.trapezoid(np.exp(joint), grid)), abs=0.02)


def test_a_beta_prior_on_a_share():
    grid = np.linspace(0, 1, 20_001)[1:-1]
    found = fitted({"a": [0, 1]}, rate="100 * a", priors={"a": "beta(40, 160)"})["posterior"]
    likelihood = stats.poisson.logpmf(COUNTS[:, None], 100 * grid).sum(axis=0)
    assert_matches(found["estimates"]["a"], grid, stats.beta.logpdf(grid, 40, 160) + likelihood)


def test_the_overdispersion_has_its_default_prior():
    a, spread = np.meshgrid(np.linspace(5, 40, 500), np.linspace(1e-5, 1.5, 1500))
    k = 1 / spread
    joint = sum(stats.nbinom.logpmf(n, k, k / (k + a)) for n in COUNTS)
    joint += stats.expon.logpdf(spread, scale=0.5) - np.log(35)
    found = fitted({"a": [5, 40]}, "negbin")["posterior"]
    assert_matches(found["estimates"]["a"], a, joint)
    assert_matches(found["estimates"]["overdispersion"], spread, joint)
    area = np.exp(joint).sum() * (35 / 499) * (1.5 / 1499)
    assert found["log_evidence"] == approx(np.log(area), abs=0.03)


def test_squares_give_students_t_and_every_metric_follows():
    metrics = {"all": "final(x)", "busy": "final(x) > 290", "day": "first_time(x > 290)"}
    found = fitted({"a": [-100, 100]}, "squares", metrics=metrics)["posterior"]
    law = stats.t(11, COUNTS.mean(), stats.sem(COUNTS))
    figures = found["metrics"]["all"]
    assert [figures["low"], figures["high"]] == approx(20 * law.ppf([0.025, 0.975]), rel=0.01)
    assert found["metrics"]["busy"]["mean"] == approx(0.5, abs=0.02)
    assert found["metrics"]["day"]["median"] == approx(290 / law.ppf(0.75), rel=0.01)
    assert found["log_evidence"] is None


def test_two_modes_have_their_right_proportions():
    grid = np.linspace(-3, 9, 240_001)
    rate = np.where(grid < 0, 16 * grid**2, grid**2) + 1
    joint = stats.poisson.logpmf(COUNTS[:, None], rate).sum(axis=0)
    summary = fitted({"a": [-3, 9]}, rate="if(a < 0, 16, 1) * a^2 + 1")
    assert_matches(summary["posterior"]["estimates"]["a"], grid, joint)
    share = re.search(r"separate modes: .* (\d+)% near -0.9", " ".join(summary["warnings"]))[1]
    assert int(share) == approx(20, abs=1)


def test_an_estimated_date():
    counts = np.array([30, 26, 33, 29, 24, 17, 16, 12, 15, 17, 13, 14])
    grid = np.linspace(1, 11, 20_001)
    means = 30 - 15 * np.clip(DAYS[:, None] - grid, 0, 1)
    change = {"change": {"start": 3, "scale": {"p": 0.5}}}
    found = fitted({"change.start": [1, 11]}, counts=counts, rate=30, interventions=change)
    joint = stats.poisson.logpmf(counts[:, None], means).sum(axis=0)
    assert_matches(found["posterior"]["estimates"]["change.start"], grid, joint)


def test_groups_and_weights():
    young = {"column": "n", "weight": 2}
    source = text(
        groups={"age": ["young", "old"]},
        model={"compartments": ["C"], "flows": {"case": "-> C at rate"}},
        parameters={"rate": {"by": "age", "values": [5, 5]}},
        initial={"C": 0},
        time={"end": 12},
        fit={
            "observe": {"new(case[young])": young, "new(case[old])": "m"},
            "estimate": {"rate[young]": [0, 99], "rate[old]": [0, 99]},
            "loss": "poisson",
        },
    )
    data = {"t": DAYS, "n": COUNTS, "m": COUNTS // 4}
    found = seir_cli.loads(source).fit(data, posterior=True).summary["posterior"]["estimates"]
    for name, events, days in ("young", 2 * COUNTS.sum(), 24), ("old", (COUNTS // 4).sum(), 12):
        law = stats.gamma(events + 1, scale=1 / days)
        assert found[f"rate[{name}]"]["mean"] == approx(law.mean(), abs=0.05 * law.std())
        assert found[f"rate[{name}]"]["sd"] == approx(law.std(), rel=0.05)


def test_values_for_which_the_model_fails_are_impossible_and_said_so():
    grid = np.linspace(14, 30, 32_001)
    summary = fitted({"a": [1, 30]}, rate="a + 1e-9 * sqrt(a - 14)")
    joint = stats.poisson.logpmf(COUNTS[:, None], grid).sum(axis=0)
    assert_matches(summary["posterior"]["estimates"]["a"], grid, joint)
    assert warned(summary, "cannot be run for some values right beside the draws")


@pytest.mark.parametrize(
    ("bounds", "prior", "words"),
    [
        ([1, 13], None, "pile up against its upper bound, 13"),
        ([14, 15], None, "comes mostly from its bounds"),
        ([1, 40], "normal(14, 0.3)", "comes mostly from its prior, normal(14, 0.3)"),
        ([1, 40], "normal(6, 1)", "far in the tail of its prior"),
    ],
)
def test_what_does_not_come_from_the_data_is_named(bounds, prior, words):
    assert warned(fitted({"a": bounds}, priors=prior and {"a": prior}), words)


def test_a_well_determined_value_raises_no_doubt():
    [note] = fitted({"a": [1, 40]}, priors={"a": "normal(12, 8)"})["warnings"]
    assert "fitted.yaml holds the most probable draw" in note


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"p": "normal(1, 1)"}, "has a prior, but is not estimated"),
        ({"a": "normal(a, 1)"}, "rests on 'a', which is estimated"),
        ({"a": "normal(1, 0)"}, "sd must be more than 0"),
        ({"a": "normal(500, 1)"}, "next to no weight from 1 to 40"),
        ({"dispersion": "gamma(5, 5)"}, "1 / dispersion"),
        ({"a": "normal(1, 1)", "parameters.a": "normal(2, 1)"}, "two priors"),
    ],
)
def test_wrong_priors(priors, words):
    with pytest.raises(InputError, match=words):
        fitted({"a": [1, 40]}, priors=priors)


def test_the_command_writes_the_same_draws_on_any_number_of_workers(seir):
    for workers in 1, 3:
        seir(f"fit boarding_school --posterior --no-plot --workers {workers} --out {workers}")
    assert Path("1/posterior.csv").read_bytes() == Path("3/posterior.csv").read_bytes()
    assert "draws: posterior.csv" in Path("1/fitted.yaml").read_text()
    assert "--posterior" in seir("fit boarding_school --no-plot").stdout


def test_with_priors_the_fitted_scenario_holds_the_mode():
    fit = {"observe": {"new(p)": "n"}, "estimate": {"p": [1, 40]}, "loss": "poisson"}
    source = meter(fit=fit | {"priors": {"p": "gamma(10, 0.5)"}}, metrics={"rate": "p"})
    solution = seir_cli.loads(source).fit({"t": DAYS, "n": COUNTS}, posterior=True)
    mode = (400 + COUNTS.sum() - 1) / (40 + 12)
    assert solution.scenario.run().metrics["rate"] == approx(mode, abs=0.01)
