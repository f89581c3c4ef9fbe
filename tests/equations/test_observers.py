"""A metric sees every window, and changes no other result."""

import pytest
from pytest import approx

from tests.kit import meter, run, sir

SOLVERS = [{}, {"method": "lsoda"}, {"method": "euler", "step": 7}, {"method": "pece", "step": 7}]
LONG = dict.fromkeys(range(0, 300, 20), 5000)
CLOSURES = [
    {"steps": {0: 5000, 300: 100, 302: 5000}},
    {"steps": LONG | {300: 100, 302: 5000}},
    {"linear": {0: 5000, 300: 5000, 300.0000001: 100, 302: 100, 302.0000001: 5000}},
    "if(300 <= t < 302, 100, 5000)",
    "if(300 <= x < 302, 100, 5000)",
]
WITH_STOPS = {
    "late": "total(if(t > 20.3, infection, 0))",
    "busy": "total(if(I > 100, I, 0))",
    "top": "peak(I * (t < 30.7))",
    "over": "time_while(I > beds)",
    "wave": "time_while(sin(9 * t) > 0.5)",
    "area": "romberg(if(S > 500, I, 0))",
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("beds", CLOSURES)
def test_every_metric_sees_a_window(beds, solver):
    expected = {
        "first_time(x > beds)": 300,
        "time_while(x > beds)": 2,
        "total(x > beds)": 2,
        "romberg(x > beds)": 2,
        "peak(-beds)": -100,
        "at(beds, 301)": 100,
    }
    is_state = "x" in str(beds)
    source = meter(
        end=730,
        model={"equations": {"x": "1"}, "define": {"beds": beds} if is_state else {}},
        parameters={} if is_state else {"beds": beds},
        solver=solver,
        metrics={f"m{index}": metric for index, metric in enumerate(expected)},
    )
    assert list(run(source).metrics.values()) == approx(list(expected.values()), abs=1e-6)


def test_a_closed_ward():
    metrics = {"first": "first_time(I > beds)", "days": "time_while(I > beds)"}
    source = sir((9990, 10, 0), 0.04, 0.02, 730, {"beds": CLOSURES[0]}, metrics=metrics)
    assert run(source).metrics == approx({"first": 300, "days": 2})


@pytest.mark.parametrize("solver", SOLVERS)
def test_several_windows_of_one_condition_within_a_step(solver):
    windows = "401 < x < 401.5 or 402 < x < 402.25 or x > 403 and x < 404"
    metrics = {"first": f"first_time({windows})", "days": f"time_while({windows})"}
    trigger = {"a": {"when": windows, "until": f"not ({windows})"}}
    assert run(meter(end=730, solver=solver, metrics=metrics)).metrics == approx(
        {"first": 401, "days": 1.75}
    )
    events = run(meter(end=730, solver=solver, interventions=trigger)).events
    assert [event.t for event in events] == approx([401, 401.5, 402, 402.25, 403, 404])


def outbreak(metrics, **sections):
    beds = {"steps": {0: 500, 33.3: 100, 35.1: 500}}
    return sir(end=60, parameters={"beds": beds}, metrics=metrics, **sections)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("method", ["euler", "pece"])
def test_under_a_fixed_step_no_metric_changes_another(method, engine):
    metrics = {"end": "final(R)", "at": "at(t > 20.3, 20.3)"} | WITH_STOPS
    together = run(outbreak(metrics, solver=method), engine)
    for name, metric in metrics.items():
        alone = run(outbreak({name: metric}, solver=method), "numpy")
        assert together.metrics[name] == approx(alone.metrics[name], 1e-11), name
        assert together.total("R") == approx(alone.total("R"), 1e-12)


@pytest.mark.parametrize("kind", ["binomial", "exact"])
def test_nor_does_one_change_the_luck_of_a_run(seir, tmp_path, kind):
    def sizes(metrics):
        (tmp_path / "a.yaml").write_text(outbreak(metrics))
        found = seir(f"ensemble a.yaml --stochastic {kind} --runs 20 --no-plot --json").json
        return found["runs"][0]["metrics"]["end"]

    assert sizes({"end": "final(R)"} | WITH_STOPS) == sizes({"end": "final(R)"})
