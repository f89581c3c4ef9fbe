"""Known parameters come back from simulated data."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp

from seir_cli.equations.system import System
from seir_cli.report import Document
from seir_cli.scenario import loader
from seir_cli.scenario.sections.fit import read_fit
from seir_cli.studies.fit.bounds import Bounds
from seir_cli.studies.fit.losses import LOSSES
from seir_cli.studies.fit.objective import DISPERSIONS, Objective
from seir_cli.studies.fit.predictor import Predictor
from seir_cli.studies.fit.profiles import find_intervals
from seir_cli.studies.fit.rows import read_rows
from seir_cli.studies.fit.search import Solution, polish
from tests.studies.fit.outbreaks import infections, save, sir, values, warned

TRUE = {"beta": 0.5, "gamma": 0.2}
QUICKLY = "s.yaml --no-intervals"


def test_weekly_counts_with_a_gap_a_blank_and_under_reporting(fit):
    days, new = infections(period=7, days=84)
    cases = ["NA" if day == 35 else 0.3 * count for day, count in zip(days, new, strict=True)]
    del cases[2]
    scenario = {"parameters": {"beta": 0.3, "gamma": 0.15, "reported": 1}}
    estimate = {"beta": [0, 3], "gamma": [0, 1], "reported": [0, 1]}
    observe = {"reported * new(infection)": "cases"}
    save(np.delete(days, 2), observe, estimate, scenario=scenario, cases=cases)
    assert values(fit(QUICKLY)) == approx(TRUE | {"reported": 0.3}, rel=1e-5)


def test_the_start_and_strength_of_an_intervention(fit):
    days, new = infections(beta=lambda t: 0.5 if t < 15.4 else 0.15)
    scenario = {
        "parameters": {"beta": 0.3, "gamma": 0.2},
        "interventions": {"closure": {"start": "2021-03-20", "scale": {"beta": 0.9}}},
    }
    estimate = {
        "beta": [0, 3],
        "initial.I": [0, 1000],
        "closure.start": ["2021-01-04", "2021-04-01"],
        "closure.scale.beta": [0, 1],
    }
    save(days, {"new(infection)": "cases"}, estimate, scenario=scenario, cases=new)
    assert list(values(fit(QUICKLY)).values()) == approx([0.5, 10, 15.4, 0.3], rel=1e-5)


def test_groups(fit):
    contacts, people, risk = np.array([[8, 1], [9, 2]]), np.array([900, 100]), np.array([1, 2.5])

    def slopes(_, y):
        infection = 0.05 * risk * y[:2] * (contacts @ (y[2:] / people))
        return [*-infection, *(infection - 0.2 * y[2:])]

    days = np.arange(41)
    y = solve_ivp(slopes, (0, 40), [900, 99, 0, 1], t_eval=days, rtol=1e-11, atol=1e-12).y
    infection = "S -> I at beta * risk * S * mix(contacts, I / N)"
    scenario = {
        "groups": {"age": ["young", "old"]},
        "model": {
            "compartments": ["S", "I", "R"],
            "flows": {"infection": infection, "recovery": "I -> R at 0.2 * I"},
        },
        "parameters": {
            "beta": 0.1,
            "risk": 1,
            "contacts": {"by": ["age", "age"], "values": contacts.tolist()},
        },
        "initial": {"S[young]": 900, "S[old]": 99, "I[old]": 1},
    }
    observe, estimate = {"I": "ill", "new(infection[old])": "old"}, {"beta": [0, 1]}
    estimate["risk[old]"] = [0, 10]
    ill, old = y[2:, 1:].sum(axis=0), -np.diff(y[1])
    save(days[1:], observe, estimate, scenario=scenario, ill=ill, old=old)
    assert values(fit(QUICKLY)) == approx({"beta": 0.05, "risk[old]": 2.5}, rel=1e-5)


def test_a_rate_far_below_its_first_guess(fit):
    scenario = {"parameters": TRUE | {"share": 0.5}}
    seen = 3e-9 * sir()[1]
    save(range(57), {"share * I": "seen"}, {"share": [0, 1e3]}, scenario=scenario, seen=seen)
    assert values(fit(QUICKLY)) == approx({"share": 3e-9}, rel=1e-5)


def test_the_engines_agree(fit):
    save(range(15), {"I": "ill"}, ill=sir(days=14)[1].round())
    flags = f"{QUICKLY} --method rk4 --step 1 --engine"
    interpreted, compiled = fit(f"{flags} numpy"), fit(f"{flags} compiled")
    assert (interpreted["engine"], compiled["engine"]) == ("numpy", "compiled")
    assert values(interpreted) == approx(values(compiled), rel=1e-5)


def test_another_adaptive_method(fit):
    save(range(57), {"I": "ill"}, ill=sir()[1])
    assert values(fit(f"{QUICKLY} --method dopri5")) == approx(TRUE, rel=1e-6)


def test_stiff_values_within_the_bounds_are_searched_too(fit):
    save(range(57), {"I": "ill"}, {"gamma": [0, 1e7]}, ill=sir()[1])
    found = fit(f"{QUICKLY} --set beta=0.5")
    assert values(found) == approx({"gamma": 0.2}, rel=1e-6)
    assert not warned(found, "passed over")


def test_a_stiff_model_is_fitted(fit):
    scenario = {"model": "seir", "parameters": {"beta": 1, "gamma": 0.5, "sigma": 1e9}}
    save(range(57), {"I": "ill"}, scenario=scenario, ill=sir()[1])
    assert values(fit(QUICKLY)) == approx(TRUE, rel=1e-6)


def intervals_of(loss, datasets):
    """Low and high ends of beta and gamma for each set of values. All share one compiled model."""
    scenario = loader.load("s.yaml")
    system = System(scenario)
    [rows] = read_rows(system, read_fit(scenario), Document("fit"))
    ranges = [(0, 3, 0.3), (0, 1, 0.15), *[(*DISPERSIONS, 5)] * LOSSES[loss].has_dispersion]
    bounds = Bounds(*np.transpose(ranges), is_time=np.zeros(len(ranges), bool))
    predictor = Predictor(system, list(TRUE), [rows], "auto", 20_000)
    for data in datasets:
        misfit = LOSSES[loss]([replace(rows, values=data.astype(float))])
        objective = Objective(predictor, misfit, bounds, lambda _: None)
        ends = polish(objective, bounds.points(bounds.guess)[None])
        cutoff = misfit.cutoff(ends.losses[0], len(ranges))
        profiles, _ = find_intervals(objective, ends, cutoff)
        yield Solution(ends, cutoff, [], profiles).interval_ends(bounds)[:, :2]


def noisy(loss, mean, count):
    rng, shape = np.random.default_rng(1), (count, len(mean))
    if loss == "negbin":
        return rng.negative_binomial(10, 10 / (10 + mean), shape)
    return rng.poisson(mean, shape) if loss == "poisson" else rng.normal(mean, 30, shape)


@pytest.mark.parametrize(("period", "loss"), [(1, "negbin"), (7, "poisson"), (7, "squares")])
def test_intervals_cover_the_truth_at_about_the_stated_rate(period, loss, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days, mean = infections(period)
    save(days, {"new(infection)": "cases"}, cases=mean)
    low, high = np.swapaxes(list(intervals_of(loss, noisy(loss, mean, 30))), 0, 1)
    truth = np.array(list(TRUE.values()))
    # Of 30 true 95% intervals, fewer than 25 cover in 0.3% of trials.
    assert (((low < truth) & (truth < high)).sum(axis=0) >= 25).all()
    # Nor may they cover by being wide: the Fisher information says how wide they should be.
    steps = 1e-5 * np.eye(2)
    slopes = np.array([infections(period, beta=b, gamma=g)[1] - mean for b, g in truth + steps])
    variance = {"negbin": mean + mean**2 / 10, "poisson": mean, "squares": 30**2}[loss]
    errors = 1e-5 * np.sqrt(np.diag(np.linalg.inv(slopes / variance @ slopes.T)))
    quantile = stats.t.ppf(0.975, len(mean) - 2) if loss == "squares" else stats.norm.ppf(0.975)
    assert np.mean(high - low, axis=0) / 2 == approx(quantile * errors, rel=0.15)
