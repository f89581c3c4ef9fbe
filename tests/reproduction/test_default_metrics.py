"""The default `infections`. People who can be infected once give it as what they lose."""

import pytest
from pytest import approx

from seir_cli.reproduction.default_metrics import with_infections
from seir_cli.scenario import loader
from seir_cli.scenario.addresses import with_metrics
from seir_cli.studies.run.study import simulate
from tests.zoo import SEIR, SIR, ZOO, Model


def completed(model):
    return with_infections(loader.loads(model if isinstance(model, str) else model.text))


def counted(model):
    return completed(model).metrics["infections"].text


@pytest.mark.parametrize(
    ("name", "flows"),
    [
        ("misleading names", "f0"),
        ("counter that copies the rate", "f0"),
        ("reinfection", "f0 + f2"),
        ("relapse", "f0"),
        ("imports and waning", "f0 + f4"),
        ("infected at birth", "f0 + f2"),
        ("mosquitoes", "f0 + f1"),
        ("water", "f0"),
        ("tracing", "f0"),
        ("quarantine of contacts", "f0 + f1"),
        ("vaccination prompted by cases", "f0"),
        ("deaths that rise with a full hospital", "f0"),
    ],
)
def test_what_infects_is_counted(name, flows):
    assert counted(ZOO[name]) == f"total({flows})"


@pytest.mark.parametrize(
    ("beta", "more"),
    [
        ("if(t > 30, 0.5, 0)", ""),
        ("if(100 < t < 100.5, 0.5, 0)", ""),
        ("max(0, t - 150) / 100", ""),
        ("exp(-(t - 120)^2)", ""),
        ("if(R > 700 and I < 20, 0.5, 0)", ""),
        ("b", "parameters: {b: 0}"),
        ("b", "parameters: {b: {linear: {0: 0, 90: 0, 99: 0.5}}}"),
        ("b", f"parameters: {{b: {{steps: {dict.fromkeys(range(20), 0) | {90: 0.5}}}}}}"),
        ("b", "parameters: {b: 0}\ninterventions: {a: {when: I > 99, set: {b: 0.5}}}"),
    ],
)
def test_a_strain_that_is_switched_on_later(beta, more):
    flows = [*SIR, f"S -> J at {beta} * S * J / N", "J -> R at 0.01 * J"]
    scenario = completed(Model("S I J R", flows, initial="S: 980, I: 10, J: 10", outside=more))
    metrics = simulate(scenario).metrics
    assert scenario.metrics["infections"].text == "total(f0 + f2)"
    assert metrics["infections"] == approx(980 - metrics["final_S"], rel=1e-7)


def test_a_route_that_only_a_what_if_defines():
    flows = [*SIR, "S -> J at force * S", "J -> R at J / 9"]
    more = "what_if: {second: {force: J / N}}"
    model = Model("S I J R", flows, inside="define: {force: 0}", outside=more)
    assert counted(model) == "total(f0 + f2)"


def test_imports_beside_a_vaccine_and_waning():
    flows = [*SIR, "V -> I at V * I / N / 9", "S -> V at S / 99", "R -> S at R / 99"]
    assert counted(Model("S V I R", [*flows, "S -> I at 1e-5 * S"])) == "total(f0 + f2 + f5)"


def test_spillover_by_way_of_water():
    flows = [*SIR, "-> W at I", "W -> at W", "H -> K at H * W / 999", "K -> H at K / 5"]
    assert counted(Model("S I R W H K", flows)) == "total(f0 + f4)"


def test_the_name_infection_decides_nothing():
    assert counted(Model("S E I R", SEIR).text.replace("f1", "infection")) == "total(f0)"
    assert counted(Model("S E I R", SEIR).text.replace("f0", "infections")) == "total(infections)"


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ZOO["quarantine of contacts"], "leaves out 'f2' (S -> Sq)"),
        (ZOO["imports and waning"], "arrive infected, by f5, f6"),
        (ZOO["mosquitoes"], "adds up f0, f1"),
        (Model("S I", ["S -> I at S / 9"]).text.replace("f0", "infection"), "counts only the"),
        (Model("S I R", [*SIR, "R -> I at R / 99", "R -> I at R * I / N"]), "are not counted"),
    ],
)
def test_what_is_open_is_said(model, message):
    assert message in " ".join(completed(model).notices)


def test_the_users_own_metrics_stand():
    model = ZOO["reinfection"]
    assert counted(model.text + "metrics: {infections: total(f0)}") == "total(f0)"
    own = with_infections(with_metrics(model.load(), {"infections": "final(R)"}))
    assert own.metrics["infections"].text == "final(R)"
    more = with_infections(with_metrics(model.load(), {"x": "infections / 2"}))
    assert simulate(more).metrics["x"] == simulate(more).metrics["infections"] / 2
