import subprocess
import sys
from math import sqrt

import numpy as np
import pytest

from seir_cli.equations.system import System
from seir_cli.errors import ComputationError, InputError
from seir_cli.reproduction.threshold import Threshold
from seir_cli.scenario import loader
from seir_cli.scenario.addresses import with_values
from tests.zoo import SIR, ZOO, Model, grouped


def threshold(scenario):
    return Threshold(System(scenario))


@pytest.mark.parametrize("name", ZOO)
def test_r0_matches_its_closed_form(name):
    assert threshold(ZOO[name].load()).r0 == pytest.approx(ZOO[name].r0, rel=1e-13)


@pytest.mark.parametrize(
    ("name", "changes", "r0"),
    [
        ("us_seircd", {}, 2.690583),
        ("brazos", {}, 2.645494),
        ("brazos", {"beta": 0}, 0),
        ("us_abc", {"lockdown.start": 0}, 7),
        ("sfu_toy", {"rho": "1 + t"}, 3.5),
    ],
)
def test_published_scenarios(name, changes, r0):
    found = threshold(with_values(loader.load(name), changes))
    assert found.r0 == pytest.approx(r0, abs=5e-7)


def test_a_guard_on_the_first_case_does_not_hide_it():
    model = Model("S I R", ["S -> I at if(I > 0, 0.3 * S * I / N, 0)", SIR[1]])
    assert threshold(model.load()).r0 == pytest.approx(3)


def test_a_long_chain_of_stages():
    stages = [f"I{index}" for index in range(140)]
    flows = [f"S -> I0 at 0.0003 * S * ({' + '.join(stages)})"]
    flows += [f"{a} -> {b} at 14 * {a}" for a, b in zip(stages, [*stages[1:], "R"], strict=True)]
    model = Model(f"S R {' '.join(stages)}", flows, initial="S: 990, I0: 10")
    assert threshold(model.load()).r0 == pytest.approx(3, rel=1e-12)


@pytest.mark.parametrize("regions", [2, 70])
def test_two_axes_with_travelling_cases(regions):
    random = np.random.default_rng(regions)
    contacts, mixing = np.array([[8.0, 1], [9, 2]]), random.dirichlet([0.1] * regions, regions)
    people, gamma = random.uniform(100, 900, (2, regions)), np.array([0.2, 0.1])
    text = f"""
groups: {{age: [young, old], region: [{", ".join(f"r{i}" for i in range(regions))}]}}
model:
  compartments: [S, I, R]
  flows:
    infection: S -> I at 0.03 * S * mix(mixing, mix(contacts, I / N))
    recovery: I -> R at gamma * I
    transfer: I[r0] -> I[r1] at 0.3 * I
parameters:
  gamma: {{by: age, values: {gamma.tolist()}}}
  contacts: {{by: [age, age], values: {contacts.tolist()}}}
  mixing: {{by: [region, region], values: {mixing.tolist()}}}
  population: {{by: [age, region], values: {people.tolist()}}}
initial: {{S: population / 2, R: population / 2}}
time: {{end: 10}}
"""
    new = 0.03 * people.reshape(-1, 1) * np.kron(contacts, mixing) / people.ravel()
    transfer = np.zeros((regions, regions))
    transfer[:2, 0] = 0.3, -0.3
    transitions = np.kron(np.diag(gamma), np.eye(regions)) + np.kron(np.eye(2), transfer)
    found = threshold(loader.loads(text))
    expected = np.abs(np.linalg.eigvals(new @ np.linalg.inv(transitions))).max()
    assert found.r0 == pytest.approx(expected, rel=1e-10)
    assert found.growth_rate() == pytest.approx(np.linalg.eigvals(new - transitions).real.max())


def test_r0_in_a_run_needs_no_scipy(tmp_path):
    script = (
        "import sys, seir_cli.scenario.loader as loader, seir_cli.studies.run.study as run;"
        "print(run.simulate(loader.load('us_seircd')).r0, 'scipy' in sys.modules)"
    )
    r0, has_scipy = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()
    assert (float(r0), has_scipy) == (pytest.approx(2.690583), b"False")


@pytest.mark.parametrize("count", [3, 90])
def test_groups_match_the_matrix_written_by_hand(count):
    scenario, contacts, people = grouped(count)
    rate = 0.03 * np.abs(np.linalg.eigvals(people[:, None] * contacts / people)).max()
    found = threshold(scenario)
    assert found.r0 == pytest.approx(rate / 0.2, rel=1e-10)
    growth = (-0.45 + sqrt(0.05**2 + 4 * 0.25 * rate)) / 2
    assert found.growth_rate() == pytest.approx(growth, rel=1e-9)


def test_an_empty_group_infects_nobody():
    scenario, contacts, _ = grouped(3)
    empty = with_values(scenario, {"population[g0]": 0, "initial.I[g0]": 0})
    expected = 0.03 / 0.2 * np.abs(np.linalg.eigvals(contacts[1:, 1:])).max()
    assert threshold(empty).r0 == pytest.approx(expected, rel=1e-12)


def test_published_contact_matrix(public_data):
    text = """
groups: {age: {file: population_GBR.csv}}
model:
  compartments: [S, E, I, R]
  flows:
    infection: S -> E at 0.03 * S * mix(contacts, I / N)
    onset: E -> I at 0.25 * E
    recovery: I -> R at 0.2 * I
parameters:
  contacts: {by: [age, age], file: prem2021_GBR_all.csv}
  population: {by: age, file: population_GBR.csv}
initial: {S: population - I, I: 10}
time: {end: 365}
"""
    found = threshold(loader.loads(text, public_data / "contacts"))
    assert found.r0 == pytest.approx(2.157133, abs=5e-7)


@pytest.mark.parametrize(
    ("flows", "error", "message"),
    [
        (SIR[:1], InputError, "stays infected for ever"),
        ([SIR[0], "I -> R at 0.1"], InputError, "goes on when I is empty"),
        (["S -> I at S * I^0.9 / N", SIR[1]], ComputationError, "R0 is not finite"),
    ],
)
def test_refusals_give_their_reason(flows, error, message):
    with pytest.raises(error, match=message):
        _ = threshold(Model("S I R", flows).load()).r0
