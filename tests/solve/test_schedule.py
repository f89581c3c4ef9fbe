"""Interventions, triggers and moves, against integrals done by hand and SciPy's events."""

from math import exp

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from seir_cli import ComputationError
from tests.kit import drain, last, meter, run, sir, text

METHODS = ["auto", "dopri5", "rodas5p", "lsoda", "euler", "heun", "rk4", "pece"]
WINDOW = {"campaign": {"start": 100, "end": 101, "set": {"v": 0.5}}}
ON_OFF = {"when": "I > 20000", "until": "I < 5000", "scale": {"beta": 0.2}}


@pytest.mark.parametrize("method", ["auto", "dopri5", "rodas5p", "lsoda"])
@pytest.mark.parametrize(
    ("rate", "interventions"),
    [
        (0, WINDOW),
        ("if(t >= 100 and t < 101, 0.5, 0)", {}),
        ("0.5 * (abs(t - 100.5) < 0.5)", {}),
        ("if((t - 100.5)^2 < 0.25, 0.5, 0)", {}),
        ("max(0, 1 - 2 * abs(t - 100.5))", {}),
        ({"steps": {0: 0, 100: 0.5, 101: 0}}, {}),
        ({"linear": {0: 0, 100: 0, 100.5: 1, 101: 0}}, {}),
    ],
)
def test_no_solver_steps_over_a_short_window(method, rate, interventions):
    source = drain(rate, interventions=interventions, solver={"method": method})
    assert last(source, "V") == approx(393.4693, abs=5e-5)


@pytest.mark.parametrize("solver", [{}, {"method": "rk4", "step": 1}])
def test_no_step_holds_several_flips_of_a_wave(solver):
    source = meter("sin(20 * t) > 0.5", end="2 * pi", solver=solver)
    assert last(source, "x") == approx(2 * np.pi / 3, rel=1e-9)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("count", [5, 16, 37])
def test_long_timetables(engine, count):
    random = np.random.default_rng(count)
    days, values = np.cumsum(random.integers(1, 3, count)) - 2, random.random(count)
    table = dict(zip(days.tolist(), values.tolist(), strict=True))
    grid = np.arange(101)
    held = values[np.searchsorted(days, grid[:-1], "right") - 1].sum()
    assert last(meter({"steps": table}), "x", engine) == approx(held, rel=1e-12)
    joined = np.trapezoid(np.interp(grid, days, values))
    assert last(meter({"linear": table}), "x", engine) == approx(joined, rel=1e-12)


def area(interventions, method="auto", **sections):
    solver = {"method": method} | ({"step": 0.7} if method in METHODS[4:] else {})
    return last(meter(interventions=interventions, solver=solver, **sections), "x")


@pytest.mark.parametrize("method", METHODS)
def test_a_step_uses_the_values_inside_it(method):
    window = {"a": {"start": 10.3, "end": 20.9, "set": {"p": 5}}}
    assert area(window, method) == approx(100 + 4 * 10.6, rel=1e-10)


@pytest.mark.parametrize(
    ("interventions", "expected"),
    [
        ({"a": {"scale": {"p": 0.7}}, "b": {"scale": {"p": 0.3}}}, 21),
        (
            {"a": {"end": 50, "scale": {"p": 0.7}}, "b": {"start": 50, "scale": {"p": 0.3}}},
            35 + 15,
        ),
        (
            {"late": {"start": 20, "end": 30, "set": {"p": 7}}, "early": {"set": {"p": 2}}},
            2 * 90 + 70,
        ),
        ({"a": {"scale": {"p": 0.5}}, "b": {"start": 60, "set": {"p": 10}}}, 30 + 200),
        ({"a": {"start": 10, "ramp": 20, "set": {"p": 3}}}, 10 + 40 + 210),
        ({"a": {"start": 10, "ramp": 20, "duration": 10, "scale": {"p": 0}}}, 97.5),
        ({"a": {"set": {"p": 2}}, "b": {"start": 50, "ramp": 50, "set": {"p": 4}}}, 100 + 150),
        ({"a": {"ramp": 100, "set": {"p": 3}}, "b": {"start": 50, "set": {"p": 0}}}, 75),
        ({"a": {"ramp": 100, "set": {"p": 3}}, "b": {"ramp": 100, "set": {"p": 0}}}, 250 / 3),
        ({"a": {"set": {"p": 3}}, "b": {"set": {"p": 4}}}, 400),
        ({"a": {"start": 5, "duration": 2, "repeat": 30, "set": {"p": 0}}}, 92),
        ({"a": {"start": 5, "duration": 10, "repeat": 30, "end": 70, "set": {"p": 0}}}, 75),
        ({"a": {"duration": 50, "repeat": 10, "scale": {"p": 0.5}}}, 50),
        ({"a": {"start": -10, "duration": 15, "set": {"p": 0}}}, 95),
        ({"a": {"set": {"p": 0}, "enabled": False}}, 100),
        ({"a": {"start": 50, "set": {"p": "t"}}}, 50 + 3750),
        ({"a": {"when": "x > 30", "set": {"p": 2}}}, 30 + 140),
        ({"a": {"when": "x > -1", "set": {"p": 2}}}, 200),
        ({"a": {"when": "x > 30", "start": 40, "end": 50, "set": {"p": 2}}}, 110),
        ({"a": {"when": "x > 30 and x < 60", "duration": 4, "set": {"p": 2}}}, 116),
        ({"a": {"start": 10, "until": "x > 50", "set": {"p": 2}}}, 120),
        ({"a": {"when": "x > 30", "ramp": 10, "set": {"p": 3}}}, 30 + 20 + 180),
    ],
)
@pytest.mark.parametrize("method", ["auto", "rk4"])
def test_effects_combine_as_documented(interventions, expected, method):
    assert area(interventions, method) == approx(expected, rel=1e-9)


def test_the_row_where_one_window_ends_and_another_starts_shows_only_the_second():
    windows = {"a": {"end": 50, "scale": {"p": 0.7}}, "b": {"start": 50, "scale": {"p": 0.3}}}
    assert run(meter(interventions=windows)).parameters["p"][49:51] == approx([0.7, 0.3])


def test_a_derived_parameter_follows_an_intervention():
    source = meter(
        parameters={"p": "2 * q", "q": 1}, interventions={"a": {"start": 50, "scale": {"q": 3}}}
    )
    assert last(source, "x") == approx(100 + 300)


def test_a_trigger_that_holds_only_inside_one_step_is_found():
    brief = {"a": {"when": "I > 300", "scale": {"beta": 0.5}}}
    for solver in ({"method": "auto"}, {"method": "dopri5"}, {"method": "lsoda"}):
        [event] = run(sir(interventions=brief, solver=solver)).events
        assert event.t == approx(37.59749, abs=1e-5)
    [event] = run(sir(interventions=brief, solver={"method": "rk4", "step": 2.5})).events
    assert event.t == approx(37.6, abs=0.15)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("every", [1, 100])
def test_on_off_lockdowns_switch_between_output_rows(engine, every):
    time = {"end": 300, "every": every}
    result = run(sir((999990, 10, 0), time=time, interventions={"a": ON_OFF}), engine)
    assert [event.action for event in result.events] == ["start", "end"] * 7
    assert [event.t for event in result.events[:3]] == approx(
        [38.23525, 70.80561, 78.41836], abs=1e-5
    )
    assert result.total("R")[-1] == approx(292_503.35, abs=0.01)


@pytest.mark.parametrize("method", ["auto", "rk4", "lsoda"])
def test_equal_thresholds_give_an_error_that_suggests_a_gap(method):
    chatter = {"a": ON_OFF | {"until": "I < 20000"}}
    with pytest.raises(ComputationError, match=r"(?s)without end at day 38\.2.*gap"):
        run(sir((999990, 10, 0), interventions=chatter, solver={"method": method}))


@pytest.mark.parametrize(("factor", "expected"), [(0.6, 751_348), (0.2, 928_003)])
def test_a_stricter_lockdown_can_end_with_more_cases(factor, expected):
    lockdown = {"a": {"start": 40, "end": 160, "scale": {"beta": factor}}}
    source = sir((999990, 10, 0), end=1000, interventions=lockdown)
    assert last(source, "R") == approx(expected, abs=0.5)


def moved(move, **keys):
    return run(drain(0, end=100, interventions={"a": {"start": 10, "move": move, **keys}}))


def test_the_row_at_a_move_shows_the_state_after_it():
    assert moved("S -> V by 0.3 * S").total("V")[9:12] == approx([0, 300, 300])


def test_a_move_is_capped_at_what_the_source_holds():
    assert moved("S -> V by 400", repeat=20).total("S")[[10, 30, 50, 100]] == approx(
        [600, 200, 0, 0]
    )


def test_a_move_can_import_people():
    assert moved("-> V by 10", repeat=30, end=70).total("V")[-1] == 20


def test_starts_before_the_run_move_nobody_and_are_no_events():
    result = moved("-> V by 5", start=-10, repeat=7, end=19)
    assert [event.t for event in result.events if event.action == "start"] == [4, 11, 18]
    assert result.total("V")[-1] == 15


def test_a_series_that_began_earlier_keeps_its_start_at_0_despite_rounding():
    assert moved("-> V by 1", start=-0.3, repeat=0.1, end=0.45).total("V")[-1] == 5


def test_a_triggered_move_is_made_at_each_start():
    top_up = {"a": {"when": "S < 500", "duration": 0.001, "move": "-> S by 500"}}
    result = run(drain(0.1, end=30, interventions=top_up))
    starts = [event.t for event in result.events if event.action == "start"]
    assert starts == approx(np.arange(1, 5) * np.log(2) / 0.1, rel=1e-8)
    assert result.total("S")[-1] == approx(1000 * exp(-0.1 * (30 - starts[-1])), rel=1e-7)


def test_a_comparison_on_the_state_in_a_rate_is_located():
    model = {"compartments": ["S", "V"], "flows": {"jab": "S -> V at if(S > 0, 7, 0)"}}
    result = run(drain(0, model=model, parameters={}))
    assert result.total("S")[[142, 143, -1]] == approx([6, 0, 0], abs=1e-8)


def test_seasons_agree_with_scipy():
    def slope(t, y):
        force = 0.3 * (1 + 0.8 * np.cos(2 * np.pi * t / 30)) * y[0] * y[1] / 1000
        return [-force, force - 0.1 * y[1]]

    expected = solve_ivp(slope, (0, 200), [999, 1], "DOP853", np.arange(201), rtol=1e-12, atol=0)
    result = run(sir(beta="0.3 * (1 + 0.8 * cos(2 * pi * t / 30))"))
    assert result.total("I") == approx(expected.y[1], rel=1e-6)


@pytest.mark.parametrize("solver", [{"method": "auto"}, {"method": "pece", "step": 0.3}])
def test_output_rows_change_no_metric_and_no_event(solver):
    metrics = {"a": "peak(I)", "b": "romberg(I)", "c": "time_while(I > 9000)", "d": "at(S, 33.3)"}
    common = {"interventions": {"x": ON_OFF}, "solver": solver, "metrics": metrics}
    fine, coarse = (
        run(sir((999990, 10, 0), time={"end": 150, "every": every}, **common), "numpy")
        for every in (0.37, 50)
    )
    assert (fine.metrics, fine.events) == (coarse.metrics, coarse.events)


def test_six_digits_survive_a_hundred_swings_about_a_threshold():
    def slope(_, y, beta):
        force = beta * y[0] * y[2] / 100
        return [-force, force - 0.6 * y[1], 0.6 * y[1] - 0.1 * y[2]]

    def threshold(_, y, beta):
        return y[2] - 5

    t, y, side, threshold.terminal = 0, [79, 0, 1], -1, True
    while t < 30:
        threshold.direction, beta = -side, [0.07 if side > 0 else 0.7]
        options = {"args": beta, "rtol": 1e-13, "atol": 1e-15, "first_step": 1e-5}
        piece = solve_ivp(slope, (t, 30), y, "DOP853", events=threshold, **options)
        t, y, side = piece.t[-1], piece.y[:, -1], -side
    model = {"use": "seir", "define": {"infectious_share": "I / N * if(I >= 5, 0.1, 1)"}}
    source = sir((79, 1, 20), 0.7, end=30, parameters={"sigma": 0.6}, model=model)
    assert last(source, "E") == approx(y[1], rel=1e-7)
    assert not any("flips so often" in warning for warning in run(source).warnings)
    assert any("flips so often" in warning for warning in run(source + "solver: dopri5").warnings)


def test_a_long_fixed_step_is_blamed_for_endless_switching_only_where_there_is_one():
    source = {
        "model": {
            "compartments": ["S", "E", "I", "R"],
            "flows": {
                "infection": "S -> E at 0.6 * S * I / N * if(I / N > 0.02, 0.1, 1)",
                "onset": "E -> I at 2 * E",
                "recovery": "I -> R at 0.3 * I",
            },
        },
        "initial": {"S": 990_000, "I": 10_000},
        "time": {"end": 300},
    }
    with pytest.raises(ComputationError, match=r"(?s)without end.*the step is too long"):
        run(text(**source, solver={"method": "pece", "step": 0.5}))
    with pytest.raises(ComputationError, match="without end") as refusal:
        run(text(**source))
    assert "step" not in str(refusal.value)


def test_a_repeat_that_rounds_to_just_before_its_end_cuts_no_fixed_step():
    rounds = {"start": -7, "repeat": 3.3, "end": 2.9, "move": "S -> V by 1"}
    solver = {"method": "euler", "step": 1}
    source = drain(0.5, end=4, solver=solver, interventions={"rounds": rounds})
    assert last(source, "S") == 1000 / 2**4
