"""Each section's mistakes are named on their line, and dates mean the days they should."""

import pytest

import seir_cli
from seir_cli.scenario import loader
from tests import kit
from tests.scenario.samples import FLU, MODEL, changed, refusal, warnings, write


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        (MODEL, "", 1, "needs 'model'"),
        ("initial:\n  S: 999\n  I: 1\n", "", 1, "needs 'initial'"),
        ("  end: 60\n", "", 14, "needs 'end'"),
        ("parameters:", "params:", 7, "Did you mean 'parameters'?"),
        ("initial:", "initial conditions:", 10, "Did you mean 'initial'?"),
        ("  gamma: 0.1", "gamma: 0.1", 9, "indent it"),
        ("  flows:", "flows:", 4, "under 'model'"),
        ("parameters:", "  parameters:", 7, "take the indentation away"),
        ("[S, I, R]", "[S I R]", 3, "commas between them"),
        ("[S, I, R]", "[S, I, R, I]", 3, "'I' is given twice"),
        ("[S, I, R]", "[S, I, R, µ, μ]", 3, "'μ' is given twice"),
        ("[S, I, R]", "[S, I, R, t]", 3, "'t' is the time"),
        ("[S, I, R]", "[S, I]", 6, "'R' is not a compartment"),
        ("[S, I, R]", "[S, I, R]\n  infected: [E]", 4, "'E' is not a compartment"),
        ("[S, I, R]", "[S, I, R]\n  equations: {S: 1}", 4, "under both"),
        (MODEL, "model:\n  equations:\n    dS/dt: -S\n", 4, "Write just 'S'"),
        ("S -> I at", "S to I at", 5, "FROM -> TO at RATE"),
        ("S -> I at", "S -> E -> I at", 5, "FROM -> TO at RATE"),
        ("S -> I at", "S -> S at", 5, "ends where it starts"),
        ("recovery:", "gamma:", 9, "both a flow and a parameter"),
        ("gamma: 0.1", "gamma:", 9, "'gamma' has no value"),
        ("gamma: 0.1", "gamma: [1, 2]", 9, "under 'sweep'"),
        ("gamma: 0.1", "gamma: {0: 1, 30: 2}", 9, "{steps: {0"),
        ("gamma: 0.1", "gamma: {steps: {5: 1}}", 9, "begin by t = 0"),
        ("gamma: 0.1", "gamma: {steps: {0: 1, 5/1: 2}}", 9, "looks like a date"),
        ("gamma: 0.1", "gamma: {steps: {0: 1}, linear: {0: 1}}", 9, "'linear' is not a key"),
        ("gamma: 0.1", "gamma: x\n  x: gamma", 9, "gamma -> x -> gamma"),
        ("gamma: 0.1", "gamma: 0.1\n  S: 1", 10, "both a compartment and a parameter"),
        ("S: 999", "N: 1000", 11, "S: population - I"),
        ("S: 999", "S(0): 999", 11, "Write just 'S'"),
        ("S: 999", "S: {steps: {0: 1, 9: 2}}", 11, "t = 0 alone"),
        ("2020-04-02", "10", 14, "must be a date"),
        ("  start: 2020-04-02\n  end: 60", "\n  end: 2020-06-01", 15, "Add time.start"),
        ("end: 60", "end: 2020-12", 15, "looks like a date"),
        ("end: 60", "end: 20200601", 15, "looks like a date"),
        ("end: 60", "end: 60\n  unit: weeks", 16, "dates need time to be in days"),
        ("end: 60", "end: 60\n  step: 0.1", 16, "under 'solver'"),
        ("end: 60", "end: 60\n  every: 2020-04-09", 16, "not a date"),
        ("time:\n  start: 2020-04-02\n  end: 60", "time: 60", 13, "time: {end: 180}"),
        ("name: Flu", "solver: {step: 0.1}", 1, "no effect on the method 'auto'"),
        ("name: Flu", "solver: {method: rk4, rtol: 1e-6}", 1, "no effect on the method 'rk4'"),
        ("name: Flu", "solver: eular", 1, "Did you mean 'euler'?"),
        ("start: 20\n", "start: 5/1\n", 18, "looks like a date"),
        ("start: 20\n", "start: 5/1/20\n", 18, "looks like a date"),
        ("start: 20\n", "when: 20\n", 18, "use 'start' or 'end'"),
        ("start: 20\n", "when: gamma\n", 18, "must be a condition"),
        ("duration: 30", "until: 2020-06-01", 19, "use 'start' or 'end'"),
        ("duration: 30", "duration: 2020-06-01", 19, "not a date"),
        ("duration: 30", "stop: 30", 19, "Did you mean 'end'?"),
        ("duration: 30", "duration: 30\n    end: 40", 19, "both 'end' and 'duration'"),
        ("duration: 30", "repeat: 30\n    when: I > 1", 19, "both 'when' and 'repeat'"),
        ("scale: {beta: 0.5}", "ramp: 3\n    move: -> I by 1", 20, "no 'set' or 'scale' to ramp"),
        ("scale: {beta: 0.5}", "beta: 0.1", 20, "set: {beta: ...}"),
        ("scale: {beta: 0.5}", "scale: 0.5", 20, "which parameter"),
        ("{beta: 0.5}", "{bta: 0.5}", 20, "Did you mean 'beta'?"),
        ("{beta: 0.5}", "{S: 0.5}", 20, "write a move"),
        ("scale: {beta: 0.5}", "move: S -> R at 3", 20, "FROM -> TO by AMOUNT"),
        ("  lockdown:\n    start: 20\n", "  start: 20\n  lockdown:\n", 17, "needs a name"),
        ("  lockdown:", "  time:", 17, "starts other addresses"),
        ("  none:", "  baseline:", 22, "another name"),
        ("none: {lockdown.enabled: false}", "beta: 0.2", 22, "a name and then its changes"),
    ],
)
def test_mistakes(old, new, line, advice):
    error = refusal(changed(old, new))
    assert (error.place.line, advice in str(error)) == (line, True), str(error)


def test_an_error_has_file_line_cause_and_fix(seir):
    text = "model: {equations: {Infected: -Infected}}\ntime: {end: 1}\ninitial:\n  Infectd: 10\n"
    outcome = seir("run", write("mine.yaml", text))
    assert outcome.code == 2
    assert outcome.stderr.splitlines() == [
        "Error: mine.yaml, line 4: 'Infectd' is not a compartment.",
        "  4 | Infectd: 10",
        "Did you mean 'Infected'?",
    ]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("gamma: 0.1", "gamma: 0.1\n  delta: 1", "nothing uses 'delta' (scenario, line 10)"),
        ("start: 20\n", "start: 70\n", "'lockdown' can never act"),
        ("S: 999", "S: 100.000", "is read as 100. If the point separates thousands, write 100000"),
        ("  S: 999\n", "", "S stays empty"),
        ("I: 1\n", "I: 1%\n", "is 0.01 people"),
        ("scale: {beta: 0.5}", "move: S -> R by 30%", "write 30% * S"),
        ("start: 20\n", "when: t > 5 and I > 10%\n", "write I > 10% * N"),
        ("gamma: 0.1", "gamma: 0.1 + 0 * (2000/7/4)", "holds the date 2000-07-04"),
    ],
)
def test_valid_but_rarely_meant(old, new, warning):
    assert warning in warnings(changed(old, new))


@pytest.mark.parametrize(
    "text",
    [
        FLU,
        changed("start: 20\n", "when: I / N > 10% or I > 10% * N\n"),
        changed("S: 999\n  I: 1", "S: 99%\n  I: 1%", changed("start: 20\n", "when: I > 10%\n")),
        changed("gamma: 0.1", "gamma: if(t > 2020-05-01, 0.100, 0.2)"),
    ],
    ids=["plain", "shares", "fractions", "a near date"],
)
def test_no_false_alarm(text):
    assert warnings(text) == ""


def test_a_date_may_stand_wherever_a_time_does():
    """2020 is a leap year, so 1 March is day 10."""
    result = seir_cli.loads("""
model: {equations: {x: p, y: q, z: "if(t >= 2020-03-01, 1, 0)"}}
parameters:
  p: {steps: {2020-02-01: 0, 2020-03-01: 1}}
  q: 0
  opening: 2020-03-01 + 2
initial: {x: 0}
time: {start: 2020-02-20, end: 2020-03-11}
interventions:
  window: {start: opening, end: 2020/03/06, set: {q: 1}}
metrics:
  stepped: at(x, 2020-03-04)
  windowed: final(y)
  switched: final(z)
  days: time.end
""").run()
    assert result.metrics == pytest.approx(
        {"stepped": 3, "windowed": 3, "switched": 10, "days": 20}
    )
    assert str(result.dates[9]) == "2020-02-29"


def test_short_forms():
    scenario = loader.loads(
        "model:\n  compartments: S, I\n  flows: [S --> I AT S, -> S at 1, I -> at I]\n"
        "initial: {S: 1}\ntime: {end: 1/100, unit: Years}\nsolver: Heun"
    )
    ends = [(flow.sources, flow.targets) for flow in scenario.model.flows.values()]
    assert ends == [(["S"], ["I"]), ([], ["S"]), (["I"], [])]
    assert (scenario.time.unit, scenario.solver.method) == ("year", "heun")


def test_a_scenario_without_metrics_gets_some():
    result = seir_cli.loads(FLU.partition("metrics:")[0]).run()
    assert result.metrics["peak_I"] == pytest.approx(seir_cli.loads(FLU).run().metrics["top"])
    assert result.metrics["infections"] == pytest.approx(999 - result["S"][-1])
    assert result.metrics["final_R"] == pytest.approx(result["R"][-1])


@pytest.mark.parametrize(
    "form", ["{} Jan 2025", "January {}th, 2025", "{:02}-JAN-2025", "{}. Januar 2025"]
)
def test_a_date_with_one_reading_stands_wherever_a_date_stands_alone(form):
    time = {"start": form.format(6), "end": form.format(26)}
    rate = {"steps": {0: 0, form.format(9): 1}}
    pause = {"pause": {"start": form.format(11), "end": form.format(13), "scale": {"p": 0}}}
    assert kit.last(kit.meter(rate, time=time, interventions=pause), "x") == pytest.approx(15)


@pytest.mark.parametrize("start", ["6 Jan 25", "6 Jan", "Tuesday 6 Jan 2025", "31 Feb 2025"])
def test_a_date_that_is_unclear_or_impossible_is_refused(start):
    with pytest.raises(seir_cli.InputError, match="date"):
        kit.run(kit.meter(time={"start": start, "end": 5}))
