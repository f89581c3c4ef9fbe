"""Files that releases wrote still open. Add to `stored/`, and never rewrite what is there."""

import json
from pathlib import Path

import pytest
from pytest import approx

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.name)
def test_a_summary_repeats_its_run(seir, path):
    then = json.loads(path.read_text("utf-8"))
    now = seir("run", path, "--no-plot", "--json").json
    assert now.keys() >= then.keys()
    for old, new in zip(then["runs"], now["runs"], strict=True):
        assert new.keys() >= old.keys()
        assert new["metrics"] == approx(old["metrics"], rel=1e-6)
        assert new["events"] == [e | {"t": approx(e["t"], rel=1e-6)} for e in old["events"]]


def test_a_fitted_scenario_runs(seir):
    [run] = seir("run", STORED / "fitted.yaml", "--no-plot", "--json").json["runs"]
    assert run["metrics"]["peak_in_bed"] == approx(246.78236, rel=1e-6)


def test_a_fit_to_weekly_totals_by_age_repeats(seir):
    summary = seir("fit", STORED / "weekly.yaml", "--no-intervals", "--no-plot", "--json").json
    assert summary["estimates"]["beta"]["value"] == approx(0.4, rel=1e-4)
