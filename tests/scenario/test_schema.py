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

from seir_cli import limits, methods
from seir_cli.scenario import build, catalog, keys, loader
from seir_cli.scenario.document import to_plain
from seir_cli.scenario.sections import fit, uncertain
from tests.scenario.samples import AGES, FLU, MODEL, changed, refusal, write
from tests.test_docs import PAGES, blocks

SCHEMA = json.loads(catalog.schema())
TOP, PARTS = SCHEMA["properties"], SCHEMA["definitions"]
FILES = catalog.scenarios() | catalog.models()
EXAMPLES = [
    pytest.param(text, id=f"{page.name} {number}")
    for page in PAGES
    for number, (language, text) in enumerate(blocks(page))
    if language == "yaml"
]


def complaints(text):
    """As an editor reads the file: dates and keys are text."""
    plain = json.loads(json.dumps(yaml.safe_load(re.sub(r"(\d{4})-(\d\d)-", r"\1/\2/", text))))
    return [error.message for error in Draft7Validator(SCHEMA).iter_errors(plain)]


def beside_use(entries):
    return changed("model: sir", f"model: {{use: sir, {entries}}}", AGES)


def written_out(entries):
    return changed("model: sir", f"model: {{{entries}}}", AGES)


def intervening(entries):
    return AGES + f"interventions: {{act: {{start: 5, {entries}}}}}"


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
        (PARTS["stay"], keys.STAGES),
        (PARTS["flowAlong"], keys.ALONG["at"]),
        (PARTS["moveAlong"], keys.ALONG["by"]),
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
    assert PARTS["stageCount"]["maximum"] == limits.STAGES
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


@pytest.mark.parametrize("text", EXAMPLES)
def test_the_manuals_examples_fit_it(text):
    if not re.match(r"# [\w-]+\.yaml\n", text):  # a part, which needs a scenario around it
        whole, part = yaml.safe_load(FLU), yaml.safe_load(text)
        whole["model"] |= part.pop("model", {})
        whole["model"] |= {key: part.pop(key) for key in keys.MODEL if key in part}
        text = yaml.safe_dump(whole | part, sort_keys=False)
    assert complaints(text) == []


def test_only_a_model_file_may_lack_initial_values_and_time():
    assert complaints(MODEL + "parameters: {gamma: 0.1}") == []
    for text in ("model: sir", MODEL + "initial: {S: 1}", MODEL + "time: {end: 1}", "name: Flu"):
        assert complaints(text)
        assert "needs" in refusal(text).cause


FORMS = [
    *map(
        beside_use,
        [
            "stages: {I: 4}",
            "stages: {I: '4'}",
            "stages: {I: 4.0}",
            "stages: {I: 1e1}",
            "stages: {I: {count: 2, during: []}}",
            "stages: {I: {count: 2, during: [death]}}, flows: {death: I -> at I / 99}",
            "stages: {I: {count: 2, during: death}}, flows: {death: I -> at I / 99}",
            "stages: , split: , flows: , equations: , compartments: ",
            "compartments: [W], split: {W: []}, define: {N: S + I + R}, flows: [-> W at I]",
            "compartments: W, split: {W: age}, define: {N: S + I + R}",
            "equations: {worry: I - worry}",
            "flows: {recovery: I → R AT gamma × I}",
            'flows: {recovery: "I --> R\\n at(gamma * I)"}',
            "flows: {ageing: {of: [S, I, R], along: age, rates: 1 / 20}}",
            "flows: [{of: S, along: age, rates: 0.1}, R -> S at R / 99]",
            "flows: {ageing: {of: 'S, I', along: age, rates: [0.1, 0]}}",
            "flows: {ageing: {of: [S], along: age, rates: [[0, 1/9], [0.1, 0]]}}",
            "flows: {ageing: {of: [S], along: age, rates: {by: age, values: {young: 1, old: 0}}}}",
            "flows: {ageing: {of: [S], along: age, rates: {steps: {0: 0.1, 9: 0}}}}",
            "flows: ['each(S, I) -> each(I, R) at each / 9']",
            "flows: {infection: S + I -> 2 I at beta * S * I / N}",
        ],
    ),
    written_out("compartments: [S, I], flows: [S -> I at u], equations: {u: -u}, stages: {S: 2}"),
    written_out("compartments: [S, I, W], flows: [S -> I at W], split: {W: [age]}"),
    written_out("equations: {S: -S, I: S}"),
    *map(
        intervening,
        [
            "assign: {beta: beta / 2, I: I - 1, 'R[old]': 5}",
            "assign: {I: {by: age, values: [1, 2]}}",
            "assign: , move: ",
            "move: S ⟶ R BY 3",
            "move: {of: [S, I, R], along: age, shares: 1 / 5}",
            "move: [{of: S, along: age, shares: [[0, 1], [1, 0]]}, -> I by 1]",
        ],
    ),
    *(AGES + f"show: {names}" for names in ["[Rt, infection, beta, N]", "Rt, N", "[]", ""]),
]
MISTAKES = [
    *map(
        beside_use,
        [
            *(f"stages: {{I: {count}}}" for count in ["", 0, 2.5, "'2.5'", 2001, "k", "[4]"]),
            "stages: 4",
            "stages: [I]",
            "stages: {I: {during: []}}",
            "stages: {I: {count: 0}}",
            "stages: {I: {count: 2, while: [recovery]}}",
            "stages: {I: {count: 2, during: }}",
            "split: [R]",
            "split: {R: }",
            "split: {R: {by: age}}",
            "compartments: {W: 0}",
            "equations: [x]",
            "exact: {S: 1}",
            "flows: R -> S at R",
            *(f"flows: {{a: {text}}}" for text in ["", 1, "R -> S", "R to S at R", "R -> S by R"]),
            "flows: {a: {from: R, to: S, rate: R}}",
            "flows: {a: {along: age, rates: 1}}",
            "flows: {a: {of: S, rates: 1}}",
            "flows: {a: {of: S, along: age}}",
            "flows: {a: {of: S, along: age, shares: 1}}",
            "flows: {a: {of: [], along: age, rates: 1}}",
            "flows: {a: {of: S, along: [age], rates: 1}}",
            "flows: {a: {of: S, along: age, rates: {young: 1, old: 0}}}",
        ],
    ),
    written_out("compartments: [S, I], equations: {u: -u}"),
    written_out("flows: [S -> I at u], equations: {u: -u}"),
    *map(
        intervening,
        [
            "assign: I = 0",
            "assign: {I: [1, 2]}",
            "move: S -> R at 3",
            "move: [S -> R]",
            "move: {of: S, along: age, rates: 1}",
            "move: [{of: S, shares: 1}]",
        ],
    ),
    *(AGES + f"show: {names}" for names in ["{Rt: true}", "[[Rt]]", "[1]"]),
]


def what_differs(text):
    return " ".join(line for line in text.splitlines() if line not in AGES.splitlines())


@pytest.mark.parametrize("text", FORMS, ids=what_differs)
def test_both_accept_each_form_of_the_model_language(text):
    assert complaints(text) == []
    assert loader.loads(text).name


@pytest.mark.parametrize("text", MISTAKES, ids=what_differs)
def test_both_refuse_plain_mistakes_in_the_model_language(text):
    assert complaints(text)
    assert refusal(text).fix


def test_the_flows_and_moves_that_it_offers_can_be_read():
    flows, moves = (PARTS[name]["anyOf"][0]["examples"] for name in ("flow", "move"))
    text = written_out(f"compartments: [S, I, R, D], flows: {flows}")
    text += f"interventions: {{act: {{move: {moves}}}}}"
    assert complaints(text) == []
    assert len(loader.loads(text).model.flows) == len(flows)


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
