"""Flows along an axis, between shared compartments, and with several ends."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import seir_cli
from tests import textbook
from tests.kit import run, sir, text, warnings_about
from tests.textbook import changed

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])
MATRIX = np.array([[9, 0.3, 0.1], [0, -4, 0.2], [0.05, 0, 0]])  # the diagonal means nothing


def solved(slope, start, times):
    return solve_ivp(slope, times[[0, -1]], start, "DOP853", times, rtol=1e-11, atol=1e-11).y.T


def wandering(flows=(), **sections):
    standard = {
        "groups": {"place": ["a", "b", "c"]},
        "model": {"compartments": ["X", "Y"], "flows": {"idle": "Y -> at 0 * Y", **dict(flows)}},
        "initial": {"X": {"by": "place", "values": [1000, 0, 50]}, "Y[b]": 70},
        "time": {"end": 10},
    }
    return text(**standard | sections)


def along(**keys):
    return {"of": ["X", "Y"], "along": "place", **keys}


@ENGINES
def test_a_number_leads_to_the_next_group_and_nobody_leaves_the_last(engine):
    result = run(wandering({"on": along(rates=0.3)}, initial={"X[a]": 1000}), engine)
    steps = stats.poisson(0.3 * result.times)
    expected = 1000 * np.transpose([steps.pmf(0), steps.pmf(1), steps.sf(1)])
    assert result.compartments["X"] == approx(expected, rel=1e-6)
    assert result.flows["on"].sum(axis=0) == approx([*(1000 * steps.sf(n)[-1] for n in (0, 1)), 0])


@ENGINES
def test_a_matrix_leads_from_row_to_column(engine):
    rates = MATRIX - np.diag(np.diag(MATRIX))
    result = run(wandering({"trip": along(rates=MATRIX.tolist())}), engine)
    chances = expm(10 * (rates - np.diag(rates.sum(axis=1))))
    assert result.compartments["X"][-1] == approx([1000, 0, 50] @ chances, rel=1e-7)
    assert result.compartments["Y"][-1] == approx(70 * chances[1], rel=1e-7)


@ENGINES
def test_an_intervention_can_close_the_borders(engine):
    source = wandering(
        {"trip": along(rates="m")},
        parameters={"m": {"by": ["place", "place"], "values": abs(MATRIX).tolist()}},
        interventions={"ban": {"start": 4, "scale": {"m": 0}}},
    )
    people = run(source, engine).compartments["X"]
    rates = MATRIX - np.diag(np.diag(MATRIX))
    assert people[-1] == approx([1000, 0, 50] @ expm(4 * (rates - np.diag(rates.sum(axis=1)))))


@ENGINES
@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        (1, [0, 1000, 50]),
        ([0.25, 1, 1], [750, 250, 50]),
        ([[5, 0.5, 0.25], [1, 0, 0], [0.5, 0.5, 0]], [275, 525, 250]),
    ],
)
def test_a_move_takes_every_amount_from_the_state_before(engine, shares, expected):
    source = wandering(interventions={"year": {"start": 3, "move": along(shares=shares)}})
    people = run(source, engine).compartments["X"]
    assert people[2] == approx([1000, 0, 50])
    assert people[3] == approx(expected)


@ENGINES
@pytest.mark.parametrize(
    ("source", "metrics", "r0"),
    [
        (textbook.TRAVEL, {"a": 33075.16, "b": 14951.02, "c": 31388.45}, 2),
        (textbook.ONE_SWARM, {"prevalence": 715.5684, "mosquitoes": 5000}, 2.756810),
        (textbook.ONE_WELL, {"cases": 7641.898, "peak_W": 54.66504}, None),
        (textbook.HOLIDAYS, {"infections": 167820.9}, 1.5),
    ],
    ids=["travel", "swarm", "well", "holidays"],
)
def test_reference_values(engine, source, metrics, r0):
    result = run(source, engine)
    assert result.metrics == approx(metrics, rel=5e-7)
    assert r0 is None or result.r0 == approx(r0, rel=5e-7)


def test_a_century_of_school_years():
    assert run(textbook.SCHOOL_YEARS, "compiled").metrics["x"] == approx(1.38640e-4, rel=5e-6)


def test_migration_is_no_new_infection():
    summary = seir_cli.loads(textbook.PATCHES).analyze().summary
    readings = {each["name"]: each["value"] for each in summary["R0_readings"]}
    assert readings["at the disease-free equilibrium"] == approx(1 / 0.1001, rel=1e-9)
    assert summary["new_infections"] == ["infection"]


@ENGINES
def test_commuters_go_by_a_matrix_for_each_home(engine):
    journeys = np.array(textbook.journeys())

    def slope(_, y):
        s, i, _ = people = y.reshape(3, 5, 5)
        infection = s * i.sum(axis=0) / people.sum(axis=(0, 1))
        trips = np.einsum("cha,hat->cht", people, journeys) - people * journeys.sum(axis=2)
        return (np.array([-infection, infection - 0.3 * i, 0.3 * i]) + trips).ravel()

    start = np.array([800 * np.eye(5), np.diag([1, 0, 0, 0, 0]), 200 * np.eye(5)])
    result = run(textbook.COMMUTERS, engine)
    expected = solved(slope, start.ravel(), result.times).reshape(-1, 3, 5, 5)
    assert result.compartments["I"] == approx(expected[:, 1], rel=1e-5, abs=1e-6)


def test_shared_compartments_are_nobody_in_a_group():
    groups = seir_cli.loads(textbook.ONE_SWARM).run().summary["runs"][0]["groups"]
    assert groups["age"]["child"]["people"] == 300


@ENGINES
def test_a_swarm_in_each_region_is_shared_by_the_ages(engine):
    source = changed(
        textbook.ONE_SWARM,
        groups={"region": ["wet", "dry"]},
        model={
            "split": {"U": ["region"], "Y": ["region"]},
            "define": {"H": "sum(N, age)"},
            "flows": {
                "infection": "S -> I at 0.2 * Y * S / H",
                "recovery": "I -> S at g * I",
                "uptake": "U -> Y at 0.1 * U * I / H",
                "replacement": "Y -> U at 0.125 * Y",
            },
        },
        initial={"U": {"by": "region", "values": [5000, 0]}},
    )
    result = run(source, engine)
    assert result.compartments["I"][-1, :, 0].sum() == approx(715.5684, rel=5e-7)
    assert result.compartments["I"][-1, :, 1] == approx([10 * np.exp(-10), 0], rel=1e-5)
    assert result.compartments["U"].shape == (201, 1, 2)


@ENGINES
def test_where_one_end_has_an_axis_the_other_takes_the_sum(engine):
    source = wandering(
        model={
            "compartments": ["X", "Y"],
            "split": {"Y": []},
            "flows": {"out": "X -> Y at 0.1 * X", "back": "Y -> X at w * Y"},
        },
        parameters={"w": {"by": "place", "values": [0.01, 0.02, 0.04]}},
        initial={"X[a]": 1000},
        time={"end": 600},
    )
    result = run(source, engine)
    assert result.compartments["Y"][-1] == approx(1000 / 1.7)
    assert result.compartments["X"][-1] == approx(np.array([100, 200, 400]) / 1.7)


@ENGINES
def test_each_pairs_its_lists_and_its_name_is_the_sum(engine):
    model = {
        "compartments": ["A", "B", "C", "D"],
        "flows": {"on": "each(A, B) -> each(C, D) at 0.1 * each"},
    }
    source = text(
        model=model, initial={"A": 10, "B": 30}, time={"end": 5}, metrics={"n": "total(on)"}
    )
    result, gone = run(source, engine), -np.expm1(-0.5)
    assert [result.total(name)[-1] for name in "CD"] == approx([10 * gone, 30 * gone])
    assert result.metrics["n"] == approx(40 * gone)


@ENGINES
def test_an_infection_may_be_written_as_a_reaction(engine):
    flows = {
        "infection": "S + I -> 2 I at beta * S * I / N",
        "outcome": "I -> 0.98 R + 0.02 D at gamma * I",
    }
    result = run(sir(model={"compartments": list("SIRD"), "flows": flows}), engine)
    plain = run(sir(), engine)
    assert result.total("I") == approx(plain.total("I"), rel=1e-6)
    assert result.total("D") == approx(0.02 * plain.total("R"), rel=1e-6)
    assert result.r0 == approx(3)


@ENGINES
def test_counts_multiply_the_rate_of_events(engine):
    model = {"compartments": ["A", "B"], "flows": {"pairing": "2 A -> 3 B at 0.001 * A^2"}}
    source = text(
        model=model, initial={"A": 100}, time={"end": 20}, metrics={"n": "total(pairing)"}
    )
    result = run(source, engine)
    assert [result.total("A")[-1], result.total("B")[-1]] == approx([20, 120])
    assert result.metrics["n"] == approx(40)


def test_what_a_case_sheds_at_its_end_counts_in_r0():
    flows = {
        "infection": "S -> I at 1e-6 * S * W",
        "burst": "I -> R + 50 W at 0.2 * I",
        "decay": "W -> at 0.1 * W",
    }
    model = {"compartments": list("SIRW"), "define": {"N": "S + I + R"}, "flows": flows}
    result = run(text(model=model, initial={"S": 9990, "I": 10}, time={"end": 10}))
    assert result.r0 == approx(1e-6 * 10000 * 50 / 0.1)


@ENGINES
def test_a_variable_beside_the_flows_is_no_part_of_the_population(engine):
    def slope(_, y):
        s, i, worry = y
        infection = 0.3 * s * i / 1000 / (1 + worry**2)
        return -infection, infection - 0.1 * i, (i / 50 - worry) / 14

    model = {
        "use": "sir",
        "define": {"infectious_share": "I / N / (1 + worry^2)"},
        "equations": {"worry": "(I / 50 - worry) / 14"},
    }
    source = changed(sir(model=model), initial={"worry": -1})
    result = run(source, engine)
    expected = solved(slope, [999, 1, -1], result.times)
    assert result.total("I") == approx(expected[:, 1], rel=1e-6)
    assert result.total("worry") == approx(expected[:, 2], rel=1e-6, abs=1e-7)


def test_a_variable_can_be_a_reservoir():
    model = {
        "compartments": list("SIR"),
        "flows": {"infection": "S -> I at 1e-4 * S * W", "recovery": "I -> R at 0.2 * I"},
        "equations": {"W": "(I - W) * 0.5"},
    }
    flows = model["flows"] | {"shed": "-> W at 0.5 * I", "decay": "W -> at 0.5 * W"}
    as_flows = {"compartments": list("SIRW"), "define": {"N": "S + I + R"}, "flows": flows}
    results = [
        run(text(model=each, initial={"S": 9990, "I": 10}, time={"end": 50}))
        for each in (model, as_flows)
    ]
    assert [result.r0 for result in results] == approx([5, 5])


def test_a_whole_flow_given_as_a_rate_a_head_is_questioned():
    assert "a head" in warnings_about(wandering({"on": along(of=["X"], rates="0.1 * X")}))
    assert "a head" in warnings_about(wandering({"on": along(rates="0.1 * X")}))
    assert "a head" not in warnings_about(wandering({"on": along(rates="0.1 * X / N")}))
    assert "a head" not in warnings_about(wandering({"on": along(of=["X"], rates="0.001 * Y")}))
