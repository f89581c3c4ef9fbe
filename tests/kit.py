"""Scenarios in a line or two, for tests of the engine."""

from contextlib import contextmanager

import yaml

from seir_cli.commands.console import Console
from seir_cli.data.cases.reader import open_for_column
from seir_cli.data.options import ReadOptions
from seir_cli.diagnostics import review
from seir_cli.scenario import loader
from seir_cli.studies.run.study import simulate

SIR = {
    "compartments": ["S", "I", "R"],
    "flows": {"infection": "S -> I at beta * S * I / N", "recovery": "I -> R at gamma * I"},
}


def text(**sections):
    return yaml.safe_dump(sections, sort_keys=False, allow_unicode=True)


def sir(initial=(999, 1, 0), beta=0.3, gamma=0.1, end=200, parameters=(), **sections):
    standard = {
        "model": SIR,
        "parameters": {"beta": beta, "gamma": gamma, **dict(parameters)},
        "initial": dict(zip("SIR", initial, strict=True)),
        "time": {"end": end},
    }
    return text(**standard | sections)


def drain(rate, end=365, start=1000, **sections):
    """S empties into V at `rate` a head, so V = start (1 - exp(-integral of the rate))."""
    standard = {
        "model": {"compartments": ["S", "V"], "flows": {"jab": "S -> V at v * S"}},
        "parameters": {"v": rate},
        "initial": {"S": start},
        "time": {"end": end},
    }
    return text(**standard | sections)


def meter(rate=1, end=100, **sections):
    """x is the integral of the parameter p."""
    standard = {
        "model": {"equations": {"x": "p"}},
        "parameters": {"p": rate},
        "initial": {"x": 0},
        "time": {"end": end},
    }
    return text(**standard | sections)


def run(source, engine="auto"):
    return simulate(loader.loads(source), engine)


def last(source, compartment, engine="auto"):
    return run(source, engine).total(compartment)[-1]


@contextmanager
def reported(command, stem=None, writes=(), **output):
    """A document that is shown and saved as a command's is."""
    with Console(**output) as console:
        yield console.open(command, stem, writes)


def read_series(source, column=None, *, first=None, last=None, **options):
    return open_for_column(source, ReadOptions(**options), column).series(column, first, last)


def warnings_about(source):
    return " ".join(review.review(loader.loads(source)))
