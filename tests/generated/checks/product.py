"""seir as its users meet it: the public API and the command line."""

import contextlib
import csv
import functools
import io
import json
import math
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

import seir_cli
from seir_cli import cli


class Refused(Exception):
    """seir gave no result for a valid scenario."""


class Quantities(dict):
    """With what seir warned of in that run."""

    warnings = ""


@contextlib.contextmanager
def _api():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", seir_cli.ScenarioWarning)
        try:
            yield caught
        except seir_cli.SeirError as error:
            raise Refused(f"refused: {error}") from error
        except Exception as error:
            raise Refused(f"crashed: {error!r}") from error


def run(case, engine, what_if=None, *, source=None):
    """The results, in the form of the reference's quantities.

    `source` is the case written in another way: as text, or in the file at a path.
    """
    with _api() as caught:
        load = seir_cli.load if isinstance(source, Path) else seir_cli.loads
        scenario = load(source or case.yaml)
        result = (scenario.what_if(what_if) if what_if else scenario).run(engine=engine)
    quantities = Quantities({("rows", "t"): result.t} | metric_quantities(result.metrics))
    quantities.warnings = " ".join(str(each.message) for each in caught)
    for name, values in result.compartments.items():
        quantities["compartment", name] = values
    for name, values in result.flows.items():
        quantities["flow", name] = values.reshape(len(values), -1).sum(axis=1).cumsum()
    with _api():
        quantities |= {("shown", name): result[name] for name in case.document.get("show", [])}
    for name in case.document.get("interventions", {}):
        for action in ("start", "end"):
            moments = [e.t for e in result.events if (e.intervention, e.action) == (name, action)]
            quantities[action, name] = np.array(moments)
    return quantities


def sweep(case, values, **options):
    """The metrics of each run, or None for one that failed."""
    with _api():
        swept = seir_cli.loads(case.yaml).sweep(values, **options)
    return [
        None if failed else metric_quantities({k: v[place] for k, v in swept.metrics.items()})
        for place, failed in enumerate(swept.failed)
    ]


@functools.cache
def schema():
    stdout = io.StringIO()
    with mock.patch.object(sys, "argv", ["seir", "schema"]), contextlib.redirect_stdout(stdout):
        cli.execute()
    return json.loads(stdout.getvalue())


def metric_quantities(metrics):
    def number(value):
        return math.inf if value in (None, "") or math.isnan(float(value)) else float(value)

    return {("metric", name): np.array(number(value)) for name, value in metrics.items()}


@dataclass(frozen=True)
class Outcome:
    code: int
    summary: dict | None
    stderr: str
    files: dict  # the text of each file that the command wrote

    def succeeded(self):
        if self.code:
            raise Refused(f"refused: {self.stderr}")
        return self

    def rows(self, file):
        return list(csv.DictReader(self.files[file].splitlines()))

    def baseline_runs(self):
        """The rows of an ensemble's baseline. Raises `Refused` if any of its runs failed."""
        if self.code or self.summary["runs"][0]["failed"]:
            raise Refused(f"refused: {self.stderr}")
        return [row for row in self.rows("runs.csv") if row["run"] == "baseline"]


def command(case, name, *options, path=None):
    """Run a command in this process. Raises `Refused` unless it gives a result or a clear error."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        if path is None:
            path = Path(folder, "scenario.yaml")
            path.write_text(case.yaml, encoding="utf-8")
        output = [] if name == "check" else ["--no-plot", "--out", out]
        arguments = ["seir", name, path, "--json", *output, *options]
        with (
            mock.patch.object(sys, "argv", list(map(str, arguments))),
            contextlib.redirect_stdout(stdout),
            contextlib.redirect_stderr(stderr),
        ):
            code = cli.execute()
        written = [*out.glob("*.csv"), *out.glob("*.json")]
        files = {file.name: file.read_text(encoding="utf-8") for file in written}
    message = " ".join(stderr.getvalue().split())
    if "fault of its own" in message or "Traceback" in message or (code and "Error" not in message):
        raise Refused(f"crashed: `{name}` said: {message}")
    summary = None if code else json.loads(stdout.getvalue())
    return Outcome(code, summary, message, files)
