"""Numbers for addresses: those that a user types, and those that the scenario holds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from seir_cli.equations.lowering import INITIAL
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place
from seir_cli.kernel.graph import Array, Node
from seir_cli.runtime import failures
from seir_cli.scenario import values
from seir_cli.scenario.addresses import locate
from seir_cli.scenario.document import Text
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.interventions import TRUTHS

_LENGTHS = {("interventions", key) for key in ("duration", "ramp", "repeat")}


def read_numbers(
    scenario: Scenario, texts: Sequence[str], place: Place, address: str | None = None
) -> Array:
    """Numbers, dates, true or false, and expressions of parameters, as floats.

    Where they are meant for an `address`, it decides what may pass for a date.
    """
    system = System(scenario)
    read = values.moment
    if address and is_time(scenario, address):
        read = values.instant
    elif address and locate(scenario.document, address, place)[0::2] in _LENGTHS:
        read = values.length
    nodes = []
    for text in (text.strip() for text in texts):
        written = Text(str(TRUTHS.get(text.lower(), text)), place)
        nodes.append(system.lowering.constant(read(written, f"'{text}'")))
    failures.raise_if_invalid(system)
    return np.array([value.item() for value in system.evaluate(nodes)])


def is_time(scenario: Scenario, address: str) -> bool:
    """Whether the address holds a moment, which a dated scenario shows as a date."""
    path = locate(scenario.document, address, None)
    return path == ("time", "end") or (path[0] == "interventions" and path[2] in ("start", "end"))


def value_at(scenario: Scenario, address: str) -> float:
    """The scenario's own value at t = 0, or the one implied where the file leaves the key out."""
    system = System(scenario)
    [value] = system.evaluate([node_at(system, address)])
    if value.min() != value.max():
        fix = "Select one group, or multiply it by a parameter and use that."
        raise InputError(f"'{address}' differs from group to group.", None, fix)
    return float(value.flat[0])


def node_at(system: System, address: str) -> Node:
    scenario, place = system.scenario, Place(address)
    path = locate(scenario.document, address, place)
    if path[0] == "solver" and path[1] in system.solver:
        return system.solver[path[1]]
    text = _expression_at(scenario, path)
    if text is None:
        raise InputError(f"'{address}' has no value in this scenario.", None, "Give it one.")
    setting = values.expression(Text(str(TRUTHS.get(text.lower(), text)), place), f"at {address}")
    return system.lowering.number(setting, replace(INITIAL, place=place))


def require_switched_on(
    scenario: Scenario, addresses: Iterable[str], place: Place | None = None
) -> None:
    paths = [locate(scenario.document, address, None) for address in addresses]
    enabled = System(scenario).scenario.interventions
    for section, name, *_ in paths:
        can_act = name in enabled or (section, name, "enabled") in paths
        if section == "interventions" and not can_act:
            cause = f"'{name}' is switched off, so varying it changes nothing."
            raise InputError(cause, place, f'Add --set "{name}.enabled=true".')


def _expression_at(scenario: Scenario, path: tuple[str, ...]) -> str | None:
    if path[0] in ("initial", "model") or (path[0] == "parameters" and len(path) == 2):
        return path[-1]
    section = scenario.document.section_at(path[:-1])
    if path[-1] in section:
        return section.text(path[-1])
    if path[0] != "interventions":
        return None
    start = section.text("start", "0")
    implied = {"start": "0", "enabled": "1", "ramp": "0", "scale": "1", "set": path[-1]}
    if not {"when", "repeat"} & set(section):
        end = section.text("end", scenario.time.end.text)
        length = section.text("duration", f"({end}) - ({start})")
        implied |= {"duration": length, "end": f"({start}) + ({length})"}
    return implied.get(path[2])


def rounded(numbers: Array, digits: int) -> Array:
    """To significant digits, as if typed: 0.3, and not 0.30000000000000004."""
    flat = [float(f"{number:.{digits}g}") for number in numbers.ravel().tolist()]
    return np.reshape(flat, numbers.shape)
