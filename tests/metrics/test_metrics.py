"""Every metric function, on curves whose answers are known in closed form."""

from dataclasses import dataclass
from math import asin, cos, exp, log, pi, sin

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import romb
from scipy.interpolate import CubicSpline

from seir_cli import InputError
from seir_cli.equations import operators
from seir_cli.kernel import graph as g
from seir_cli.metrics import probes
from seir_cli.solve.probe import Probe
from tests.kit import drain, meter, run, sir, text


def on_a_sine(metric, **sections):
    model = {"equations": {"x": "v", "v": "-x"}}
    source = text(model=model, initial={"v": 1}, time={"end": 5}, metrics={"m": metric}, **sections)
    return run(source).metrics["m"]


@pytest.mark.parametrize("method", ["auto", "dopri5", "rodas5p", "lsoda"])
@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("peak(x)", 1),
        ("peak_time(x)", pi / 2),
        ("peak_time(-x)", 3 * pi / 2),
        ("peak_time(v)", 0),
        ("peak(x + v)", 2**0.5),
        ("initial(v + t)", 1),
        ("final(x * t)", 5 * sin(5)),
        ("at(x, 1.234)", sin(1.234)),
        ("at(v, first_time(x > 0.6))", 0.8),
        ("total(x)", 1 - cos(5)),
        ("total(if(x > 0, x, 0))", 2),
        ("first_time(x < -0.5)", pi + pi / 6),
        ("first_time(v > 0)", 0),
        ("time_while(x > 0.5)", 2 * pi / 3),
        ("time_while(x > 0.5 and v < 0 or t > 4.5)", pi / 3 + 0.5),
    ],
)
def test_metric_functions(metric, expected, method):
    assert on_a_sine(metric, solver={"method": method}) == approx(expected, abs=3e-7)


def test_a_condition_that_comes_and_goes_within_a_step_is_timed():
    assert on_a_sine("time_while(x > 0.9999)") == approx(pi - 2 * asin(0.9999), rel=1e-4)


def test_a_moment_that_never_comes_is_null():
    assert on_a_sine("first_time(x > 2)") is None
    assert on_a_sine("at(x, first_time(x > 2))") is None
    assert on_a_sine("first_time(x > 2) > 5") == 1


def test_a_fixed_step_method_reads_the_peak_on_its_own_steps():
    assert on_a_sine("peak_time(x)", solver={"method": "rk4", "step": 0.25}) == 1.5


def test_total_is_one_more_state_of_the_same_method():
    source = drain(0.1, end=10, solver={"method": "euler", "step": 1}, metrics={"m": "total(S)"})
    assert run(source).metrics["m"] == approx(sum(1000 * 0.9**k for k in range(10)), rel=1e-13)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_romberg_equals_scipys_spline_and_romberg_table(engine):
    source = sir(end=64, solver={"method": "heun", "step": 1}, metrics={"m": "romberg(I)"})
    result = run(source, engine)
    s, i = result.total("S"), result.total("I")
    slopes = 0.3 * s * i / 1000 - 0.1 * i
    spline = CubicSpline(result.times, i, bc_type=((1, slopes[0]), (1, slopes[-1])))
    expected = romb(spline(np.linspace(0, 64, 2**12 + 1)), 64 / 2**12)
    assert result.metrics["m"] == approx(expected, rel=1e-11)


def test_romberg_does_not_smooth_over_a_move():
    halve = {"a": {"start": 3.3, "move": "S -> V by S / 2"}}
    source = drain(0.1, end=10, interventions=halve, metrics={"m": "romberg(S)"})
    expected = 1e4 * (1 - exp(-0.33) + (exp(-0.33) - exp(-1)) / 2)
    assert run(source).metrics["m"] == approx(expected, rel=1e-6)


def test_a_peak_just_before_a_move_counts():
    cull = {"a": {"start": 40.5, "move": "x -> by x"}}
    assert run(meter(end=60, interventions=cull, metrics={"m": "peak(x)"})).metrics["m"] == approx(
        40.5
    )


def test_a_bare_parameter_is_its_value_before_interventions():
    metrics = {"bare": "v", "first": "initial(v)", "days": "active(a)", "twice": "2 * days"}
    windows = {"a": {"duration": 3, "repeat": 100, "set": {"v": 0.5}}}
    result = run(drain(0.1, interventions=windows, metrics=metrics))
    assert result.metrics == approx({"bare": 0.1, "first": 0.5, "days": 12, "twice": 24})


def test_an_intervention_that_is_off_keeps_its_addresses():
    off = {"a": {"enabled": False, "duration": 7, "set": {"v": 1}}}
    metrics = {"days": "a.duration", "cost": "a.enabled * a.duration + active(a)"}
    assert run(drain(0, interventions=off, metrics=metrics)).metrics == {"days": 7, "cost": 0}


def test_dates_stand_for_times():
    time = {"start": "2020-02-27", "end": "2020-03-08"}
    metrics = {"a": "at(S, 2020-03-01)", "b": "first_time(S < 500)"}
    result = run(drain(0.1, time=time, metrics=metrics))
    assert result.metrics == approx({"a": 1000 * exp(-0.3), "b": 10 * log(2)})


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ("I", "like final\\(I\\) or peak\\(I\\)"),
        ("at(I, 500)", "must lie in the run"),
        ("peak(peak(I))", "looks at a whole run"),
        ("first_time(I)", "a condition is needed"),
        ("first_time(I == 100)", "cannot catch"),
        ("active(lockdown)", "not an intervention"),
        ("peek(I)", "Did you mean 'peak'"),
        ("m + 1", "cannot build on itself"),
    ],
)
def test_a_metric_without_a_meaning_is_refused(metric, message):
    with pytest.raises(InputError, match=message):
        run(sir(metrics={"m": metric}))


def test_the_time_of_a_peak_on_a_plateau_is_doubted():
    # The logistic curve comes within 1e-8 of 800 on day ln(799e8) / 0.4 = 62.8.
    settings = {"model": "sis", "parameters": {"beta": 0.5, "gamma": 0.1}, "time": {"end": 200}}
    metrics = {"when": "peak_time(I)"}
    [warning] = run(text(**settings, initial={"S": 999, "I": 1}, metrics=metrics)).warnings
    assert warning.startswith("I is as high at day 63 as at day 200, so when says little")
    assert not run(sir(time={"end": 60, "every": 0.001}, metrics=metrics)).warnings


def test_under_euler_the_spline_is_clamped_to_the_models_slopes():
    source = meter(model={"equations": {"x": "-x / 2"}}, initial={"x": 1}, end=4, solver="euler")
    spline = CubicSpline(range(5), 0.5 ** np.arange(5), bc_type=((1, -1 / 2), (1, -1 / 32)))
    assert run(source + "metrics: {r: romberg(x)}").metrics["r"] == approx(spline.integrate(0, 4))


def test_a_switch_located_just_after_a_step_leaves_the_spline_sound():
    model = {"equations": {"x": "-x * if(sin(pi * t / 3) > 0, 0.3, 0.1)"}}
    source = meter(model=model, initial={"x": 1}, end=5, solver="euler")
    expected = 0
    for start, rate, steps in (1, 0.3, 3), (0.7**3, 0.1, 2):
        x = start * (1 - rate) ** np.arange(steps + 1)
        spline = CubicSpline(range(steps + 1), x, bc_type=((1, -rate * x[0]), (1, -rate * x[-1])))
        expected += spline.integrate(0, steps)
    assert run(source + "metrics: {r: romberg(x)}").metrics["r"] == approx(expected, rel=1e-10)


def test_a_new_function_is_a_probe_and_its_name(monkeypatch):
    @dataclass
    class Trough(Probe):
        value: object

        def initial(self):
            return {self.slot("least"): float("inf")}

        def on_step(self, p, step, smooth):
            least = self.slot("least")
            p[least] = g.minimum(p[least], step.end.value(self.value))

        def on_switch(self, p):
            pass

    monkeypatch.setitem(probes.FUNCTIONS, "trough", probes.Function(Trough, "least"))
    monkeypatch.setitem(operators.METRIC_FUNCTIONS, "trough", 1)
    source = meter("t - 3", 10, solver={"method": "rk4", "step": 0.5}, metrics={"m": "trough(x)"})
    assert run(source).metrics["m"] == approx(-4.5)


@pytest.mark.parametrize("method", ["auto", "dopri5", "rodas5p"])
def test_a_wave_of_the_state_is_followed_through_every_turn(method):
    source = meter(end=100, metrics={"m": "time_while(sin(x) > 0.5)"}, solver=method)
    assert run(source).metrics["m"] == approx(16 * 2 * pi / 3, rel=1e-7)


@pytest.mark.parametrize("gap", [0.3, 0.1, 0.03])
def test_a_shoulder_that_rises_falls_and_rises_within_a_step(gap):
    cubic = f"(y - 30) * (y - 30 - {gap}) * (y - 30 - 2 * {gap})"
    metrics = {
        "first": f"first_time({cubic} > 0)",
        "most": f"peak({cubic}, 0, 10 * log(30 + {gap}))",
    }
    source = text(
        model={"equations": {"y": "y / 10"}}, initial={"y": 1}, time={"end": 50}, metrics=metrics
    )
    expected = [10 * log(30), 2 * gap**3 / 27**0.5]
    assert list(run(source).metrics.values()) == approx(expected, rel=1e-5)
