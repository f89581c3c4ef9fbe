"""The reference itself, against closed forms."""

import ast
import math
from pathlib import Path

import pytest

from tests.generated.case import Case
from tests.generated.reference.solve import solve


def metrics(flows, initial, wanted, *, pulses=(), **sections):
    document = {
        "model": {"compartments": ["A", "B"], "flows": flows},
        "parameters": {},
        "initial": initial,
        "time": {"end": 10},
        "metrics": dict(zip("uvwxyz", wanted, strict=False)),
    }
    quantities = solve(Case(document | sections, pulses=pulses)).quantities
    return [float(value) for (kind, _), value in quantities.items() if kind == "metric"]


def test_it_imports_nothing_from_seir():
    trees = [ast.parse(path.read_bytes()) for path in Path(__file__).parent.glob("reference/*.py")]
    imports = [n for t in trees for n in ast.walk(t) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert imports
    assert [line for line in map(ast.unparse, imports) if "seir_cli" in line] == []


def test_a_peak_between_steps():
    flows = {"onset": "A -> B at A", "end": "B -> at B"}  # B is t exp(-t)
    found = metrics(flows, {"A": 1}, ["peak(B)", "peak_time(B)", "total(B)"])
    assert found == pytest.approx([1 / math.e, 1, 1 - 11 * math.exp(-10)], rel=1e-7)


def test_a_narrow_pulse():
    flows = {"arrival": "-> B at exp(-((t - 7) / 0.001)^2)"}
    found = metrics(flows, {}, ["final(B)"], pulses=[("7", 0.001)])
    assert found == pytest.approx([0.001 * math.sqrt(math.pi)], rel=1e-9)


def test_a_full_ward_admits_as_many_as_leave_until_demand_falls():
    flows = {"entry": "-> B at if(B < 5, if(t < 8, 10, 0), 0)", "exit": "B -> A at B"}
    wanted = ["first_time(B >= 5)", "time_while(B >= 5)", "time_while(B > 5)", "at(entry, 4)"]
    found = metrics(flows, {}, [*wanted, "final(B)"])
    assert found == pytest.approx([math.log(2), 8 - math.log(2), 0, 5, 5 * math.exp(-2)], rel=1e-9)


def test_sides_that_differ_by_rounding_are_equal():
    wanted = ["time_while(A >= 0.07 * 100)", "time_while(A < 0.07 * 100)"]
    assert metrics({"none": "B -> at B"}, {"A": 7}, wanted) == [10, 0]


def test_a_trigger_with_a_move():
    halving = {"when": "B > 4", "until": "B < 3", "move": "B -> A by B / 2"}
    found = metrics(
        {"arrival": "-> B at 1.1"}, {}, ["final(A)", "final(B)"], interventions={"cull": halving}
    )
    assert found == pytest.approx([8, 3], rel=1e-9)


@pytest.mark.parametrize(
    ("method", "factor"), [("euler", 0.5), ("heun", 0.625), ("rk4", 233 / 384)]
)
def test_fixed_steps(method, factor):
    found = metrics({"decay": "A -> B at A / 2"}, {"A": 1}, ["final(A)"], solver=method)
    assert found == pytest.approx([factor**10], rel=1e-12)


@pytest.mark.parametrize(("threshold", "grazes"), [(0.99, False), (1, True), (1.01, False)])
def test_only_a_trigger_at_the_top_of_its_curve_is_grazed(threshold, grazes):
    document = {
        "model": {"equations": {"x": "rate"}},
        "parameters": {"rate": 1},
        "initial": {},
        "time": {"end": 3},
        "interventions": {"halt": {"when": f"sin(t) >= {threshold}", "set": {"rate": 0}}},
    }
    assert solve(Case(document)).grazes == grazes
