"""The JSON Schema agrees with the loader, and the shell completes."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from seir_cli import methods
from seir_cli.scenario import build, catalog, fit, keys, loader, uncertain
from seir_cli.scenario.document import to_plain
from tests.scenario.samples import AGES, FLU, changed, refusal, write

SCHEMA = json.loads(catalog.schema())
TOP, PARTS = SCHEMA["properties"], SCHEMA["definitions"]
FILES = catalog.scenarios() | catalog.models()


def complaints(text):
    """As an editor reads the file: dates and keys are text."""
    plain = json.loads(json.dumps(yaml.safe_load(re.sub(r"(\d{4})-(\d\d)-", r"\1/\2/", text))))
    return [error.message for error in Draft7Validator(SCHEMA).iter_errors(plain)]


def test_the_command_prints_a_valid_schema(seir):
    assert seir("schema").json == SCHEMA
    Draft7Validator.check_schema(SCHEMA)


@pytest.mark.parametrize(
    ("part", "known"),
    [
        (SCHEMA, keys.TOP),
        (TOP["time"], keys.TIME),
        (TOP["fit"], fit.FIT_KEYS),
        (PARTS["series"], fit.SERIES_KEYS),
        (PARTS["ownModel"], keys.MODEL),
        (PARTS["usedModel"], keys.USE),
        (PARTS["solver"], keys.SOLVER),
        (PARTS["intervention"], keys.INTERVENTION),
        (PARTS["timetable"], keys.TIMETABLE),
        (PARTS["table"], keys.TABLE),
    ],
)
def test_it_describes_just_the_keys_that_the_loader_takes(part, known):
    assert set(part["properties"]) == set(known)
    assert part["additionalProperties"] is False
    assert all(each["description"] for each in part["properties"].values())


def test_it_offers_the_loaders_choices():
    def offered(part):
        return tuple(part["anyOf"][0]["enum"])

    assert offered(PARTS["method"]) == tuple(methods.names())
    assert offered(TOP["time"]["properties"]["unit"]) == build.TIME_UNITS
    assert offered(TOP["fit"]["properties"]["loss"]) == fit.LOSSES
    assert PARTS["modelName"]["examples"] == list(catalog.models())
    assert PARTS["distributions"]["additionalProperties"]["anyOf"][0]["examples"] == [
        f"{family}({', '.join(names)})" for family, names in uncertain.FAMILIES.items()
    ]


@pytest.mark.parametrize("name", FILES)
def test_bundled_files_fit_it_as_written_and_as_resolved(name):
    assert complaints(FILES[name].read_text("utf-8")) == []
    Draft7Validator(SCHEMA).validate(to_plain(loader.load(FILES[name]).document))


@pytest.mark.parametrize(
    "text",
    [
        AGES + "solver: RK4\ninterventions:\nuncertain: {initial: {S: 'normal(9, 1)'}}",
        changed("0.3", "{linear: {2020-04-01: 1, 9: 2%}}") + "sweep: {gamma: '1:2:5:log'}",
        changed("model: sir", "model: {use: sir, contacts: [contacts], infected: I}", AGES),
    ],
    ids=["short forms", "timetable", "use"],
)
def test_both_accept(text):
    assert (complaints(text), loader.loads(text).name != "") == ([], True)


@pytest.mark.parametrize(
    "text",
    [
        changed("duration", "length"),
        changed("  end: 60\n", ""),
        changed("{beta: 0.5}", "0.5"),
        changed("beta: 0.3", "beta: [1, 2]"),
        changed("by: age, ", "", AGES),
        FLU + "solver: {method: rk5}",
        FLU + "uncertain: {beta: [1, 2]}",
        FLU + "fit: {data: a.csv, observe: {I: cases}, estimate: {beta: [1]}}",
    ],
    ids=["key", "end", "scale", "list", "table", "method", "uncertain", "bounds"],
)
def test_both_refuse(text):
    assert complaints(text)
    assert refusal(text).fix


@pytest.mark.skipif(os.name == "nt" or not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands_scenarios_and_options(tmp_path):
    write("bin/seir", f'#!/bin/sh\nexec "{sys.executable}" -m seir_cli "$@"\n')
    Path("bin/seir").chmod(0o755)
    write("us_mine.yaml", FLU)
    script = """
        seir --install-completion >/dev/null && source ~/.bashrc
        tab() {
            COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            _seir_completion seir; echo ${COMPREPLY[@]}
        }
        tab seir sw; tab seir run us_; tab seir run brazos --meth
    """
    path = f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"HOME": str(tmp_path), "PATH": path}
    done = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines() == [
        "sweep",
        "us_abc us_seir us_seircd us_mine.yaml",
        "--method",
    ]
