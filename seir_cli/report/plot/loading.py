"""Imports matplotlib quietly, and for the command line without what only a programmer needs."""

import importlib
import logging
import sys
import warnings
from typing import Any

_AXES_3D = "mpl_toolkits.mplot3d"


def quieten() -> None:
    """Its remarks on font caches and settings, some made on import, are not the user's concern."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)


def load_for_files_alone() -> None:
    """A third of the import goes to 3D axes, and to listing each artist's properties in its help.

    Both are then missing for the whole process, so this is not for the Python API.
    """
    if "matplotlib" in sys.modules:
        return
    quieten()
    artist: Any = importlib.import_module("matplotlib.artist")
    # Should a release rename these, its import is only slower.
    artist.kwdoc = lambda _: ""
    artist.Artist._update_set_signature_and_docstring = classmethod(lambda _: None)
    sys.modules[_AXES_3D] = None  # type: ignore[assignment]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unable to import Axes3D")
        importlib.import_module("matplotlib.figure")
    del sys.modules[_AXES_3D]
