"""Forecasts against a filter on a grid, conjugate forms and closed-form what-ifs."""

import csv
import datetime
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import seir_cli
from seir_cli import InputError
from seir_cli.studies.forecast.scores import LEVELS
from tests.kit import meter, text

pytestmark = pytest.mark.filterwarnings("ignore::seir_cli.ScenarioWarning")
COUNTS = np.array([700, 760, 690, 810, 900, 870, 1010, 1100, 1040, 1190])
WEEKS = 7 * np.arange(1, 11)
INNER = slice(2, -2)  # from 5% to 95%


def steady(forecast=None, loss="poisson", **sections):
    """Cases come at the rate p."""
    fit = {"observe": {"new(p)": "n"}, "estimate": {"p": [1, 1000]}, "loss": loss}
    return seir_cli.loads(meter(100, end=14, fit=fit, forecast=forecast, **sections))


def quantiles(scenario, counts=COUNTS, times=WEEKS, **flags):
    runs = scenario.forecast({"t": times, "n": counts}, **flags).summary["runs"]
    return {run["name"]: np.array(run["series"][0]["quantiles"]) for run in runs}


def on_a_grid(sd, half_life, counts):
    """The quantiles of four weeks, with the rate held at 100 and its factor on a grid."""
    logs = np.linspace(-2, 2.5, 1801)
    kernel = stats.norm.pdf(logs, 0.5 ** (7 / half_life) * logs[:, None], sd)
    belief, means, possible = (np.abs(logs) < 1e-9) * 1.0, 700 * np.exp(logs), np.arange(6000)
    for count in counts[1:]:
        belief = belief @ kernel * (1 if np.isnan(count) else stats.poisson.pmf(count, means))
    found = []
    for _ in range(4):
        belief = belief @ kernel
        shares = belief @ stats.poisson.cdf(possible, means[:, None]) / belief.sum()
        found.append(np.searchsorted(shares, LEVELS))
    return np.array(found)


@pytest.mark.parametrize("half_life", [1e9, 21])
@pytest.mark.parametrize("gap", [False, True])
def test_the_filter_agrees_with_one_on_a_grid(half_life, gap):
    counts = np.where(gap & (WEEKS == 63), np.nan, COUNTS)
    drift = {"drift": {"p": {"sd": 0.1, "half_life": half_life}}, "particles": 32768}
    found = quantiles(steady(drift).with_values({"p": 100}), counts)["baseline"]
    assert found[:, INNER] == approx(on_a_grid(0.1, half_life, counts)[:, INNER], rel=0.012)


def test_seven_days_drift_as_far_as_one_week():
    days, scenario = np.arange(1, 29), steady({"drift": {"p": 0.2}}).with_values({"p": 1e6})
    found = quantiles(scenario, np.full(28, 1e6), days)["baseline"]
    assert found.shape == (28, 23)
    assert np.log(found[[6, 27], -4] / 1e6) == approx(stats.norm.ppf(0.9, 0, [0.2, 0.4]), rel=0.08)


def test_what_reads_a_parameter_initially_does_not_drift():
    fit = {"observe": {"new(initially(p) + p / 1e6)": "n"}, "estimate": {"p": [1, 1000]}}
    source = meter(100, end=14, fit=fit | {"loss": "poisson"}, forecast={"drift": {"p": 0.3}})
    found = quantiles(seir_cli.loads(source).with_values({"p": 100}), np.full(10, 700))["baseline"]
    assert found[3, INNER] == approx(stats.poisson(700).ppf(LEVELS[INNER]), abs=4)


def test_without_drift_it_is_the_posterior_s_prediction():
    law = stats.nbinom(COUNTS.sum() + 1, 10 / 11)
    assert quantiles(steady())["baseline"][0, INNER] == approx(law.ppf(LEVELS[INNER]), abs=4)


def test_under_squares_it_is_students_t():
    law = stats.t(9, COUNTS.mean(), stats.sem(COUNTS) * 11**0.5)
    found = quantiles(steady(loss="squares"))["baseline"]
    assert found[0, INNER] == approx(law.ppf(LEVELS[INNER]), abs=0.12 * law.std())


def test_a_blend_averages_the_quantiles():
    blend = {"blend": {"low": {"p": 100}, "high": {"p": 400}}}
    expected = (stats.poisson.ppf(LEVELS, 700) + stats.poisson.ppf(LEVELS, 2800)) / 2
    assert quantiles(steady(blend))["baseline"][1, INNER] == approx(expected[INNER], abs=4)


def test_draws_are_taken_as_they_are_but_not_in_the_past(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.csv").write_text("p\n1000\n")
    scenario = steady(draws="d.csv")
    assert quantiles(scenario)["baseline"][0, 11] == approx(7000, abs=8)
    assert quantiles(scenario, as_of=70)["baseline"][0, 11] == approx(COUNTS.mean(), abs=4)


def test_what_ifs_branch_from_the_present():
    model = {"compartments": ["I", "R"], "flows": {"recovery": "I -> R at k * I"}}
    source = text(
        model=model,
        parameters={"k": 0.01},
        initial={"I": 1e12},
        time={"end": 10},
        interventions={
            "care": {"start": 30, "duration": 47, "scale": {"k": 2}},
            "cull": {"start": 70, "move": "I -> by I / 2", "enabled": False},
            "alarm": {"when": "I < 9e11", "move": "I -> by I / 10", "enabled": False},
        },
        what_if={
            "stronger": {"care.scale.k": 4},
            "longer": {"care.duration": 99},
            "cull today": {"cull.enabled": True},
            "cull long ago": {"cull.enabled": True, "cull.start": 5},
            "alarm": {"alarm.enabled": True},
        },
        fit={"observe": {"I": "n"}, "estimate": {"k": [0, 1]}, "loss": "poisson"},
    )
    exposure = 0.01 * (WEEKS + np.clip(WEEKS - 30, 0, None))
    found = quantiles(
        seir_cli.loads(source).with_values({"k": 0.01}), np.round(1e12 * np.exp(-exposure))
    )
    second_week = {name: x[1, 11] / (1e12 * np.exp(-1.1)) for name, x in found.items()}
    usual = np.exp(-0.21)
    assert second_week == approx(
        {
            "baseline": usual,
            "stronger": np.exp(-0.35),
            "longer": np.exp(-0.28),
            "cull today": usual / 2,
            "cull long ago": usual,
            "alarm": 0.9 * usual,
        },
        rel=1e-5,
    )


def after_two_weeks(interventions, what_ifs, **parameters):
    """Of people who leave at the rate k: the log of the share that stays, from day 70 to 84."""
    scenario = seir_cli.loads(
        text(
            model={"compartments": ["I"], "flows": {"recovery": "I -> at k * I"}},
            parameters={"k": 0.01, **parameters},
            initial={"I": 1e12},
            time={"end": 70},
            interventions=interventions,
            what_if=what_ifs,
            fit={"observe": {"I": "n"}, "estimate": {"k": [0, 1]}, "loss": "poisson"},
        )
    ).with_values({"k": 0.01})
    past = scenario.run()["I"][WEEKS].round()
    return {name: np.log(x[1, 11] / past[-1]) for name, x in quantiles(scenario, past).items()}


@pytest.mark.parametrize(
    ("timing", "change", "days_in_force"),
    [
        ({"start": 50, "end": "lift"}, {"lift": 80}, 10),
        ({"start": 50, "end": 73, "until": "I < 1"}, {"care.end": 80}, 10),
        ({"start": 50, "end": 60, "until": "I < 1"}, {"care.end": 80}, 10),
        ({"start": 50, "end": 60, "until": "t > 55"}, {"care.end": 80}, 0),
        ({"start": 50, "duration": 25, "until": "I < 1"}, {"care.start": 82}, 2),
        ({"when": "t > 60", "duration": 20}, {"care.end": 72}, 2),
        ({"when": "t > 60 and t < 61", "duration": 5}, {"care.duration": 13}, 3),
        ({"when": "t > 60", "duration": 20}, {"care.start": 81}, 3),
    ],
)
def test_a_what_if_moves_the_times_of_a_running_policy(timing, change, days_in_force):
    found = after_two_weeks({"care": timing | {"scale": {"k": 2}}}, {"other": change}, lift=73)
    assert found["other"] == approx(-0.01 * (14 + days_in_force), abs=1e-5)


def test_a_move_at_the_origin_is_made_once_or_not_at_all():
    what_ifs = {
        "more": {"cull.move": "I -> by 0.75 * I"},
        "none": {"cull.enabled": False},
        "later": {"cull.start": 75},
    }
    found = after_two_weeks({"cull": {"start": 70, "move": "I -> by I / 2"}}, what_ifs)
    shares = {name: np.exp(x + 0.14) for name, x in found.items()}
    assert shares == approx({"baseline": 1, "more": 0.5, "none": 2, "later": 1}, rel=1e-5)


def test_without_drift_uncertain_values_are_learnt_too():
    fit = {"observe": {"q * new(p)": "n"}, "estimate": {"p": [1, 1000]}, "loss": "poisson"}
    sections = {"parameters": {"p": 100, "q": 1}, "uncertain": {"q": "uniform(0.5, 2)"}}
    found = quantiles(seir_cli.loads(meter(end=14, fit=fit, **sections)))["baseline"]
    law = stats.nbinom(COUNTS.sum() + 1, 10 / 11)
    assert found[0, INNER] == approx(law.ppf(LEVELS[INNER]), abs=4)


def test_a_given_value_holds_in_every_variant():
    scenario = steady({"blend": {"low": {"p": 100}, "high": {"p": 400}}}).with_values({"p": 10})
    assert quantiles(scenario)["baseline"][0, 11] == approx(70, abs=1)


def test_values_that_escape_the_drift_are_pointed_out():
    fixed = {"fixed": {"start": 20, "assign": {"p": 120}}}
    drift = {"drift": {"p": 0.1}, "particles": 512}
    scenario = steady(drift, interventions=fixed, what_if={"more": {"p": 200}})
    told = " ".join(scenario.forecast({"t": WEEKS, "n": COUNTS}).summary["warnings"])
    assert "'fixed' gives p a value that does not drift" in told
    assert "in 'more', the new p is still multiplied by the drift" in told


def test_later_daily_rows_do_not_recast_weekly_ones():
    times, counts = np.append(WEEKS, 70 + np.arange(1, 31)), np.append(COUNTS, [150] * 30)
    with pytest.raises(InputError, match="Keep only rows of one kind"):
        quantiles(steady(), counts, times, as_of=70)


def test_undated_data_can_set_the_start_too():
    scenario = steady({"start": "data"}, parameters={"p": "t"}, initial={"x": 0})
    scenario = scenario.with_values({"p": "t"})
    [series] = scenario.forecast({"t": WEEKS + 700, "n": COUNTS}).summary["runs"][0]["series"]
    assert series["times"][0] == 777
    assert series["median"][0] == approx((77**2 - 70**2) / 2, abs=2)


def written(counts, name="a.csv"):
    days = (datetime.date(2023, 9, 2) + datetime.timedelta(7 * i) for i in range(len(counts)))
    rows = "".join(f"{day},07,{count}\n" for day, count in zip(days, counts, strict=True))
    Path(name).write_text(f"date,location,value\n{rows}")


def rows_of(seir, flags, scenario="flu_forecast"):
    summary = seir(f"forecast {scenario} --data a.csv --no-plot --json --out o {flags}").json
    return summary, list(csv.DictReader(Path("o/forecast.csv").read_text("utf-8-sig").splitlines()))


def test_no_later_row_is_used_and_a_backtest_repeats_each_forecast(seir):
    written(COUNTS)
    _, alone = rows_of(seir, "--as-of 2023-10-10 --workers 1")
    written([*COUNTS[:6], 5, 90_000, 0, 17, 3])
    _, many = rows_of(seir, "--backtest 2023-09-23:2023-10-21")
    assert [row for row in many if row["reference_date"] == "2023-10-14"] == alone
    written(COUNTS[:6])
    assert rows_of(seir, "")[1] == alone


def test_the_hub_s_columns_and_scores(seir):
    written(COUNTS)
    flags = "--backtest 2023-10-14:2023-10-28 --ahead 2 --where location=07 --hub-target hosp"
    summary, rows = rows_of(seir, flags)
    assert list(rows[23].values())[:7] == [
        "2023-10-21",
        "hosp",
        "1",
        "2023-10-28",
        "07",
        "quantile",
        "0.01",
    ]
    truth = {"2023-10-21": COUNTS[7], "2023-10-28": COUNTS[8], "2023-11-04": COUNTS[9]}
    losses = [
        (truth[x["target_end_date"]] - float(x["value"]))
        * (float(x["output_type_id"]) - (truth[x["target_end_date"]] < float(x["value"])))
        for x in rows
        if x["target_end_date"] in truth
    ]
    assert summary["scores"]["count"] == 5
    assert summary["scores"]["wis"] == approx(2 * np.mean(losses), rel=1e-5)


def test_a_model_that_is_no_better_is_called_so(seir):
    Path("s.yaml").write_text(
        meter(fit={"observe": {"new(p)": "n"}, "estimate": {"p": [1, 1000]}, "loss": "poisson"})
    )
    Path("a.csv").write_text(
        "t,n\n" + "".join(f"{t},{n}\n" for t, n in zip(WEEKS, COUNTS, strict=True))
    )
    said = seir("forecast s.yaml --data a.csv --backtest 42:56")
    assert "The model is no better than the flat baseline" in said.stdout
    assert "too sure" in said.stderr


@pytest.mark.parametrize(
    ("section", "flags", "words"),
    [
        ({"drift": {"q": 0.1}}, {}, "'q' is not a parameter"),
        ({"drift": {"p": -1}}, {}, "must not be negative"),
        ({"drift": {"p": {"half_life": 3}}}, {}, "needs 'sd'"),
        ({"blend": {"a": {"q": 1}}}, {}, "'q' is not an address"),
        ({"particles": 3}, {}, "not a whole number from 512"),
        ({"start": "today"}, {}, "not a start"),
        (None, {"as_of": 3}, "no rows lie"),
        (None, {"as_of": 30, "backtest": (7, 21)}, "both say where the data end"),
        (None, {"backtest": "21"}, "needs two dates"),
        ({"drift": {"p": 0.1}}, {"backtest": (70, 70)}, "no later row"),
        ({"drift": {"p": 0.1}}, {"method": "lsoda"}, "one run at a time"),
        (None, {"ahead": 0}, "ahead"),
    ],
)
def test_mistakes(section, flags, words):
    with pytest.raises(InputError, match=words):
        quantiles(steady(section), **flags)
