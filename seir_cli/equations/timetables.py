"""A parameter that is given day by day, as steps or as lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from seir_cli.equations.checks import Check
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.scenario.records import Timetable

_Choice = Callable[[str, Sequence[Node]], Node]
MOST_ENTRIES_INLINE = 8


def order_checks(table: Timetable, times: Sequence[Node]) -> Iterator[Check]:
    fix = "Add an entry for day 0."
    yield Check(table.times[0], times[0], times[0] <= 0, "begin by t = 0", fix)
    for setting, (before, time) in zip(table.times[1:], pairwise(times), strict=True):
        rule = "be later than the one before"
        yield Check(setting, time, time > before, rule, "Put them in order.")


def value_at(t: Node, kind: str, times: list[Node], values: list[Node], in_force: _Choice) -> Node:
    if kind == "steps":
        return in_force("values", values)
    # Choosing slope and origin, not the line, leaves one multiplication for each step to do.
    slopes = [(values[i] - values[i - 1]) / (times[i] - times[i - 1]) for i in range(1, len(times))]
    elapsed = t - in_force("times", times)
    return in_force("values", values) + in_force("slopes", [*slopes, g.ZERO]) * elapsed


def has_come(time: Node, t: Node) -> Node:
    """The third repeat of 0.7 falls a hair short of 2.1, and must find its entry."""
    return g.compare("le", time, t, g.TIE)


def by_comparison(times: Sequence[Node], t: Node) -> _Choice:
    def between(entries: Sequence[Node], low: int, high: int) -> Node:
        if high - low == 1:
            return entries[low]
        middle = (low + high) // 2
        later, earlier = between(entries, middle, high), between(entries, low, middle)
        return g.where(has_come(times[middle], t), later, earlier)

    return lambda _, entries: between(entries, 0, len(entries))


def by_search(times: Sequence[Node], t: Node, inputs: dict[str, Array], number: int) -> _Choice:
    """Bisection in stored lists, so that years of daily values cost no more code than a few."""

    def stored(role: str, entries: Sequence[Node]) -> str:
        name = f"{role} of timetable {number}"
        inputs[name] = np.array([entry.attr for entry in entries])
        return name

    row, starts = g.ZERO, stored("starts", [*times, g.INFINITY])
    for power in reversed(range((len(times) - 1).bit_length())):
        further = row + 2**power
        row = g.where(has_come(g.lookup(starts, further), t), further, row)
    return lambda role, entries: g.lookup(stored(role, entries), row)
