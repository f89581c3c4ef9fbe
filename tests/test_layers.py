"""Imports point one way, no files import each other, and no package is crowded."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "seir_cli"
# A part may import those of its own layer and of the layers before it.
LAYERS = [
    {"errors", "limits", "methods", "text", "version"},
    {"data", "expressions", "kernel"},
    {"scenario"},
    {"equations"},
    {"solve"},
    {"metrics"},
    {"reproduction"},
    {"runtime"},
    {"diagnostics"},
    {"studies", "sbml"},
    {"report"},
    {"api", "__init__"},
    {"commands"},
    {"cli", "__main__"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
# The first layer that may use each library.
LIBRARY_RANK = {"rich": RANK["report"], "matplotlib": RANK["report"], "typer": RANK["commands"]}
LIBRARY_RANK["libsbml"] = RANK["sbml"]
FORBIDDEN = ("matplotlib.pyplot", "click")
MOST_FILES_IN_A_PACKAGE = 21
SOURCES = {path.relative_to(PACKAGE): path.read_bytes() for path in PACKAGE.rglob("*.py")}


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


def import_cycle(sources):
    """Modules that import one another in a ring, wherever the imports stand; or None."""
    parts = {path: ("seir_cli", *Path(path).with_suffix("").parts) for path in sources}
    modules = {path: ".".join(own).removesuffix(".__init__") for path, own in parts.items()}
    known, imports = set(modules.values()), {}
    for path, source in sources.items():
        names = imported_names(source, ".".join(parts[path][:-1]))
        imports[modules[path]] = {n if n in known else n.rpartition(".")[0] for n in names} & known
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return set(error.args[1])
    return None


def crowded_packages(paths):
    counts = Counter(path.parent for path in map(Path, paths) if path.name != "__init__.py")
    return [str(package) for package, count in counts.items() if count > MOST_FILES_IN_A_PACKAGE]


def test_imports_point_one_way():
    found = {str(path): violations(path, source) for path, source in SOURCES.items()}
    assert "cli.py" in found
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("solve/a.py", "from seir_cli.studies import sweep"),
        ("solve/a.py", "from seir_cli import report"),
        ("solve/a.py", "from ..report import number"),
        ("solve/a.py", "import seir_cli"),
        ("equations/a.py", "if TYPE_CHECKING:\n    from seir_cli.solve.steps import Step"),
        ("metrics/a.py", "from seir_cli.reproduction import next_generation"),
        ("studies/a.py", "def late():\n    import matplotlib.figure"),
        ("studies/a.py", "from rich.table import Table"),
        ("report/a.py", "import typer"),
        ("report/a.py", "from matplotlib import pyplot"),
    ],
)
def test_a_wrong_import_is_caught(path, source):
    assert len(violations(path, source)) == 1


def test_no_files_import_each_other():
    assert import_cycle(SOURCES) is None


@pytest.mark.parametrize(
    "closing",
    [
        "from seir_cli.solve.a import A",
        "from seir_cli.solve import a",
        "import seir_cli.solve.a",
        "from .a import A",
        "if TYPE_CHECKING:\n    from seir_cli.solve.a import A",
        "def late():\n    from seir_cli.solve import a",
    ],
)
def test_a_cycle_is_caught(closing):
    chain = {"solve/a.py": "from . import b", "solve/b.py": "from .c import C", "solve/c.py": ""}
    assert import_cycle(chain) is None
    assert import_cycle(chain | {"solve/c.py": closing}) == {f"seir_cli.solve.{m}" for m in "abc"}


def test_no_package_is_crowded():
    assert crowded_packages(SOURCES) == []


def test_a_crowded_package_is_caught():
    full = ["solve/__init__.py", "solve/methods/a.py", *(f"solve/m{i}.py" for i in range(21))]
    assert crowded_packages(full) == []
    assert crowded_packages([*full, "solve/one_more.py"]) == ["solve"]
