"""Warnings about scenarios that are valid, but rarely what was meant."""

import pytest
from pytest import approx

from seir_cli.diagnostics import review
from seir_cli.scenario import catalog, loader
from tests.kit import SIR, last, run, sir, warnings_about

COUNTED = {
    "compartments": ["S", "I", "R", "C"],
    "flows": SIR["flows"] | {"count": "-> C at beta * S * I / N"},
}


@pytest.mark.parametrize("name", catalog.scenarios())
def test_bundled_scenarios_raise_no_doubts(name):
    assert review.review(loader.load(name)) == []


def test_isolation_that_moves_beta_too_gives_those_numbers_and_says_why():
    isolation = {"isolation": {"start": 20, "scale": {"gamma": 2}}}
    source = sir(beta="R0 * gamma", parameters={"R0": 3}, end=40, interventions=isolation)
    assert "'isolation' changes gamma, and beta follows" in warnings_about(source)
    # Doubling both rates doubles the speed of time.
    assert last(source, "R") == approx(last(sir(end=60), "R"), rel=1e-7)


def test_a_counter_in_the_default_population():
    assert "define N: S + I + R." in warnings_about(sir(model=COUNTED))
    assert warnings_about(sir(model=COUNTED | {"define": {"N": "S + I + R"}})) == ""


def test_a_rate_that_was_meant_per_head():
    model = SIR | {"flows": SIR["flows"] | {"recovery": "I -> R at gamma"}}
    assert "'recovery' does not vanish with I" in warnings_about(sir(model=model))


def test_a_parameter_that_nothing_uses():
    assert "nothing uses 'spare'" in warnings_about(sir(parameters={"spare": 1}))


@pytest.mark.parametrize(
    "keys",
    [{"start": 300}, {"start": 5, "end": 5}, {"duration": 0}, {"start": -9, "duration": 3}],
)
def test_an_intervention_that_can_never_act(keys):
    assert "'a' can never act" in warnings_about(
        sir(interventions={"a": keys | {"set": {"beta": 0}}})
    )


def test_a_trigger_that_never_fires():
    source = sir(interventions={"a": {"when": "I > 301", "set": {"beta": 0}}})
    assert run(source).warnings == ("'a' never starts: I > 301 never holds.",)


def test_a_doubt_about_one_what_if_names_it():
    source = sir(interventions={"a": {"set": {"beta": 0}}}, what_if={"late": {"a.start": 999}})
    assert warnings_about(source).startswith("in 'late': the intervention 'a' can never act")
