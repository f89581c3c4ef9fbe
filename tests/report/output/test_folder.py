import errno
import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from seir_cli.errors import ComputationError, InputError, SeirError
from seir_cli.report.output import summary
from tests.kit import reported

OLD = {"a.csv": "old", "b.csv": "old"}
NEW = {"a.csv": "new", "c.csv": "new"}
MOVES = 6  # To replace OLD by NEW: two files and a summary out, and as many in.


def run(folder, files):
    with reported("run", out=folder) as report:
        for name, text in files.items():
            report.write(name, text)


def fail(folder):
    with pytest.raises(ComputationError), reported("run", out=folder) as report:
        report.write("a.csv", "half")
        raise ComputationError("blew up.")


def contents(folder, pattern="*"):
    return {path.name: path.read_text() for path in folder.glob(pattern)}


def results(folder):
    return {name: text for name, text in contents(folder).items() if name != "summary.json"}


@pytest.fixture
def folder(tmp_path):
    run(tmp_path / "out", OLD)
    return tmp_path / "out"


def test_a_run_replaces_the_whole_of_the_last_and_nothing_else(folder):
    (folder / "notes.txt").write_text("mine")
    run(folder, NEW)
    assert results(folder) == {**NEW, "notes.txt": "mine"}


def test_a_failed_run_changes_nothing(folder, tmp_path):
    before = contents(folder)
    fail(folder)
    fail(tmp_path / "new" / "deep")
    assert contents(folder) == before
    assert os.listdir(tmp_path) == ["out"]


@pytest.mark.parametrize("name", ["a.csv", "c.csv", "summary.json"])
def test_an_edited_or_foreign_file_is_refused_before_the_work(folder, name):
    with (folder / name).open("a") as file:
        file.write(" ")
    before = contents(folder)
    with pytest.raises(InputError, match=name), reported("run", out=folder, writes=NEW):
        pytest.fail("the work began")
    with pytest.raises(InputError, match=name):
        run(folder, NEW)
    assert contents(folder) == before


@pytest.mark.parametrize(
    "text", ["", "[]", '{"checksums": 3}', '{"checksums": {"summary.json": 1}}']
)
def test_another_programs_summary_is_left_alone(tmp_path, text):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match="will not be replaced"):
        run(tmp_path, NEW)
    assert contents(tmp_path) == {"summary.json": text}


def test_a_file_edited_during_the_run_survives(folder):
    with pytest.raises(InputError, match="edited"), reported("run", out=folder) as report:
        report.write("a.csv", "new")
        (folder / "a.csv").write_text("my edit")
    assert results(folder) == {**OLD, "a.csv": "my edit"}


def test_an_edited_stale_file_is_kept_and_named(folder, capsys):
    (folder / "b.csv").write_text("mine")
    run(folder, NEW)
    assert "no part of this one: b.csv" in capsys.readouterr().err
    run(folder, NEW)
    assert results(folder) == {**NEW, "b.csv": "mine"}


def test_an_earlier_result_that_is_this_runs_input_is_kept(folder, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["seir", "fit", f"--data={folder / 'b.csv'}"])
    run(folder, NEW)
    assert results(folder) == {**NEW, "b.csv": "old"}


def test_a_summary_cannot_claim_a_file_outside_its_folder(folder, tmp_path):
    victim = tmp_path / "victim"
    victim.write_text("mine")
    claim = {"../victim": summary.checksum(victim), str(victim): summary.checksum(victim)}
    (folder / "summary.json").write_bytes(summary.encode_with_checksums({}, claim).encode())
    run(folder, {})
    assert victim.read_text() == "mine"


@pytest.mark.parametrize("out", ["a.csv", "a.csv/below"])
def test_a_file_in_place_of_the_folder_is_refused(folder, out):
    with pytest.raises(InputError, match="a file is in the way"):
        run(folder / out, NEW)


def test_a_read_only_folder_is_refused_before_the_work(folder, monkeypatch):
    def refuse(*_):  # Real permissions do not bind root, whom CI often runs as.
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="Read-only"):
        patch.setattr(os, "open", refuse)
        with reported("run", out=folder):
            pytest.fail("the work began")
    assert results(folder) == OLD


@pytest.mark.parametrize("fault", [PermissionError(errno.EACCES, "In use"), KeyboardInterrupt()])
@pytest.mark.parametrize("move", range(MOVES))
def test_a_fault_at_any_move_restores_the_earlier_run(folder, monkeypatch, move, fault):
    before, replace, calls = contents(folder), os.replace, iter(range(100))

    def faulty(source, target):
        if next(calls) == move:
            raise fault
        replace(source, target)

    monkeypatch.setattr(os, "replace", faulty)
    with pytest.raises((SeirError, KeyboardInterrupt)):
        run(folder, NEW)
    assert contents(folder) == before


def test_a_kill_after_any_move_leaves_no_mixture_and_is_mended(folder, tmp_path, monkeypatch):
    before, replace, snapshots = contents(folder), os.replace, []

    def watched(source, target):
        replace(source, target)
        snapshots.append(shutil.copytree(folder, tmp_path / f"killed{len(snapshots)}"))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", watched)
        run(folder, NEW)
    assert len(snapshots) == MOVES
    for killed in snapshots[:-1]:
        assert not (killed / "summary.json").exists()
        assert len(set(contents(killed, "*.csv").values())) <= 1
        fail(killed)
        assert contents(killed) == before
    fail(snapshots[-1])
    assert contents(snapshots[-1]) == contents(folder)


def test_runs_at_the_same_time_leave_one_whole_run(tmp_path):
    runs = [{"a.csv": str(i), f"{i}.csv": str(i)} for i in range(6)]
    with ThreadPoolExecutor(len(runs)) as pool:
        list(pool.map(lambda files: run(tmp_path / "out", files), runs))
    assert results(tmp_path / "out") in runs
    listed = json.loads((tmp_path / "out/summary.json").read_text())["checksums"]
    assert set(listed) == set(os.listdir(tmp_path / "out"))
