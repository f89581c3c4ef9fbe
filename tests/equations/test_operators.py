"""Functions of the expression language, by integrals that can be done by hand."""

import numpy as np
import pytest
from pytest import approx

from tests.kit import last, meter, run

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])


@ENGINES
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("tanh(t - 2)", np.log(np.cosh(8) / np.cosh(2))),
        ("tanh(1000 * t - 3000)", 4),
        ("atan(t)", 10 * np.arctan(10) - np.log(101) / 2),
        ("atan(1e4 * (t - 3.001)) - atan(1e4 * (t - 3.002))", np.pi / 1000 - 1e-7 / 2.1),
        ("asin(t / 20)", 10 * np.pi / 6 + np.sqrt(300) - 20),
        ("acos(t / 20)", 10 * np.pi / 3 - np.sqrt(300) + 20),
        ("asin(1) + acos(-1)", 15 * np.pi),
        ("factorial(0.07 * 100)", 50_400),
        ("factorial(floor(t / 2))", 2 * (1 + 1 + 2 + 6 + 24)),
        ("tan(t / 10)", -10 * np.log(np.cos(1))),
        ("log10(1 + t)", (11 * np.log(11) - 10) / np.log(10)),
        ("floor(t / 0.7)", 0.7 * 91 + 0.2 * 14),
        ("ceil(t - 4.5)", 0.5 * (-4 + 6) + sum(range(-3, 6))),
        ("mod(t, 3)", 14),
        ("mod(-t, 3)", 16),
        ("if(mod(t, 2) > 1.999, 1000, 0)", 5),
        ("floor(0.07 * 100) + ceil(0.07 * 100)", 140),
    ],
)
def test_a_function_of_time(engine, rate, integral):
    assert last(meter(rate, end=10), "x", engine) == approx(integral, rel=1e-6)


@pytest.mark.parametrize("method", ["euler", "heun", "rk4", "pece", "lsoda"])
def test_no_method_steps_over_a_jump(method):
    source = meter("floor(t / 0.7)", end=10, solver=method)
    assert last(source, "x") == approx(0.7 * 91 + 0.2 * 14, rel=1e-7)


@ENGINES
def test_a_jump_in_the_state_is_located(engine):
    source = meter(model={"equations": {"x": "p + floor(x)"}}, metrics={"m": "first_time(x > 5)"})
    source = source.replace("end: 100", "end: 3")
    assert run(source, engine).metrics["m"] == approx(1 + 1 / 2 + 1 / 3 + 1 / 4 + 1 / 5, rel=1e-8)


@ENGINES
@pytest.mark.parametrize("later", [0, 20])
def test_a_repeat_finds_the_entry_that_it_misses_by_rounding(engine, later):
    doses = {"steps": {0: 1, 2.1: 100, 4: 0} | dict.fromkeys(range(5, 5 + later), 0)}
    jab = {"jab": {"repeat": 0.7, "assign": {"x": "x + doses"}}}
    source = meter(end=5, parameters={"p": 0, "doses": doses}, interventions=jab)
    assert last(source, "x", engine) == 303


def test_of_two_sets_that_differ_by_rounding_the_later_in_the_file_wins():
    both = {"a": {"start": "0.1 + 0.2", "set": {"p": 5}}, "b": {"start": 0.3, "set": {"p": 2}}}
    assert last(meter(end=1.3, interventions=both), "x") == approx(2.3)
