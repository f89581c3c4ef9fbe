"""Split models, against the unsplit one, the final-size equation and SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from seir_cli import ComputationError, InputError
from tests.kit import run, sir, text, warnings_about

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])
CONTACTS, PEOPLE = np.array([[8.0, 1], [9, 2]]), np.array([900.0, 100])
MIXED = {
    "compartments": ["S", "I", "R"],
    "flows": {
        "infection": "S -> I at beta * S * mix(contacts, I / N)",
        "recovery": "I -> R at gamma * I",
    },
}


def by_age(contacts=CONTACTS, people=PEOPLE, parameters=(), **sections):
    standard = {
        "groups": {"age": ["young", "old"]},
        "model": MIXED,
        "parameters": {
            "beta": 0.03,
            "gamma": 0.1,
            "contacts": {"by": ["age", "age"], "values": np.array(contacts).tolist()},
            "population": {"by": "age", "values": np.array(people).tolist()},
            **dict(parameters),
        },
        "initial": {"S": "population - I", "I[young]": 1},
        "time": {"end": 600},
    }
    return text(**standard | sections)


@ENGINES
def test_attack_rates_solve_the_final_size_equation_of_an_asymmetric_matrix(engine):
    contacts = np.array([[5.0, 0.3], [2, 4.5]])
    attack, spared = np.ones(2), 1 - np.array([1, 0]) / PEOPLE
    for _ in range(500):
        attack = 1 - spared * np.exp(-0.3 * contacts @ attack)
    result = run(by_age(contacts), engine)
    assert result.compartments["R"][-1] / PEOPLE == approx(attack, rel=1e-7)


@ENGINES
@pytest.mark.parametrize("method", ["auto", "euler", "heun", "rk4", "pece"])
def test_equal_groups_with_uniform_mixing_are_the_unsplit_model(engine, method):
    common = {
        "solver": {"method": method},
        "time": {"end": 120},
        "interventions": {
            "a": {"when": "I / N > 0.1", "until": "I < 50", "scale": {"beta": 0.2}},
            "b": {"start": 9.5, "move": "S -> R by 0.1 * S"},
        },
        "metrics": {
            "a": "peak(I)",
            "b": "total(infection)",
            "c": "romberg(I / N)",
            "d": "active(a)",
        },
    }
    whole = run(sir((998, 2, 0), **common), engine)
    split = run(by_age([[5, 5], [5, 5]], [500, 500], initial={"S": 499, "I": 1}, **common), engine)
    assert split.metrics == approx(whole.metrics, rel=1e-8)
    assert split.total("I") == approx(whole.total("I"), rel=1e-8)


@ENGINES
def test_the_published_matrix_of_great_britain(public_data, seir, tmp_path, engine):
    folder = public_data / "contacts"
    (tmp_path / "uk.yaml").write_text(
        text(
            groups={"age": {"file": str(folder / "population_GBR.csv")}},
            model={"use": "seir", "contacts": "contacts"},
            parameters={
                "contacts": {"by": ["age", "age"], "file": str(folder / "prem2021_GBR_all.csv")},
                "population": {"by": "age", "file": str(folder / "population_GBR.csv")},
                "beta": 0.03,
                "sigma": 0.25,
                "gamma": 0.2,
            },
            initial={"S": "population - I", "I": 10},
            time={"end": 365},
            metrics={"peak": "peak(I)", "day": "peak_time(I)", "all": "final(R)"},
        )
    )
    [found] = seir(f"run uk.yaml --no-plot --json --engine {engine}").json["runs"]
    assert found["R0"] == approx(2.157133, abs=5e-7)
    assert found["metrics"]["day"] == approx(124.90, abs=0.005)
    assert [found["metrics"]["peak"], found["metrics"]["all"]] == approx(
        [5_261_574, 48_874_092], abs=0.5
    )
    youngest, *_, oldest = found["groups"]["age"].values()
    assert [youngest["attack_rate"], oldest["attack_rate"]] == approx([0.736685, 0.43707], abs=5e-7)


@ENGINES
def test_two_axes_with_ageing_travel_and_targeted_interventions_agree_with_scipy(engine):
    travel = np.array([[0.9, 0.08, 0.02], [0.3, 0.7, 0], [0.05, 0.15, 0.8]])
    people = np.array([[900.0, 400, 50], [100, 300, 70]])
    source = text(
        groups={"age": ["young", "old"], "region": ["north", "mid", "south"]},
        model={
            "compartments": ["S", "I", "R"],
            "flows": {
                "infection": "S -> I at beta * S * mix(travel, mix(contacts, I / N))",
                "recovery": "I -> R at gamma * I",
                "ageing": "S[young] -> S[old] at 0.001 * S[young]",
                "flight": "I[old, north] -> I[old, south] at 0.02 * I[old, north]",
            },
        },
        parameters={
            "beta": 0.04,
            "gamma": {"by": "age", "values": [0.2, 0.1]},
            "contacts": {"by": ["age", "age"], "values": CONTACTS.tolist()},
            "travel": {"by": ["region", "region"], "values": travel.tolist()},
            "population": {"by": ["age", "region"], "values": people.tolist()},
        },
        initial={"S": "population - I", "I[young, north]": 3},
        time={"end": 60},
        interventions={
            "a": {"start": 20, "scale": {"contacts[young, young]": 0.5, "beta[mid]": 0.7}},
            "b": {"start": 20, "move": "S[old] -> R[old] by 0.4 * S[old]"},
        },
        metrics={"old": "final(I[old])", "share": "final(R / N)", "sum": "final(sum(gamma * I))"},
    )

    def slope(_, y, contacts, beta):
        s, i, r = y.reshape(3, 2, 3)
        infection = beta * s * (contacts @ (i / (s + i + r)) @ travel.T)
        recovery = np.array([[0.2], [0.1]]) * i
        change = np.array([-infection, infection - recovery, recovery])
        change[0] += np.outer([-1, 1], 0.001 * s[0])
        change[1, 1] += np.array([-1, 0, 1]) * 0.02 * i[1, 0]
        return change.ravel()

    def solve(y, length, *values):
        found = solve_ivp(slope, (0, length), y.ravel(), "DOP853", args=values, rtol=1e-12)
        return found.y[:, -1].reshape(3, 2, 3)

    y = np.array([people, 0 * people, 0 * people])
    y[:2, 0, 0] += [-3, 3]
    y = solve(y, 20, CONTACTS, 0.04)
    y[::2, 1] += np.outer([-0.4, 0.4], y[0, 1])
    y = solve(y, 40, CONTACTS * [[0.5, 1], [1, 1]], 0.04 * np.array([1, 0.7, 1]))
    result = run(source, engine)
    assert np.array([result.compartments[c][-1] for c in "SIR"]) == approx(y, rel=1e-6)
    expected = [y[1, 1].sum(), y[2].sum() / y.sum(), y[1].sum(axis=1) @ [0.2, 0.1]]
    assert list(result.metrics.values()) == approx(expected, rel=1e-6)


@ENGINES
def test_an_empty_group_gives_no_nan(engine):
    result = run(by_age(people=[1000, 0], time={"end": 100}), engine)
    assert result.compartments["R"][-1] == approx([run(sir(beta=0.24, end=100)).total("R")[-1], 0])


def test_lsoda_carries_groups():
    tight = run(by_age(time={"end": 60})).compartments["I"]
    found = run(by_age(time={"end": 60}, solver={"method": "lsoda"})).compartments["I"]
    assert found == approx(tight, rel=1e-6)


def test_a_whole_matrix_can_be_scaled():
    closed = by_age(interventions={"a": {"scale": {"contacts": 0.5}}}, time={"end": 90})
    assert run(closed).total("R") == approx(run(by_age(CONTACTS / 2, time={"end": 90})).total("R"))


def test_a_plain_number_as_a_move_applies_to_every_group_with_a_warning():
    source = by_age(interventions={"a": {"move": "-> R by 10"}}, time={"end": 1})
    assert run(source).compartments["R"][0].tolist() == [10, 10]
    assert "applies to every group" in warnings_about(source)


def test_a_transposed_matrix_is_noticed():
    assert warnings_about(by_age()) == ""
    assert "may be transposed" in warnings_about(by_age(CONTACTS.T))


def test_a_failure_names_the_group():
    drained = MIXED | {"flows": MIXED["flows"] | {"jab": "S[old] -> R[old] at 10"}}
    with pytest.raises(ComputationError, match=r"'jab' takes S\[old\] below 0"):
        run(by_age(model=drained))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (by_age(metrics={"m": "peak(I / population)"}), "differs from group to group"),
        (by_age(metrics={"m": "peak(I[olde])"}), "Did you mean 'old'"),
        (by_age([[8, -1], [9, 2]]), "negative"),
        (by_age(initial={"S": "contacts"}), "comes out as a matrix"),
        (by_age(initial={"S": "population - I", "I": 200}), r"initial.S\[old\] is -100"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_does_not_fit_the_groups_is_named(source, message):
    with pytest.raises(InputError, match=message):
        run(source)


def contacts_met(expression):
    source = f"""
groups: {{age: ["0-19", old]}}
model: {{compartments: [I, R], flows: {{f: I -> R at I}}}}
parameters: {{M: {{by: [age, age], values: [[1, 2], [3, 5]]}}}}
initial: {{I: {{by: age, values: [10, 1000]}}}}
time: {{end: 1}}
metrics:
  m: initial({expression})
"""
    return run(source).metrics["m"]


def test_a_row_of_a_matrix_is_applied_by_mix_and_by_no_product():
    assert contacts_met("mix(M[old], I)") == contacts_met("mix(M, I)[old]") == 3 * 10 + 5 * 1000
    assert contacts_met("sum(2 * M[old])") == 16
    with pytest.raises(InputError, match=r"(?s)row of a matrix.*mix\(M, I\)\[old\]"):
        contacts_met("sum(M[old] * I)")


def test_a_label_may_be_quoted_after_its_axis():
    assert contacts_met('I[age="0-19"]') == 10
