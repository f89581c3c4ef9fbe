"""The integration methods, one a file. `seir_cli/methods.py` is their registry."""

from importlib import import_module

from seir_cli.methods import METHODS
from seir_cli.solve.methods.base import Method


def method_class(name: str) -> type[Method]:
    module, _, attribute = METHODS[name].path.partition(":")
    found: type[Method] = getattr(import_module(module, __name__), attribute)
    return found
