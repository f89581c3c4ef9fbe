"""libsbml, which is an extra."""

from typing import Any, TypeAlias

from seir_cli.errors import SeirError

try:
    import libsbml
except ImportError:
    raise SeirError(
        "reading and writing SBML needs the extra 'sbml'.",
        None,
        'Install it: python -m pip install "seir-cli[sbml]", or ".[sbml]" in a clone.',
    ) from None

# Any of libsbml's objects, which come without types.
Element: TypeAlias = Any

__all__ = ["Element", "libsbml"]
