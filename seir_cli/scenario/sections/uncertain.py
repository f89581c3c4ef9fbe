"""The `uncertain` section: a distribution for each of some addresses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from seir_cli import limits
from seir_cli.errors import InputError, shorten, suggest
from seir_cli.expressions.syntax import Call
from seir_cli.scenario import values
from seir_cli.scenario.document import Entry, Items, Section
from seir_cli.scenario.records import Distribution

FAMILIES = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sd_of_log"),
    "gamma": ("mean", "sd"),
    "exponential": ("mean",),
    "beta": ("a", "b"),
    "triangular": ("low", "mode", "high"),
}
_FORMS = {family: f"{family}({', '.join(names)})" for family, names in FAMILIES.items()}
_CHOICES = f"Write one of: {', '.join(_FORMS.values())}."


def flattened(section: Section, prefix: str = "") -> Iterator[tuple[str, Entry]]:
    """`lockdown: {start: ...}` means `lockdown.start: ...`."""
    for key, entry in section.entries.items():
        if isinstance(entry, Section):
            yield from flattened(entry, f"{prefix}{key}.")
        else:
            yield prefix + key, entry


def read(section: Section) -> dict[str, Distribution]:
    found: dict[str, Distribution] = {}
    for address, entry in flattened(section):
        if address in found:
            raise InputError(f"'{address}' is given twice.", entry.place, "Keep one of them.")
        found[address] = _distribution(address, entry)
    if len(found) > limits.UNCERTAIN_INPUTS:
        cause = f"there may be {limits.UNCERTAIN_INPUTS} uncertain inputs at most."
        raise InputError(cause, section.place, "Let related values follow one parameter.")
    return found


def _distribution(address: str, entry: Entry) -> Distribution:
    if isinstance(entry, Items):
        raise InputError(f"'{address}' has a list, not a distribution.", entry.place, _CHOICES)
    setting = values.expression(entry, address)
    call = setting.expr
    if not isinstance(call, Call) or not call.function.isidentifier():
        raise InputError(f"'{shorten(setting.text)}' is not a distribution.", entry.place, _CHOICES)
    family = call.function.lower()
    if family not in FAMILIES:
        cause = f"'{shorten(call.function)}' is not a distribution."
        raise InputError(cause, entry.place, suggest(family, FAMILIES))
    names = FAMILIES[family]
    if len(call.args) != len(names):
        cause = (
            f"{family} takes {len(names)} argument{'s' * (len(names) > 1)}, not {len(call.args)}."
        )
        fix = f"Write {_FORMS[family]}, with no commas inside the numbers."
        raise InputError(cause, entry.place, fix)
    arguments = {
        name: replace(setting, address=f"the {name} of {address}", expr=argument)
        for name, argument in zip(names, call.args, strict=True)
    }
    return Distribution(family, arguments, setting.text, setting.place)
