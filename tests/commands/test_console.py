import datetime
import json
import math
import os
import sys

import numpy as np
import pytest

from seir_cli.report import plot
from seir_cli.version import __version__
from tests.kit import reported


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["seir", "run", "a.yaml"])


def fill(report):
    report.warn("doubt", "doubt")
    report.notice("choice")
    report.say("A sentence.")
    report.table(["x"], [[1000]], title="A table")
    report.fields["values"] = {"a": np.array([1.5, math.nan]), "b": (np.int64(2), math.inf)}


def test_people_get_tables_on_stdout_and_warnings_on_stderr(tmp_path, capsys):
    with reported("run", "a") as report:
        fill(report)
        report.csv("a.csv", [("t", [0.1 + 0.2]), ("t", ["x"])])
    stdout, stderr = capsys.readouterr()
    assert stderr == "Warning: doubt\nNote: choice\n"
    assert stdout == (
        "A sentence.\n\nA table\n\n    x\n-----\n1,000\n\n"
        f"Saved in {os.path.join('outputs', 'a', 'run')}: a.csv, summary.json\n"
    )
    assert (tmp_path / "outputs/a/run/a.csv").read_text() == "t,t\n0.30000000000000004,x\n"


def test_json_is_the_summary_alone(tmp_path, capsys):
    with reported("run", "a", as_json=True) as report:
        report.scenario = {"start": datetime.date(2020, 4, 2)}
        fill(report)
        report.write("fitted.yaml", "β: 1")
    stdout = capsys.readouterr().out
    assert stdout == (tmp_path / "outputs/a/run/summary.json").read_text()
    found = json.loads(stdout)
    assert list(found.pop("checksums")) == ["fitted.yaml", "summary.json"]
    assert found == {
        "version": __version__,
        "command": "run",
        "arguments": ["run", "a.yaml"],
        "scenario": {"start": "2020-04-02"},
        "values": {"a": [1.5, None], "b": [2, None]},
        "warnings": ["doubt", "choice"],
        "files": ["outputs/a/run/fitted.yaml", "outputs/a/run/summary.json"],
    }


def test_a_report_without_a_folder_writes_nothing(tmp_path, capsys):
    with reported("check", as_json=True) as report:
        report.figure("never", None)
    assert json.loads(capsys.readouterr().out)["files"] == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("stem", ["..", "../up", "a\\..\\..", "", "c:x", "x" * 500])
def test_the_default_folder_stays_inside_outputs(tmp_path, stem):
    with reported("run", stem):
        pass
    assert len(list(tmp_path.glob("outputs/*/run/summary.json"))) == 1


def test_a_large_table_is_written_whole(tmp_path):
    values = np.arange(600_000) / 8
    with reported("run", out=tmp_path) as report:
        report.csv("a.csv", {"x": values})
    assert np.array_equal(np.loadtxt(tmp_path / "a.csv", skiprows=1), values)


@pytest.mark.parametrize(
    ("kind", "head"), [("png", b"\x89PNG"), ("svg", b"<?xm"), ("pdf", b"%PDF")]
)
@pytest.mark.filterwarnings("error")
def test_figures_take_any_title_in_each_format(tmp_path, kind, head):
    with reported("run", out=tmp_path, plot_format=kind) as report:
        report.figure("a", lambda: plot.panels("$\\nonsense{$ 日本 \x00 \udcff")[0])
    assert (tmp_path / f"a.{kind}").read_bytes().startswith(head)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_terminals_only(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    with reported("sweep") as report, report.progress("Sweeping [/x]", 4) as advance:
        advance(2)
    stdout, stderr = capsys.readouterr()
    assert stdout == ""
    assert ("Sweeping [/x]" in stderr and "50%" in stderr) if terminal else stderr == ""
