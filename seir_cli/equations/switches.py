"""Comparisons as switches: held fixed within a step, which ends where one of them flips."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

from seir_cli.equations.surfaces import Surface, key_of
from seir_cli.equations.variables import SINCE, TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import TIE, Node
from seir_cli.kernel.transform import dependents, derivative, rebuild, substitute

_TIME, _STATE, _JUMPS = 1, 2, 4
_CLEARLY = 0.01  # of the slack within which two sides are equal


@dataclass(frozen=True)
class EventFunction:
    """A condition, with a `margin` that rises through 0 where it becomes true.

    `parts` has its changing comparisons, whose flips are located one by one.
    """

    holds: Node
    margin: Node
    parts: tuple[Node, ...] = ()

    def __or__(self, other: EventFunction) -> EventFunction:
        return EventFunction(self.holds | other.holds, g.maximum(self.margin, other.margin))


def event_function(condition: Node, moving: list[Node]) -> EventFunction:
    """The event that the condition holds in any group."""
    changing = dependents([condition], moving)
    margins: dict[Node, Node] = {}
    parts = []
    for node in g.walk([condition]):
        if not node.is_logical:
            continue
        if node not in changing or node.op == "eq":
            margins[node] = g.where(node, g.INFINITY, -g.INFINITY)
        elif node.op in g.COMPARISONS:
            margins[node] = g.margin(node)
            parts.append(node)
        else:
            combine = {"and": "min", "or": "max", "not": "neg"}[node.op]
            margins[node] = g.apply(combine, *(margins[arg] for arg in node.args))
    direct = tuple(node for node in comparisons_in(condition) if node in parts and not node.shape)
    return EventFunction(g.anywhere(condition), g.largest(margins[condition]), direct)


def flip_of(comparison: Node, held_as: Node) -> EventFunction:
    """The event that a comparison differs from its held value, group by group.

    It must do so by more than rounding, or one that is crossed slowly would flicker.
    """
    stricter = looser = comparison
    if comparison.op in g.COMPARISONS and (slack := comparison.attr):
        extra, (a, b) = _CLEARLY * (slack if comparison.op == "lt" else -slack), comparison.args
        stricter, looser = (g.compare(comparison.op, a, b, slack + x) for x in (extra, -extra))
    holds = (held_as & ~looser) | (~held_as & stricter)
    if comparison.op not in g.COMPARISONS:  # it was found to be constant
        return EventFunction(holds, -g.INFINITY)
    return EventFunction(holds, g.where(held_as, -g.margin(looser), g.margin(stricter)))


def bounds_of(floor: Node, held_as: Node) -> list[Node]:
    """The two comparisons that hold as long as a floor keeps its value."""
    [value] = floor.args
    return [g.compare("le", held_as, value, TIE), g.compare("lt", value, held_as + 1, TIE)]


def flips_of(switch: Node, flag: Node) -> list[EventFunction]:
    """The events at which a comparison or a floor no longer agrees with its flag."""
    if switch.op == "whole":
        return [flip_of(bound, g.TRUE) for bound in bounds_of(switch, flag)]
    return [flip_of(switch, flag > 0)]


def comparisons_in(condition: Node) -> list[Node]:
    """Those that `and`, `or` and `not` join, and none inside their sides."""
    numbers = {node for node in g.walk([condition]) if not node.is_logical}
    return [node for node in g.walk([condition], numbers) if node.op in g.COMPARISONS]


def differs(one: Node, other: Node) -> Node:
    return (one & ~other) | (~one & other)


class Switches:
    """A comparison that is linear in time flips at a moment known in advance: one of `moments`.

    One on a surface reads its side. Any other gets one of the `flags`, and the moment at which it
    flips is searched for, in the runs in which the flag is `watched`. A floor is held in the same
    ways. The `jumping` states stand still within a step.
    """

    def __init__(
        self, states: list[Node], surfaces: Mapping[Hashable, Surface], jumping: list[Node]
    ) -> None:
        self.moments: dict[Node, None] = {}
        self.flags: dict[Node, Node] = {}
        self.watched: dict[Node, Node] = {}
        self._states, self._surfaces, self._jumping = set(states), surfaces, set(jumping)
        self._held: dict[Node, Node] = {}
        self._depends: dict[Node, int] = {}
        self._symbols: dict[Node, Node] = {}

    def hold(self, root: Node) -> Node:
        """The expression with each comparison replaced by its value at the last stop."""
        done: dict[Node, Node] = {}
        for node in g.walk([root], self._held):
            args = [self._held.get(arg, done.get(arg, arg)) for arg in node.args]
            if node.op in ("sqrt", "pow"):
                args[0] = self._not_past_zero(node.args[0], done)
            rebuilt = rebuild(node, args)
            side = self._on_surface(node)
            done[node] = self._switch(rebuilt) if side is None else side
            if done[node] is not rebuilt:
                self._held[node] = done[node]
        return self._held.get(root, done.get(root, root))

    def hold_sides(self, condition: Node, clock: bool) -> Node:
        """Holds only the sides of its comparisons; `clock` also schedules those of t alone."""
        held = {}
        for node in comparisons_in(condition):
            if (known := self._held.get(node, self._on_surface(node))) is None:
                known = rebuild(node, [self.hold(side) for side in node.args])
                # A timetable may touch a level for one instant, which only watching can see.
                is_plain = SINCE not in g.symbols_in(known)
                if clock and is_plain and known.op != "eq" and self._dependence(known) == _TIME:
                    known = known if (moment := self._scheduled(known)) is None else moment
            held[node] = known
        return substitute([condition], held)[0]

    def as_held(self, root: Node) -> Node:
        """Holds only the switches that exist already, so that reading a value adds no stop."""
        sides = {node: self._on_surface(node) for node in g.walk([root], self._held)}
        return substitute([root], self._held | {n: s for n, s in sides.items() if s is not None})[0]

    def exempt(self, roots: Iterable[Node]) -> None:
        """Keeps the comparisons in these, which the solver added, from becoming switches."""
        self._held |= {root: root for root in roots}

    def branch(self) -> Switches:
        """A copy that knows these switches, and collects the further ones of a metric."""
        other = copy.copy(self)
        other.moments, other.flags, other.watched, other._held = {}, {}, {}, dict(self._held)
        return other

    def adopt(self, other: Switches, only_if: Node) -> None:
        self.moments |= {g.where(only_if, moment, g.INFINITY): None for moment in other.moments}
        self.flags |= other.flags
        self.watched |= {flag: self.watched.get(flag, g.FALSE) | only_if for flag in other.flags}

    def _not_past_zero(self, node: Node, done: Mapping[Node, Node], depth: int = 4) -> Node:
        """A root's argument. Held a little past its kink, max(0, x) would turn negative."""
        held = self._held.get(node, done.get(node, node))
        if held is node or not depth:
            return held
        if node.op in ("mul", "div", "safe_div", "add"):
            return rebuild(node, [self._not_past_zero(x, done, depth - 1) for x in node.args])
        if node.op == "abs" or (node.op == "max" and g.ZERO in node.args):
            self.exempt([held := g.maximum(held, 0)])
        return held

    def _on_surface(self, node: Node) -> Node | None:
        if node.op not in ("lt", "le") or not self._surfaces:
            return None
        surface = self._surfaces.get(key_of(node))
        return surface.answer(node) if surface else None

    def _dependence(self, root: Node) -> int:
        for node in g.walk([root], self._depends):
            own = _JUMPS if node in self._jumping else _STATE if node in self._states else 0
            own |= _TIME if node is TIME else 0
            for arg in node.args:
                own |= self._depends[arg]
            self._depends[node] = own
        return self._depends[root]

    def _switch(self, node: Node) -> Node:
        dependence = self._dependence(node)
        if node.op in ("abs", "min", "max") and dependence == _TIME:
            # A kink in time can open a window as narrow as any `if`.
            a, b = node.args if node.op != "abs" else (node.args[0], -node.args[0])
            return g.where(self._switch(a < b if node.op == "min" else a > b), a, b)
        if node.op not in ("lt", "le", "whole") or dependence in (0, _JUMPS):
            return node
        schedule = self._scheduled_floor if node.op == "whole" else self._scheduled
        if dependence == _TIME and (scheduled := schedule(node)) is not None:
            return scheduled
        flag = self._symbols.setdefault(node, g.symbol(f"flag {len(self._symbols)}", node.shape))
        held = self._held[node] = flag > 0 if node.is_logical else flag
        self.flags[flag], self.watched[flag] = node, g.TRUE
        return held

    def _slope_in_time(self, value: Node) -> Node | None:
        """None unless it is linear in t."""
        [slope] = derivative([value], {TIME: g.ONE})
        may_jump = (node for node in g.walk([value]) if node.is_logical or node.op == "whole")
        return None if any(map(self._dependence, [slope, *may_jump])) else slope

    def _scheduled_floor(self, floor: Node) -> Node | None:
        if (slope := self._slope_in_time(floor.args[0])) is None:
            return None
        at_zero, now = (substitute(floor.args, {TIME: t})[0] for t in (g.ZERO, SINCE))
        # Falling through a whole number, it is already below it.
        held = g.where(slope < 0, -g.apply("whole", -now) - 1, g.apply("whole", now))
        moment = (held + g.as_number(slope > 0) - at_zero) / slope
        # Rounding must not put the next jump into the past, where it would be no stop.
        moment = g.maximum(moment, SINCE * (1 + 1e-15))
        self.moments[g.where(g.equal(slope, 0), g.INFINITY, moment)] = None
        return held

    def _scheduled(self, comparison: Node) -> Node | None:
        gap = comparison.args[1] - comparison.args[0]
        if (slope := self._slope_in_time(gap)) is None:
            return None
        at_zero, holds_at_zero = substitute([gap, comparison], {TIME: g.ZERO})
        moment = g.where(g.equal(slope, 0), g.INFINITY, -at_zero / slope)
        self.moments[moment] = None
        past = moment <= SINCE
        return ((slope > 0) & past) | ((slope < 0) & ~past) | (g.equal(slope, 0) & holds_at_zero)
