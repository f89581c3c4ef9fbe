"""On a real scheduler and two workers, which listen on the loopback address alone."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from seir_cli import limits
from seir_cli.errors import ComputationError, InputError
from seir_cli.runtime import cluster
from seir_cli.studies.uncertainty import ensemble
from tests import kit

pytest.importorskip("distributed")

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SCENARIO = kit.sir(
    (195, 5, 0),
    end=30,
    uncertain={"beta": "normal(0.3, 0.15)", "gamma": "uniform(0.1, 0.2)"},
    metrics={"most": "peak(I)"},
)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, self.file = folder, [], folder / "scheduler.json"

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment, **quiet))
        return self.processes[-1]

    def start_scheduler(self):
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", self.file)
        deadline = time.monotonic() + 60
        while not (self.file.exists() and self.file.read_text().endswith("}")):
            assert self.scheduler.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        self.address = json.loads(self.file.read_text())["address"]

    def start_workers(self, count):
        from distributed import Client

        options = ["--no-nanny", "--nthreads", "1"]
        workers = [self.start("worker", self.address, *options) for _ in range(count)]
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=60)
        return workers


@pytest.fixture
def dask(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        started.start_scheduler()
        yield started
    finally:
        for process in started.processes:
            process.kill()
            process.wait()


def results(seir, command):
    summary = seir(f"{command} --no-plot --json --out out").json
    tables = {name: Path(name).read_bytes() for name in summary.pop("files") if ".csv" in name}
    del summary["arguments"], summary["checksums"]
    return summary, tables


@contextmanager
def after_chunks(count, action):
    merge, merged = ensemble.Chunk.merge_into, []

    def counting(chunk, summaries):
        merge(chunk, summaries)
        merged.append(chunk)
        if len(merged) == count:
            action()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ensemble.Chunk, "merge_into", counting)
        yield
    assert len(merged) >= count


def test_a_cluster_gives_the_results_of_one_core_whatever_befalls_it(dask, seir, monkeypatch):
    """One test, since starting a cluster takes longer than all of its steps."""
    Path("mine.yaml").write_text(SCENARIO)
    chance = "ensemble mine.yaml --runs 1500 --stochastic exact"
    with monkeypatch.context() as patch:
        patch.setattr(limits, "SECONDS_WITHOUT_WORKERS", 0.5)
        with pytest.raises(ComputationError, match="no workers"):
            list(cluster.map_on_cluster(dict, [1], dask.address, None))

    first, _ = dask.start_workers(2)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "__version__", "0.0.0")
        with pytest.raises(InputError, match=r"this machine has 0\.0\.0"):
            list(cluster.map_on_cluster(dict, [1], dask.address, None))
    for command in "sweep mine.yaml --param beta=0.1:1:200", "sensitivity mine.yaml --samples 64":
        alone = results(seir, f"{command} --workers 1")
        assert results(seir, f"{command} --scheduler {dask.address}") == alone

    alone = results(seir, f"{chance} --workers 1")
    with after_chunks(3, first.kill):
        assert results(seir, f"{chance} --scheduler {dask.address}") == alone
    assert alone[1]["out/runs.csv"].count(b"\n") == 1501

    with after_chunks(3, dask.scheduler.kill):
        lost = seir(f"{chance} --scheduler {dask.address} --out lost")
    assert lost.code == 1
    assert "connection to the cluster was lost" in lost.stderr
    assert not Path("lost", "runs.csv").exists()


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer_is_a_prompt_error(seir, monkeypatch, listens):
    monkeypatch.setattr(limits, "SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listens:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = seir(f"sweep us_abc --param a=0.1,0.2 --scheduler {address}")
    assert outcome.code == 2
    assert f"--scheduler {address}: no Dask scheduler answered" in outcome.stderr


@pytest.mark.parametrize("address", ["", "nonsense://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_an_address_that_cannot_be_one_is_refused(address):
    with pytest.raises(InputError, match="that `dask scheduler` prints"):
        list(cluster.map_on_cluster(dict, [1], address, None))


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[cluster\]"):
        list(cluster.map_on_cluster(dict, [1], "unused", None))
