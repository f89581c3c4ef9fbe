"""The distributions of a scenario's uncertain inputs, checked and in numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from seir_cli.equations.system import System
from seir_cli.errors import InputError
from seir_cli.expressions.syntax import names_in, names_reached
from seir_cli.kernel.graph import Array
from seir_cli.runtime import failures
from seir_cli.scenario.addresses import locate, refuse_count, takes_numbers
from seir_cli.scenario.records import Distribution, Scenario

_POSITIVE = {
    "normal": ("sd",),
    "lognormal": ("median", "sd_of_log"),
    "gamma": ("mean", "sd"),
    "beta": ("a", "b"),
}


@dataclass(frozen=True)
class Law:
    family: str
    arguments: tuple[float, ...]

    def quantiles(self, probabilities: Array) -> Array:
        from scipy import stats

        a, b, c = self.arguments[0], self.arguments[1], self.arguments[-1]
        quantiles: dict[str, Callable[[], Any]] = {
            "uniform": lambda: stats.uniform.ppf(probabilities, a, b - a),
            "normal": lambda: stats.norm.ppf(probabilities, a, b),
            "lognormal": lambda: stats.lognorm.ppf(probabilities, b, scale=a),
            "gamma": lambda: stats.gamma.ppf(probabilities, (a / b) * (a / b), scale=b * (b / a)),
            "beta": lambda: stats.beta.ppf(probabilities, a, b),
            "triangular": lambda: stats.triang.ppf(probabilities, (b - a) / (c - a), a, c - a),
        }
        return np.asarray(quantiles[self.family]())


def laws(scenario: Scenario) -> dict[str, Law]:
    """By address. Arguments take the scenario's own values at t = 0."""
    if not scenario.uncertain:
        return {}
    _check_addresses(scenario)
    system = System(scenario)
    nodes = {
        address: [system.lowering.constant(setting) for setting in written.arguments.values()]
        for address, written in scenario.uncertain.items()
    }
    failures.raise_if_invalid(system)
    found = {}
    for address, written in scenario.uncertain.items():
        numbers = tuple(value.item() for value in system.evaluate(nodes[address]))
        _check_arguments(written, dict(zip(written.arguments, numbers, strict=True)))
        found[address] = Law(written.family, numbers)
    return found


def names_behind(scenario: Scenario, written: Distribution) -> set[str]:
    """The names that a distribution's arguments rest on, directly or not."""
    used = [name for setting in written.arguments.values() for name in names_in(setting)]
    return names_reached(used, scenario.parameters | scenario.model.definitions)


def _check_addresses(scenario: Scenario) -> None:
    paths: dict[tuple[str, ...], str] = {}
    for address, written in scenario.uncertain.items():
        path = locate(scenario.document, address, written.place)
        refuse_count(scenario, address, written.place)
        if not takes_numbers(scenario, address) or path[-1:] == ("enabled",):
            fix = "Draw a parameter, an initial value, a time or a strength."
            raise InputError(f"'{address}' cannot be drawn from a range.", written.place, fix)
        if paths.setdefault(path, address) != address:
            cause = f"'{address}' and '{paths[path]}' are the same value."
            raise InputError(cause, written.place, "Keep one of them.")
    drawn = {path[-1]: a for path, a in paths.items() if path[0] in ("parameters", "model")}
    for address, written in scenario.uncertain.items():
        for name in sorted(names_behind(scenario, written)):
            if drawn.get(name, address) != address:
                cause = f"the distribution of '{address}' rests on '{name}', which is drawn too."
                fix = f"Inputs are drawn apart. Draw a factor, and multiply {name} by it."
                raise InputError(cause, written.place, fix)


def _check_arguments(written: Distribution, numbers: dict[str, float]) -> None:
    rules = {f"{n} must be more than 0": numbers[n] > 0 for n in _POSITIVE.get(written.family, ())}
    if "low" in numbers:
        low, high = numbers["low"], numbers["high"]
        rules["low must be less than high"] = low < high
        rules["mode must lie between low and high"] = low <= numbers.get("mode", low) <= high
    for rule, holds in rules.items():
        if not holds:
            given = ", ".join(f"{name} is {value:.10g}" for name, value in numbers.items())
            fix = f"Here {given}. A value that is certain needs no entry under 'uncertain'."
            raise InputError(f"in {written.text}, {rule}.", written.place, fix)
