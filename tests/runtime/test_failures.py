"""A run that cannot be trusted says when and why."""

import pytest
from pytest import approx

from seir_cli import ComputationError, InputError
from tests.kit import drain, meter, run, sir, text

OVERDRAWN = {"compartments": ["S", "V"], "flows": {"jab": "S -> V at 10"}}


def test_euler_keeps_its_negative_numbers_and_warns():
    result = run(sir((990, 10, 0), 3, 0.5, end=6, solver={"method": "euler", "step": 1}))
    assert result.total("S")[4] == approx(-47, abs=0.5)
    assert "S turns negative at day 4" in result.warnings[0]
    assert "--step 0.5" in result.warnings[0]


def test_a_fixed_step_method_that_blows_up_fails():
    with pytest.raises(ComputationError, match=r"(?s)euler at step 1 blows up.*smaller step"):
        run(sir((990, 10, 0), 30, 0.5, solver={"method": "euler", "step": 1}))


@pytest.mark.parametrize("method", ["auto", "dopri5", "rodas5p", "lsoda"])
def test_a_flow_that_overdraws_its_source_is_named(method):
    source = drain(0, 20, 100, model=OVERDRAWN, parameters={}, solver={"method": method})
    with pytest.raises(ComputationError, match=r"(?s)'jab' takes S below 0 at day 10\..*min\(10"):
        run(source)


@pytest.mark.parametrize("method", ["auto", "lsoda", "rk4"])
@pytest.mark.parametrize("engine", ["numpy", "auto"])
def test_a_rate_that_stops_being_a_number_is_named(method, engine):
    with pytest.raises(ComputationError, match=r"the flow 'jab' is not a finite number at day 30"):
        run(drain("0.01 * sqrt(30 - t)", solver={"method": method}), engine)


@pytest.mark.parametrize("method", ["auto", "dopri5", "rodas5p", "lsoda"])
def test_a_solution_that_reaches_infinity_says_when(method):
    source = text(
        model={"equations": {"y": "y^2"}},
        initial={"y": 0.5},
        time={"end": 5},
        solver={"method": method},
    )
    with pytest.raises(ComputationError, match=r"(time|day) 2\b"):
        run(source)


def test_dopri5_on_a_stiff_model_points_to_auto():
    source = text(
        model={"equations": {"y": "-1e7 * (y - cos(t))"}},
        initial={"y": 1},
        time={"end": 100},
        solver={"method": "dopri5"},
    )
    with pytest.raises(ComputationError, match="--method auto"):
        run(source, "compiled")


def test_a_metric_that_is_not_finite_fails():
    with pytest.raises(ComputationError, match="the metric 'm' is not a finite number"):
        run(sir(metrics={"m": "final(R) / initial(R)"}))


def test_a_negative_move_fails():
    with pytest.raises(ComputationError, match="a move of 'a' is negative"):
        run(drain(0, interventions={"a": {"start": 5, "move": "S -> V by 3 - t"}}))


def test_a_flow_that_runs_backwards_is_reported():
    source = drain({"steps": {0: 0.1, 10: -0.01}}, end=20)
    assert "the flow 'jab' runs backwards by day 11" in run(source).warnings[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (sir(("500 - I - R", 495, 10)), "initial.S is -5, but must not be negative"),
        (sir(beta="1 / 0"), "beta is inf"),
        (sir(beta="9^9^9^9"), "must be a finite number"),
        (sir(beta="2 * gamma", gamma="beta"), "beta -> gamma -> beta"),
        (sir(beta="I / 1000"), "'I' changes during the run"),
        (sir(beta="ln(2)"), "natural logarithm"),
        (sir(beta="0.3 / day"), "Leave out the unit"),
        (sir(metrics={"m": "max(I)"}), r"peak\(x\)"),
        (sir(metrics={"m": "peak(I(t - 4))"}), "Delays.* are not supported.* stages: "),
        (sir(metrics={"m": "I(30)"}), r"at\(I, 30\)"),
        (sir(metrics={"m": "peak(betaSI)"}), r"beta \* S \* I"),
        (sir(("N - 1", 1, 0)), "S -> N -> S"),
        (sir(interventions={"a": {"start": "I > 9", "set": {"beta": 0}}}), "write when: I"),
        (sir(end=0), "time.end is 0"),
        (sir(solver={"method": "rk4", "step": 1e-12}), "within 10,000,000 steps"),
        (sir(solver={"rtol": 1e-20}), "between 1e-14 and 0.1"),
        (sir(time={"end": 100, "every": 1e-9}), "Raise time.every"),
        (meter({"steps": {5: 1}}), "begin by t = 0"),
        (meter(interventions={"a": {"start": 9, "end": 3, "set": {"p": 2}}}), "not lie before"),
        (meter(interventions={"a": {"scale": {"p": -1}}}), "must not be negative"),
        (meter(interventions={"a": {"repeat": 1e-9, "set": {"p": 2}}}), "Repeat less often"),
        (meter(interventions={"a": {"start": "2020-01-01", "set": {"p": 2}}}), "Add time.start"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_values_without_a_meaning_are_refused_with_their_line(source, message):
    with pytest.raises(InputError, match=message) as caught:
        run(source)
    assert caught.value.place.line
