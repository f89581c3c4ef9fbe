"""What Rt and `analyze` cost in models with groups, against the same work without them."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import seir_cli
from benchmarks.groups import _GAMMA, _Country
from benchmarks.harness import Row, best_time, require_accuracy
from seir_cli.kernel import compiler

_BETAS = np.linspace(0.025, 0.06, 8192)


def _sweep(folder: Path) -> Row:
    country = _Country(1)
    plain = seir_cli.load(country.write(folder))
    metrics = {"top": "peak(Rt)", "turn": "first_time(Rt < 1)", "last": "final(Rt)"}
    watched = plain.with_metrics(metrics)

    def sweep(scenario):
        compiler._machine_code.cache_clear()  # so that every sweep pays for compiling
        return scenario.sweep({"beta": _BETAS}, workers=1).metrics

    ours, found = best_time(partial(sweep, watched))
    susceptible = country.solve(_BETAS[-1], 1e-12, "DOP853")[0, :, 0]
    for name, day in ("top", 0), ("last", -1):
        contacts = susceptible[:, [day]] * country.contacts / country.people.T
        expected = np.abs(np.linalg.eigvals(_BETAS[-1] / _GAMMA * contacts)).max()
        require_accuracy("Rt", abs(found[name][-1] / expected - 1), 1e-8)
    theirs = best_time(partial(sweep, plain))[0]
    times = (1e6 * seconds / len(_BETAS) for seconds in (ours, 5 * theirs))
    note = "its peak, its last value and when it passes 1; with compiling"
    return Row("Sweep of 16 bands with `Rt`", "five without", *times, "µs a run", 1, note)


def _analysis(folder: Path) -> Row:
    scenario = seir_cli.load(_Country(500).write(folder))
    with warnings.catch_warnings(action="ignore"):  # that it has too many groups for elasticities
        times = best_time(scenario.analyze)[0], 3 * best_time(scenario.run)[0]
    return Row("`analyze`, 16 ages × 500 regions", "three runs", *times, "s", 1)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        yield _sweep(Path(name))
        yield _analysis(Path(name))
