"""Problems that a scan and a closer look do not solve."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from seir_cli.runtime import parallel
from seir_cli.scenario import loader
from seir_cli.studies.optimize.problem import read_problem
from seir_cli.studies.optimize.study import optimize

SHIFTS = [1.37, -2.61, 0.83, 3.29, -1.92, 2.14]
LOCKDOWNS = """
model: sir
parameters: {beta: 0.6, gamma: 0.2}
initial: {S: 999900, I: 100}
time: {end: 730}
interventions:
  a: {start: 10, duration: 14, scale: {beta: 0.2}}
  b: {start: 40, duration: 14, scale: {beta: 0.2}}
  c: {start: 70, duration: 14, scale: {beta: 0.2}}
"""


def solve(spans, objective, *require, engine="auto"):
    vary = {f"x{i}": span for i, span in enumerate(spans)}
    scenario = loader.loads(
        "model: {equations: {u: '0'}}\ninitial: {u: 1}\ntime: {end: 1}\n"
        "solver: {method: euler, step: 1}\n"
        f"parameters: {dict.fromkeys(vary, 0.5)}"
    )
    answer = optimize(scenario, read_problem(scenario, vary, [objective], [], require), engine)
    assert answer.search.converged
    assert not answer.warnings
    return answer


def values(answer):
    return list(answer.parameters.values())


def shifted(count):
    return [f"(x{i} - {shift})" for i, shift in enumerate(SHIFTS[:count])]


def rastrigin(terms):
    return " + ".join(f"10 + {x}^2 - 10 * cos(2 * pi * {x})" for x in terms)


def test_twelve_levers_under_one_limit():
    prices = np.arange(1, 13)

    def levers(multiplier):
        return (np.log(5 * multiplier / prices) / 5).clip(0, 1)

    lowest = prices @ levers(brentq(lambda m: np.exp(-5 * levers(m)).sum() - 3, 0.1, 100))
    assert lowest == pytest.approx(19.17059, abs=5e-6)
    cost = " + ".join(f"{i + 1} * x{i}" for i in range(12))
    risk = " + ".join(f"exp(-5 * x{i})" for i in range(12))
    answer = solve(["0:1"] * 12, cost, f"{risk} <= 3")
    assert lowest <= answer.best.objective[0] <= lowest + 5e-6


@pytest.mark.parametrize("require", [[], ["peak(I) <= 72000"]])
def test_three_lockdowns_level_the_waves(require):
    def peak(starts):
        times = sorted([0, *starts, *(start + 14 for start in starts), 730])
        y, highest = [999900, 100], 0
        for span in pairwise(times):
            beta = 0.6 * 0.2 ** sum(start <= span[0] < start + 14 for start in starts) / 1e6

            def slope(_, y, beta=beta):
                return [-beta * y[0] * y[1], (beta * y[0] - 0.2) * y[1]]

            run = solve_ivp(
                slope, span, y, "DOP853", rtol=1e-11, events=lambda t, y: slope(t, y)[1]
            )
            y = run.y[:, -1]
            highest = max(highest, y[1], *(top[1] for top in run.y_events[0]))
        return highest

    scenario = loader.loads(LOCKDOWNS)
    vary = {f"{name}.start": "0:365" for name in "abc"}
    answer = optimize(scenario, read_problem(scenario, vary, ["peak(I)"], [], require))
    assert answer.search.converged
    assert sorted(values(answer)) == pytest.approx([16.7368, 35.5205, 57.4074], abs=1e-3)
    assert peak(values(answer)) <= peak([16.7368, 35.5205, 57.4074])
    assert answer.best.objective[0] == pytest.approx(68268, abs=0.5)


@pytest.mark.parametrize("count", [3, 6])
def test_rastrigin(count):
    answer = solve(["-5.12:5.12"] * count, rastrigin(shifted(count)))
    assert values(answer) == pytest.approx(SHIFTS[:count], abs=1e-6)


def test_rastrigin_turned_so_that_no_value_can_be_chosen_alone():
    a, b, c = shifted(3)
    turned = [
        f"(({i} * {a} + {j} * {b} + {k} * {c}) / 7)"
        for i, j, k in ((2, 3, 6), (3, -6, 2), (6, 2, -3))
    ]
    answer = solve(["-5.12:5.12"] * 3, rastrigin(turned))
    assert values(answer) == pytest.approx(SHIFTS[:3], abs=1e-6)


def test_rosenbrock_in_twelve_values():
    valley = " + ".join(f"100 * (x{i + 1} - x{i}^2)^2 + (1 - x{i})^2" for i in range(11))
    assert values(solve(["-2:2.3"] * 12, f"1 + {valley}")) == pytest.approx([1] * 12, abs=1e-4)


def test_a_tiny_region_beside_a_large_one():
    ball = " + ".join(f"{x}^2" for x in shifted(4))
    answer = solve(["-5:5"] * 4, "x0", f"x1 < 4 and (x0 >= 3 or not ({ball} > 1e-6))")
    assert answer.best.objective[0] == pytest.approx(SHIFTS[0] - 1e-3, abs=2e-6)


def test_values_of_very_different_sizes():
    objective = "1 + (x0 / 0.002 - 1)^2 + log(x1 / 3e-5)^2 + (x2 - 3 - 100 * x0)^2"
    answer = solve(["0:1e6", "1e-9:1e3", "-1e4:1e4"], objective)
    assert values(answer) == pytest.approx([0.002, 3e-5, 3.2], rel=1e-4)


def test_an_equation_as_a_condition():
    answer = solve(["-2:2"] * 3, "x0^2 + 2 * x1^2 + 3 * x2^2", "x0 + x1 + x2 == 1")
    assert values(answer) == pytest.approx([6 / 11, 3 / 11, 2 / 11], abs=1e-4)


def test_the_answer_depends_on_neither_the_cores_nor_the_engine(monkeypatch):
    def answer(cores, engine):
        monkeypatch.setattr(parallel, "available_cores", lambda: cores)
        return solve(["-2:2"] * 2, "x0 + 2 * x1", "x0^2 + x1^2 <= 1", engine=engine)

    one, four, other = answer(1, "auto"), answer(4, "auto"), answer(1, "numpy")
    assert (one.parameters, one.runs) == (four.parameters, four.runs)
    assert values(other) == pytest.approx(values(one), abs=1e-4)
