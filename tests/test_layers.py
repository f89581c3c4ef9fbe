"""Imports point one way, and the numerical code knows nothing of how results are shown."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "seir_cli"
# A part may import those of its own layer and of the layers before it.
LAYERS = [
    {"errors", "limits", "text", "version"},
    {"data", "expressions", "kernel"},
    {"scenario"},
    {"equations", "reproduction", "solve", "metrics", "runtime", "diagnostics"},
    {"studies"},
    {"report"},
    {"api", "__init__"},
    {"commands"},
    {"cli", "__main__"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
# The first layer that may use each library.
LIBRARY_RANK = {"rich": RANK["report"], "matplotlib": RANK["report"], "typer": RANK["commands"]}
FORBIDDEN = ("matplotlib.pyplot", "click")


def imported_names(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def rank_needed(name):
    if any(f"{name}.".startswith(f"{module}.") for module in FORBIDDEN):
        return len(LAYERS)
    top, part, *_ = [*name.split("."), "__init__"]
    return RANK.get(part, RANK["__init__"]) if top == "seir_cli" else LIBRARY_RANK.get(top, 0)


def violations(relative_path, source):
    path = Path(relative_path).with_suffix("")
    assert path.parts[0] in RANK, f"give {path.parts[0]} a place in LAYERS"
    names = imported_names(source, ".".join(["seir_cli", *path.parent.parts]))
    return [name for name in names if rank_needed(name) > RANK[path.parts[0]]]


def test_imports_point_one_way():
    found = {
        str(path.relative_to(PACKAGE)): violations(path.relative_to(PACKAGE), path.read_bytes())
        for path in PACKAGE.rglob("*.py")
    }
    assert "cli.py" in found
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("solve/a.py", "from seir_cli.studies import sweep"),
        ("solve/a.py", "from seir_cli import report"),
        ("solve/a.py", "from ..report import number"),
        ("solve/a.py", "import seir_cli"),
        ("studies/a.py", "def late():\n    import matplotlib.figure"),
        ("studies/a.py", "from rich.table import Table"),
        ("report/a.py", "import typer"),
        ("report/a.py", "from matplotlib import pyplot"),
    ],
)
def test_a_wrong_import_is_caught(path, source):
    assert len(violations(path, source)) == 1
