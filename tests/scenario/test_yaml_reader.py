"""Files as people type and save them give the clean file's result, or name the cause."""

import csv
import math
import unicodedata
from pathlib import Path

import pytest
import yaml

import seir_cli
from seir_cli.scenario import loader, yaml_reader
from seir_cli.scenario.document import to_plain, to_yaml
from tests.scenario.samples import AGES, FLU, changed, metrics, refusal, write


@pytest.fixture(params=["libyaml", "Python"])
def _either_parser(request, monkeypatch):
    if request.param == "Python":
        monkeypatch.setattr(yaml_reader, "_LOADER", yaml.BaseLoader)


@pytest.mark.parametrize(
    ("written", "number"),
    [
        *[("1e-7", 1e-7), ("1e6", 1e6), ("330e6", 330e6), ("1_000", 1000), ("010", 10)],
        *[("1/14", 1 / 14), ("5%", 0.05), ("0,25", 0.25), ("1,226,758", 1226758), ("'3'", 3)],
        *[("true", 1), ("False", 0)],
    ],
)
def test_numbers(seir, written, number):
    write("a.yaml", changed("gamma: 0.1", f"gamma: {written}"))
    assert seir("check a.yaml --json").json["parameters"]["gamma"] == number


@pytest.mark.usefixtures("_either_parser")
@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        ("S: 999", "S: 226,758", 11, "Write 226758 or 226.758"),
        ("name: Flu", "sweep: {beta: [1,000, 2,000]}", 1, "splits '1,000'"),
        ("name: Flu", "sweep: {beta: [1,500, 2,500]}", 1, "splits '1,500'"),
        ("name: Flu", "sweep: {beta: [0,25, 0,5]}", 1, "splits '0,25'"),
        ("name: Flu", "sweep: {beta: [0,1%, 0,5%]}", 1, "splits '0,1%'"),
        ("{beta: 0.5}", "{beta: 0,5}", 20, "splits '0,5'"),
        ("{beta: 0.5}", "{beta: 1,000 * gamma}", 20, "splits '1,000 * gamma'"),
        ("{beta: 0.5}", "{beta: min(a, b)}", 20, 'Put quotes around it: "min(a, b)"'),
        ("{beta: 0.5}", "{beta:0.5}", 20, "colon and a space"),
        ("{beta: 0.5}", "{beta[old]: 0.5}", 20, "quotes around a selection"),
        ("{beta: 0.5}", "beta: 0.5", 20, "in braces"),
        ("gamma: 0.1", "beta: 0.1", 9, "'beta' is given twice, first on line 8"),
        ("  gamma", "\tgamma", 9, "indented with a tab"),
        ("  gamma", " gamma", 9, "indented like its neighbours"),
        ("beta: 0.3", "beta = 0.3", 8, "colon in place of '='"),
        ("beta: 0.3", "beta:0.3", 8, "space after the colon"),
        ("gamma: 0.1", "gamma：0.1", 9, "plain colon"),
        ("parameters:", "parameters", 7, "colon after the name"),
        ("S -> I at", "S -> I:", 5, "Write a flow like"),
        ("[S, I, R]", "[S, I, R", 3, "brackets"),
        ("name: Flu", "name: Flu: a study", 1, "quotes around a value that has a colon"),
        ("name: Flu", "```yaml", 1, "Remove the lines with ```"),
        ("name: Flu", "name: !!python/object/apply:os.getcwd []", 1, "YAML tag"),
        ("name: Flu", "name: &a [*a]", 1, "no finished anchor"),
        ("name: Flu", 'name: "\\0"', 1, "not a character"),
        ("name: Flu", "name: \x1b[31m", 1, "control character"),
        ("metrics:", "---\nmetrics:", 24, "second document"),
        ("  none:", "  [red]:", 22, 'like "[red]"'),
    ],
)
def test_mistakes(old, new, line, advice):
    error = refusal(changed(old, new))
    assert (error.place.line, advice in str(error)) == (line, True), str(error)


def test_lists_without_spaces_are_lists():
    scenario = loader.loads(FLU + "sweep: {beta: [1,2,30], gamma: [0.1,0.2]}")
    assert to_plain(scenario.document["sweep"]) == {"beta": [1, 2, 30], "gamma": [0.1, 0.2]}


ACCENTED = changed("name: Flu", "name: Grippe in Köln") + "solver: {method: rk4, step: 1}\n"
SAVED = {
    "BOM": ACCENTED.encode("utf-8-sig"),
    "UTF-16": ACCENTED.encode("utf-16"),
    "UTF-16 with no mark": ACCENTED.encode("utf-16-be"),
    "Windows-1252": ACCENTED.encode("cp1252"),
    "CRLF": ACCENTED.replace("\n", "\r\n"),
    "CR": ACCENTED.replace("\n", "\r"),
    "decomposed": unicodedata.normalize("NFD", ACCENTED),
    "no-break spaces": ACCENTED.replace(" ", "\u00a0"),
    "curly quotes": ACCENTED.replace("Grippe in Köln", "“Grippe in Köln”").replace(
        "peak(I)", "‘peak(I)’"
    ),
    "signs": ACCENTED.replace("->", "→").replace("*", "×").replace("999", "1000 − 1"),
    "RK4": ACCENTED.replace("rk4", "RK4"),
    "slashes": ACCENTED.replace("2020-04-02", "2020/04/02").replace("t: 20\n", "t: 2020/04/22\n"),
    "markers": f"---\n{ACCENTED}\t\n...\n",
    "blank sections": f"{ACCENTED}groups:\nsweep: []\nuncertain: null\n",
    "merge": ACCENTED.replace("start: 20\n", "<<: {start: 20, duration: 5}\n"),
}


@pytest.mark.parametrize("form", SAVED)
def test_however_it_was_saved(form):
    clean, found = seir_cli.loads(ACCENTED), seir_cli.load(write("a.yaml", SAVED[form]))
    assert found.name == "Grippe in Köln"
    if form == "Windows-1252":
        with pytest.warns(seir_cli.ScenarioWarning, match="read as Windows-1252"):
            result = found.run()
    else:
        result = found.run()
    assert result.metrics == pytest.approx(clean.run().metrics, rel=1e-13)
    assert result.dates == clean.run().dates


def test_a_file_that_is_not_text(seir):
    outcome = seir("check", write("a.yaml", b"PK\x03\x04\x00\x81\x8d"))
    assert (outcome.code, "not a text file" in outcome.stderr) == (2, True)


def test_names_that_yaml_takes_for_truths_stay_text():
    scenario = seir_cli.loads(
        "groups: {country: [NO, ON, 010, null]}\n"
        "model: {compartments: [N, Y], flows: {on: N -> Y at 0.1 * N}}\n"
        "initial: {N: 100, Y: 900}\ntime: {end: 10}\nmetrics:\n  no: final(N[NO])"
    )
    assert scenario.groups == {"country": ("NO", "ON", "010", "null")}
    with pytest.warns(seir_cli.ScenarioWarning, match="nothing links the groups"):
        left = scenario.run().metrics["no"]
    # Were N still the sum of the compartments, it would be empty after one day.
    assert left == pytest.approx(100 / math.e, rel=1e-6)


def test_odd_names_of_runs_stay_text(seir):
    names = ["[red]", "$x$", "=1+1", "../up"]
    what_ifs = "".join(f'  "{name}": {{beta: 0.{4 + i}}}\n' for i, name in enumerate(names))
    write("a.yaml", changed("  none: {lockdown.enabled: false}\n", what_ifs))
    outcome = seir("run a.yaml --out result --format svg")
    assert all(name in outcome.stdout for name in names)
    with open("result/trajectory.csv", encoding="utf-8-sig") as file:
        runs = {row["run"] for row in csv.DictReader(file)}
    assert runs == {"baseline", "[red]", "$x$", "'=1+1", "../up"}
    pictures = "".join(path.read_text("utf-8") for path in Path("result").glob("*.svg"))
    assert all(name in pictures for name in names)
    assert {path.name for path in Path().iterdir()} == {"a.yaml", "result"}


def test_a_written_document_reads_back_the_same(seir):
    text = AGES.replace("young", "'NO'").replace("old]\nm", "old]\nname: 'a: “b” #1'\nm")
    original = loader.loads(text)
    again = loader.loads(to_yaml(original.document))
    assert to_plain(again.document) == to_plain(original.document)
    assert (again.name, again.groups["age"]) == ("a: “b” #1", ("NO", "old"))
    write("a.yaml", text), write("b.yaml", to_yaml(original.document))
    assert metrics(seir("run a.yaml --no-plot --json")) == metrics(
        seir("run b.yaml --no-plot --json")
    )


def test_a_list_of_merges_has_the_meaning_that_yaml_gives_it():
    text = "a: &a {x: p, y: q}\nb: &b {x: r, y: s, z: u}\nc: {<<: [*a, *b], y: v}"
    assert to_plain(yaml_reader.read_yaml(text, "f"))["c"] == yaml.safe_load(text)["c"]
