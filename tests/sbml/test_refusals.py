"""What cannot be imported is refused by name, and nothing is written."""

import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests.sbml.kit import decay, event, xml

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
DRAW = '<annotation><distribution xmlns="http://sbml.org/annotations/distribution"/></annotation>'


def with_rate(rate, **parts):
    return decay(reactions={"loss": f"S ->; {rate}"}, **parts)


def with_parts(address):
    link = f'<comp:externalModelDefinition comp:id="x" comp:source="{address}"/>'
    links = f"<comp:listOfExternalModelDefinitions>{link}</comp:listOfExternalModelDefinitions>"
    return decay().replace("<sbml ", f"<sbml {COMP} ").replace("</sbml>", f"{links}</sbml>")


def with_entity(address):
    return decay().replace("<sbml ", f'<!DOCTYPE sbml [<!ENTITY x SYSTEM "{address}">]>\n<sbml ')


def doubling(body):
    functions = {f"f{n}": f"lambda(x, {body.format(f'f{n - 1}')})" for n in range(1, 60)}
    return with_rate("f59(S)", functions={"f0": "lambda(x, x + x)"} | functions)


ALGEBRAIC = f"<listOfRules><algebraicRule>{MATH.format('<ci>k</ci>')}</algebraicRule></listOfRules>"
REFUSED = {
    "an algebraic rule": decay().replace("<listOfReactions>", ALGEBRAIC + "<listOfReactions>"),
    "the event 'e' has a delay": decay(events={"e": event("S < 5", S=10, delay=1)}),
    "the event 'f' has a delay": decay(events={"f": event("S < 5", S=10, delay="time")}),
    "has a priority": decay(events={"e": event("S < 5", S=10, priority=1)}),
    "the rate of 'loss' uses a delay": with_rate("delay(S, 1)"),
    "'loss' is a fast reaction": decay(level=(3, 1)).replace('fast="false"', 'fast="true"'),
    "package 'comp'": with_parts("other.xml"),
    "the compartment 'V' changes": decay(slopes={"V": "1"}),
    "a stoichiometry of 'loss' changes": decay(
        reactions={"loss": "n S ->; k"}, rules={"n": "time"}
    ).replace('"1" constant="true"/>', '"1" constant="false"/>'),
    "a random draw": with_rate("f(1)", functions={"f": "lambda(x, x)"}).replace(
        '<functionDefinition id="f">', f'<functionDefinition id="f">{DRAW}'
    ),
    "uses infinity": with_rate("min(S, INF)"),
    "Level 1": decay().replace('level="3"', 'level="1"'),
    "the event 'e' waits for a changing value to equal": decay(events={"e": event("S == 5", S=10)}),
    "uses 'q', which the model does not define": with_rate("q"),
    "calls 'f', which the model does not define": with_rate("f(S)"),
    "calls itself": with_rate("f(S)", functions={"f": "lambda(x, f(x))"}),
    "with 2 arguments, and it takes 1": with_rate("f(S, S)", functions={"f": "lambda(x, x)"}),
    "'k' has no finite value": decay(parameters={"k": None}),
    "depends on itself": xml(parameters={"a": 1, "b": 1}, rules={"a": "b", "b": "a"}),
    "the id 'S' is given twice": decay(parameters={"k": 1, "S": 1}),
    "a reaction changes 'S'": decay(slopes={"S": "1"}),
    "'Z' is not a species": decay(reactions={"loss": "Z ->; k"}),
    "not valid SBML": decay().replace('value="0.5"', 'value="0,5"'),
    "the XML is broken": decay()[:400],
    "nor any XML": "t,S\n0,10\n",
    "not an SBML file": "",
    "a web page": "<!DOCTYPE html><html><body>Not found</body></html>",
    "XML of <COPASI>": "<COPASI/>",
    "an archive": "PK\x03\x04",
    "holds no model": decay().partition("<model")[0] + "</sbml>",
    "a DOCTYPE": with_entity("other.txt"),
    "nests deeper": decay().replace("<ci> k </ci>", "<apply><minus/>" * 10**5 + "<ci>k</ci>"),
    "over 1,000 species": decay(species=dict.fromkeys(map("S{}".format, range(1001)), 1)),
    "over 500,000 elements": decay().replace(
        "<listOfSp", f"<notes>{'<p/>' * 500_001}</notes><listOfSp"
    ),
    "<apply> holds over 5,000": decay().replace("<ci> k </ci>", "<pi/>" * 150_000),
    "'0,5' is not a number": decay().replace("<ci> k </ci>", "<cn>0,5</cn>"),
    "of the type integer": decay().replace("<ci> k </ci>", '<cn type="integer">1e3</cn>'),
    "a base other than 10": decay().replace("<ci> k </ci>", '<cn base="16">10</cn>'),
    "package 'urn:mine'": decay()
    .replace("<sbml ", '<sbml xmlns:my="urn:mine" my:required="true" ')
    .replace("<listOfSp", "<my:twist/><listOfSp"),
    "the limit is 20,000,000": " " * 20_000_001,
    "makes the formulas longer": doubling("{0}({0}(x))"),
    "longer than a scenario may": doubling("{0}(x + x)"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_it_is_refused_by_name(seir, cause):
    Path("m.xml").write_text(REFUSED[cause])
    outcome = seir("import m.xml --to m.yaml")
    assert (outcome.code, outcome.stdout) == (2, "")
    assert cause in " ".join(outcome.stderr.split()) and "m.xml" in outcome.stderr
    assert [path.name for path in Path().iterdir()] == ["m.xml"]


def test_an_error_gives_its_line(seir):
    Path("m.xml").write_text(text := "\n\n" + REFUSED["has a priority"])
    line = text[: text.index("<priority")].count("\n") + 1
    assert f"m.xml, line {line}:" in seir("import m.xml --to m.yaml").stderr


@pytest.mark.parametrize("model", [with_parts, with_entity])
def test_no_address_is_opened(seir, model):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        Path("m.xml").write_text(model(f"http://127.0.0.1:{server.server_port}/part.xml"))
        code = seir("import m.xml --to m.yaml").code
        server.shutdown()
    assert (code, asked) == (2, [])


def test_a_package_that_is_only_declared_does_no_harm(seir):
    Path("m.xml").write_text(decay().replace("<sbml ", f"<sbml {COMP} "))
    assert seir("import m.xml --to m.yaml").code == 0


@pytest.mark.parametrize("command", ["import m.xml --to old.yaml", "export sfu_toy --to old.xml"])
def test_a_file_is_replaced_only_by_force(seir, command):
    Path("m.xml").write_text(decay())
    (old := Path(command.split()[-1])).write_text("mine")
    assert "--force" in seir(command).stderr and old.read_text() == "mine"
    assert seir(f"{command} --force").code == 0 and old.read_text() != "mine"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--to m.xml --force", "must end in .yaml"),
        ("--to m.yaml --end 0", "above 0"),
        ("--to m.yaml --end nan", "above 0"),
        ("--to m.xml/m.yaml", "cannot write"),
    ],
)
def test_a_wrong_flag(seir, flags, cause):
    Path("m.xml").write_text(decay())
    assert cause in seir(f"import m.xml {flags}").stderr
    assert Path("m.xml").read_text() == decay()


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("import m.xml --to m.yaml", 1),
        ("export sfu_toy --to m.xml", 1),
        ("run sfu_euler --no-plot", 0),
    ],
)
def test_without_the_extra(tmp_path, command, code):
    script = "import sys; sys.modules['libsbml'] = None; from seir_cli.cli import main; main()"
    arguments = [sys.executable, "-c", script, *command.split()]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "needs the extra 'sbml'" in done.stderr) == (code, bool(code))
