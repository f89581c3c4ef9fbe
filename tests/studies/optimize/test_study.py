from math import log, sqrt

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from seir_cli.errors import InputError
from seir_cli.scenario import loader
from seir_cli.scenario.addresses import with_values
from seir_cli.studies.optimize.problem import read_problem
from seir_cli.studies.optimize.study import optimize

# A model that costs nothing, so that objectives with known answers can be written in a, b and c.
ARITHMETIC = """
model: {equations: {u: -u}}
parameters: {a: 0, b: 0, c: 0}
initial: {u: 1}
time: {end: 1}
solver: {method: euler, step: 1}
"""
SIR = """
model: sir
parameters: {beta: 0.3, gamma: 0.1}
initial: {S: 999, I: 1}
time: {end: 1000}
interventions:
  stay home: {scale: {beta: 0.5}}
"""
FACTOR = "stay home.scale.beta"


def ask(scenario, vary, minimize=None, maximize=None, require=(), engine="numpy"):
    aims = [[aim] if aim else [] for aim in (minimize, maximize)]
    return optimize(scenario, read_problem(scenario, vary, *aims, require), engine)


def solve(names, objective, *require, span="-2:2"):
    return ask(loader.loads(ARITHMETIC), dict.fromkeys(names, span), objective, require=require)


def test_the_lightest_measure_that_holds_the_peak():
    def peak(factor):
        threshold = 1000 / (3 * factor)
        return 1000 - threshold * (1 + log(999 / threshold))

    answer = ask(loader.loads(SIR), {FACTOR: "0:1"}, None, FACTOR, ["peak(I) <= 100"], "auto")
    exact = brentq(lambda factor: peak(factor) - 100, 0.4, 1, xtol=1e-12)
    assert exact == pytest.approx(0.566268, abs=5e-7)
    assert exact - 2e-7 < answer.parameters[FACTOR] < exact


def test_a_stricter_lockdown_is_not_always_better():
    def final_size(factor):
        y = [0.99999, 1e-5]
        for span, beta in ((0, 40), 0.3), ((40, 160), 0.3 * factor), ((160, 1000), 0.3):

            def slope(_, y, beta=beta):
                return [-beta * y[0] * y[1], (beta * y[0] - 0.1) * y[1]]

            y = solve_ivp(slope, span, y, "DOP853", rtol=1e-10, atol=1e-30).y[:, -1]
        return 1e6 * (1 - y.sum())

    changes = {"initial.S": 999990, "initial.I": 10, "stay home.start": 40, "stay home.end": 160}
    scenario = with_values(loader.loads(SIR), changes)
    answer = ask(scenario, {FACTOR: "0.2:1"}, "final(R)", engine="auto")
    best = minimize_scalar(final_size, bounds=(0.4, 0.7), options={"xatol": 1e-6})
    assert answer.parameters[FACTOR] == pytest.approx(best.x, abs=1e-4)
    assert answer.best.objective[0] == pytest.approx(best.fun, rel=1e-7)


@pytest.mark.parametrize(
    ("names", "objective", "require", "lowest"),
    [
        ("ab", "100 * (b - a^2)^2 + (1 - a)^2", [], 0),
        ("ab", "(a - 0.3)^2 + b^2 - 9 * cos(2 * pi * (a - 0.3)) - 9 * cos(2 * pi * b)", [], -18),
        ("a", "if(a > 1.5, 0, if(a > -1, 2, 1)) + (a > 1.51) * 3", [], 0),
        ("abc", "a + b + c", ["a^2 + b^2 + c^2 <= 1"], -sqrt(3)),
        ("abc", "-a - 2 * b - 3 * c", ["a + b + c <= 1"], -6),
        ("ab", "a", ["(a - 0.31)^2 + (b - 1.13)^2 <= 1e-6"], 0.309),
        ("a", "a", ["0.5 < a < 1"], 0.5),
        ("a", "-a", ["a < -1 or (a > 0 and a <= 0.25)"], -0.25),
        ("a", "a", ["not (a < 1)", "a > 0"], 1),
    ],
)
def test_known_minima(names, objective, require, lowest):
    answer = solve(names, objective, *require)
    assert answer.run is not None
    assert lowest - 1e-12 <= answer.best.objective[0] <= lowest + 1e-6


def test_answers_are_short_and_respect_a_strict_limit():
    assert solve("a", "(a - 0.3)^2").parameters == {"a": 0.3}
    assert solve("a", "-a", "a <= 1").parameters == {"a": 1}
    assert solve("a", "-a", "a < 1").parameters == {"a": 0.9999999}


@pytest.mark.parametrize("span", ["0:1e6", "1e-9:1e3"])
def test_a_small_answer_in_a_wide_range_keeps_its_digits(span):
    answer = solve("a", "-a", "a^2 <= 3e-12", span=span)
    assert answer.parameters["a"] == pytest.approx(sqrt(3e-12), rel=1e-6)


def test_the_nearest_miss():
    answer = solve("a", "a", "(a - 0.7)^2 + 2 <= 1")
    assert answer.run is None
    assert answer.parameters == {"a": 0.7}
    assert solve("a", "-a", "1 + a <= 0.5", span="0:1").parameters == {"a": 0}


def test_an_intervention_that_is_off_is_not_varied_in_vain():
    scenario = with_values(loader.loads(SIR), {"stay home.enabled": False})
    with pytest.raises(InputError, match="is switched off"):
        ask(scenario, {FACTOR: "0:1"}, "peak(I)")


def test_runs_that_fail_are_counted_and_never_chosen():
    answer = solve("a", "sqrt(a - 1)")
    assert answer.parameters == {"a": 1}
    assert "the metric (sqrt(a - 1)) is not finite" in answer.warnings[0]


def test_a_run_that_turns_negative_meets_no_condition():
    scenario = with_values(loader.loads(SIR), {"solver.method": "euler", "time.end": 30})
    answer = ask(scenario, {"beta": "0:20"}, None, "beta")
    assert 2 < answer.parameters["beta"] < 20
    assert np.min(answer.run.total("S")) >= -1e-9


def test_a_moment_that_never_comes_is_later_than_any():
    scenario = with_values(loader.loads(SIR), {"time.end": 50, "solver.method": "rk4"})
    never = ask(scenario, {"beta": "0:1"}, None, "first_time(I > 100)")
    assert never.best.objective[0] == np.inf
    late = ask(scenario, {"beta": "0:1"}, None, "beta", ["first_time(I > 100) >= 50"])
    assert late.run.total("I")[-1] == pytest.approx(100, rel=1e-5)
    assert "the outbreak is not over at day 50" in late.warnings[0]


@pytest.mark.parametrize(
    ("vary", "objective", "require", "message"),
    [
        ({}, "a", [], "nothing is varied"),
        ({"a": "0:1"}, None, [], "give one objective"),
        ({"a": "0:1:5"}, "a", [], "two ends"),
        ({"a": "1:0"}, "a", [], "range is empty"),
        ({"aa": "0:1"}, "a", [], "not an address"),
        ({"a": "0:1"}, "a +", [], "--minimize a +"),
        ({"a": "0:1"}, "a", ["a + 1"], "a number, not a condition"),
        ({"a": "0:1"}, "a", ["u < 1"], "like final"),
        ({"a": "0:1"}, "a", ["R0 < 1"], r"initial\(Rt\)"),
    ],
)
def test_invalid_problems(vary, objective, require, message):
    with pytest.raises(InputError, match=message):
        ask(loader.loads(ARITHMETIC), vary, objective, require=require)
