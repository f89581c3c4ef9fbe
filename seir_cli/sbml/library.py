"""libsbml, which is an extra, and the errors that it finds."""

import re
from typing import Any, TypeAlias

from seir_cli.errors import SeirError, shorten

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

ONLY_FOR_DISPLAY = ("layout", "render", "groups")
_ABOUT_DISPLAY = re.compile(f"package '(?:{'|'.join(ONLY_FOR_DISPLAY)})")
# libsbml's numbers for faults of ids for annotations, annotations, units, SBO terms and notes.
_HARMLESS = ((10307, 10309), (10311, 10899), (20401, 20499), (99401, 99410))

__all__ = ["ONLY_FOR_DISPLAY", "Element", "first_error", "libsbml"]


def first_error(document: Element) -> tuple[str, int | None] | None:
    """In words, and its line. Those that cannot change a result are passed over."""
    for error in map(document.getError, range(document.getNumErrors())):
        code, message = error.getErrorId(), error.getMessage().strip()
        is_harmless = any(a <= code <= b for a, b in _HARMLESS) or _ABOUT_DISPLAY.search(message)
        is_core = error.getPackage() in ("core", "") and code != libsbml.RequiredPackagePresent
        if (error.isError() or error.isFatal()) and is_core and not is_harmless:
            *_, detail = message.split("\n")
            said = detail if detail.startswith(" ") else error.getShortMessage()
            return shorten(" ".join(said.split()), 300).rstrip(".") + ".", error.getLine() or None
    return None
