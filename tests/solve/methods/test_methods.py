"""The solvers, against hand-written formulas, exact solutions and theory."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from seir_cli.scenario import loader
from seir_cli.studies.compare import Comparison
from tests.kit import last, run, sir, text

ORDERS = {"euler": 1, "heun": 2, "rk4": 4, "pece": 2}
OFF_GRID = {"a": {"start": 20.37, "duration": 11.113, "scale": {"beta": 0.3}}}
TRIGGERED = {"a": {"when": "I > 100", "duration": 70.3, "ramp": 3.3, "scale": {"beta": 0.3}}}
VITAL = {
    "compartments": ["S", "I", "R"],
    "flows": {
        "infection": "S -> I at 0.5 * S * I / N",
        "recovery": "I -> R at 0.1 * I",
        "birth": "-> S at 100 / 25550",
        **{f"death_{c}": f"{c} -> at {c} / 25550" for c in "SIR"},
    },
}


@pytest.mark.parametrize("interventions", [{}, OFF_GRID, TRIGGERED], ids=["plain", "off", "when"])
@pytest.mark.parametrize(("method", "order"), ORDERS.items())
def test_the_observed_order_is_the_theoretical_one(method, order, interventions):
    comparison = Comparison(loader.loads(sir(end=60, interventions=interventions)), "auto")
    _, fine = comparison.rows(method, [0.125, 0.0625])
    assert fine.order == approx(order, abs=0.08)


@pytest.mark.parametrize(("method", "order"), ORDERS.items())
def test_rows_between_steps_lose_no_order(method, order):
    comparison = Comparison(loader.loads(sir(time={"end": 60, "every": 0.013})), "compiled")
    _, fine = comparison.rows(method, [0.125, 0.0625])
    assert fine.order == approx(order, abs=0.08)


@pytest.mark.parametrize("interventions", [{}, OFF_GRID], ids=["plain", "off"])
@pytest.mark.parametrize(
    ("method", "order", "step"), [("dopri5", 5, 0.25), ("rodas5p", 5, 0.5), ("dop853", 8, 2)]
)
def test_an_adaptive_formula_has_its_order_at_a_fixed_step(method, order, step, interventions):
    source = sir(
        beta="0.3 + 0.1 * sin(t / 9)", time={"end": 60, "every": 0.1}, interventions=interventions
    )
    _, fine = Comparison(loader.loads(source), "auto", hold=True).rows(method, [step, step / 2])
    assert fine.order == approx(order, abs=0.3)


def test_only_rodas5p_is_stable_at_a_step_far_longer_than_the_fastest_stay():
    source = text(
        model={"equations": {"y": "1e4 * (t - y) + 1"}}, initial={"y": 1}, time={"end": 99}
    )
    comparison = Comparison(loader.loads(source), "auto", hold=True)
    assert comparison.row("dop853", 0.5).problem == "blows up"
    assert comparison.row("rodas5p", 0.5).metrics["final_y"] == approx(99, rel=1e-12)


def test_pece_returns_to_its_grid_and_restarts_with_heun():
    def f(y, rate):
        return -rate * y

    def heun(y, h, rate):
        return y + h / 2 * (f(y, rate) + f(y + h * f(y, rate), rate))

    def pece(before, y, rate):
        base = (4 * y - before) / 3
        return base + 2 / 3 * f(base + 2 / 3 * (2 * f(y, rate) - f(before, rate)), rate)

    y1 = heun(1, 1, 0.1)
    y2 = pece(1, y1, 0.1)
    y3 = heun(heun(y2, 0.25, 0.1), 0.75, 0.3)
    y4 = heun(y3, 1, 0.3)
    source = text(
        model={"equations": {"y": "-k * y"}},
        parameters={"k": {"steps": {0: 0.1, 2.25: 0.3}}},
        initial={"y": 1},
        time={"end": 5},
        solver={"method": "pece", "step": 1},
    )
    assert run(source).total("y") == approx([1, y1, y2, y3, y4, pece(y3, y4, 0.3)], rel=1e-14)


@pytest.mark.parametrize("method", ["auto", "dopri5", "dop853", "rodas5p", "lsoda", *ORDERS])
def test_people_are_conserved(method):
    jabs = {"b": {"start": 7.5, "repeat": 20, "move": "S -> R by 0.1 * S"}}
    result = run(sir(interventions=TRIGGERED | jabs, solver={"method": method}))
    assert sum(map(result.total, "SIR")) == approx(1000, rel=1e-12)
    assert result.total("I") == approx(
        1 + np.cumsum(result.flows["infection"] - result.flows["recovery"]), abs=1e-7
    )


@pytest.mark.parametrize("size", [1, 1e3, 1e9])
@pytest.mark.parametrize("r0", [0.8, 1.5, 3, 20])
def test_the_final_size_relation_holds_for_counts_and_fractions(r0, size):
    escaped = -lambertw(-r0 * 0.999 * np.exp(-r0)).real / r0
    source = sir((0.999 * size, 0.001 * size, 0), beta=0.1 * r0, end=2000)
    assert last(source, "S") == approx(size * escaped, rel=1e-6, abs=0)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_auto_follows_a_trough_of_1e_111_into_the_second_wave(engine):
    metrics = {"height": "peak(if(t > 1000, I, 0))", "day": "peak_time(if(t > 1000, I, 0))"}
    source = text(
        model=VITAL, initial={"S": 99, "I": 1}, time={"end": 15000, "every": 50}, metrics=metrics
    )
    result = run(source, engine)
    assert result.metrics["height"] == approx(4.5247, abs=5e-5)
    assert result.metrics["day"] == approx(11_529, abs=0.5)
    assert "I falls far below one person" in result.warnings[0]
    assert 1e-112 < result.total("I").min() < 1e-110


@pytest.mark.parametrize("method", ["dopri5", "dop853", "rodas5p", "lsoda"])
def test_a_result_that_hangs_on_a_value_below_atol_is_never_silent(method, seir, tmp_path):
    source = text(
        model=VITAL,
        initial={"S": 99, "I": 1},
        time={"end": 15000, "every": 50},
        solver={"method": method},
    )
    (tmp_path / "waves.yaml").write_text(source)
    assert "below atol" in " ".join(seir("run waves.yaml --no-plot").stderr.split())


@pytest.mark.parametrize("engine", ["auto", "compiled"])
def test_auto_copes_with_a_stiff_model(engine):
    source = text(
        model="seir",
        parameters={"beta": 0.3, "sigma": 1e6, "gamma": 0.1},
        initial={"S": 999, "I": 1},
        time={"end": 200},
    )
    assert last(source, "R", engine) == approx(940.5509, abs=5e-5)


def test_auto_solves_robertsons_problem_to_six_digits():
    def slope(_, y):
        a, b, c = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [b - a, a - b - c, c]

    expected = solve_ivp(slope, (0, 1e4), [1, 0, 0], "Radau", rtol=1e-10, atol=1e-18).y[:, -1]
    flows = {"a": "X -> Y at 0.04 * X", "b": "Y -> X at 1e4 * Y * Z", "c": "Y -> Z at 3e7 * Y^2"}
    model = {"compartments": list("XYZ"), "flows": flows}
    result = run(text(model=model, initial={"X": 1}, time={"end": 1e4, "every": 1e3}))
    assert [result.total(name)[-1] for name in "XYZ"] == approx(expected, rel=1e-6, abs=0)


def test_raw_equations_may_pass_through_zero():
    source = text(model={"equations": {"x": "v", "v": "-x"}}, initial={"x": 1}, time={"end": 50})
    assert run(source).total("x") == approx(np.cos(np.arange(51)), abs=1e-7)


def test_an_empty_population_has_no_flows():
    assert last(sir((0, 0, 0)), "I") == 0


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("method", ["auto", "dopri5", "dop853", "rodas5p", "lsoda"])
def test_the_error_follows_rtol(method, rtol):
    source = text(
        model={"equations": {"y": "y * (1 - y)"}},
        initial={"y": 0.01},
        time={"end": 10},
        solver={"method": method, "rtol": rtol},
    )
    error = np.abs(run(source).total("y") * (1 + 99 * np.exp(-np.arange(11))) - 1).max()
    assert rtol / 100 < error < rtol * 30
