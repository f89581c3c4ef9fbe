"""Wrong uses of the forms of flows are named on their line, with a fix."""

import pytest

import seir_cli
from tests.scenario.samples import changed, refusal, write

TOWN = """\
groups: {age: [young, old], place: [a, b]}
model:
  compartments: [S, I, R, W]
  equations: {worry: -worry}
  stages: {I: 3}
  split: {W: [place]}
  flows:
    infection: S -> I at beta * S * W
    recovery: I -> R at 0.2 * I
    shedding: -> W at 0.01 * I
    decay: W -> at W
    death: each(S, I, R) -> at 0.001 * each
    travel: {of: [S, I, R], along: place, rates: [[0, 0.1], [0.2, 0]]}
parameters:
  beta: 0.001
  m: {by: [age, age], values: [[0, 1], [1, 0]]}
initial: {S: 100, W: 1}
time: {end: 10}
interventions:
  year: {start: 5, move: {of: [S, I, R], along: age, shares: 0.5}}
  scare: {start: 6, assign: {beta: beta / 2}}
show: [Rt, infection]
metrics: {early: "total(infection, 0, 5)"}
"""


def test_the_sample_is_valid():
    assert seir_cli.loads(TOWN).check().summary["stages"] == {"I": 3}


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        ("{I: 3}", "{I: 2.5}", 5, "not a whole number"),
        ("{I: 3}", "{I: 0}", 5, "not a whole number"),
        ("{I: 3}", "{I: 1e9}", 5, "not a whole number from 1 to 2,000"),
        ("{I: 3}", "{I: k}", 5, "use the address stages.I"),
        ("{I: 3}", "{E: 3}", 5, "'E' is not a compartment"),
        ("{I: 3}", "{R: 3}", 5, "no flow ends the stay in R"),
        ("{I: 3}", "{worry: 3}", 5, "has an equation"),
        ("{I: 3}", "{I: {during: [death]}}", 5, "needs 'count'"),
        ("{I: 3}", "{I: {count: 3, during: [decay]}}", 5, "not a flow out of I"),
        ("{I: 3}", "{I: {count: 3, during: [recovery]}}", 5, "no flow ends the stay"),
        ("{W: [place]}", "{W: }", 6, "write W: []"),
        ("{W: [place]}", "{W: [region]}", 6, "not an axis"),
        ("{W: [place]}", "{V: []}", 6, "not a compartment"),
        ("I -> R at", "2 I -> R at", 9, "one person at a time"),
        ("I -> R at", "I -> p R at", 9, "FROM -> TO at RATE"),
        ("I -> R at", "I -> p * R + (1 - p) * S at", 9, "Counts are plain numbers"),
        ("I -> R at", "I -> 0 R at", 9, "not above 0"),
        ("I -> R at", "I -> worry at", 9, "has an equation"),
        ("0.2 * I", "0.2 * each", 9, "each("),
        ("-> W at", "-> W[old] at", 10, "W is not split by age"),
        ("each(S, I, R) ->", "each(S, I, S) ->", 12, "given twice"),
        ("each(S, I, R) ->", "each(S, I) -> each(R)", 12, "differ in length"),
        ("each(S, I, R) ->", "each(S, I) + R ->", 12, "stands alone"),
        ("along: place", "along: region", 13, "not an axis"),
        ("along: place, ", "", 13, "needs 'along'"),
        ("rates: [[0, 0.1], [0.2, 0]]", "shares: 0.1", 13, "A flow has 'rates'"),
        ("[[0, 0.1], [0.2, 0]]", "[[0, -0.1], [0.2, 0]]", 13, "not be negative"),
        ("[[0, 0.1], [0.2, 0]]", "[0.1, 0.2, 0.3]", 13, "2"),
        ("[[0, 0.1], [0.2, 0]]", "m", 13, "a matrix by age, not by place"),
        ("of: [S, I, R], along: place", 'of: ["S[old]"], along: place', 13, "cannot select"),
        ("W: 1}", "W: {by: age, values: [1, 2]}}", 17, "W is not split by age"),
        ("shares: 0.5", "shares: 1.5", 20, "at most"),
        ("shares: 0.5", "rates: 0.5", 20, "a move has 'shares'"),
        ("[S, I, R], along: age", "[W], along: age", 20, "W is not split by age"),
        ("{of: [S, I, R], along: age, shares: 0.5}", "S + I -> R by 1", 20, "one source"),
        ("{beta: beta / 2}", "{gamma: 1}", 21, "not a parameter or a compartment"),
        ("{beta: beta / 2}", "{W: I}", 21, "W is not split by age"),
        ("assign: {beta", "ramp: 3, assign: {beta", 21, "is instant"),
        ("[Rt, infection]", "[infektion]", 22, "Did you mean 'infection'?"),
        ("[Rt, infection]", "[m]", 22, "matrix"),
        ("0, 5)", "5, 0)", 23, "window"),
        ("0, 5)", "0, 11)", 23, "window"),
    ],
)
def test_mistakes(old, new, line, advice):
    error = refusal(changed(old, new, TOWN))
    assert advice in str(error)
    assert f"line {line}:" in str(error)
    assert error.fix


def test_compartments_added_under_use_need_an_n_and_the_advice_works():
    source = """\
model:
  use: sir
  compartments: [D]
  flows: {recovery: I -> R at 0.3 * I, death: I -> D at 0.1 * I}
parameters: {beta: 0}
initial: {I: 100}
time: {end: 90}
metrics: {dead: final(D), alive: final(N)}
"""
    assert "define: {N: S + I + R + D}" in str(refusal(source))
    mended = changed("  flows", "  define: {N: S + I + R}\n  flows", source)
    assert seir_cli.loads(mended).run().metrics == pytest.approx({"dead": 25, "alive": 75})


def test_a_matrix_of_journeys_in_a_file_is_kept_in_the_summary(seir):
    write("trips.csv", "from;b;a\r\nb;0;0,2\r\na;0,1;0\r\n")
    matrix = "{by: [place, place], file: trips.csv}"
    write("town.yaml", changed("[[0, 0.1], [0.2, 0]]", matrix, TOWN))
    first = seir("run town.yaml --json --no-plot").json["runs"]
    write("trips.csv", "")
    assert seir("run outputs/town/run/summary.json --json --no-plot --out b").json["runs"] == first
    assert first[0]["metrics"] == seir_cli.loads(TOWN).run().metrics
