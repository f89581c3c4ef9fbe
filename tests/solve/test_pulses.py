"""Pulses in formulas of t, against their areas in closed form."""

from math import atan, comb, exp, gamma, pi, sqrt

import numpy as np
import pytest
from pytest import approx

import seir_cli
from seir_cli.runtime.batch import Batch
from seir_cli.scenario import loader
from tests.kit import drain, last, meter, run, sir

DAY, END = 617.3, 2000
BELL = "exp(-((t - day) / w)^2)"
SHAPES = {
    BELL: lambda w: w * sqrt(pi),
    "2^(-(t - day) * (t - day) / w^2)": lambda w: w * sqrt(pi / np.log(2)),
    "exp(-((t - day) / w)^8)": lambda w: 2 * w * gamma(9 / 8),
    "exp(-((t - day) / w)^2 - 0 * x - x / 1e30)": lambda w: w * sqrt(pi),
    "exp(-abs(t - day) / w)": lambda w: 2 * w,
    "1 / (1 + ((t - day) / w)^2)": lambda w: w * (atan((END - DAY) / w) + atan(DAY / w)),
    "(1 + ((t - day) / w)^2)^-2": lambda w: w * pi / 2,
    "1 / (1 + exp((day - t) / w)) - 1 / (1 + exp((day + 30 * w - t) / w))": lambda w: 30 * w,
    "exp(-(log((t + 1) / day) * day / w)^2)": lambda w: w * sqrt(pi) * exp((w / DAY) ** 2 / 4),
    "max(0, 1 - ((t - day) / w)^2)": lambda w: 4 * w / 3,
    "max(0, 1 - ((t - day) / w)^2 + x / 1e30)": lambda w: 4 * w / 3,
}


def pulse(shape, width, background=0, **sections):
    model = {"equations": {"x": f"{background} + ({shape}) / w"}}
    return meter(model=model, end=END, parameters={"day": DAY, "w": width}, **sections)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("width", [1, 1e-2, 1e-5])
def test_a_pulse_of_any_shape_and_width_is_found(shape, width):
    assert last(pulse(shape, width, 1e-3), "x") == approx(2 + SHAPES[shape](width) / width, 1e-6)


@pytest.mark.parametrize("method", ["dopri5", "dop853", "rodas5p"])
def test_a_step_that_is_cut_near_its_start_loses_no_digits_to_its_far_end(method):
    source = pulse("max(0, 1 - ((t - day) / w)^2)", 1e-5, 1e-3, solver=method)
    assert last(source, "x") == approx(2 + 4 / 3, 1e-6)


@pytest.mark.parametrize("method", ["auto", "dopri5", "rodas5p", "lsoda"])
@pytest.mark.parametrize("background", [0, 1e-3, "1e-3 * (1 + sin(pi * t / 500))"])
def test_every_adaptive_method_finds_it(method, background):
    source = pulse(BELL, 0.01, background, solver={"method": method})
    assert last(source, "x") == approx(sqrt(pi) + 2 * bool(background), 1e-6)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_its_date_and_width_can_be_swept(engine):
    days, widths = np.linspace(100, 1900, 70), np.geomspace(1e-4, 10, 70)
    scenario = loader.loads(pulse(BELL, 1, 1e-3, metrics={"area": "final(x)"}))
    outcome = Batch(scenario, ["day", "w"], runs=70, engine=engine).run([days, widths])
    assert outcome.metrics["area"] == approx(np.full(70, 2 + sqrt(pi)), 1e-6)


def test_pulses_that_recur():
    source = meter("1e-3 + cos(pi * t / 365)^20000", end=3650)
    assert last(source, "x") == approx(3.65 + 3650 * (comb(20000, 10000) / 2**20000), 1e-6)


def test_pulses_on_other_days_in_each_group():
    days = {"by": "town", "values": [100, 900.5, 1700]}
    parameters = {"day": days, "w": 0.01, "p": f"1e-3 + {BELL} / w"}
    result = run(meter(end=END, groups={"town": ["a", "b", "c"]}, parameters=parameters))
    assert result.compartments["x"][-1] == approx([2 + sqrt(pi)] * 3, 1e-6)


def test_a_week_long_campaign_in_thirty_years():
    flows = {
        "birth": "-> S at mu * N",
        "infection": "S -> I at beta * S * I / N",
        "recovery": "I -> R at gamma * I",
        "campaign": "S -> R at 0.2 * exp(-(t - 2500)^2 / 8) / (2 * sqrt(2 * pi)) * S",
    } | {f"d{name}": f"{name} -> at mu * {name}" for name in "SIR"}
    source = sir(
        (200000, "800000 * mu / (gamma + mu)", "800000 - I"),
        "5 * (gamma + mu)",
        "1/14",
        30 * 365,
        {"mu": "1 / (50 * 365)"},
        model={"compartments": ["S", "I", "R"], "flows": flows},
        metrics={"vaccinated": "total(campaign)", "top": "peak(I)"},
    )
    assert run(source).metrics == approx({"vaccinated": 36_256.29, "top": 4_183.57}, abs=0.005)


def test_a_gathering():
    metrics = {"day": "peak_time(I)", "cases": "total(infection)", "top": "peak(beta)"}
    beta = "0.11 * (1 + 20 * exp(-((t - 200) / 0.25)^2))"
    found = run(sir((999900, 100, 0), beta, end=730, metrics=metrics)).metrics
    assert found == {
        "day": approx(404.24, abs=0.005),
        "cases": approx(180_775.1, abs=0.05),
        "top": approx(2.31),
    }


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("peak(q)", 1),
        ("peak_time(q)", DAY),
        ("total(q)", 0.01 * sqrt(pi)),
        ("time_while(q > exp(-1))", 0.02),
        ("first_time(q > exp(-1))", DAY - 0.01),
        ("active(a)", 0.02),
    ],
)
def test_a_pulse_that_only_a_metric_or_a_trigger_sees(metric, expected):
    trigger = {"a": {"when": "q > exp(-1)", "until": "q < exp(-1) and t > day"}}
    source = meter(
        end=END,
        parameters={"p": 1, "q": BELL, "day": DAY, "w": 0.01},
        metrics={"m": metric},
        interventions=trigger if "active" in metric else {},
    )
    assert run(source).metrics["m"] == approx(expected, 1e-7)


def test_whole_people_meet_it_too(seir, tmp_path):
    (tmp_path / "a.yaml").write_text(drain("100 * exp(-((t - 217.3) / 0.002)^2)", start=100))
    found = seir("ensemble a.yaml --stochastic exact --runs 400 --no-plot --json").json
    chance = 1 - exp(-0.2 * sqrt(pi))
    error = sqrt(100 * chance * (1 - chance) / 400)
    assert found["runs"][0]["metrics"]["final_V"]["mean"] == approx(100 * chance, abs=4 * error)


def test_a_fixed_step_that_is_too_long_for_it_is_reported():
    scenario = seir_cli.loads(pulse(BELL, 1, solver={"method": "rk4", "step": 1}))
    with pytest.warns(
        seir_cli.ScenarioWarning, match=r"too long .* 1 of 3 runs, first, at w = 0.1"
    ):
        scenario.sweep({"w": [10, 1, 0.1]})
    with pytest.warns(seir_cli.ScenarioWarning, match=r"cannot follow a formula of t near day 61"):
        scenario.with_values({"w": 0.1}).run()


@pytest.mark.parametrize("rate", ["sqrt(t)", "t^0.3", "exp(-t)", "1 / (1 + t)", "(1 + t)^-1"])
def test_formulas_that_are_steep_only_at_the_start_still_run(rate):
    areas = {"sqrt(t)": 2000 / 3, "t^0.3": 100**1.3 / 1.3, "exp(-t)": 1}
    assert last(meter(rate), "x") == approx(areas.get(rate, np.log(101)), 1e-6)


def test_a_polynomial_that_opens_two_windows_within_a_step():
    source = meter("(t - 200) * (t - 201) * (t - 202) * (t - 203) < 0", end=3650)
    assert last(source, "x") == approx(2, 1e-8)


@pytest.mark.parametrize(
    ("rate", "power", "waves"),
    [
        ("max(0, sin(t))^1.5", 1.5, 2),
        ("sqrt(4 * max(sin(t), 0)) / 2", 0.5, 2),
        ("abs(cos(t))^0.5", 0.5, 4),
    ],
)
def test_the_root_of_a_wave_that_is_cut_at_0(rate, power, waves):
    each = sqrt(pi) * gamma((power + 1) / 2) / gamma(power / 2 + 1)
    assert last(meter(rate, end="4 * pi"), "x") == approx(waves * each, 1e-6)
