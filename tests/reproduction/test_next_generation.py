from dataclasses import replace

import numpy as np
import pytest

from seir_cli.errors import InputError
from seir_cli.runtime.batch import Batch
from seir_cli.scenario import loader
from seir_cli.scenario.addresses import with_metrics
from tests.zoo import SIR, ZOO, Model, grouped

SWEPT = Model(
    "S I R",
    ["S -> I at beta * S * I / N", SIR[1]],
    outside="parameters: {beta: 0.3, population: 1000}",
).text


def measure(scenario, engine="numpy", **metrics):
    outcome = Batch(with_metrics(scenario, metrics, only=True), engine=engine).run()
    outcome.raise_first_error()
    return {name: values[0] for name, values in outcome.metrics.items()}


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_rt_passes_one_at_the_peak_and_follows_interventions(engine):
    lockdown = "interventions: {lockdown: {start: 100, ramp: 10, scale: {beta: 0.2}}}"
    flows = ["S -> I at beta * S * I / N", SIR[1]]
    model = Model("S I R", flows, outside=f"parameters: {{beta: 0.3}}\n{lockdown}")
    found = measure(
        model.load(),
        engine,
        turn="first_time(Rt < 1) - peak_time(I)",
        top="peak(Rt)",
        ramp="at(Rt, 105) / at(S / N, 105)",
        end="final(Rt / (S / N))",
    )
    assert found == pytest.approx({"turn": 0, "top": 2.97, "ramp": 1.8, "end": 0.6}, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("caution", "3 * exp(-I / 50) * S / N"),
        ("chance of escape", "S * (1 - exp(-0.3 * I / N)) / (0.1 * I)"),
        ("limited treatment", "0.3 * S / N / (0.1 + min(0.05, 2 / I))"),
        ("vaccinated beforehand", "(3 * S + 0.3 * V) / N"),
        ("water", "0.005 * S"),
        ("relapse", "6 * S / N"),
        ("tracing", "3 * S / N * 0.25 / (0.25 + I / N)"),
        ("mosquitoes", "sqrt(1.6 * S / N * U / N)"),
        ("two strains", "max(3 * S / N, (4 * S + 6 * R) / N)"),
    ],
)
def test_rt_in_mid_outbreak(name, formula):
    found = measure(ZOO[name].load(), rt="at(Rt, 25)", by_hand=f"at({formula}, 25)")
    assert found["rt"] == pytest.approx(found["by_hand"], rel=1e-12)


def test_three_hosts_in_a_ring_have_no_closed_form():
    flows = [
        f"{s} -> {i} at {beta} * {s} * {source} / 100"
        for s, i, beta, source in [("A", "X", 0.2, "Z"), ("B", "Y", 0.4, "X"), ("C", "Z", 0.8, "Y")]
    ]
    flows += [f"{name} -> at 0.1 * {name}" for name in "XYZ"]
    model = Model("A B C X Y Z", flows, initial="A: 100, B: 100, C: 100, X: 1")
    found = measure(model.load(), rt="at(Rt, 9)", by_hand="at((64e-6 * A * B * C)^(1/3), 9)")
    assert found["rt"] == pytest.approx(found["by_hand"], rel=1e-12)


def test_rt_of_groups_in_each_lane():
    scenario, contacts, people = grouped(3, "metrics: {rt: 'at(Rt, 30)'}")
    betas = [0.02, 0.03, 0.05]
    batch = Batch(scenario, ["beta"], runs=3, record=lambda s: s.states, times=[30])
    outcome = batch.run(betas)
    for lane, beta in enumerate(betas):
        susceptible = outcome.series["S"][0, 0, :, lane]
        matrix = beta / 0.2 * susceptible[:, None] * contacts / people
        expected = np.abs(np.linalg.eigvals(matrix)).max()
        assert outcome.metrics["rt"][lane] == pytest.approx(expected, rel=1e-10)
    assert measure(scenario, one="at(Rt, first_time(Rt < 1))")["one"] == pytest.approx(1, 1e-9)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_rt_in_a_sweep(engine):
    metrics = {"first": "initial(Rt)", "turn": "at(S, first_time(Rt < 1)) / population"}
    scenario = with_metrics(loader.loads(SWEPT), metrics, only=True)
    betas = np.linspace(0.2, 0.6, 5)
    found = Batch(scenario, ["beta"], runs=5, engine=engine).run(betas).metrics
    assert found["first"] == pytest.approx(9.9 * betas, rel=1e-12)
    assert found["turn"] == pytest.approx(0.1 / betas, rel=1e-7)


def test_the_scenarios_own_rt_wins():
    model = replace(Model("S I R", SIR), inside="define: {Rt: 7 * S / N}")
    assert measure(model.load(), rt="initial(Rt)")["rt"] == pytest.approx(6.93)


def test_rt_needs_a_moment_and_flows():
    with pytest.raises(InputError, match="like final"):
        measure(Model("S I R", SIR).load(), rt="Rt")
    with pytest.raises(InputError, match="given by its equations"):
        measure(loader.load("sfu_euler"), rt="final(Rt)")


@pytest.mark.parametrize("infection", [SIR[0], "S -> I at if(I > 50, 0.1, 0.3) * S * I / N"])
def test_rt_is_1_while_faster_recovery_holds_the_cases_level(infection):
    model = Model("S I R", [infection, "I -> R at if(I > 50, 0.6, 0.1) * I"])
    found = measure(model.load(), rt="at(Rt, 20)", ill="at(I, 20)")
    assert found == pytest.approx({"rt": 1, "ill": 50}, rel=1e-9)
