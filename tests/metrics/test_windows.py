"""Metrics over a window, on x = sin(t)."""

import numpy as np
import pytest
from pytest import approx

import seir_cli
from seir_cli import SeirError
from tests.kit import drain, meter, run

ENGINES = pytest.mark.parametrize("engine", ["numpy", "compiled"])


def measure(metric, engine="auto", **sections):
    return run(meter("cos(t)", end=20, metrics={"m": metric}, **sections), engine).metrics["m"]


@ENGINES
@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("total(x, 0.3, 4.1)", np.cos(0.3) - np.cos(4.1)),
        ("total(x, 0, 20) - total(x)", 0),
        ("total(x, 3, 3)", 0),
        ("peak(x, 3, 9)", 1),
        ("peak_time(x, 3, 9)", 2.5 * np.pi),
        ("peak(x, 2, 4)", np.sin(2)),
        ("peak_time(x, 2, 4)", 2),
        ("peak(x, 5, 7.25)", np.sin(7.25)),
        ("peak_time(x, 5, 7.25)", 7.25),
        ("peak(x, 4, 4)", np.sin(4)),
        ("peak(-x, 0, 1)", 0),
        ("total(x, peak_time(x, 0, 3), first_time(x < -0.5))", 3**0.5 / 2),
    ],
)
def test_a_window(engine, metric, expected):
    assert measure(metric, engine) == approx(expected, abs=2e-6)


@pytest.mark.parametrize("solver", ["lsoda", {"method": "rk4", "step": 0.01}])
def test_other_methods_agree(solver):
    assert measure("total(x, 0.305, 4.1)", solver=solver) == approx(np.cos(0.305) - np.cos(4.1))
    assert measure("peak(x, 2.005, 4)", solver=solver) == approx(np.sin(2.005), rel=1e-5)


def test_a_date_is_the_start_of_its_day():
    time = {"start": "2025-02-20", "end": 100}
    source = drain(0.01, time=time, metrics={"march": "total(jab, 2025-03-01, 2025-04-01)"})
    assert run(source).metrics["march"] == approx(1000 * (np.exp(-0.09) - np.exp(-0.4)))


def test_the_ends_can_be_swept():
    source = meter(parameters={"p": "cos(t)", "a": 1}, metrics={"m": "peak(x, a, a + 1)"}, end=20)
    swept = seir_cli.loads(source).sweep({"a": [0, 1, 2, 5]})
    assert swept.metrics["m"] == approx([np.sin(1), 1, np.sin(2), np.sin(6)], rel=1e-6)


@pytest.mark.parametrize(
    "metric", ["total(x, 5, 3)", "peak(x, -1, 3)", "peak_time(x, 3, 21)", "total(x, 3)"]
)
def test_a_window_that_is_not_within_the_run_is_refused(metric):
    with pytest.raises(SeirError, match=r"window|argument"):
        measure(metric)
