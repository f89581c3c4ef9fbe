import datetime as dt
import math
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def cases(tmp_path):
    rows = [f"2020-03-{day:02},{100 * 2**day}" for day in range(1, 13)]
    (tmp_path / "cases.csv").write_text("\n".join(["date,cases", *rows]))


def test_every_setting_takes_effect(seir):
    flags = "--window 3 --infectious-days 4 --susceptible 0.5 --to 2020-03-06"
    summary = seir(f"growth cases.csv --column cases {flags} --json").json
    assert summary["dates"] == ["2020-03-05", "2020-03-06"]
    assert summary["ratios"] == pytest.approx([2, 2])
    figures = [summary[name] for name in ("mean", "sd", "doubling_time", "contact_rate")]
    assert figures == pytest.approx([2, 0, 1, (2 - 1 + 1 / 4) / 0.5])
    assert Path("outputs/cases/growth/growth.png").read_bytes().startswith(b"\x89PNG")


def test_the_kind_of_column_is_stated_and_can_be_set(seir):
    assert "read as a running total" in seir("growth cases.csv --no-plot").stdout
    summary = seir("growth cases.csv --daily --no-plot --json").json
    assert (summary["cumulative"], summary["dates"][0]) == (False, "2020-03-08")


def test_earlier_rows_feed_the_window(seir):
    summary = seir("growth cases.csv --from 2020-03-12 --no-plot --json").json
    assert (summary["dates"], summary["sd"]) == (["2020-03-12"], None)
    assert math.isclose(summary["mean"], 2)


def test_where_shape_alone_decides_both_results_are_given(seir):
    counts = [2, 2, 8, 12, 30, 44, 117, 95, 251, 259, 333, 425]
    rows = (f"{dt.date(2026, 10, 3) + dt.timedelta(7 * n)},{x}" for n, x in enumerate(counts))
    Path("weekly.csv").write_text("\n".join(["week_ending,admissions", *rows]))
    summary = seir("growth weekly.csv --from 2026-11-28 --no-plot --json").json
    assert summary["doubling_time"] == pytest.approx(28 / math.log2(425 / 95))
    assert "doubling every 12.95 days" in summary["warnings"][0]
    assert "(--cumulative): halving every 27.56 days" in summary["warnings"][0]
    told = seir("growth weekly.csv --from 2026-11-28 --daily --no-plot --json").json
    assert told["warnings"] == summary["warnings"][1:]


def test_numbered_periods_keep_their_unit(seir):
    Path("measles.csv").write_text(
        "biweek,cases\n" + "".join(f"{n},{5 * 2**n}\n" for n in range(1, 10))
    )
    summary = seir("growth measles.csv --daily --json").json
    assert (summary["doubling_time"], summary["time_unit"]) == (pytest.approx(1), "biweek")
    assert summary["contact_rate"] == pytest.approx(14 * (2 ** (1 / 14) - 1 + 1 / 14))
    outcome = seir("growth measles.csv --daily --no-plot")
    assert "doubling time (biweeks)" in outcome.stdout
    assert "day" not in outcome.stdout + outcome.stderr
