"""Ordinary models whose meaning no name or starting state gives away, through the commands."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pytest
from pytest import approx

from tests.diagnostics.test_readings import RECRUITMENT, SETTLED, START
from tests.kit import sir
from tests.textbook import changed
from tests.zoo import SIR, Model, deaths

BREAKTHROUGH = """
model: seirv
parameters: {beta: 0.4, sigma: 1/4, gamma: 0.1, efficacy: 0.5, nu: 0.02}
initial: {S: 99990, I: 10}
time: {end: 500}
what_if: {no vaccine: {nu: 0}, useless vaccine: {efficacy: 0}}
"""
SEASON = sir((999900, 100, 0), "0.26 * (1 - 0.3 * cos(2 * pi * t / 365))", 0.2, 730)
SPILLOVER = Model(
    "Sa Ia Sh Ih Rh",
    [
        "Sa -> Ia at 0.3 * Sa * Ia / (Sa + Ia)",
        "Ia -> Sa at 0.1 * Ia",
        "Sh -> Ih at 0.001 * Sh * Ia / (Sa + Ia)",
        "Ih -> Rh at 0.2 * Ih",
    ],
    initial="Sa: 990, Ia: 10, Sh: 10000",
)
WELL = """
groups: {age: [child, adult]}
model:
  compartments: [S, I, R, W]
  flows:
    infection: S -> I at b * S * W
    recovery: I -> R at 0.2 * I
    shedding: -> W at 0.01 * sum(I)
    decay: W -> at 0.1 * W
parameters: {b: {by: age, values: [0.0008, 0.0003]}}
initial:
  S: {by: age, values: [3000, 7000]}
  W: 1
time: {end: 300}
metrics: {cases: total(infection), peak_W: peak(W)}
"""
SWARM = """
groups: {age: [child, adult]}
model:
  compartments: [S, I, U, Y]
  define: {H: sum(S + I)}
  flows:
    infection: S -> I at 0.2 * sum(Y) * S / H
    recovery: I -> S at g * I
    uptake: U -> Y at 0.1 * U * sum(I) / H
    replacement: Y -> U at 0.125 * Y
parameters: {g: {by: age, values: [0.05, 0.2]}}
initial:
  S: {by: age, values: [290, 700]}
  I[child]: 10
  U: 5000
time: {end: 200}
metrics: {prevalence: final(I)}
"""


@pytest.fixture
def on(seir):
    def command(text, words="run --json"):
        Path("case.yaml").write_text(text if isinstance(text, str) else text.text)
        return seir(f"{words} case.yaml --no-plot")

    return command


def lines(outcome):
    return {" ".join(line.split()) for line in outcome.stdout.splitlines()}


def values(fields):
    return {reading["name"]: reading["value"] for reading in fields["R0_readings"]}


def test_a_useless_vaccine_prevents_nothing(on):
    summary = on(BREAKTHROUGH).json
    baseline, none, useless = (run["metrics"]["infections"] for run in summary["runs"])
    assert (baseline, useless) == (approx(84_922.95, abs=0.005), approx(none))
    assert summary["scenario"]["metrics"]["infections"] == "total(infection + breakthrough)"
    on(BREAKTHROUGH, "sweep --param efficacy=0.5,0 --out swept")
    assert "84922.9" in Path("swept/sweep.csv").read_text()


def test_two_routes(on):
    flows = ["S -> I at 0.6 * force * S", "S -> A at 0.4 * force * S"]
    flows += ["I -> R at 0.2 * I", "A -> R at 0.2 * A"]
    force = "define: {force: 0.4 * (I + 0.5 * A) / N}"
    text = Model("S I A R", flows, initial="S: 99990, I: 10", inside=force).text
    [run] = on(text.replace("f0", "infection"), "run --json --set time.end=400").json["runs"]
    assert run["metrics"]["infections"] == approx(64_199.86, abs=0.005)


def test_no_verdict_where_the_readings_disagree(on):
    summary = on(RECRUITMENT, "analyze --json").json
    assert values(summary) == approx({START: 0.75, SETTLED: 2.371708}, abs=5e-7)
    assert (summary["R0"], summary["spreads"]) == (approx(0.75), None)
    assert summary["by_reading"][SETTLED]["herd_immunity"] == approx(1 - 1 / 2.371708)
    shown = on(RECRUITMENT, "analyze")
    assert {f"R0, {START} 0.75", f"R0, {SETTLED} 2.37171"} <= lines(shown)
    assert "spread" not in shown.stdout
    assert "a first case spreads" in on(RECRUITMENT, "analyze --set initial.U=20000").stdout


def test_a_model_without_the_recovered(on):
    mu = "1 / (70 * 365)"
    flows = [f"-> S at {mu}", "S -> I at 520 / 365 * S * I", "I -> at I / 7", *deaths("S I", mu)]
    summary = on(Model("S I", flows, initial="S: 0.1, I: 1e-4"), "analyze --json").json
    assert values(summary) == approx({START: 0.997984, SETTLED: 9.96987}, abs=5e-6)


def test_seasons(on):
    [run] = on(SEASON).json["runs"]
    assert (run["R0"], *values(run).values()) == approx((0.91, 0.91, 1.3))
    assert {"R0, at t = 0 0.91", "R0, with means over the run 1.3"} <= lines(on(SEASON, "run"))


def test_what_ifs_with_other_readings_share_the_rows(on):
    shown = lines(on(RECRUITMENT.text + "what_if: {larvicide: {A: 500}}", "run"))
    assert {f"R0, {START} 0.75 0.75", f"R0, {SETTLED} 2.37171 0.75"} <= shown


def test_brazos_shows_one_r0(seir):
    assert len(seir("run brazos --json --no-plot").json["runs"][0]["R0_readings"]) == 1


def test_protected_beside_use_reaches_the_summary(on, seir):
    text = BREAKTHROUGH.replace("seirv", "{use: seirv, protected: []}").replace("I: 10", "V: 99990")
    assert "R0 takes people as given" in on(text, "check").stdout
    assert on(text, "run --json --out here").json["runs"][0]["R0"] == approx(3)
    assert seir("run here/summary.json --json --no-plot").json["runs"][0]["R0"] == approx(3)


def test_rt_sees_a_late_strain(on):
    flows = ["S -> I at 0.15 * S * I / N", "S -> J at if(t > 30, 0.5, 0) * S * J / N"]
    model = Model(
        "S I J R", [*flows, SIR[1], "J -> R at 0.1 * J"], initial="S: 99980, I: 10, J: 10"
    )
    [run] = on(model.text + "metrics: {rt: 'at(Rt, 40)'}").json["runs"]
    assert run["metrics"]["rt"] == approx(4.987798, abs=5e-7)


@pytest.mark.parametrize(("dying", "recovered"), [(0, 10_000), (0.05, 8_000)])
def test_spillover_ends_with_everyone_accounted_for(on, dying, recovered):
    model = SPILLOVER
    if dying:
        flows = [*model.flows, f"Ih -> Dh at {dying} * Ih"]
        model = replace(model, compartments=f"{model.compartments} Dh", flows=flows)
    summary = on(model, "analyze --json --set time.end=2000").json
    [endemic] = [each for each in summary["equilibria"] if each["kind"] == "endemic"]
    assert endemic["state"]["Rh"] == approx(recovered)
    assert summary["scenario"]["metrics"]["infections"] == "total(f0 + f2)"


@pytest.mark.parametrize("command", ["run", "analyze", "ensemble --stochastic binomial --runs 4"])
def test_a_long_timetable(on, command):
    mobility = dict(zip(range(0, 57, 7), [1, 0.9, 0.8, 0.8, 0.7, 0.7, 0.8, 0.9, 1], strict=True))
    text = sir((9990, 10, 0), "0.3 * m", end=60, parameters={"m": {"linear": mobility}})
    summary = on(text, f"{command} --json").json
    if "ensemble" in command:
        assert summary["runs"][0]["metrics"]["outbreak_size"]["mean"] == approx(7665, rel=0.2)
    else:
        found = values(summary["runs"][0] if command == "run" else summary)
        assert list(found.values()) == approx([3, 3 * (7 * 6.6 + 4) / 60])


def test_a_copied_well_is_told_and_the_advice_works(on):
    assert "own full copy of W, so sum(W)" in on(WELL).json["warnings"][0]
    summary = on(changed(WELL, model={"split": {"W": []}})).json
    assert summary["runs"][0]["metrics"] == approx({"cases": 7641.898, "peak_W": 54.66504})
    assert summary["warnings"] == []


def test_a_copied_swarm_is_told_and_the_advice_works(on):
    assert "own full copy of U, Y" in on(SWARM).json["warnings"][0]
    summary = on(changed(SWARM, model={"split": {"U": [], "Y": []}})).json
    [run] = summary["runs"]
    assert (run["metrics"]["prevalence"], run["R0"]) == approx((715.5684, 2.756810))
    assert summary["warnings"] == on(SWARM.replace("sum(I)", "I")).json["warnings"] == []


@pytest.mark.parametrize(
    ("moves", "in_c", "warns"),
    [
        (["S[a] -> S[b] by S[a]", "S[b] -> S[c] by S[b]"], 100, True),
        (["S[b] -> S[c] by S[b]", "S[a] -> S[b] by S[a]"], 0, False),
        (["S[a] -> S[b] by 20", "S[b] -> S[c] by 10"], 10, False),
        (["S[a] -> S[c] by S / 2", "S[a] -> S[c] by S / 5"], 60, False),
        (["S[a] -> S[c] by S / 2", "R[a] -> R[c] by R / 2"], 50, False),
    ],
)
def test_moves_are_made_in_turn(on, moves, in_c, warns):
    more = f"groups: {{age: [a, b, c]}}\ninterventions: {{birthday: {{start: 1, move: {moves}}}}}"
    model = Model("S R", ["R -> at R"], initial="'S[a]': 100", outside=more)
    summary = on(model, "run --json --metric c=final(S[c])").json
    assert summary["runs"][0]["metrics"]["c"] == in_c
    assert any("made in turn" in warning for warning in summary["warnings"]) == warns


@pytest.mark.parametrize(
    ("beta", "waning", "end", "warns"),
    [
        ("0.3", 0, 20, True),
        ("0.3", 0, 70, True),
        ("0.3", 0, 400, False),
        ("0.3", 0.01, 2000, False),
        ("0.3 + 0.05 * sin(t / 58)", 0.01, 4000, False),
    ],
)
@pytest.mark.parametrize("command", ["run", "ensemble --runs 40"])
def test_a_change_may_be_only_a_delay(on, beta, waning, end, warns, command):
    flows = [f"S -> I at c * ({beta}) * S * I / N", SIR[1], f"R -> S at {waning} * R"]
    more = "parameters: {c: 1}\nwhat_if: {less: {c: 0.8}}\nuncertain: {initial.I: 'uniform(9, 11)'}"
    found = on(Model("S I R", flows, outside=more), f"{command} --json --set time.end={end}")
    assert any("may be only a delay" in warning for warning in found.json["warnings"]) == warns


WINTER = """
model: seihr
parameters: {population: 500000, beta: 0.35, sigma: 1/3, gamma: 1/5, severe: 2%, stay: 8,
  beds: 600, fatality_with_bed: 12%, fatality_without_bed: 12%}
initial: {S: population - E - I, E: I, I: 20}
time: {start: 2026-09-26, end: 2027-04-10}
interventions:
  caution: {start: 2026-11-14, scale: {beta: 0.8}}
  masks: {start: 2026-12-22, duration: 56, scale: {beta: 0.85}, enabled: false}
  schools: {start: 2026-12-22, duration: 28, scale: {beta: 0.7}, enabled: false}
what_if: {both: {masks.enabled: true, schools.enabled: true}}
metrics: {deaths: final(D)}
fit:
  data: admissions.csv
  observe: {new(admission): admissions}
  estimate: {beta: [0.1, 1], initial.I: [1, 1000], caution.scale.beta: [0.2, 1.2]}
  loss: negbin
"""


def test_deaths_that_a_fitted_winter_only_delays(on, seir):
    counts = [2, 2, 8, 12, 30, 44, 117, 95, 251, 259, 333, 425]
    rows = [f"{date(2026, 10, 3) + timedelta(weeks=i)},{n}" for i, n in enumerate(counts)]
    Path("admissions.csv").write_text("\n".join(["week_ending,admissions", *rows]))
    assert on(WINTER, "fit --no-intervals --out fit").code == 0
    for later, averted in ("", 225), ("--set time.end=900", 181):
        summary = seir(f"run fit/fitted.yaml --json --no-plot {later}").json
        baseline, both = (run["metrics"]["deaths"] for run in summary["runs"])
        assert baseline - both == approx(averted, abs=0.5)
        assert any("only a delay" in warning for warning in summary["warnings"]) == (not later)


def test_mosquitoes_are_no_part_of_an_attack_rate(on):
    text = SWARM.replace("{H: sum(S + I)}", "{N: S + I, H: sum(N)}")
    [run] = on(text, "run --json --metric ill=total(infection[child])").json["runs"]
    child = run["groups"]["age"]["child"]
    assert (child["people"], child["infections"]) == approx((300, 10 + run["metrics"]["ill"]))


def outcome_of(seir, command, source):
    Path("other.yaml").write_text(source)
    return seir(f"{command} other.yaml --no-plot --json")


@pytest.mark.parametrize(("end", "mean"), [(3650, 1.75), (730, 1.75), (1000, 1.86875)])
def test_the_mean_of_a_wave_that_switches_on_and_off(seir, end, mean):
    source = sir(beta="if(sin(2 * pi * t / 365) > 0, 0.3, 0.05)", end=end)
    [found] = outcome_of(seir, "run", source).json["runs"]
    assert found["R0_readings"][-1]["value"] == pytest.approx(mean)


def test_larvae_do_not_bite(seir):
    flows = [
        *("S -> I at 0.035 * Y * S / N", "I -> S at 0.05 * I", "U -> Y at 0.035 * U * I / N"),
        *("-> L at 5 * (U + Y) * (1 - L / 4000)", "L -> U at 0.08 * L", "L -> at 0.2 * L"),
        *("U -> at 0.1 * U", "Y -> at 0.1 * Y"),
    ]
    people = "S: 990, I: 10, L: 3720, U: 2976"
    model = Model("S I L U Y", flows, initial=people, inside="define: {N: S + I}")
    found = outcome_of(seir, "analyze", model.text).json
    assert (found["R0"], found["spreads"]) == (
        pytest.approx((0.035**2 * 2.976 / 0.005) ** 0.5),
        False,
    )


def test_predators_are_no_immune_prey(seir):
    flows = [
        *("-> S at 0.5 * S * (1 - (S + I) / 1000)", "S -> I at 0.001 * S * I", "I -> at 0.1 * I"),
        *("S -> at 0.002 * S * P", "I -> at 0.004 * I * P"),
        *("-> P at 0.0004 * (S + I) * P", "P -> at 0.2 * P"),
    ]
    found = outcome_of(seir, "analyze", Model("S I P", flows, initial="S: 900, I: 10, P: 20").text)
    values = [reading["value"] for reading in found.json["R0_readings"]]
    assert values == pytest.approx([0.91 / 0.18, 0.5 / 0.6])


def test_vaccinating_the_contacts_of_cases_infects_nobody(seir):
    flows = ["S -> I at 0.4 * S * I / N", "S -> R at 0.3 * S * I / N", "I -> R at 0.1 * I"]
    [found] = outcome_of(seir, "run", Model("S I R", flows).text).json["runs"]
    assert found["metrics"]["infections"] == pytest.approx(
        4 / 7 * (990 - found["metrics"]["final_S"])
    )


@pytest.mark.parametrize(("span", "warns"), [({"end": 400}, True), ({}, False)])
def test_a_lockdown_that_outlasts_the_run_only_delays(seir, span, warns):
    source = sir(
        (999990, 10, 0),
        end=300,
        interventions={"a": {"start": 30, "scale": {"beta": 0.1}} | span},
        what_if={"none": {"a.enabled": False}},
    )
    assert ("only a delay" in outcome_of(seir, "run", source).stderr) is warns


def test_a_net_inflow_is_to_be_split(seir):
    flows = ["S -> I at S * B / (1e6 + B)", "I -> R at 0.2 * I", "-> B at 10 * I - 0.33 * B"]
    assert "is a net rate" in outcome_of(seir, "analyze", Model("S I R B", flows).text).stderr
