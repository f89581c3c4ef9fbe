"""Hard capacities, against closed forms and against SciPy on a very steep ramp in their place."""

from math import exp, log

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from seir_cli import ComputationError
from seir_cli.runtime.batch import Batch
from seir_cli.scenario import loader
from tests.kit import run, sir, text, warnings_about

SOLVERS = [
    {},
    {"method": "rodas5p", "rtol": 1e-9, "atol": 0},
    {"method": "lsoda"},
    {"method": "rk4", "step": 0.1},
]
FULL_AT = 10 * log(1.5)


def ward(admit="if(C < beds, need, 0)", overflow="if(C < beds, 0, need)", **sections):
    """30 a day need one of 100 beds for 10 days: full after 10 log(1.5), it admits 10 a day."""
    flows = {"admit": f"-> C at {admit}", "out": "C -> at C / 10", "spill": f"-> O at {overflow}"}
    standard = {
        "model": {"compartments": ["C", "O"], "flows": flows},
        "parameters": {"beds": 100, "need": 30} | sections.pop("parameters", {}),
        "initial": {"C": 0},
        "time": {"end": 50},
        "metrics": {"turned_away": "final(O)"},
    }
    return text(**standard | sections)


def by_scipy(slope, initial, end):
    """`slope` gets a ramp in place of `room > 0`; the result is extrapolated to its width of 0."""

    def solve(width):
        ramp = [lambda room: min(max(room / width, 0), 1)]
        return solve_ivp(slope, (0, end), initial, "Radau", args=ramp, rtol=1e-9, atol=1e-9).y[
            :, -1
        ]

    return 2 * solve(1e-3) - solve(2e-3)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_full_ward_admits_as_many_as_leave(engine):
    source = """
model:
  compartments: [S, I, C, O, R, D]
  define: {N: S + I + C + O + R, need: 0.01 * gamma * I}
  flows:
    infection: S -> I at 0.3 * S * I / N
    recovery: I -> R at 0.99 * gamma * I
    admit: I -> C at if(C < beds, need, 0)
    overflow: I -> O at if(C < beds, 0, need)
    c_out: C -> R at 0.07 * C
    c_die: C -> D at 0.03 * C
    o_out: O -> R at 0.02 * O
    o_die: O -> D at 0.08 * O
parameters: {gamma: 0.1, beds: 100}
initial: {S: 99990, I: 10}
time: {end: 300}
metrics: {peak_C: peak(C), deaths: final(D)}
"""
    result = run(source, engine)
    assert result.metrics == {"peak_C": approx(100, 1e-12), "deaths": approx(462.059, abs=5e-4)}
    assert result.flows["admit"][50] == approx(10, 1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_last_doses_keep_the_susceptibles_at_exactly_nobody(solver):
    flows = {
        "infection": "S -> I at 0.3 * S * I / N",
        "recovery": "I -> R at 0.1 * I",
        "doses": "S -> R at if(S > 0, 1000, 0)",
        "waning": "R -> S at R / 365",
    }
    metrics = {"top": "peak(I)", "empty": "first_time(S <= 0)", "below": "first_time(S < 0)"}
    result = run(
        text(
            model={"compartments": ["S", "I", "R"], "flows": flows},
            initial={"S": 99990, "I": 10},
            time={"end": 365},
            solver=solver,
            metrics=metrics,
        )
    )
    assert result.metrics == {
        "top": approx(4728.92, abs=0.02),
        "empty": approx(92.82, abs=0.005),
        "below": None,
    }
    assert abs(result.total("S")[93:]).max() < (
        1e-12 if solver.get("method") == "lsoda" else 1e-200
    )


@pytest.mark.parametrize(
    ("admit", "overflow"),
    [
        ("if(C < beds, need, 0)", "if(C >= beds, need, 0)"),
        ("if(C <= beds, need, 0)", "if(beds < C, need, 0)"),
        ("if(C < beds, need, 0)", "if(C > beds, need, 0)"),
        ("need * (beds - C > 0)", "need - admit"),
        ("if(C / beds < 1, need, 0)", "need * (not C / beds < 1)"),
        ("if(C^2 < beds^2, need, 0)", "need - admit"),
        ("if(max(0, beds - C) > 0, need, 0)", "if(C >= beds, need, 0)"),
        ("if(min(1, C / beds) < 1, need, 0)", "need - admit"),
        ("if(C < beds and t >= 0, need, 0)", "if(C >= beds or t < 0, need, 0)"),
        ("sqrt(if(C < beds, need^2, 0))", "(C >= beds) * (C >= beds) * need"),
        ("if(C < beds, need, min(need, out))", "need - admit"),
    ],
)
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_way_to_write_the_limit(admit, overflow, solver):
    result = run(ward(admit, overflow, solver=solver))
    assert result.metrics["turned_away"] == approx(20 * (50 - FULL_AT), 1e-8)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("limit", ["C < beds", "C <= beds"])
def test_metrics_and_triggers_see_a_full_ward_as_exactly_full(engine, limit):
    expected = {
        "first_time(C >= beds)": FULL_AT,
        "first_time(C > beds)": None,
        "first_time(C / beds > 1)": None,
        "time_while(C >= beds)": 50 - FULL_AT,
        "time_while(C < beds)": FULL_AT,
        "total(C >= beds)": 50 - FULL_AT,
        "time_while(spill > 0)": 50 - FULL_AT,
        "peak_time(C)": FULL_AT,
        "peak(C) <= beds": 1,
        "peak(spill)": 20,
        "at(admit, 20)": 10,
        "total(admit)": 30 * FULL_AT + 10 * (50 - FULL_AT),
        "total(if(C >= beds, 2 * need, 0))": 60 * (50 - FULL_AT),
        "total(if(C > beds, 2 * need, 0))": 0,
        "active(full)": 50 - FULL_AT,
        "active(over)": 0,
    }
    triggers = {"full": {"when": "C >= beds"}, "over": {"when": "C > beds"}}
    metrics = {f"m{index}": metric for index, metric in enumerate(expected)}
    source = ward(f"if({limit}, need, 0)", "need - admit", metrics=metrics, interventions=triggers)
    found = dict(zip(expected, run(source, engine).metrics.values(), strict=True))
    assert found == {name: x if x is None else approx(x, 1e-8) for name, x in expected.items()}


@pytest.mark.parametrize(
    ("sections", "turned_away"),
    [
        ({"initial": {"C": 100}}, 20 * 50),
        ({"initial": {"C": 200}}, 30 * 10 * log(2) + 20 * (50 - 10 * log(2))),
        (
            {"parameters": {"beds": {"steps": {0: 100, 20: 200}}}},
            20 * (20 - FULL_AT) + 10 * (30 - 10 * log(2)),
        ),
        (
            {"interventions": {"cut": {"start": 20, "set": {"beds": 50}}}},
            20 * (20 - FULL_AT) + 30 * 10 * log(2) + 25 * (30 - 10 * log(2)),
        ),
        (
            {"interventions": {"clear": {"start": 20, "move": "C -> by C"}}},
            20 * (50 - 2 * FULL_AT),
        ),
        ({"initial": {"C": 100}, "parameters": {"beds": "100 + t"}}, 19 * 50 - 125),
        ({"initial": {"C": 100}, "parameters": {"need": "30 * exp(-t / 10)"}}, 200 - 100 * log(3)),
        ({"parameters": {"beds": 0}}, 30 * 50),
    ],
)
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_slide_begins_and_ends_with_the_beds_and_the_need(sections, turned_away, solver):
    result = run(ward(solver=solver, **sections))
    assert result.metrics["turned_away"] == approx(turned_away, 1e-7)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_each_run_of_a_sweep_slides_by_itself(engine):
    beds = np.linspace(0, 290, 70)
    outcome = Batch(loader.loads(ward()), ["beds"], runs=70, engine=engine).run(beds)
    full_at = -10 * np.log(1 - beds / 300)
    assert outcome.metrics["turned_away"] == approx((30 - beds / 10) * (50 - full_at), 1e-7)


def test_wards_by_group_fill_one_by_one_and_a_shared_one_all_at_once():
    groups = {"region": ["a", "b", "c"]}
    beds = {"by": "region", "values": [100, 200, 400]}
    each = run(ward(groups=groups, parameters={"beds": beds}))
    expected = [20 * (50 - FULL_AT), 10 * (50 - 10 * log(3)), 0]
    assert each.compartments["O"][-1] == approx(expected, 1e-8)
    shared = run(ward("if(sum(C) < 3 * beds, need, 0)", "need - admit", groups=groups))
    assert shared.compartments["O"][-1] == approx([20 * (50 - FULL_AT)] * 3, 1e-8)


def test_a_ward_and_an_intensive_care_unit_that_are_both_full():
    flows = {
        "severe": "-> C at if(C < 10, need / 5, 0)",
        "mild": "-> H at if(H < 100, need + if(C < 10, 0, need / 5), 0)",
        "worse": "H -> C at if(C < 10, H / 50, 0)",
        "better": "C -> H at if(H < 100, C / 5, 0)",
        "home": "H -> R at H / 10",
        "death": "C -> D at C / 10",
    }
    source = text(
        model={"compartments": ["H", "C", "R", "D"], "flows": flows},
        parameters={"need": "60 * exp(-((t - 30) / 15)^2)"},
        initial={"H": 0},
        time={"end": 80},
    )

    def slope(t, y, steep):
        need, in_h, in_c = 60 * exp(-(((t - 30) / 15) ** 2)), steep(100 - y[0]), steep(10 - y[1])
        worse, better = in_c * y[0] / 50, in_h * y[1] / 5
        mild = in_h * (need + (1 - in_c) * need / 5)
        h, c = mild - worse + better - y[0] / 10, in_c * need / 5 + worse - better - y[1] / 10
        return [h, c, y[0] / 10, y[1] / 10]

    result = run(source)
    assert (result.total("H")[30], result.total("C")[30]) == approx((100, 10), 1e-10)
    assert [result.total(name)[-1] for name in "HCRD"] == approx(by_scipy(slope, [0] * 4, 80), 1e-6)


def test_caution_holds_the_share_infected_on_a_curved_surface():
    flows = {
        "infection": "S -> I at if(I / N > 5%, 0.05, 0.3) * S * I / N",
        "recovery": "I -> R at 0.07 * I",
        "death": "I -> at 0.03 * I",
    }
    metrics = {"over": "time_while(I / N > 5%)", "left": "final(S)"}
    model = {"compartments": ["S", "I", "R"], "flows": flows}
    source = text(model=model, initial={"S": 990, "I": 10}, time={"end": 200}, metrics=metrics)

    def slope(_, y, steep):
        force = (0.05 + 0.25 * steep(50 - 1000 * y[1] / sum(y))) * y[0] * y[1] / sum(y)
        return [-force, force - 0.1 * y[1], 0.07 * y[1]]

    left = by_scipy(slope, [990, 10, 0], 200)[0]
    assert run(source).metrics == {"over": approx(0, abs=1e-9), "left": approx(left, 1e-6)}


def test_limits_in_groups_that_infect_one_another():
    contacts = np.array([[0.6, 0.1, 0.2], [0.3, 0.7, 0.1], [0.1, 0.2, 0.8]])
    source = text(
        groups={"age": ["a", "b", "c"]},
        model={
            "use": "sir",
            "contacts": "contacts",
            "define": {"infectious_share": "I / N * if(I >= 50, 0.1, 1)"},
        },
        parameters={
            "contacts": {"by": ["age", "age"], "values": contacts.tolist()},
            "beta": 0.5,
            "gamma": 0.2,
        },
        initial={"S": 990, "I": 10},
        time={"end": 60},
    )

    def slope(_, y, steep):
        force = 0.5 * y[:3] * (contacts @ [i * (0.1 + 0.9 * steep(50 - i)) for i in y[3:]]) / 1000
        return [*-force, *(force - 0.2 * y[3:])]

    result = run(source)
    assert result.compartments["I"][20] == approx([50] * 3, 1e-10)
    expected = by_scipy(slope, [990] * 3 + [10] * 3, 60)[:3]
    assert result.compartments["S"][-1] == approx(expected, 1e-6)


def metrics_of(flows, initial, end, metrics, compartments, **sections):
    flows = {f"f{index}": flow for index, flow in enumerate(flows)}
    model = {"compartments": list(compartments), "flows": flows} | sections.pop("model", {})
    named = {f"m{index}": metric for index, metric in enumerate(metrics)}
    source = text(model=model, initial=initial, time={"end": end}, metrics=named, **sections)
    return list(run(source).metrics.values())


def test_a_waiting_list_forms_when_the_ward_fills():
    flows = ["-> Q at 20", "Q -> C at if(Q > 0 and C < 100, 25, 0)", "C -> at C / 10"]
    found = metrics_of(flows, {"Q": 0}, 30, ["final(Q)", "final(C)"], "QC")
    assert found == approx([10 * (30 - 10 * log(2)), 100], 1e-8)


def test_a_quota_holds_until_the_stock_runs_out():
    flows = ["-> V at if(K > 0 and V < 50 * t, 100, 0)", "K -> at f0", "-> K at 30"]
    assert metrics_of(flows, {"K": 500}, 100, ["at(V, 20)", "final(V)"], "VK") == approx(
        [1000, 3500]
    )


@pytest.mark.parametrize("doses", ["if(K > 0, 200, 0)", "if(K <= 0, 0, 200)"])
def test_an_empty_stock_passes_on_a_supply_that_starts_from_almost_nothing(doses):
    flows = [f"-> V at {doses}", "K -> at f0", "-> K at 100 * exp(-((t - 60) / 10)^2)"]
    assert metrics_of(flows, {"K": 0}, 200, ["final(V)"], "VK") == approx([1000 * np.pi**0.5], 1e-8)


def test_a_surge_of_need_leaves_a_full_ward_full():
    need = {"need": "30 + 1000 * exp(-abs(t - 20) / 0.001) + 1000 * exp(-((t - 30) / 0.001)^2)"}
    turned_away = run(ward(parameters=need)).metrics["turned_away"]
    assert turned_away == approx(20 * (50 - FULL_AT) + 2 + np.pi**0.5, 1e-8)


def test_surge_beds_that_the_outbreak_itself_opens():
    flows = ["-> C at if(C < 100 + if(O > 100, 50, 0), 30, 0)", "C -> at C / 10", "-> O at 30 - f0"]
    expected = 100 + 15 * (50 - FULL_AT - 5 - 10 * log(4 / 3))
    assert metrics_of(flows, {"C": 0}, 50, ["final(O)"], "CO") == approx([expected], 1e-8)


def test_beds_in_each_group_and_staff_for_them_all():
    flows = ["-> C at if(C < beds and sum(C) < 150, 30, 0)", "C -> at C / 10"]
    beds = {"beds": {"by": "age", "values": [20, 500, 500]}}
    metrics = ["final(C[a])", "final(C[b])", "final(f0[a])", "final(f0[c])"]
    found = metrics_of(
        flows, {"C": 0}, 50, metrics, "C", groups={"age": list("abc")}, parameters=beds
    )
    assert found == approx([20, 65, 2, 6.5], 1e-8)


def test_a_definition_is_mixed_and_a_metrics_own_if_is_announced():
    away = "if(C < 100, 0, 30)"
    flows, model = ["-> C at if(C < 100, 30, 0)", "C -> at C / 10"], {"define": {"away": away}}
    found = metrics_of(flows, {"C": 0}, 50, ["total(away)"], "C", model=model)
    assert found == approx([20 * (50 - FULL_AT)], 1e-8)
    assert "comparison of its own on C < beds" in warnings_about(
        ward(metrics={"m": "total(7 * (C < beds))"})
    )
    assert warnings_about(ward(metrics={"m": "total(spill)", "n": "time_while(C < beds)"})) == ""


def test_analyze_and_binomial_steps_know_of_a_ward_that_stays_full(seir, tmp_path):
    flows = {"a": "S -> I at 0.3 * S * I / N", "b": "I -> S at I / 10", "c": "C -> S at C / 10"}
    model = {
        "compartments": list("SIC"),
        "flows": flows | {"d": "I -> C at if(C < 100, I / 20, 0)"},
    }
    source = text(model=model, initial={"S": 9990, "I": 10}, time={"end": 300})
    (tmp_path / "a.yaml").write_text(source)
    state = seir("analyze a.yaml --no-plot --json").json["equilibria"][-1]["state"]
    # 0.3 (9,900 - I) I / 10,000 = I / 10 + 10
    assert (state["C"], state["I"]) == approx((100, np.roots([-3e-5, 0.197, -10]).max()))
    warned = seir("ensemble a.yaml --stochastic binomial --runs 4 --no-plot").stderr
    assert "C < 100 only once a step" in " ".join(warned.split())


def test_rt_is_1_while_caution_holds_the_cases_level(seir, tmp_path):
    flows = {"a": "S -> I at if(I > 50, 0.05 * S * I, 0.3 * S * I) / N", "b": "I -> R at I / 10"}
    source = sir(model={"compartments": list("SIR"), "flows": flows}, metrics={"m": "at(Rt, 40)"})
    (tmp_path / "a.yaml").write_text(source)
    assert seir("analyze a.yaml --no-plot --json --out o").json["metrics"]["m"] == approx(1)
    assert np.loadtxt("o/rt.csv", delimiter=",", skiprows=1)[40] == approx([40, 1])


def test_a_limit_that_flows_cancel_on_is_a_plain_tie():
    flows = {"there": "A -> B at if(A + B + C >= 1000, 0.3, 0.7) * A", "on": "B -> C at B / 7"}
    model = {"compartments": ["A", "B", "C"], "flows": flows}
    result = run(text(model=model, initial={"A": 1000}, time={"end": 10}))
    assert result.total("A")[-1] == approx(1000 * exp(-3), 1e-7)


@pytest.mark.parametrize(
    ("admit", "overflow"),
    [
        ("if(C < beds, need, 0)", "if(C / beds >= 1, need, 0)"),
        ("if(C < beds, need, 0)", "if(C >= 100, need, 0)"),
        ("if(C < beds, need, 0) + if(C < 100, 1, 0)", "0"),
        ("if(C < 100, 1, 0) + if(C < beds, need, 0)", "0"),
    ],
)
def test_one_limit_in_two_wordings_is_refused_with_both(admit, overflow):
    both = r"held by C < beds in the flow 'admit', at the very limit of C .*1.* in the flow '"
    with pytest.raises(ComputationError, match=both) as caught:
        run(ward(admit, overflow))
    assert "1" in caught.value.place.text


def test_a_dozen_levels_of_alert():
    tiers = "".join(f"if(C < {10 * k}, {120 - 10 * k} - t, " for k in range(1, 13)) + "0" + ")" * 12
    result = run(ward(tiers, "0", time={"end": 12}))
    # At a level of 10 k, k a day leave, and it is held while that lies between its two inflows.
    assert result.total("C")[[5, 12]] == approx([100, 180 - 100 * exp(-0.2)], 1e-8)


def test_a_comparison_that_acts_with_a_lag_is_named_when_it_chatters():
    source = text(
        model={"equations": {"x": "v", "v": "if(x > 2 - 1, -1, 1) - v"}},
        initial={"x": 1.001},
        time={"end": 100},
    )
    with pytest.raises(ComputationError, match=r"x > 2 - 1 in the equation of v switches back"):
        run(source)


def test_a_limit_is_reached_though_a_trigger_leaves_it_at_once():
    model = {
        "compartments": ["Q", "C"],
        "flows": {"admission": "Q -> C at if(C <= 30, Q / 10, 0)", "discharge": "C -> at C / 50"},
    }
    empty = {"empty": {"when": "C >= 30", "move": "Q -> by Q"}}
    source = text(
        model=model,
        initial={"Q": 100},
        time={"end": 20},
        interventions=empty,
        metrics={"full": "first_time(C >= 30)"},
    )
    expected = brentq(lambda t: 125 * (np.exp(-t / 50) - np.exp(-t / 10)) - 30, 0, 10)
    assert run(source).metrics["full"] == approx(expected, rel=1e-7)
