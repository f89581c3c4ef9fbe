"""The distributions of a scenario's uncertain inputs, checked and in numbers."""

from __future__ import annotations

from collections.abc import Mapping

from seir_cli.diagnostics.laws import Column, Law
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place
from seir_cli.expressions.syntax import names_in, names_reached
from seir_cli.runtime import failures
from seir_cli.scenario import draws
from seir_cli.scenario.addresses import locate, refuse_count, takes_numbers
from seir_cli.scenario.records import Distribution, Scenario
from seir_cli.scenario.sections.fit import OVERDISPERSION

_POSITIVE = {
    "normal": ("sd",),
    "lognormal": ("median", "sd_of_log"),
    "gamma": ("mean", "sd"),
    "exponential": ("mean",),
    "beta": ("a", "b"),
}


def laws(scenario: Scenario) -> dict[str, Law]:
    """Of the addresses under `uncertain`."""
    _check_addresses(scenario)
    return read_laws(scenario, scenario.uncertain)


def columns(scenario: Scenario) -> dict[str, Column]:
    """Of the addresses under `draws`."""
    table = draws.read(scenario.document, [])
    if not draws.is_address(scenario.document, OVERDISPERSION):
        table.pop(OVERDISPERSION, None)
    paths = {locate(scenario.document, a, None): a for a in scenario.uncertain}
    for address in table:
        place = scenario.document.place_of(draws.KEY)
        if (
            other := paths.setdefault(_drawn_path(scenario, address, place), address)
        ) in scenario.uncertain:
            cause = f"'{address}' is in the draws, and under 'uncertain' too."
            raise InputError(cause, scenario.uncertain[other].place, "Take it out of 'uncertain'.")
        if other != address:
            cause = f"the columns '{address}' and '{other}' of the draws are the same value."
            raise InputError(cause, place, "Keep one of them.")
    _refuse_resting(scenario, paths)
    return {address: Column(values) for address, values in table.items()}


def read_laws(scenario: Scenario, written_laws: Mapping[str, Distribution]) -> dict[str, Law]:
    """Arguments take the scenario's own values at t = 0."""
    if not written_laws:
        return {}
    system = System(scenario)
    nodes = {
        address: [system.lowering.constant(setting) for setting in written.arguments.values()]
        for address, written in written_laws.items()
    }
    failures.raise_if_invalid(system)
    found = {}
    for address, written in written_laws.items():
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
        path = _drawn_path(scenario, address, written.place)
        if paths.setdefault(path, address) != address:
            cause = f"'{address}' and '{paths[path]}' are the same value."
            raise InputError(cause, written.place, "Keep one of them.")
    _refuse_resting(scenario, paths)


def _drawn_path(scenario: Scenario, address: str, place: Place) -> tuple[str, ...]:
    path = locate(scenario.document, address, place)
    refuse_count(scenario, address, place)
    if not takes_numbers(scenario, address) or path[-1:] == ("enabled",):
        fix = "Draw a parameter, an initial value, a time or a strength."
        raise InputError(f"'{address}' cannot be drawn from a range.", place, fix)
    return path


def _refuse_resting(scenario: Scenario, paths: Mapping[tuple[str, ...], str]) -> None:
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
            fix = f"Here {given}. A value that is certain needs no distribution."
            raise InputError(f"in {written.text}, {rule}.", written.place, fix)
