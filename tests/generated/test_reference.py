"""The reference itself, against closed forms."""

import ast
import math
from pathlib import Path

import pytest
import yaml
from scipy import stats

from tests.generated.case import Case
from tests.generated.reference.solve import solve
from tests.textbook import FATAL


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


def answers(text):
    """The metrics of a scenario, in the order written."""
    document = {"parameters": {}} | yaml.safe_load(text)
    quantities = solve(Case(document)).quantities
    return [float(quantities["metric", name]) for name in document["metrics"]]


# The figures in the next seven tests come from equations that were written out for SciPy.
def test_stages():
    found = answers("""
        model: {use: seir, stages: {E: 3, I: 4}}
        parameters: {beta: 0.5, sigma: 1/4, gamma: 1/5}
        initial: {S: 99990, I: 10}
        time: {end: 250}
        metrics: {top: peak(I), day: peak_time(I), cases: total(infection)}
    """)
    assert [round(found[0], 2), round(found[1], 3), round(found[2], 2)] == [
        16_333.11,
        65.334,
        89_255.94,
    ]


def test_stages_with_two_ways_out_and_deaths_at_any_stage():
    [dead] = answers(FATAL)
    assert round(dead, 3) == 2495.454


def test_travel():
    found = answers("""
        groups: {region: [a, b, c]}
        model:
          use: sir
          flows:
            travel:
              of: [S, I, R]
              along: region
              rates: [[0, 0.01, 0], [0.02, 0, 0.005], [0, 0.001, 0]]
        parameters: {beta: 0.4, gamma: 0.2, people: {by: region, values: [50000, 20000, 30000]}}
        initial: {S: people - I, "I[a]": 10}
        time: {end: 150}
        metrics: {x: "final(R[a])", y: "final(R[b])", z: "final(R[c])"}
    """)
    assert [round(each, 2) for each in found] == [33_075.16, 14_951.02, 31_388.45]


def test_a_century_of_school_years():
    [infectious] = answers("""
        groups: {age: [a, b, c, d]}
        model:
          compartments: [S, E, I, R]
          flows:
            birth: -> S[a] at n[d] / (55 * 365)
            infection: S -> E at S * mix(beta, I)
            onset: E -> I at E / 8
            recovery: I -> R at I / 5
            death: each(S, E, I, R) -> at mu * each
        parameters:
          beta:
            by: [age, age]
            values:
              - [2.089, 2.089, 2.086, 2.037]
              - [2.089, 9.336, 2.086, 2.037]
              - [2.086, 2.086, 2.086, 2.037]
              - [2.037, 2.037, 2.037, 2.037]
          mu: {by: age, values: [0, 0, 0, 1 / (55 * 365)]}
          n: {by: age, values: [6/75, 4/75, 10/75, 55/75]}
          years: {by: age, values: [6, 4, 10, 55]}
          spared: {by: age, values: [0.05, 0.01, 0.01, 0.008]}
        initial: {S: spared, E: 1e-4, I: 1e-4, R: n - S - E - I}
        time: {end: 100 * 365 - 1, every: 365}
        interventions:
          year: {start: 365, repeat: 365, move: {of: [S, E, I, R], along: age, shares: 1 / years}}
        metrics: {x: final(I)}
    """)
    assert round(infectious, 9) == 1.38640e-4


def test_one_swarm():
    found = answers("""
        groups: {age: [child, adult]}
        model:
          compartments: [S, I, U, Y]
          split: {U: [], Y: []}
          flows:
            infection: S -> I at 0.2 * Y * S / sum(N)
            recovery: I -> S at g * I
            uptake: U -> Y at 0.1 * U * I / sum(N)
            replacement: Y -> U at 0.125 * Y
        parameters: {g: {by: age, values: [0.05, 0.2]}}
        initial: {"S[child]": 290, "S[adult]": 700, "I[child]": 10, U: 5000}
        time: {end: 200}
        metrics: {prevalence: final(I), mosquitoes: final(U + Y), children: "final(N[child])"}
    """)
    assert [round(each, 4) for each in found] == [715.5684, 5000, 300]


def test_one_well():
    cases, top = answers("""
        groups: {age: [child, adult]}
        model:
          compartments: [S, I, R, W]
          split: {W: []}
          flows:
            infection: S -> I at b * S * W
            recovery: I -> R at 0.2 * I
            shedding: -> W at 0.01 * I
            decay: W -> at 0.1 * W
        parameters: {b: {by: age, values: [0.0008, 0.0003]}}
        initial: {"S[child]": 3000, "S[adult]": 7000, W: 1}
        time: {end: 300}
        metrics: {cases: total(infection), top: peak(W)}
    """)
    assert (round(cases, 3), round(top, 5)) == (7641.898, 54.66504)


def test_school_holidays():
    [cases] = answers("""
        model: {use: sir, flows: {waning: R -> S at R / 200}}
        parameters: {gamma: 0.2, beta: "if(200 < mod(t, 365) < 251, 0.2, 0.3)"}
        initial: {S: 99990, I: 10}
        time: {end: 1000}
        metrics: {cases: total(infection)}
    """)
    assert round(cases, 1) == 167_820.9


def test_a_stay_is_gamma_distributed_and_its_flows_keep_their_shares():
    found = answers("""
        model:
          compartments: [A, B, C]
          stages: {A: {count: 3, during: [loss]}}
          flows: {exit: A -> B at A / 5, other: A -> C at exit / 4, loss: A -> at A / 10}
        initial: {A: 1}
        time: {end: 4}
        metrics: {left: final(A), rate: final(exit), shares: final(B / C)}
    """)
    stay, spared = stats.gamma(3, scale=4 / 3), math.exp(-0.4)
    assert found == pytest.approx([stay.sf(4) * spared, 0.8 * stay.pdf(4) * spared, 4], rel=1e-9)


@pytest.mark.parametrize(
    ("jump", "kept", "fresh"),
    [
        ("move: {of: [A], along: age, shares: 0.5}", 0.5, 0),
        ("move: 'A[x] -> A[y] by A[x] / 2'", 0, 0.5),
        ("assign: {'A[y]': 'A[x] / 2'}", 0, 0.5),
    ],
)
def test_only_a_move_along_an_axis_keeps_the_stage(jump, kept, fresh):
    found = answers(f"""
        groups: {{age: [x, y]}}
        model: {{compartments: [A], stages: {{A: 2}}, flows: {{exit: A -> at A}}}}
        initial: {{"A[x]": 1}}
        time: {{end: 3}}
        interventions: {{jump: {{start: 1, {jump}}}}}
        metrics: {{left: "final(A[y])"}}
    """)
    staying = stats.gamma(2, scale=1 / 2).sf
    assert found == pytest.approx([kept * staying(3) + fresh * staying(1) * staying(2)], rel=1e-9)


def test_several_ends():
    flows = {"event": "A + B -> 3.5 B at A"}
    found = metrics(flows, {"A": 1}, ["final(B)", "total(event)"])
    assert found == pytest.approx([2.5 * (1 - math.exp(-10)), 1 - math.exp(-10)], rel=1e-9)


def test_an_assignment_reads_the_state_before_and_a_scale_still_applies():
    interventions = {
        "double": {"scale": {"rate": 2}},
        "swap": {"start": 4, "assign": {"rate": "rate + A", "A": "B", "B": "A"}},
    }
    sections = {"parameters": {"rate": "t"}, "interventions": interventions}
    found = metrics({"entry": "-> B at rate"}, {"A": 1}, ["final(A)", "final(B)"], **sections)
    assert found == pytest.approx([16, 1 + 2 * 5 * 6], rel=1e-9)


def test_windows():
    flows = {"onset": "A -> B at A", "end": "B -> at B"}  # B is t exp(-t)
    wanted = ["peak(B, 2, 5)", "peak_time(B, 0.2, 0.7)", "peak_time(B, 0.5, 3)", "total(A, 1, 2)"]
    expected = [2 * math.exp(-2), 0.7, 1, math.exp(-1) - math.exp(-2)]
    assert metrics(flows, {"A": 1}, wanted) == pytest.approx(expected, rel=1e-7)


def test_whole_numbers():
    wanted = [
        "total(floor(t / 3))",
        "total(ceil(B))",
        "time_while(mod(t, 4) < 1)",
        "ceil(0.07 * 100)",
    ]
    found = metrics({"entry": "-> B at 0.4"}, {}, [*wanted, "at(mod(t, 3.3), 9.9)"])
    assert found == pytest.approx([12, 25, 3, 7, 0], rel=1e-9)
