import signal
import subprocess
import sys
import time
from math import exp
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.kit import drain


@pytest.fixture
def sweep(seir):
    campaign = {"campaign": {"start": "2020-01-03", "scale": {"v": 2}}}
    time = {"start": "2020-01-01", "end": 10}
    metrics = {"left": "final(S)"}
    Path("a.yaml").write_text(drain(0.1, time=time, interventions=campaign, metrics=metrics))
    return lambda arguments: seir(f"sweep a.yaml {arguments}")


def left(v=0.1, start=2, end=10):
    return 1000 * exp(-v * (2 * end - start))


@pytest.mark.parametrize(
    ("param", "expected"),
    [
        ("v=0.1,1/5,30%", [left(v) for v in (0.1, 0.2, 0.3)]),
        ("v=0.1:0.3:3", [left(v) for v in (0.1, 0.2, 0.3)]),
        ("v=0.001:0.1:3:log", [left(v) for v in (0.001, 0.01, 0.1)]),
        ("campaign.start=2020-01-02,4.5", [left(start=1), left(start=4.5)]),
        ("campaign.enabled", [left(start=10), left()]),
        ("time.end=4,20", [left(end=4), left(end=20)]),
        ("initial.S=10", [left() / 100]),
        ("v=0.1,t/100", [left(), 1000 * exp(-0.02 - 0.96)]),
    ],
)
def test_any_address_can_be_swept(sweep, param, expected):
    rows = sweep(f"--param {param} --no-plot --json").json["rows"]
    assert [row["metrics"]["left"] for row in rows] == approx(expected, rel=1e-7)


def test_a_moment_inside_a_day_has_its_date_too(sweep):
    assert "4.5 (2020-01-05)" in sweep("--param campaign.start=1,4.5 --no-plot").stdout


def test_with_no_values_it_goes_from_half_to_double(sweep):
    outcome = sweep("--param v --no-plot --json")
    values = [row["parameters"]["v"] for row in outcome.json["rows"]]
    assert values[::3] == [0.05, 0.1, 0.2]
    assert "half to double" in outcome.stderr


def test_two_addresses_make_a_grid_and_a_heat_map(sweep):
    rows = sweep("--param v=0.1,0.2 --param campaign.start=1,2,3 --json").json["rows"]
    expected = [left(v, start) for v in (0.1, 0.2) for start in (1, 2, 3)]
    assert [row["metrics"]["left"] for row in rows] == approx(expected, rel=1e-7)
    pictures = {path.stem for path in Path("outputs/a/sweep").glob("*.png")}
    assert pictures == {"curves", "metrics", "heat_map"}


def test_a_failed_run_is_a_marked_row_and_is_counted(sweep):
    outcome = sweep("--param campaign.scale.v=2,-1,2 --no-plot --json")
    rows = outcome.json["rows"]
    assert [row["metrics"]["left"] for row in rows] == [approx(left()), None, approx(left())]
    assert rows[1]["problem"] == "failed: campaign.scale.v must not be negative"
    assert "1 of 3 runs failed" in outcome.stderr
    assert sweep("--param campaign.scale.v=-2,-1").code == 2


def test_a_large_sweep_is_summarised_and_whole_in_its_csv(sweep):
    assert "rows" not in sweep("--param v=0:1:30001 --workers 3 --no-plot --json").json
    v, found = np.loadtxt("outputs/a/sweep/sweep.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    assert np.abs(v - np.linspace(0, 1, 30001)).max() < 1e-14
    assert np.abs(found / (1000 * np.exp(-18 * v)) - 1).max() < 1e-6


@pytest.mark.parametrize(
    ("param", "message"),
    [
        ("w", "'w'"),
        ("v=1:2", "LOW:HIGH:COUNT"),
        ("v=0:1:5:log", "above 0"),
        ("v=0:1:1e12", "limit"),
        ("v=1,000", "comma"),
        ("v=1 --param v=2", "twice"),
    ],
)
def test_wrong_values(sweep, param, message):
    outcome = sweep(f"--param {param}")
    assert outcome.code == 2
    assert message in outcome.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_sweep_and_leaves_no_file(tmp_path):
    command = [sys.executable, "-m", "seir_cli", "sweep", "brazos", "--param", "beta=0.1:1:1e8"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.DEVNULL,
        # A suite that was started in the background inherits an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(
            path.is_file() and path.stat().st_size > 100_000 for path in tmp_path.rglob("*")
        ):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []
