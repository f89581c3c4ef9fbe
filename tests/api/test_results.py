"""The API gives what the commands give, as objects that a notebook can use."""

import json
import pickle
import subprocess
import sys
import warnings
from decimal import Decimal
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import seir_cli
from seir_cli import InputError, load, loads, read_cases
from tests.kit import sir

pytestmark = pytest.mark.filterwarnings("ignore::seir_cli.ScenarioWarning")

CALLS = {
    "run age_policies --log": lambda: load("age_policies").run(what_ifs=True, log=True),
    "run us_seir --method rk4 --step 0.5": lambda: load("us_seir").run(
        what_ifs=True, method="rk4", step=0.5
    ),
    "check hospital_limit": lambda: load("hospital_limit").check(),
    "sweep us_abc --param c=10,20": lambda: load("us_abc").grid("c=10,20"),
    "compare egypt --methods euler,rk4 --steps 1,0.5": lambda: load("egypt").compare(
        methods=["euler", "rk4"], steps=np.array([1, 0.5])
    ),
    "analyze us_seircd": lambda: load("us_seircd").analyze(),
    "fit boarding_school --to 1978-02-02 --no-intervals --seed 2": lambda: load(
        "boarding_school"
    ).fit(to="1978-02-02", no_intervals=True, seed=2),
    "optimize us_abc --vary c=5:20 --maximize c --require peak(i)<=0.01": (
        lambda: load("us_abc").optimize(vary={"c": (5, 20)}, maximize="c", require="peak(i)<=0.01")
    ),
    "ensemble small_outbreak --runs 50 --stochastic binomial --step 0.5": lambda: load(
        "small_outbreak"
    ).ensemble(runs=50, stochastic="binomial", step=0.5),
    "ensemble uncertain_lockdown --runs 50 --set beta=0.4": lambda: (
        load("uncertain_lockdown").with_values({"beta": 0.4}).ensemble(runs=50)
    ),
    "sensitivity uncertain_lockdown --samples 60": lambda: load("uncertain_lockdown").sensitivity(
        samples=60
    ),
    "data cases.csv --where place=a --daily": lambda: read_cases(
        "cases.csv", where={"place": "a"}, cumulative=False
    ),
    "growth cases.csv --sum --daily --window 2 --to 9": lambda: read_cases(
        Path("cases.csv"), sum=True, cumulative=False
    ).growth(window=2, to=9),
}


@pytest.mark.parametrize("command", CALLS)
def test_each_command_is_a_call(seir, command):
    rows = (f"{day},{place},{n * 2**day}" for day in range(12) for place, n in (("a", 3), ("b", 5)))
    Path("cases.csv").write_text("\n".join(["day,place,n", *rows]))
    printed = seir(f"{command} --out command --json --no-plot").json
    result = CALLS[command]()
    own = {"arguments": [], "files": []}
    assert result.summary == {k: v for k, v in printed.items() if k != "checksums"} | own
    result.save("call", no_plot=True)
    assert json.loads(Path("call/summary.json").read_text())["checksums"] | {
        "summary.json": ""
    } == printed["checksums"] | {"summary.json": ""}
    assert len(repr(result)) < 80
    if tables := [name for name in printed["files"] if name.endswith(".csv")]:
        written, frame = pd.read_csv(tables[0]), result.to_frame()
        assert list(frame) == list(written)
        numbers = written.select_dtypes("number").dropna(axis=1, how="all")
        np.testing.assert_allclose(frame[list(numbers)].astype(float), numbers, rtol=1e-12)
        assert isinstance(result.plot(), Figure)


def test_saved_pictures_are_the_commands(seir):
    seir("run us_abc --out command --format svg")
    files = load("us_abc").run(what_ifs=True).save("call", format="svg")
    assert {path.name for path in files} == {path.name for path in Path("command").iterdir()}
    assert Path("call/what_ifs.svg").read_bytes() == Path("command/what_ifs.svg").read_bytes()


def test_saving_spares_a_file_of_the_users(tmp_path):
    (tmp_path / "trajectory.csv").write_text("mine")
    with pytest.raises(InputError, match=r"trajectory\.csv"):
        loads(sir()).run().save(tmp_path)
    assert (tmp_path / "trajectory.csv").read_text() == "mine"


def test_rt_follows_susceptibles_and_interventions():
    lockdown = {"lockdown": {"start": 30, "scale": {"beta": 0.5}}}
    scenario = loads(sir(interventions=lockdown, what_if={"none": {"lockdown.enabled": False}}))
    result = scenario.run(what_ifs=True)
    assert result["Rt"] == pytest.approx(np.where(result.t < 30, 3, 1.5) * result["S"] / 1000)
    free = result.what_ifs["none"]
    assert free["Rt"] == pytest.approx(3 * free["S"] / 1000)
    assert scenario.run().what_ifs == {}
    assert [run["name"] for run in scenario.run().summary["runs"]] == ["baseline"]
    with pytest.raises(KeyError, match="Did you mean 'Rt'"):
        result["rt"]


def test_a_result_survives_pickling_with_its_numbers():
    result = loads(sir()).run()
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.metrics, copy["I"].tolist()) == (result.metrics, result["I"].tolist())
    with pytest.raises(InputError, match="only its numbers"):
        copy.plot()


@pytest.mark.parametrize(
    ("gamma", "pictures"), [([[0.1], [0.2]], "heat_map"), ([0.1, 0.2, 0.15], "metrics")]
)
def test_swept_arrays_as_a_table_and_a_picture(gamma, pictures):
    swept = loads(sir()).sweep({"beta": [0.3, 0.4, 0.5], "gamma": gamma})
    frame = swept.to_frame()
    assert frame["peak_I"].tolist() == swept.metrics["peak_I"].ravel().tolist()
    ratio = frame["gamma"] / frame["beta"]
    assert frame["peak_I"].to_numpy() == pytest.approx(
        1000 * (1 - ratio + ratio * np.log(ratio / 0.999))
    )
    assert swept.summary["count"] == len(swept.summary["rows"]) == len(frame)
    assert isinstance(swept.plot(pictures), Figure)


def ill(days):
    def slopes(_, y):
        return [-0.45 * y[0] * y[1] / 1000, 0.45 * y[0] * y[1] / 1000 - 0.1 * y[1]]

    return solve_ivp(slopes, (0, 30), [999, 1], t_eval=days, rtol=1e-11, atol=1e-11).y[1]


DAYS = pd.date_range("2025-01-02", periods=20)
ILL = ill(np.arange(1, 21))


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"date": DAYS, "n": ILL}).sample(frac=1, random_state=1),
        pd.DataFrame({"n": ILL.round(3)}, index=DAYS.tz_localize("Asia/Tokyo")),
        pd.Series(np.where(DAYS.day == 9, np.nan, ILL), DAYS.to_period("D"), name="n"),
        pd.DataFrame({"date": DAYS, "n": ILL}).to_dict(),
        {"date": pd.Series(DAYS), "n": pd.Series(ILL).sort_values()},
        pd.Series(ILL, DAYS - pd.Timestamp("2025-01-01"), name="n"),
        {"when": DAYS.to_numpy(), "note": ["=1+1"] * 20, "n": ILL},
    ],
)
def test_a_fit_to_a_frame_can_be_repeated_from_its_scenario_and_its_folder(data, tmp_path):
    section = {"observe": {"I": "n"}, "estimate": {"beta": [0.1, 1]}}
    time = {"start": "2025-01-01", "end": 30}
    fit = loads(sir(time=time, fit=section)).fit(data=data, no_intervals=True)
    assert fit.summary["estimates"]["beta"]["value"] == pytest.approx(0.45, rel=1e-5)
    assert fit.scenario.run()["I"][1:21] == pytest.approx(ILL, rel=1e-4)
    fit.save(tmp_path, no_plot=True)
    assert ",=" not in (tmp_path / "data.csv").read_text()
    load(tmp_path / "fitted.yaml").fit(no_intervals=True).save(tmp_path, no_plot=True)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.summary == fit.summary
    for scenario in copy.scenario, load(tmp_path / "fitted.yaml"), load(tmp_path / "summary.json"):
        again = scenario.fit(no_intervals=True).to_frame()
        assert again["data"].tolist() == fit.to_frame()["data"].tolist()


def test_changing_a_results_arrays_changes_nothing_else():
    result, untouched = loads(sir()).run(), loads(sir()).run()
    for array in result.t, result["I"], result.flows["infection"]:
        array += 10
    result.metrics.clear()
    assert result.summary == untouched.summary and result.to_frame().equals(untouched.to_frame())
    assert result["Rt"].tolist() == untouched["Rt"].tolist()
    assert seir_cli.Result(**vars(loads(sir()).run())).metrics == untouched.metrics


def test_what_a_solution_carries_over_is_said():
    section = {"observe": {"I": "n"}, "estimate": {"beta": [0.1, 1]}}
    scenario = loads(sir(end=30, fit=section, uncertain={"beta": "uniform(0.2, 0.6)"}))
    data = {"day": range(1, 21), "n": ILL}
    early = scenario.fit(data, to=9, no_intervals=True)
    assert "will still draw beta" in " ".join(early.summary["warnings"])
    assert "'to: 9' applies" in " ".join(
        early.scenario.fit(data, no_intervals=True).summary["warnings"]
    )


def test_a_sweep_takes_what_numpy_can_make_numbers_of():
    swept = loads(sir()).sweep({"beta": [Decimal("0.3"), None]}, workers=-1)
    assert swept.failed.tolist() == [False, True]
    assert swept.metrics["peak_I"][0] == pytest.approx(300.796, abs=1e-3)


def test_cases_from_a_frame():
    frame = pd.DataFrame({"day": DAYS, "new_cases": 2 ** (np.arange(20) / 4)})
    cases = read_cases(frame, from_=pd.Timestamp("2025-01-15"))
    assert (cases.dates[0], cases.values[0]) == (DAYS[13].date(), 2 ** (13 / 4))
    assert cases.to_frame()["date"].tolist() == list(DAYS[13:])
    growth = cases.growth().summary
    assert (growth["doubling_time"], len(growth["ratios"])) == (pytest.approx(4), 7)


def test_html_holds_the_tables_and_a_picture_and_text_stays_text():
    class Reader(HTMLParser):
        tags, text = frozenset(), ""

        def handle_starttag(self, tag, _):
            self.tags |= {tag}

        def handle_data(self, data):
            self.text += data

    name = "<script>alert(1)</script> $a$"
    reader = Reader()
    reader.feed(
        loads(sir(name=name, what_if={"<b>": {"beta": 0.2}})).run(what_ifs=True)._repr_html_()
    )
    assert {"table", "img"} <= reader.tags and not {"script", "b"} & reader.tags
    assert name in reader.text and "<b>" in reader.text and "300.796" in reader.text


def test_a_warning_points_at_the_callers_line_once():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        loads(sir(parameters={"idle": 1})).analyze().summary.clear()
    assert [(each.filename, "idle" in str(each.message)) for each in caught] == [(__file__, True)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.ensemble(runs=0), "runs must be 1 to"),
        (lambda s: s.ensemble(runs=2.5), "whole number"),
        (lambda s: s.ensemble(stochastic="gillespie"), "exact, binomial"),
        (lambda s: s.ensemble(stochastic="exact", method="rk4"), "takes the place"),
        (lambda s: s.sensitivity(seed=-1), "seed must be 0 or more"),
        (lambda s: s.optimize(vary={"beta": [1, 2, 3]}, minimize="peak(I)"), "two ends"),
        (lambda s: s.run().plot("nothing"), "Choose from: compartments"),
        (lambda s: s.run().save("x", format="gif"), "png, svg, pdf"),
        (lambda s: s.check().to_frame(), "no table"),
        (lambda s: s.with_values("beta=1"), "must be a dictionary"),
        (lambda s: s.grid({"beta": [1, 2]}), "use sweep"),
        (lambda s: s.fit(holdout="3"), "must be a number"),
        (lambda s: load(None), "a path or a name"),
        (lambda s: read_cases({"2020-03-01": 5}), "must be columns"),
        (lambda s: read_cases(pd.Series([1, 2, 4])), "rename_axis"),
        (lambda s: read_cases([1, 2, 3]), "the data are a list"),
        (lambda s: read_cases("a.csv", weeks="us"), "iso, mmwr"),
    ],
)
def test_wrong_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(loads(sir()))


def test_the_public_names_are_listed_and_documented():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text("utf-8")
    names = [name for name in dir(seir_cli) if not name.startswith("_")]
    assert {"load", "read_cases", "Scenario"} < set(names)
    for name in names:
        members = vars(getattr(seir_cli, name)) if not name.endswith("Error") else ()
        for word in (name, *(member for member in members if not member.startswith("_"))):
            assert f"`{word}" in page or f" {word}(" in page, word


def test_a_run_imports_neither_pandas_nor_matplotlib():
    code = "import seir_cli, sys; seir_cli.load('us_seir').run().summary; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert {"numpy", "pandas", "matplotlib", "rich"} & set(loaded.split()) == {"numpy"}
