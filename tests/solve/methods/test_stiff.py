"""Rodas5P and `auto` on stiff problems, against SciPy's Radau and exact solutions."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from seir_cli.kernel import elimination
from seir_cli.runtime.batch import Batch
from seir_cli.scenario import loader
from tests.kit import run, text

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])
METHODS = pytest.mark.parametrize("method", ["auto", "rodas5p"])
# The equations, the initial values and the end.
STANDARD = {
    "robertson": (
        {"a": "1e4*b*c - 0.04*a", "b": "0.04*a - 1e4*b*c - 3e7*b*b", "c": "3e7*b*b"},
        [1, 0, 0],
        1e11,
    ),
    "van der pol": ({"a": "b", "b": "1000*(1 - a*a)*b - a"}, [2, 0], 2000),
    "hires": (
        {
            "a": "-1.71*a + 0.43*b + 8.32*c + 0.0007",
            "b": "1.71*a - 8.75*b",
            "c": "-10.03*c + 0.43*d + 0.035*e",
            "d": "8.32*b + 1.71*c - 1.12*d",
            "e": "-1.745*e + 0.43*f + 0.43*g",
            "f": "-280*f*h + 0.69*d + 1.71*e - 0.43*f + 0.69*g",
            "g": "280*f*h - 1.81*g",
            "h": "-280*f*h + 1.81*g",
        },
        [1, 0, 0, 0, 0, 0, 0, 0.0057],
        321.8122,
    ),
}


def slope_of(problem):
    def robertson(_, y):
        x, u, v = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [u - x, x - u - v, v]

    def hires(_, y):
        a, b, c, d, e, f, g, h = y
        bound = 280 * f * h
        return [
            -1.71 * a + 0.43 * b + 8.32 * c + 0.0007,
            1.71 * a - 8.75 * b,
            -10.03 * c + 0.43 * d + 0.035 * e,
            8.32 * b + 1.71 * c - 1.12 * d,
            -1.745 * e + 0.43 * (f + g),
            -bound + 0.69 * (d + g) + 1.71 * e - 0.43 * f,
            bound - 1.81 * g,
            1.81 * g - bound,
        ]

    def van_der_pol(_, y):
        return [y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]]

    return {"robertson": robertson, "van der pol": van_der_pol, "hires": hires}[problem]


def radau(slope, start, times, **options):
    span = times[0], times[-1]
    return solve_ivp(slope, span, start, "Radau", times, rtol=1e-10, atol=1e-24, **options)


@cache
def standard_solution(problem):
    _, start, end = STANDARD[problem]
    return radau(slope_of(problem), start, np.linspace(0, end, 11)).y


def solver(method):
    return {"method": method} | ({} if method == "auto" else {"rtol": 1e-9, "atol": 0})


def evaluations(source):
    return Batch(loader.loads(source), engine="compiled").run().evaluations[0]


def pond(rate=1000, **sections):
    """Infection through water, which is shed and decays at a fast rate."""
    flows = {
        "infection": "S -> I at beta * S * W / (W + 1e5)",
        "recovery": "I -> R at 0.2 * I",
        "waning": "R -> S at R / 730",
        "shedding": "-> W at k * I",
        "decay": "W -> at k * W",
    }
    plain = {
        "model": {"compartments": list("SIRW"), "flows": flows} | sections.pop("model", {}),
        "parameters": {"beta": 0.5, "k": rate},
        "initial": {"S": 99990, "I": 10},
        "time": {"end": 1000},
        "metrics": {"immune": "final(R)"},
    }
    return text(**plain | sections)


def pond_slope(_, y, beta=0.5, k=1000):
    s, i, r, w = y
    infection = beta * s * w / (w + 1e5)
    return [r / 730 - infection, infection - 0.2 * i, 0.2 * i - r / 730, k * (i - w)]


@ENGINES
@METHODS
@pytest.mark.parametrize("problem", STANDARD)
def test_the_standard_problems(problem, method, engine):
    equations, start, end = STANDARD[problem]
    source = text(
        model={"equations": equations},
        initial=dict(zip(equations, start, strict=True)),
        time={"end": end, "every": end / 10},
        solver=solver(method),
    )
    result = run(source, engine)
    found = np.array([result.total(name) for name in equations])
    assert found == approx(standard_solution(problem), rel=1e-6, abs=0)


@METHODS
def test_rows_inside_long_steps_follow_a_fast_state(method):
    source = text(
        model={"equations": {"y": "cos(t) - 1e8 * (y - 2 - sin(t))"}},
        initial={"y": 2},
        time={"end": 20, "every": 0.01},
        solver=solver(method),
    )
    result = run(source)
    assert result.total("y") == approx(2 + np.sin(result.times), rel=1e-7)


@ENGINES
@METHODS
def test_triggers_moves_and_peaks(method, engine):
    def crossing(_, y, *args):
        return y[3] - 5000

    def top(_, y, *args):
        return y[1] - y[3]

    crossing.terminal = True
    first = radau(pond_slope, [99990, 10, 0, 0], [0, 200], events=crossing)
    [start], [state] = first.t_events[0], first.y_events[0]
    state[3] /= 2
    during = radau(pond_slope, state, [start, start + 20], args=(0.25,))
    after = radau(pond_slope, during.y[:, -1], [start + 20, 200], events=top)
    boil = {"when": "W > 5000 and t < 30", "duration": 20, "scale": {"beta": 0.5}}
    source = pond(
        interventions={"boil": boil | {"move": "W -> by W / 2"}},
        time={"end": 200},
        metrics={"day": "peak_time(W)", "most": "peak(W)", "immune": "final(R)"},
        solver=solver(method),
    )
    result = run(source, engine)
    assert result.events[0].t == approx(start, rel=1e-7)
    expected = [after.t_events[0][-1], after.y_events[0][-1, 3], after.y[2, -1]]
    assert list(result.metrics.values()) == approx(expected, rel=1e-6)


@ENGINES
def test_each_lane_chooses_for_itself(engine):
    rates = [1, 1e3, 1e6, 1e9]
    outcome = Batch(loader.loads(pond(time={"end": 300})), ["k"], runs=4, engine=engine).run(rates)
    start = [99990, 10, 0, 0]
    expected = [radau(pond_slope, start, [0, 300], args=(0.5, k)).y[2, -1] for k in rates]
    assert outcome.metrics["immune"] == approx(expected, rel=1e-7)
    assert outcome.evaluations.max() < 10_000


@pytest.mark.parametrize("rate", [0.3, 3, 30, 300, 3000])
def test_auto_takes_about_as_many_evaluations_as_the_better_formula(rate):
    auto, *others = (
        evaluations(pond(rate, solver=solver(method))) for method in ("auto", "dop853", "rodas5p")
    )
    assert auto < 1.5 * min(others)


def test_auto_goes_back_when_the_fast_rate_is_gone():
    def costs(method, rate):
        equations = {"x": "v", "v": "-x", "y": f"if(t < 5, {rate}, 1) * (x + 3 - y)"}
        sections = {"model": {"equations": equations}, "initial": {"x": 1, "y": 4}}
        return evaluations(text(**sections, time={"end": 500}, solver=solver(method)))

    assert costs("auto", 1e6) < 1.2 * costs("dop853", 1) < 0.5 * costs("rodas5p", 1e6)


@METHODS
@pytest.mark.parametrize("split", [{}, {"W": []}], ids=["own wells", "one well"])
def test_groups_with_a_fast_rate(split, method):
    def slope(_, y):
        s, i, r, w = y[:3], y[3:6], y[6:9], y[9:]
        infection = 0.5 * s * w / (w + 1e5)
        water = 1000 * ((i.sum() if split else i) - w)
        return np.hstack([r / 730 - infection, infection - 0.2 * i, 0.2 * i - r / 730, water])

    source = pond(
        groups={"age": list("abc")},
        model={"split": split},
        initial={"S": 50000, "I": {"by": "age", "values": [10, 1, 0]}},
        time={"end": 200, "every": 20},
        solver=solver(method),
    )
    result = run(source)
    start = [50000] * 3 + [10, 1, 0] + [0] * (4 if split else 6)
    expected = radau(slope, start, result.times).y
    assert result.compartments["I"] == approx(expected[3:6].T, rel=1e-6, abs=0)
    assert evaluations(source) < 50_000


@ENGINES
@METHODS
def test_fast_travel_between_groups(method, engine):
    trips = np.array([[0, 9e4, 0, 0], [1e4, 0, 0.1, 0], [0, 0.2, 0, 5e4], [0, 0, 7e4, 0]])
    flows = {"out": "X -> at loss * X", "go": {"of": ["X"], "along": "r", "rates": trips.tolist()}}
    source = text(
        groups={"r": list("abcd")},
        model={"compartments": ["X"], "flows": flows},
        parameters={"loss": {"by": "r", "values": [0.1, 0, 0.3, 0]}},
        initial={"X[a]": 100},
        time={"end": 20, "every": 5},
        solver=solver(method),
    )
    matrix = trips.T - np.diag(trips.sum(axis=1) + np.array([0.1, 0, 0.3, 0]))
    result = run(source, engine)
    expected = [100 * expm(matrix * t)[:, 0] for t in result.times]
    assert result.compartments["X"] == approx(np.array(expected), rel=1e-7, abs=0)


def test_factors_that_are_cut_short_still_give_the_solution(monkeypatch):
    monkeypatch.setattr(elimination, "_MOST_UPDATES", 1)
    result = run(pond(time={"end": 100, "every": 10}))
    expected = radau(pond_slope, [99990, 10, 0, 0], result.times).y
    assert result.total("W") == approx(expected[3], rel=1e-7)


def test_a_root_at_zero_has_no_jacobian_but_a_solution():
    source = text(
        model={"equations": {"x": "1", "y": "sqrt(x) + sqrt(t)"}},
        initial={"x": 0},
        time={"end": 9},
        solver=solver("rodas5p"),
    )
    assert run(source).total("y")[-1] == approx(36, rel=1e-7)


def test_a_hard_capacity_is_kept():
    flows = {"admit": "Q -> C at if(C < 50, 1e4 * Q, 0)", "leave": "C -> at 0.1 * C"}
    model = {"compartments": ["Q", "C"], "flows": flows}
    source = text(model=model, initial={"Q": 100}, time={"end": 8}, solver=solver("rodas5p"))
    result = run(source)
    assert result.total("C")[1:] == approx(50, rel=1e-9)
    assert np.diff(result.total("Q"))[1:] == approx(-5, rel=1e-7)


def test_no_step_passes_a_pole():
    model = {"equations": {"y": "y^2"}}
    source = text(model=model, initial={"y": 1}, time={"end": 2}, solver="rodas5p")
    assert Batch(loader.loads(source), metrics=False).run().failed[0]


@ENGINES
@METHODS
def test_many_fast_stages_beside_a_few_slow_ones(method, engine):
    flows = {"onset": "E -> I at 1e5 * E", "recovery": "I -> R at 0.2 * I", "case": "-> E at 10"}
    model = {"compartments": list("EIR"), "flows": flows, "stages": {"E": 20, "I": 3}}
    source = text(model=model, initial={"E": 1}, time={"end": 9, "every": 9}, solver=solver(method))
    rates = np.array([2e6] * 20 + [0.6] * 3)
    chain = np.diag(-rates) + np.diag(rates[:-1], -1)
    steady = 10 / rates
    expected = steady + expm(9 * chain) @ (np.eye(23)[0] - steady)
    if (method, engine) == ("rodas5p", "numpy"):
        source = source.replace("E: 20", "E: 5")  # the same mean stay, in a fraction of the time
    assert run(source, engine).total("I")[-1] == approx(expected[20:].sum(), rel=1e-7)


@pytest.mark.parametrize("rate", [1e3, 1e9, 1e14])
def test_a_fast_start_is_followed_in_a_small_compartment(rate):
    equations = {"S": "0", "A": f"-{rate} * A", "B": f"{rate} * A * exp(-B)"}
    source = text(model={"equations": equations}, initial={"S": 1e9, "A": 1}, time={"end": 100})
    assert run(source).total("B")[-1] == approx(np.log(2), rel=1e-7)


def test_a_tank_runs_dry_and_fills_again():
    equations = {"y": "if(t < 50, -sqrt(max(y, 0)), sqrt(max(t - 50, 0)))"}
    source = text(model={"equations": equations}, initial={"y": 100}, time={"end": 59})
    assert run(source).total("y")[[10, 30, 59]] == approx([25, 0, 18], abs=1e-6)
