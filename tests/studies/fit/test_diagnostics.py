"""Each reason to doubt a fit is given when it holds, and a sound fit gives none."""

import numpy as np
import pytest
from pytest import approx

from seir_cli.equations.system import System
from seir_cli.report import Document
from seir_cli.scenario import loader
from seir_cli.scenario.sections.fit import read_fit
from seir_cli.studies.fit.diagnostics import about_matches
from seir_cli.studies.fit.rows import read_rows
from tests.studies.fit.outbreaks import infections, interval, save, sir, values, warned

DAYS, NEW = infections()
OBSERVE = {"new(infection)": "cases"}


def test_a_sound_fit_has_no_warnings_and_repeats_exactly(fit):
    save(DAYS, OBSERVE, loss="poisson", cases=np.random.default_rng(1).poisson(NEW))
    first = fit()
    assert first["warnings"] == []
    assert fit()["estimates"] == first["estimates"]


def test_early_growth_determines_only_the_difference(fit):
    ill, scenario = sir(0.3, 0.1, 20, 1e7)[1].round(), {"initial": {"S": "1e7 - I", "I": 10}}
    save(range(21), {"I": "ill"}, loss="poisson", scenario=scenario, ill=ill)
    found = fit()
    assert warned(found, "cannot tell beta and gamma apart: only beta - gamma is determined")
    assert values(found)["beta"] - values(found)["gamma"] == approx(0.2, abs=1e-3)
    assert interval(found, "beta") == approx((0.2, 1.2), abs=0.005)
    assert interval(found, "gamma") == (0, 1)


def test_a_bound_an_idle_value_and_a_replaced_formula(fit):
    scenario = {"parameters": {"R0": 2, "beta": "R0 * gamma", "gamma": 0.15, "cost": 7}}
    estimate = {"beta": [0, 3], "gamma": [0, 0.18], "cost": [0, 100]}
    save(DAYS, OBSERVE, estimate, scenario=scenario, cases=NEW)
    found = fit()
    assert (values(found)["gamma"], values(found)["cost"]) == (0.18, approx(7))
    assert warned(found, "the estimate of gamma lies on its upper bound, 0.18")
    assert warned(found, "cost has no effect on these data")
    assert warned(found, "the estimate of beta takes the place of 'R0 * gamma'")
    assert warned(found, "misses 'cases' on the same side for long stretches")


def test_counts_under_squares_scatter_unevenly(fit):
    save(DAYS, OBSERVE, cases=np.random.default_rng(1).negative_binomial(10, 10 / (10 + NEW)))
    assert warned(fit(), "'cases' scatters more where it is high")


def test_weights_that_match_the_scatter_are_offered(fit):
    noise = np.resize([1, 1, -1, -1], len(DAYS))
    cases, ill = NEW + 3 * noise, sir()[1, 1:] + 30 * noise
    save(DAYS, OBSERVE | {"I": "ill"}, cases=cases, ill=ill)
    assert warned(fit(), "Weights that do: 100 for new(infection), 1 for I.")
    observe = {"new(infection)": {"column": "cases", "weight": 100}, "I": "ill"}
    save(DAYS, observe, cases=cases, ill=ill)
    assert not warned(fit(), "cannot be trusted")


def test_a_best_fit_at_the_edge_of_what_can_be_run(fit):
    scenario = {"parameters": {"beta": 0.5, "gamma": 0.2}, "initial": {"S": "20 - I", "I": 10}}
    save(DAYS, {"I": "ill"}, {"initial.I": [0, 100]}, scenario=scenario, ill=60 * 0.8**DAYS)
    found = fit()
    assert values(found) == approx({"initial.I": 20}, rel=1e-3)
    assert warned(found, "cannot be run just beyond these estimates")
    assert interval(found, "initial.I") == (None, None)


def test_few_rows_under_negbin(fit):
    days, new = infections(period=7)
    cases = np.random.default_rng(1).negative_binomial(10, 10 / (10 + new))
    save(days, OBSERVE, loss="negbin", cases=cases)
    assert warned(fit(), "8 rows say little about the dispersion")


def test_a_model_that_explains_nothing(fit):
    save(DAYS, {"I": "ill"}, ill=50_000 + DAYS % 2)
    assert warned(fit("s.yaml --no-intervals"), "no better than a flat line")


@pytest.mark.parametrize(
    ("expression", "column", "expected"),
    [
        ("new(infection)", "total", "'total' looks like a running total, but new(infection)"),
        ("0.3 * new(infection)", "added", "'added' looks like a running total"),
        ("R", "cases", "'cases' does not look like a running total, but R is one"),
        ("N - S", "new_cases", "'new_cases' does not look like a running total"),
        ("I", "total", "but I can fall as well as rise"),
        ("I", "new_cases", "but I is how many there are at one moment"),
        ("infection", "cases", "observe new(infection)"),
        ("new(infection)", "cases", None),
        ("I + R", "total", None),
        ("I", "added", None),
    ],
)
def test_columns_of_the_wrong_kind(expression, column, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    total = NEW.cumsum()
    columns = {"cases": NEW, "new_cases": NEW, "total": total, "added": total}
    switched_off = {"parameters": {"beta": 0, "gamma": 0}}
    save(DAYS, {expression: column}, scenario=switched_off, **columns)
    scenario = loader.load("s.yaml")
    series = read_rows(System(scenario), read_fit(scenario), Document("fit"))
    warnings = list(about_matches(series, ["S", "I", "R"], "squares", intervals=False))
    assert [expected in warning for warning in warnings] == [True] if expected else not warnings
