"""Compartmental epidemic models from a YAML file. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from seir_cli.errors import ComputationError, InputError, SeirError
from seir_cli.version import __version__

if TYPE_CHECKING:
    from seir_cli.api.cases import Cases, read_cases
    from seir_cli.api.results import Report, Result, ScenarioWarning, SweepResult
    from seir_cli.api.scenario import Scenario, Solution, import_sbml, load, loads

__all__ = [
    "Cases",
    "ComputationError",
    "InputError",
    "Report",
    "Result",
    "Scenario",
    "ScenarioWarning",
    "SeirError",
    "Solution",
    "SweepResult",
    "__version__",
    "import_sbml",
    "load",
    "loads",
    "read_cases",
]


def __getattr__(name: str) -> object:
    # The API is loaded on first use, so that `seir --help` need not import NumPy.
    for module in ("results", "scenario", "cases") * (name in __all__):
        if found := getattr(import_module(f"seir_cli.api.{module}"), name, None):
            return found
    raise AttributeError(f"module 'seir_cli' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
