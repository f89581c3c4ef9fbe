"""Fits to files as agencies publish them. The data come from SciPy, with beta = 0.4."""

import datetime as dt
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.kit import meter, sir

START = dt.date(2019, 1, 5)  # The Saturday that ends MMWR week 1.


def infected_by(days, size=100_000, beta=0.4, gamma=0.2, seeds=20):
    def slopes(_, y):
        return [-beta * y[0] * y[1] / size, beta * y[0] * y[1] / size - gamma * y[1]]

    run = solve_ivp(slopes, (0, days[-1]), [size - seeds, seeds], t_eval=days, rtol=1e-11)
    return size - run.y[0]


def date(day):
    return START + dt.timedelta(int(day))


def fitted(seir, header, rows, observe, flags="", size=100_000, **keys):
    Path("data.csv").write_text("\n".join([header, *rows]))
    fit = {"data": "data.csv", "observe": observe, "estimate": {"beta": [0.1, 1]}, **keys}
    time = {"start": str(START), "end": 99}
    Path("s.yaml").write_text(sir((size - 20, 20, 0), 0.3, 0.2, time=time, fit=fit))
    summary = seir(f"fit s.yaml --no-intervals --out first --json {flags}").json
    again = seir("fit first/fitted.yaml --no-intervals --no-plot --out again --json").json
    beta = summary["estimates"]["beta"]["value"]
    assert again["estimates"]["beta"]["value"] == pytest.approx(beta, rel=1e-6)
    return beta, " ".join(summary["warnings"])


WEEKLY = np.diff(infected_by(7 * np.arange(7)))
NEW = {"new(infection)": "n"}


@pytest.mark.parametrize(("flags", "keys"), [("--weeks mmwr", {}), ("", {"weeks": "mmwr"})])
def test_mmwr_weeks_that_only_rise_are_new_cases_as_the_scenario_says(seir, flags, keys):
    rows = [f"2019,{week},{n}" for week, n in enumerate(WEEKLY, 2)]
    beta, warnings = fitted(seir, "year,week,n", rows, NEW, flags, **keys)
    assert beta == pytest.approx(0.4, rel=1e-5)
    assert "total" not in warnings


@pytest.mark.parametrize(("name", "flags"), [("week_start", ""), ("date", "--dated start")])
def test_weeks_dated_by_their_start(seir, name, flags):
    rows = [f"{date(7 * week + 1)},{n}" for week, n in enumerate(WEEKLY)]
    assert fitted(seir, f"{name},n", rows, NEW, flags)[0] == pytest.approx(0.4, rel=1e-5)


@pytest.mark.parametrize("span", ["", "--from 52 --to 3", "--from 2014-W52"])
def test_a_scenario_in_weeks_takes_weeks_by_their_numbers(seir, span):
    weeks = [(2015, 3), (2015, 2), (2015, 1), (2014, 53), (2014, 52), (2014, 51)]
    rows = (f"{year},{week},{2 * (56 - n)}" for n, (year, week) in enumerate(weeks))
    Path("data.csv").write_text("\n".join(["year,week,n", *rows]))
    fit = {"data": "data.csv", "observe": {"x": "n"}, "estimate": {"p": [0.1, 9]}}
    Path("s.yaml").write_text(meter(time={"unit": "week", "end": 60}, fit=fit))
    summary = seir(f"fit s.yaml --weeks mmwr --no-intervals --no-plot --json {span}").json
    assert summary["estimates"]["p"]["value"] == pytest.approx(2, rel=1e-6)


def test_strata(seir):
    parts = [("young", 0.3), ("old", 0.7)]
    rows = [f"{date(7 * w)},{age},{n * x}" for w, n in enumerate(WEEKLY, 1) for age, x in parts]
    assert fitted(seir, "date,age,n", rows, NEW, sum=True)[0] == pytest.approx(0.4, rel=1e-5)


@pytest.mark.parametrize("expression", ["new(infection)", "N - S - 20"])
def test_a_line_list(seir, expression):
    counts = np.diff(infected_by(np.arange(60), 5000).round()).astype(int)
    rows = [f"x,{date(day)}" for day, count in enumerate(counts, 1) for _ in range(count)]
    beta, _ = fitted(seir, "id,onset", rows, {expression: "onset"}, "--count", 5000)
    assert beta == pytest.approx(0.4, rel=1e-3)


@pytest.mark.parametrize(
    "observe", [{"N - S": "n"}, {"new(infection)": {"column": "n", "cumulative": True}}]
)
def test_a_total_on_irregular_days(seir, observe):
    days = [1, 3, 7, 8, 11, 15, 17, 21, 22, 26, 31]
    rows = [f"{date(day)},{n}" for day, n in zip(days, infected_by(days), strict=True)]
    beta, warnings = fitted(seir, "date,n", rows, observe)
    assert (beta, warnings) == (pytest.approx(0.4, rel=1e-5), "")


@pytest.mark.parametrize(("name", "count"), [("n", 99), ("n", 21), ("cumulative", 8)])
def test_a_plain_total_matched_to_new_cases_is_warned_of(seir, name, count):
    rows = [f"{date(day)},{n:.0f}" for day, n in enumerate(infected_by(np.arange(count)))]
    _, warnings = fitted(seir, f"date,{name}", rows, {"new(infection)": name})
    assert f"{{column: {name}, cumulative: true}}" in warnings


def test_one_season_of_the_cdc_influenza_file(seir, public_data):
    fit = {
        "data": str(public_data / "agency/cdc_ilinet.csv"),
        "from": "2017-W47",
        "to": "2018-W14",
        "observe": {"share * new(infection) + background": "ILITOTAL"},
        "estimate": {"beta": [0.2, 1], "share": [1e-4, 1], "initial.I": [1, 1e6]},
        "loss": "negbin",
    }
    values = {"share": 0.01, "background": 20_000}
    time = {"start": "1 Oct 2017", "end": "June 2, 2018"}
    Path("s.yaml").write_text(sir((3e8, 1e4, 0), 0.3, 0.25, parameters=values, time=time, fit=fit))
    summary = seir("fit s.yaml --no-intervals --no-plot --out out --json").json
    rows = np.genfromtxt("out/fit.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert (len(rows), rows["date"][0], rows["date"][-1]) == (20, "2017-11-25", "2018-04-07")
    beta, share, seeds = (each["value"] for each in summary["estimates"].values())
    saturdays = 48 + 7 * np.arange(21)
    expected = share * np.diff(infected_by(saturdays, 3e8 + seeds, beta, 0.25, seeds)) + 20_000
    assert rows["model"] == pytest.approx(expected, rel=1e-5)
    assert rows["model"].sum() == pytest.approx(rows["data"].sum(), rel=0.05)
