"""A parameter that is given day by day, as steps or as lines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from seir_cli.equations.checks import Check
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.scenario.records import Setting, Timetable

if TYPE_CHECKING:
    from seir_cli.equations.lowering import Lowering, Scope

_Choice = Callable[[str, Sequence[Node]], Node]
_MOST_ENTRIES_INLINE = 8


def lower(table: Timetable, lowering: Lowering, scope: Scope) -> Node:
    t = lowering.name("t", scope)
    times, values = (_plain(part, lowering, scope) for part in (table.times, table.values))
    if times and values and len(times) > _MOST_ENTRIES_INLINE:
        in_force = _by_search(lowering, table, times, t)
    else:
        times = [lowering.constant(time) for time in table.times]
        values = [lowering.number(value, scope) for value in table.values]
        in_force = _by_comparison(times, t)
    fix = "Add an entry for day 0."
    lowering.require(Check(table.times[0], times[0], times[0] <= 0, "begin by t = 0", fix))
    for setting, (before, time) in zip(table.times[1:], pairwise(times), strict=True):
        rule = "be later than the one before"
        lowering.require(Check(setting, time, time > before, rule, "Put them in order."))
    if table.kind == "steps":
        return in_force("values", values)
    # Choosing slope and origin, not the line, leaves one multiplication for each step to do.
    slopes = [(values[i] - values[i - 1]) / (times[i] - times[i - 1]) for i in range(1, len(times))]
    elapsed = t - in_force("times", times)
    return in_force("values", values) + in_force("slopes", [*slopes, g.ZERO]) * elapsed


def _plain(settings: Sequence[Setting], lowering: Lowering, scope: Scope) -> list[Node]:
    """The numbers, if all are plain and finite; else nothing."""
    nodes = [lowering.lower(s.expr, scope.at(s.place)) for s in settings if not s.varied]
    is_plain = all(node.op == "const" and np.isfinite(node.attr) for node in nodes)
    return nodes if is_plain and len(nodes) == len(settings) else []


def _by_comparison(times: Sequence[Node], t: Node) -> _Choice:
    def between(entries: Sequence[Node], low: int, high: int) -> Node:
        if high - low == 1:
            return entries[low]
        middle = (low + high) // 2
        later, earlier = between(entries, middle, high), between(entries, low, middle)
        return g.where(t >= times[middle], later, earlier)

    return lambda _, entries: between(entries, 0, len(entries))


def _by_search(lowering: Lowering, table: Timetable, times: Sequence[Node], t: Node) -> _Choice:
    """Bisection in stored lists, so that years of daily values cost no more code than a few."""

    def stored(role: str, entries: Sequence[Node]) -> str:
        name = (
            f"{role} of timetable {lowering.timetables.setdefault(table, len(lowering.timetables))}"
        )
        lowering.inputs[name] = np.array([entry.attr for entry in entries])
        return name

    row, starts = g.ZERO, stored("starts", [*times, g.INFINITY])
    for power in reversed(range((len(times) - 1).bit_length())):
        further = row + 2**power
        row = g.where(t >= g.lookup(starts, further), further, row)
    return lambda role, entries: g.lookup(stored(role, entries), row)
