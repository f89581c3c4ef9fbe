"""An optimization problem: the ranges, the objective and the constraints."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from seir_cli import limits
from seir_cli.errors import InputError, Place
from seir_cli.expressions.parser import parse
from seir_cli.expressions.typed import plain_signs
from seir_cli.kernel.graph import Array
from seir_cli.scenario.addresses import refuse_count, with_entries
from seir_cli.scenario.document import Text
from seir_cli.scenario.records import Scenario
from seir_cli.studies.values import read_numbers, require_switched_on

_WIDE_RATIO = 1e3
_MOST_ALTERNATIVES = 64
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_NESTING = re.compile(r""""[^"]*"|'[^']*'|[(\[]|[)\]]""")


@dataclass(frozen=True)
class Range:
    address: str
    low: float
    high: float

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high >= _WIDE_RATIO * self.low

    def at(self, unit: Array) -> Array:
        """From `low` at 0 to exactly `high` at 1."""
        low, high = self.low, self.high
        inside = low * (high / low) ** unit if self.is_logarithmic else low + (high - low) * unit
        return np.where(unit >= 1, high, inside.clip(low, high))

    def to_unit(self, values: Array) -> Array:
        if self.is_logarithmic:
            return np.asarray(np.log(values / self.low) / np.log(self.high / self.low))
        return (values - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Comparison:
    left: str
    sign: str
    right: str


@dataclass(frozen=True)
class Constraint:
    """It holds when one of its `alternatives` does, and that when all its comparisons do."""

    text: str
    alternatives: tuple[tuple[Comparison, ...], ...]

    @property
    def comparisons(self) -> list[Comparison]:
        return [comparison for group in self.alternatives for comparison in group]


@dataclass(frozen=True)
class Problem:
    ranges: tuple[Range, ...]
    objective: str
    maximize: bool
    constraints: tuple[Constraint, ...]

    @property
    def addresses(self) -> list[str]:
        return [span.address for span in self.ranges]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return list(dict.fromkeys(c for each in self.constraints for c in each.comparisons))

    @property
    def sign_of_objective(self) -> str:
        """A time that is never reached is null in the results, which loses its sign."""
        return f"(({self.objective}) > 0) - (({self.objective}) < 0)"

    def as_metrics_of(self, scenario: Scenario) -> Scenario:
        """The scenario with each expression of the problem as a metric; see `metric`."""
        metrics = {}
        if self.objective not in self.addresses:
            place = _place("--maximize" if self.maximize else "--minimize", self.objective)
            texts = (self.objective, self.sign_of_objective)
            metrics = {metric(text): Text(text, place) for text in texts}
        for constraint in self.constraints:
            sides = [side for c in constraint.comparisons for side in (c.left, c.right)]
            place = _place("--require", constraint.text)
            metrics |= {metric(text): Text(text, place) for text in [constraint.text, *sides]}
        document = scenario.document
        for name, text in metrics.items():
            document = document.put(["metrics", name], text)
        return with_entries(replace(scenario, document=document), {})


def metric(expression: str) -> str:
    """The name under which an expression of the problem is measured, as errors quote it."""
    return f"({expression})"


def _place(option: str, text: str) -> Place:
    return Place.of_option(f"{option} {text}")


def read_problem(
    scenario: Scenario,
    vary: Mapping[str, str],
    minimize: Sequence[str] = (),
    maximize: Sequence[str] = (),
    require: Sequence[str] = (),
) -> Problem:
    """`vary` gives each address its range as LOW:HIGH."""
    if not vary:
        fix = "Add a range, like --vary lockdown.start=0:60."
        raise InputError("nothing is varied.", None, fix)
    if len(vary) > limits.OPTIMIZED_VALUES:
        cause = f"{len(vary)} values are varied, and the limit is {limits.OPTIMIZED_VALUES}."
        raise InputError(cause, None, "Tie some of them to one parameter, and vary that.")
    if len(minimize) + len(maximize) != 1:
        fix = 'For example: --minimize "peak(I)". State other aims as conditions, with --require.'
        raise InputError("give one objective, with either --minimize or --maximize.", None, fix)
    objective = plain_signs((maximize or minimize)[0])
    if objective not in vary:  # an address need not be a valid expression
        parse(objective, _place("--maximize" if maximize else "--minimize", objective))
    ranges = tuple(_range(scenario, address, text) for address, text in vary.items())
    require_switched_on(scenario, vary)
    constraints = tuple(_constraint(text) for text in dict.fromkeys(map(plain_signs, require)))
    return Problem(ranges, objective, bool(maximize), constraints)


def _range(scenario: Scenario, address: str, text: str) -> Range:
    place = _place("--vary", f"{address}={text}")
    refuse_count(scenario, address, place)
    ends = text.split(":")
    if len(ends) != 2 or not all(end.strip() for end in ends):
        raise InputError("a range has two ends.", place, f"Write it like {address}=0:60.")
    low, high = read_numbers(scenario, ends, place).tolist()
    if not low < high:
        raise InputError("the range is empty.", place, "Put the lower end first; --set fixes one.")
    if not np.isfinite(high - low):
        raise InputError("the range is too wide to compute with.", place, "Narrow it.")
    return Range(address, low, high)


def _constraint(text: str) -> Constraint:
    parse(text, _place("--require", text))
    return Constraint(text, tuple(_alternatives(text, negated=False)))


def _alternatives(text: str, negated: bool) -> list[tuple[Comparison, ...]]:
    """The disjunctive normal form, so that the search can tell how nearly each part holds."""
    whole = f"(not ({text}))" if negated else f"({text})"
    opaque: list[tuple[Comparison, ...]] = [(Comparison(whole, "!=", "0"),)]  # only true or false
    if len(parts := _split(text, r"\bor\b")) > 1:
        either, options = True, [_alternatives(part, negated) for part in parts[::2]]
    elif len(parts := _split(text, r"\band\b")) > 1:
        either, options = False, [_alternatives(part, negated) for part in parts[::2]]
    elif len(parts := _split(text, r"^not\b")) > 1:
        return _alternatives(parts[2], not negated)
    elif len(parts := _split(text, r"[<>=!]=|[<>]")) > 1:
        signs = [_OPPOSITE[sign] if negated else sign for sign in parts[1::2]]
        chain = map(Comparison, parts[::2], signs, parts[2::2])
        either, options = False, [[(comparison,)] for comparison in chain]
    else:
        return opaque
    if either != negated:
        return [group for option in options for group in option]
    if prod(map(len, options)) > _MOST_ALTERNATIVES:
        return opaque
    return [sum(groups, ()) for groups in product(*options)]


def _split(text: str, separator: str) -> list[str]:
    """Parts and separators in turn, leaving whole what stands in brackets or quotes."""
    masked, depth, opened = list(text), 0, 0
    for token in _NESTING.finditer(text):
        if depth == 0:
            opened = token.start()
        depth += (token[0] in "([") - (token[0] in ")]")
        if depth == 0:
            masked[opened : token.end()] = "\0" * (token.end() - opened)
    if text.startswith("(") and opened == 0 and masked[-1] == "\0":  # all in one pair of brackets
        return _split(text[1:-1].strip(), separator)
    cuts = [cut for found in re.finditer(separator, "".join(masked)) for cut in found.span()]
    return [text[a:b].strip() for a, b in zip([0, *cuts], [*cuts, len(text)], strict=True)]
