"""A timedelta means the same length of time, whatever the unit of the scenario or the data."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import seir_cli
from tests.kit import drain

pytestmark = pytest.mark.filterwarnings("ignore::seir_cli.ScenarioWarning")

T = np.arange(1, 21)
LEFT = 1000 * np.exp(-0.1 * T)
HOURS_IN = {"hour": 1, "day": 24, "week": 168, "fortnight": 336}
each_kind = pytest.mark.parametrize(
    "hours",
    [
        lambda n: datetime.timedelta(hours=n),
        lambda n: pd.Timedelta(hours=n),
        lambda n: np.timedelta64(n, "h"),
        lambda n: np.timedelta64(n, "h").astype("m8[ns]"),
    ],
    ids=["python", "pandas", "numpy", "nanoseconds"],
)


def decay(unit):
    fit = {"observe": {"S": "n"}, "estimate": {"v": [0, 2]}}
    time, metrics = {"end": 20, "unit": unit}, {"left": "final(S)"}
    return seir_cli.loads(drain(0.2, time=time, fit=fit, metrics=metrics))


@each_kind
@pytest.mark.parametrize("unit", HOURS_IN)
def test_a_holdout_is_in_the_scenarios_unit(unit, hours):
    fit = decay(unit).fit({"t": T, "n": LEFT}, holdout=hours(2 * HOURS_IN[unit]), no_intervals=True)
    assert fit.summary["holdout"]["S"]["rows"] == 2


@pytest.mark.parametrize(
    ("unit", "holdout", "message"),
    [
        ("year", datetime.timedelta(days=2), "time.unit is year"),
        ("time", datetime.timedelta(days=2), "time.unit is time"),
        ("day", np.timedelta64(1, "M"), "cannot take"),
        ("day", np.timedelta64("NaT"), "cannot take"),
        ("day", datetime.timedelta(0), "above 0"),
        ("day", datetime.date(2026, 1, 1), "must be a number"),
    ],
)
def test_a_holdout_of_no_clear_length_is_refused(unit, holdout, message):
    with pytest.raises(seir_cli.InputError, match=message):
        decay(unit).fit({"t": T, "n": LEFT}, holdout=holdout)


@each_kind
def test_steps_to_compare_are_in_the_scenarios_unit(hours):
    def rows(steps):
        return decay("week").compare(methods="euler", steps=steps).to_frame()["step"].tolist()

    assert rows([hours(168), "1/2", hours(42)]) == [1, 0.5, 0.25]
    assert rows(hours(84)) == [0.5]


def test_a_swept_number_does_not_take_the_unit_of_its_neighbour():
    swept = decay("week").sweep({"time.end": [[3, np.timedelta64(14, "D")]]})
    assert swept.metrics["left"] == approx(1000 * np.exp(-0.2 * np.array([[3, 2]])))


@each_kind
def test_growth_takes_lengths_in_days(hours):
    cases = seir_cli.read_cases({"day": T, "n": 100 * 2.0**T}, cumulative=False)
    given = cases.growth(window=hours(72), infectious_days=hours(36))
    assert given.summary == cases.growth(window=3, infectious_days=1.5).summary


@each_kind
def test_times_in_fitted_data_are_in_the_scenarios_unit(hours, tmp_path):
    data = {"t": [hours(168 * int(t)) for t in T], "n": LEFT, "lag": [hours(168)] * len(T)}
    fit = decay("week").fit(data, where={"lag": hours(168)}, no_intervals=True)
    assert fit.summary["estimates"]["v"]["value"] == approx(0.1)
    fit.save(tmp_path / "fit", no_plot=True)
    again = seir_cli.load(tmp_path / "fit" / "fitted.yaml").fit(no_intervals=True)
    assert again.summary["estimates"]["v"]["value"] == approx(0.1)


@each_kind
@pytest.mark.parametrize(("name", "times"), [("t", 7 * T), ("day", 7 * T), ("week", T)])
def test_times_of_cases_are_in_the_unit_that_their_column_names(name, times, hours):
    cases = seir_cli.read_cases({name: [hours(168 * int(t)) for t in T], "n": T})
    assert cases.times.tolist() == times.tolist()
