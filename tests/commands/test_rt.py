import csv
import datetime as dt
from pathlib import Path

import pytest
from scipy import stats

from seir_cli import read_cases
from seir_cli.errors import InputError

COUNTS = [100, 130, 120, 180, 210, 200, 290, 330, 310, 440, 500, 490, 680, 760, 750, 990]
RT = "rt cases.csv --daily --serial-interval"


@pytest.fixture(autouse=True)
def files(tmp_path):
    rows = [f"2020-03-{day:02},{count}" for day, count in enumerate(COUNTS, 1)]
    (tmp_path / "cases.csv").write_text("\n".join(["date,cases", *rows]))
    (tmp_path / "interval.csv").write_text("day,probability\n1,0.25\n2,0.75\n")


@pytest.mark.parametrize("kind", ["parametric", "nonparametric"])
def test_poisson_noise_gives_the_tables_of_epiestim(seir, public_data, kind):
    folder = public_data / "epiestim"
    interval = "2.6,1.5" if kind == "parametric" else folder / "flu2009_serial_interval.csv"
    flags = "--serial-interval", interval, "--noise", "poisson", "--no-plot", "--json"
    summary = seir("rt", folder / "flu2009_incidence.csv", *flags).json
    rows = list(csv.DictReader((folder / f"expected_{kind}.csv").read_text().splitlines()))
    assert summary["dates"] == [row["date_end"] for row in rows]
    columns = {"mean": "Mean", "sd": "Std", "median": "Median"}
    for name, column in (columns | {"low": "Quantile.0.025", "high": "Quantile.0.975"}).items():
        expected = [float(row[f"{column}(R)"]) for row in rows]
        assert summary[name] == pytest.approx(expected, rel=0, abs=1e-9)


def test_every_setting_takes_effect(seir):
    flags = "--noise poisson --window 2 --from 2020-03-05 --to 2020-03-05 --json"
    summary = seir(f"{RT} interval.csv {flags}").json
    expected = stats.gamma(1 + 180 + 210, scale=1 / (0.2 + 0.25 * 300 + 0.75 * 250))
    assert summary["dates"] == ["2020-03-05"]
    found = [summary[name][0] for name in ("mean", "low", "median", "high")]
    assert found == pytest.approx([expected.mean(), *expected.ppf([0.025, 0.5, 0.975])])


def test_the_answer_is_a_sentence_with_its_limits(seir):
    outcome = seir(f"{RT} 2.6,1.5")
    assert "The epidemic is growing" in outcome.stdout
    assert "Reports lag infection" in outcome.stdout
    assert "Do not trust Rt for 2020-03-08 to" in outcome.stderr
    assert Path("outputs/cases/rt/rt.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(Path("outputs/cases/rt/rt.csv").read_text().splitlines()))
    assert [float(row["new_cases"]) for row in rows] == COUNTS


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("4.7", "not a mean and an SD"),
        ("4,7,2,9", "decimal points"),
        ("0.7,0.3", "above 1 day"),
        ("4,0", "the SD must be"),
        ("absent.csv", "absent.csv"),
        ("4,2 --window 0", "from 1 to 366"),
        ("4,2 --window 30", "needs 31 rows"),
    ],
)
def test_faults(seir, flags, message):
    outcome = seir(f"{RT} {flags}")
    assert outcome.code == 2
    assert message in " ".join(outcome.stderr.split())


def test_what_may_be_a_decimal_comma_is_pointed_out(seir):
    assert "For a mean of 4.7" in seir(f"{RT} 4,7 --no-plot --json").json["warnings"][0]


def test_numbered_weeks_keep_the_serial_interval_in_days(seir):
    rows = "".join(f"{week},{1000 * 2**week}\n" for week in range(1, 9))
    Path("weekly.csv").write_text(f"week,new_cases\n{rows}")
    summary = seir("rt weekly.csv --serial-interval interval.csv --no-plot --json").json
    assert summary["times"] == list(range(2, 9))
    expected = 1 / (0.25 * 2 ** (-1 / 7) + 0.75 * 2 ** (-2 / 7))
    assert summary["median"] == pytest.approx([expected] * 7, rel=1e-3)


@pytest.mark.filterwarnings("ignore::seir_cli.ScenarioWarning")
def test_python_gives_what_the_command_does(seir):
    cases = read_cases("cases.csv", cumulative=False)
    forms = {
        "interval.csv": [Path("interval.csv"), {1: 0.25, 2: 0.75}],
        "3,1.5": [(3, 1.5), (dt.timedelta(3), dt.timedelta(hours=36)), {"mean": 3, "sd": 1.5}],
    }
    for text, intervals in forms.items():
        expected = seir(f"{RT} {text} --window 3 --no-plot --json").json["high"]
        for interval in intervals:
            assert cases.rt(interval, window=3).summary["high"] == expected
    with pytest.raises(InputError, match="day 0 or 1"):
        cases.rt([0, 0.25, 0.75])
    with pytest.raises(InputError, match="noise cannot be"):
        cases.rt((3, 1.5), noise="normal")
