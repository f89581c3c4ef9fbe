import datetime
import warnings

import numpy as np
import pytest
from pytest import approx

import seir_cli
from tests.kit import drain


def test_the_public_names_are_few_and_all_there():
    assert {name: getattr(seir_cli, name) for name in seir_cli.__all__}.keys() == {
        *("import_sbml", "load", "loads", "Scenario", "Result", "SweepResult", "ScenarioWarning"),
        *("read_cases", "Cases", "Report", "Solution"),
        *("SeirError", "InputError", "ComputationError", "__version__"),
    }


def test_a_run_gives_arrays_dates_and_metrics():
    scenario = seir_cli.loads(drain(0.1, time={"start": "2021-03-01", "end": 10}))
    result = scenario.with_values({"v": 0.2}).with_metrics({"left": "final(S)"}).run()
    assert result["S"] == approx(1000 * np.exp(-0.2 * result.t), rel=1e-8)
    assert result.flows["jab"].sum() == approx(1000 - result.metrics["left"])
    assert result.dates[-1] == datetime.date(2021, 3, 11)
    assert scenario.run()["S"][-1] == approx(1000 / np.e)


def test_what_ifs_and_groups():
    scenario = seir_cli.load("regions")
    result = scenario.what_if("travel ban").run()
    assert result["I"].shape == (366, len(scenario.groups["region"]))
    assert [(e.t, e.intervention, e.action) for e in result.events] == [(5, "travel_ban", "start")]


def test_a_sweep_broadcasts_and_marks_failures():
    scenario = seir_cli.loads(drain(0.1, metrics={"left": "final(S)"}))
    rates, ends = np.array([[0.1], [0.2]]), np.array([5, -1, 10])
    with pytest.warns(seir_cli.ScenarioWarning, match="2 of 6 runs failed"):
        swept = scenario.sweep({"v": rates, "time.end": ends})
    assert swept.failed.tolist() == [[False, True, False]] * 2
    assert swept.metrics["left"][:, ::2] == approx(1000 * np.exp(-rates * ends[::2]))


def test_the_default_infections_count_every_flow_that_infects():
    scenario = seir_cli.loads(
        "model: seirv\n"
        "parameters: {beta: 0.4, sigma: 1/4, gamma: 0.1, efficacy: 0.5, nu: 0.02}\n"
        "initial: {S: 99990, I: 10}\n"
        "time: {end: 500}"
    )
    assert scenario.run().metrics["infections"] == approx(84_922.95, abs=0.005)
    useless = scenario.sweep({"efficacy": 0, "nu": [0, 0.02]}).metrics["infections"]
    assert useless[1] == approx(useless[0], 1e-7)


def test_a_wrong_address_raises_an_input_error():
    with pytest.raises(seir_cli.InputError, match="Did you mean 'beta'"):
        seir_cli.load("brazos").with_values({"bta": 1})


DATED = drain(
    0,
    time={"start": "2026-01-01", "end": 40},
    interventions={"a": {"start": 5, "duration": 100, "set": {"v": 0.1}}},
    metrics={"days": "active(a)"},
)


@pytest.mark.parametrize(
    ("address", "value", "days"),
    [
        ("a.start", np.datetime64("2026-01-15"), 26),
        ("a.start", np.datetime64("2026-01-15T06:00", "ns"), 25.75),
        ("a.start", datetime.date(2026, 1, 15), 26),
        ("a.start", datetime.datetime(2026, 1, 15, 12), 25.5),
        ("a.start", "2026-01-15", 26),
        ("a.start", "2026-01-15 + 2 * 7", 12),
        ("time.end", np.datetime64("2026-02"), 26),
        ("a.duration", np.timedelta64(2, "W"), 14),
        ("a.duration", np.timedelta64(36 * 3600 * 10**9, "ns"), 1.5),
        ("a.duration", datetime.timedelta(days=3), 3),
        ("a.enabled", False, 0),
    ],
)
def test_dates_and_lengths_of_time_mean_what_they_say(address, value, days):
    scenario = seir_cli.loads(DATED)
    assert scenario.with_values({address: value}).run().metrics["days"] == approx(days)
    for values in (np.array([[value, value]]), [[value, value]]):
        assert scenario.sweep({address: values}).metrics["days"] == approx(np.full((1, 2), days))


def test_numbers_and_dates_can_be_mixed():
    swept = seir_cli.loads(DATED).sweep({"a.start": [10, datetime.date(2026, 1, 21), "30"]})
    assert swept.metrics["days"] == approx([30, 20, 10])


@pytest.mark.parametrize(
    ("source", "values", "message"),
    [
        (drain(0), {"time.end": [datetime.date(2026, 1, 15)]}, "Add time.start"),
        (DATED, {"a.start": np.array(["NaT"], "datetime64[D]")}, "cannot take the value NaT"),
        (DATED, {"a.start": ["01/02/2026"]}, "not clear which"),
        (DATED, {"a.start": ["3/15"]}, "not clear which"),
        (DATED, {"a.duration": [datetime.date(2026, 1, 15)]}, "a length of time, not a date"),
        (DATED, {"a.duration": [np.timedelta64(1, "M")]}, "cannot take"),
        (DATED, {"v": [1, {}]}, "cannot take the value {}"),
        (DATED, {"v": [1j]}, "cannot take"),
        (DATED, {"v": [[1], [1, 2]]}, "differ in length"),
        (DATED, {"v": [1, 2], "a.start": [1, 2, 3]}, "do not broadcast"),
    ],
)
def test_values_that_cannot_be_swept_say_why(source, values, message):
    with pytest.raises(seir_cli.InputError, match=message):
        seir_cli.loads(source).sweep(values)


@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_text_from_windows_loads(ending):
    scenario = seir_cli.loads("\ufeff" + drain(0.1, end=10).replace("\n", ending))
    assert scenario.run()["S"][-1] == approx(1000 / np.e)


def test_a_stiff_sweep_on_two_threads_silences_no_later_warning():
    rates = np.linspace(0.1, 1, 8)
    scenario = seir_cli.loads(drain(0.1, end=5, solver="lsoda", metrics={"left": "final(S)"}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        swept = scenario.sweep({"v": rates}, workers=2)
        warnings.warn("still heard", stacklevel=1)
    assert swept.metrics["left"] == approx(1000 * np.exp(-5 * rates), 1e-6)
    assert [str(each.message) for each in caught] == ["still heard"]
