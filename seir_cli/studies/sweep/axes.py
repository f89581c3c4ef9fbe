"""The values that a sweep gives an address: a list, a range, or a default."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from seir_cli import limits
from seir_cli.errors import InputError, Place, listing
from seir_cli.expressions.syntax import names_in
from seir_cli.kernel.graph import Array
from seir_cli.scenario import values
from seir_cli.scenario.addresses import is_count, locate, takes_numbers
from seir_cli.scenario.document import Entry, Text, as_texts
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.interventions import TRUTHS
from seir_cli.studies.values import read_numbers, rounded, value_at

_HALF_TO_DOUBLE = 2.0 ** np.linspace(-1, 1, 7)
_STAGES = (1, 2, 5, 20)
_MOST_TIDIED = 10_000
_RANGE = "Write LOW:HIGH:COUNT, like 0.1:1:50, with :log after it for equal ratios."


@dataclass(frozen=True)
class Axis:
    """`count` values: the `texts`, the `listed` numbers, or else a range that is never stored."""

    address: str
    count: int
    texts: tuple[str, ...] = ()
    listed: Array | None = None
    low: float = 0
    high: float = 0
    log: bool = False

    def at(self, index: NDArray[np.int64]) -> Array:
        """The numbers at these positions; for texts, the positions themselves."""
        if self.texts:
            return index.astype(float)
        if self.listed is not None:
            return self.listed[index]
        share = index / max(self.count - 1, 1)
        if self.log:
            inner = self.low * (self.high / self.low) ** share
        else:
            inner = self.low * (1 - share) + self.high * share
        return np.where(share == 1, self.high, inner)

    def written(self) -> Sequence[str]:
        return self.texts or [f"{value:.15g}" for value in self.at(np.arange(self.count))]

    def thinned(self, most: int) -> Axis:
        if self.count <= most:
            return self
        index = np.linspace(0, self.count - 1, most).round().astype(np.int64)
        if self.texts:
            return Axis(self.address, most, texts=tuple(self.texts[i] for i in index))
        return Axis(self.address, most, listed=self.at(index), log=self.log)


def listed(address: str, numbers: Array, log: bool = False) -> Axis:
    return Axis(address, len(numbers), listed=numbers, log=log)


def from_option(scenario: Scenario, option: str) -> tuple[Axis, str | None]:
    """`ADDRESS[=VALUES]`, and a notice where the values had to be chosen."""
    place = Place(f"--param {option}")
    match = re.fullmatch(r"((?:\[[^\]]*\]|[^=])*)(?:=(.*))?", option, re.DOTALL)
    assert match
    address, path = match[1].strip(), locate(scenario.document, match[1], place)
    if match[2] is not None:
        return from_entry(scenario, address, Text(match[2].strip(), place)), None
    for key, entry in scenario.sweep.items():
        if locate(scenario.document, key, entry.place) == path:
            return from_entry(scenario, address, entry), None
    if path[0] == "interventions" and path[2] == "enabled":
        return listed(address, np.array([0.0, 1.0])), None
    if is_count(scenario, address):
        notice = f"no values were given for {address}, so it takes {listing(map(str, _STAGES))}."
        return listed(address, np.array(_STAGES, dtype=float)), notice
    value = value_at(scenario, address) if takes_numbers(scenario, address) else 0
    if value == 0:
        fix = f"Give them, like --param {address}=0,10,20 or {address}=0:60:13."
        raise InputError(f"'{address}' has no value to halve and double.", place, fix)
    notice = f"no values were given for {address}, so it goes from half to double its {value:g}."
    numbers = rounded(value * _HALF_TO_DOUBLE, 3)
    numbers[::3] = value / 2, value, value * 2
    return listed(address, numbers), notice


def from_entry(scenario: Scenario, address: str, entry: Entry) -> Axis:
    if isinstance(entry, Text) and ":" in entry.text:
        return _range(scenario, address, entry)
    texts = (
        split_list(entry) if isinstance(entry, Text) else [t.text for t in as_texts(entry, address)]
    )
    if not texts or not all(texts):
        raise InputError("a value is missing.", entry.place, "List them like 0.1,0.2,0.3.")
    if _is_numeric(scenario, address) and all(_is_number(text, entry.place) for text in texts):
        return listed(address, read_numbers(scenario, texts, entry.place, address))
    # A value with names in it must follow them, so it needs a scenario of its own.
    return Axis(address, len(texts), texts=tuple(texts))


def split_list(written: Text) -> list[str]:
    """At the commas outside brackets."""
    if match := re.search(r"\d+,0\d+", written.text):
        fix = "Write numbers without commas (1000, 0.05), and commas only between them."
        raise InputError(f"the comma in '{match[0]}' splits a number.", written.place, fix)
    items, depth = [""], 0
    for character in written.text.removeprefix("[").removesuffix(
        "]" * written.text.startswith("[")
    ):
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]


def _is_numeric(scenario: Scenario, address: str) -> bool:
    return takes_numbers(scenario, address) or is_count(scenario, address)


def _is_number(text: str, place: Place) -> bool:
    return text.lower() in TRUTHS or not names_in(values.moment(Text(text, place), "the value"))


def _range(scenario: Scenario, address: str, written: Text) -> Axis:
    parts = [part.strip() for part in written.text.split(":")]
    log = parts[-1].lower() == "log"
    if len(parts) - log != 3 or not all(parts):
        raise InputError(f"'{written.text}' is not a range.", written.place, _RANGE)
    low, high = read_numbers(scenario, parts[:2], written.place, address).tolist()
    [count] = read_numbers(scenario, parts[2:3], written.place).tolist()
    if count != int(count) or count < 1 + (low != high):
        raise InputError("COUNT must be a whole number, 2 or more.", written.place, _RANGE)
    if count > limits.RUNS:
        raise too_many(count, written.place)
    if log and not (min(low, high) > 0 and 0 < high / low < np.inf):
        raise InputError("a log range needs both ends above 0.", written.place, "Raise LOW.")
    if not _is_numeric(scenario, address):
        raise InputError(f"'{address}' cannot take a range.", written.place, "List its values.")
    axis = Axis(address, int(count), low=low, high=high, log=log)
    if count > _MOST_TIDIED:
        return axis
    numbers = rounded(axis.at(np.arange(axis.count)), 14)
    numbers[[0, -1]] = low, high
    return listed(address, numbers, log)


def too_many(runs: float, place: Place | None) -> InputError:
    cause = f"this asks for {runs:,.0f} runs, and the limit is {limits.RUNS:,}."
    return InputError(cause, place, "Take fewer values.")
