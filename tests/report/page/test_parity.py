"""The page's numbers are those of `seir run --set`."""

import numpy as np
import pytest

import seir_cli
from seir_cli.report import number
from seir_cli.runtime.batch import MANY_FLIPS
from tests import kit
from tests.generated.case import FIXED_STEP_METHODS
from tests.generated.generator.scenario import generate
from tests.report.page.reader import moved, results, within

METRICS = {"top": "peak(I)", "day": "peak_time(I)", "size": "final(R)"}
LOCKDOWN = {"lockdown": {"start": 20, "duration": 30, "scale": {"beta": 0.4}}}
BETA = {"beta": (0.1, 0.6)}


def sir(**sections):
    return seir_cli.loads(kit.sir(**{"metrics": METRICS, "end": 100} | sections))


def with_flows(**flows):
    return kit.SIR | {"flows": kit.SIR["flows"] | flows}


def in_engine(reader, work, result):
    """Finishes a generator of the page's engine, at the sliders' first values."""
    engine, _, rest = reader.page.text_content("script").partition("\nconst PAGE=")
    engine, data = engine.removeprefix('"use strict";{'), rest.partition("\n")[0]
    return reader.page.evaluate(f"""() => {{
      {engine}
      const page = {data}
      const batch = page.runs[0].batch;
      const given = page.sliders.map((x) => [x.inputs[0], [x.value]]);
      const work = {work};
      for (;;) {{
        const {{ done, value }} = work.next();
        if (done) return {result};
      }}
    }}""")


def final(reader, variable):
    return in_engine(reader, "onePass(batch, given, 0)", f"value.read(NAMES.{variable})")


@pytest.mark.parametrize("seed", [0, 1, 5, 6, 9, 10, 11, 12, 13, 14, 15, 16])  # none by lsoda
def test_a_generated_scenario(show, seed):
    case = generate(seed)
    scenario, (sliders, values) = seir_cli.loads(case.yaml), within(case)
    assert values
    show(scenario, sliders).assert_follows(scenario, values)


def test_a_run_that_turns_stiff(show):
    model = {"equations": {"x": "-k * (x - cos(t))"}}
    metrics = {"last": "final(x)", "middle": "at(x, 7)"}
    sections = {"model": model, "initial": {"x": 0}, "time": {"end": 20}, "metrics": metrics}
    scenario = seir_cli.loads(kit.text(parameters={"k": 1e6}, **sections))
    reader = show(scenario, {"k": (1, 1e7)})
    assert final(reader, "stiff")
    for k in 2, 5e6:
        reader.assert_follows(scenario, {"k": k})


def test_a_run_that_slides_along_a_limit(show):
    scenario = sir(
        model=with_flows(infection="S -> I at if(I < cap, beta * S * I / N, 0)"),
        parameters={"cap": 50},
        metrics={"top": "peak(I)", "size": "final(R)"},
    )
    reader = show(scenario, {"cap": (10, 100)})
    reader.assert_follows(scenario, {"cap": 37})
    assert reader.metrics()["baseline", "top"] == pytest.approx(37)


def test_a_limit_that_only_a_later_group_reaches(show):
    scenario = sir(
        groups={"town": ["large", "small"]},
        model=with_flows(infection="S -> I at if(I < cap * room, beta * S * I / N, 0)"),
        parameters={"cap": 50, "room": {"by": "town", "values": [100, 1]}},
        metrics={"top": "peak(I[small])", "size": "final(R)"},
    )
    reader = show(scenario, {"cap": (10, 100)})
    reader.assert_follows(scenario, {"cap": 37})
    assert reader.metrics()["baseline", "top"] == pytest.approx(37)


def test_a_run_with_many_flips_is_repeated_more_tightly(show):
    scenario = seir_cli.loads(
        kit.text(
            model={"equations": {"x": "v", "v": "if(x > 0, -a, a) - 0.05 * v"}},
            parameters={"a": 1},
            initial={"x": 1, "v": 0},
            time={"end": 60},
            metrics={"place": "final(x)", "speed": "final(v)"},
        )
    )
    reader = show(scenario, {"a": (0.5, 2)})
    assert final(reader, "flips") > MANY_FLIPS
    reader.assert_follows(scenario, {"a": 1.3})
    # At the usual tolerance, fewer digits than these agree.
    expected = results(scenario, {"a": 1.3})["baseline"].metrics["place"]
    assert reader.metrics()["baseline", "place"] == pytest.approx(expected, rel=1e-9)
    # Where the second run stalls, the first stands, with a warning.
    stalling = """(function* (usual) {
      onePass = function* (batch, ...rest) {
        const run = yield* usual(batch, ...rest);
        if (!batch.tight) run.memory.set(NAMES.status, [STATUS.STALLED]);
        return run;
      };
      return yield* solve(batch, given);
    })(onePass)"""
    doubts = in_engine(reader, stalling, "value.doubts")
    assert doubts == ["may lose digits to many flips"]


CASES = {
    "a moment that the run finds": (
        {"metrics": {"left": "at(S, peak_time(I))", "then": "at(R, first_time(I > 100))"}},
        {"beta": 0.45},
    ),
    "Rt": (
        {"metrics": {"last": "final(Rt)", "turn": "first_time(Rt < 1)"}, "show": ["Rt"]},
        {"beta": 0.45, "gamma": 0.13},
    ),
    "a limit on a flow that is shown": (
        {"metrics": {"busy": "time_while(infection > 10)"}, "show": ["infection"]},
        {"beta": 0.45},
    ),
    "stages": ({"model": kit.SIR | {"stages": {"I": 4}}}, {"gamma": 0.17}),
    "travel, and Rt by group": (
        {
            "groups": {"region": ["north", "middle", "south"]},
            "model": with_flows(
                travel={"of": list("SIR"), "along": "region", "rates": "m * trips"}
            ),
            "parameters": {
                "m": 0.01,
                "trips": {"by": ["region", "region"], "values": [[0, 1, 0], [3, 0, 2], [5, 0, 0]]},
            },
            "metrics": METRICS | {"south": "final(R[south])", "last": "final(Rt)"},
        },
        {"m": 0.023},
    ),
    "assign": (
        {
            "parameters": {"cut": 2},
            "interventions": {
                "cull": {"start": 20, "assign": {"beta": "beta / cut", "I": "I / 2"}}
            },
        },
        {"cut": 1.4, "cull.start": 26.5, "beta": 0.35},
    ),
    "a trigger and a move": (
        {
            "parameters": {"alarm": 50, "doses": 100},
            "interventions": {"jabs": {"when": "I > alarm", "move": "S -> R by doses"}},
        },
        {"alarm": 71, "doses": 222},
    ),
    "an initial value": ({}, {"initial.I": 17}),
    "a later end": ({"what_if": {"short": {"time.end": 30}}}, {"time.end": 150.5}),
    "an earlier end": ({}, {"time.end": 21.5}),
    "a moment that never comes": ({"metrics": {"day": "first_time(I > 200)"}}, {"beta": 0.15}),
    **{
        method: (
            {"solver": {"method": method, "step": 0.7}, "interventions": LOCKDOWN},
            {"beta": 0.41, "lockdown.start": 12.3},
        )
        for method in FIXED_STEP_METHODS
    },
    **{method: ({"solver": method}, {"beta": 0.41}) for method in ("dopri5", "dop853", "rodas5p")},
}


@pytest.mark.parametrize("name", CASES)
def test_a_feature(show, name):
    sections, values = CASES[name]
    scenario = sir(**sections)
    reader = show(scenario, {address: (x / 2, 2 * x) for address, x in values.items()})
    before = reader.metrics()
    reader.assert_follows(scenario, values)
    assert reader.metrics() != before


def test_a_formula_follows_sliders_and_what_ifs_until_it_is_moved(show):
    what_ifs = {"brief": {"gamma": 0.2}, "own": {"beta": 0.5}, "mild": {"r": 1.5}}
    scenario = sir(beta="r * gamma", parameters={"r": 3}, what_if=what_ifs)
    reader = show(scenario, BETA | {"gamma": (0.05, 0.3)})
    reader.assert_shows(scenario)
    reader.assert_follows(scenario, {"gamma": 0.15})
    assert reader.box("beta").input_value() == "0.45"
    reader.assert_follows(scenario, {"beta": 0.33, "gamma": 0.12})
    assert reader.box("beta").input_value() == "0.33"
    reader.page.click("#reset")
    reader.assert_follows(scenario, {"gamma": 0.08})


def test_a_policy_that_only_a_what_if_switches_on(show):
    policy = {"lockdown": LOCKDOWN["lockdown"] | {"enabled": False}}
    scenario = sir(interventions=policy, what_if={"act": {"lockdown.enabled": True}})
    reader = show(scenario)
    assert "lockdown.start" in reader.sliders()
    reader.assert_follows(scenario, moved(reader.sliders()))


def test_dates(show):
    policy = {"lockdown": LOCKDOWN["lockdown"] | {"start": "2020-03-21"}}
    scenario = sir(time={"start": "2020-03-01", "end": "2020-07-01"}, interventions=policy)
    reader = show(scenario, {"lockdown.start": ("2020-03-05", "2020-04-30")})
    assert reader.sliders() == {"lockdown.start": [4, 20, 60]}
    reader.assert_follows(scenario, {"lockdown.start": 10})
    assert reader.page.text_content(".slider time") == "2020-03-11"
    reader.box("lockdown.start").fill("2020-04-02")
    reader.assert_shows(scenario, values := {"lockdown.start": "2020-04-02"})
    run = results(scenario, values)["baseline"]
    date = run.dates[int(run.metrics["day"])]
    assert reader.page.text_content("td[data-name=day] small") == str(date)


def test_a_what_if_that_starts_on_another_date(show):
    policy = {"lockdown": LOCKDOWN["lockdown"] | {"start": "2020-03-21"}}
    scenario = sir(
        time={"start": "2020-03-01", "end": 100},
        interventions=policy,
        what_if={"sooner": {"time.start": "2020-02-20"}},
    )
    reader = show(scenario, {"lockdown.start": (0, 60)})
    reader.assert_shows(scenario)
    reader.slide({"lockdown.start": 12})
    reader.assert_shows(scenario, {"lockdown.start": "2020-03-13"})


def test_the_curves_and_what_is_read_off_them(show):
    scenario = sir(interventions=LOCKDOWN, what_if={"late": {"lockdown.start": 40}}, show=["Rt"])
    reader = show(scenario, BETA)
    reader.slide(values := {"beta": 0.42})
    runs, seen = results(scenario, values), set()
    for chart in reader.page.locator(".chart").all():
        plot = chart.locator(".plot")
        size = plot.bounding_box()
        plot.hover(position={"x": 0.37 * size["width"], "y": size["height"] / 2})
        assert chart.locator("time").text_content() == "day 37"
        top = float(chart.locator(".grid i").first.text_content().replace(",", ""))
        keys = chart.locator(".keys b").all_text_contents()
        for curve, key in zip(chart.locator("[data-series]").all(), keys, strict=True):
            run, name, path = map(curve.get_attribute, ("data-run", "data-series", "d"))
            expected = runs[run][name]
            assert key == number(expected[37], 4)
            x, y = np.reshape(path[1:].split(), (-1, 2)).astype(float).T
            assert x == pytest.approx(40 * runs[run].t, abs=0.051)
            assert y == pytest.approx(1000 * (1 - expected / top), abs=0.051)
            seen.add((run, name))
    assert seen >= {("baseline", "S"), ("baseline", "I"), ("baseline", "Rt"), ("late", "I")}
