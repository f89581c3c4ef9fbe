"""Interventions as events. Each start and each end is an action, which is due until it is done."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from seir_cli.equations import surfaces, variables
from seir_cli.equations.lowering import TOTALS
from seir_cli.equations.switches import comparisons_in
from seir_cli.equations.system import LoweredIntervention, System
from seir_cli.equations.variables import TIME
from seir_cli.expressions.syntax import Number
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import substitute
from seir_cli.sbml.exporting.conventions import just_after
from seir_cli.solve import actions
from seir_cli.solve.methods.base import Method

_APART = 1e-9  # of the run


class UnheldSystem(System):
    """Another solver finds its switches itself."""

    def as_held(self, root: Node) -> Node:
        return root


@dataclass(frozen=True)
class Action:
    name: str
    due: Node
    updates: dict[Node, Node]


class Events:
    """`variables` has the name and first value of all that they remember; `rules` names formulas.

    `fixed` has the engine's variables that need not be remembered, with their formulas.
    """

    def __init__(self, system: UnheldSystem) -> None:
        timings = [_Timing(system, each) for each in system.interventions]
        in_turn = any(a.may_clash(b) for a, b in combinations(timings, 2))
        self.variables = {x: about for each in timings for x, about in each.variables.items()}
        self.fixed = {x: value for each in timings for x, value in each.fixed.items()}
        self.rules: dict[str, Node] = {}
        if in_turn:
            ends = [each.ending for each in timings if each.ending.due is not g.FALSE]
            self.actions = self._in_turn([*ends, *(each.starting for each in timings)])
        else:
            self.actions = [action for each in timings for action in each.alone()]

    def _in_turn(self, pending: list[Action]) -> list[Action]:
        """SBML leaves open the order within an instant. So only one action is due at a time."""
        last = g.symbol("last action")
        self.variables[last] = "last_action", g.ZERO
        pending.append(Action("begin_again", last > 0, {last: g.ZERO}))
        upcoming = g.ZERO
        for rank, action in reversed(list(enumerate(pending, 1))):
            upcoming = g.where((last < rank) & action.due, rank, upcoming)
        self.rules["next_action"] = upcoming
        return [
            Action(action.name, g.equal(upcoming, rank), {last: g.lift(rank)} | action.updates)
            for rank, action in enumerate(pending, 1)
        ]


class _Timing:
    """One intervention, as `solve/schedule.py` runs it."""

    def __init__(self, system: UnheldSystem, intervention: LoweredIntervention) -> None:
        self._system, self._intervention = system, intervention
        self._record = record = intervention.record
        self._options = options = intervention.options | self._conditions()
        self._name = name = record.name
        self._active, began = variables.active(name), variables.began(name)
        self._round, closes = (g.symbol(f"{role}: {name}") for role in ("round", "closes"))
        self._is_early = "when" not in options and system.number(options["start"]) < -_APART
        self._recurs = not options.keys().isdisjoint(("when", "repeat"))
        self._allowed = g.TRUE
        if not isinstance(record.options["enabled"].expr, Number):
            self._allowed = options["enabled"] > 0
        moment, due = self._next_start()
        self._closes = g.minimum(
            moment + options["duration"] if "duration" in options else g.INFINITY,
            options.get("end", g.INFINITY),
        )
        is_on, updates = self._active > 0, dict[Node, Node]()
        self.variables = {self._active: (f"{name}_active", g.ZERO)}
        self.fixed = {} if self._recurs else {began: moment}
        if "when" not in options:
            self.variables[self._round] = f"{name}_starts", self._first_round()
            updates[self._round] = self._round + 1
        if self._recurs:
            self.variables[began] = f"{name}_began", g.ZERO
            updates[began] = g.where(is_on, began, moment)
        if self._recurs and "duration" in options:
            self.variables[closes] = f"{name}_closes", g.ZERO
            updates[closes] = self._closes
        else:
            closes = self._closes
        updates |= self._effects(updates.get(began, began), moment)
        updates[self._active] = g.as_number(self._closes > TIME) if self._is_early else g.ONE
        self._is_over = g.FALSE if closes is g.INFINITY else closes <= TIME
        ending = is_on & (self._is_over | options.get("until", g.FALSE))
        self.ending = Action(f"end_{name}", ending, {self._active: g.ZERO})
        if "repeat" in options and ending is not g.FALSE:
            # An end comes first, even if rounding puts it a hair later.
            soon = g.FALSE if closes is g.INFINITY else closes <= TIME + system.instant
            due &= ~(is_on & (soon | options.get("until", g.FALSE)))
        self.starting = Action(f"start_{name}", self._allowed & due, updates)

    def _conditions(self) -> dict[str, Node]:
        written, lowering = self._record.options, self._system.lowering
        keys = [key for key in written if key in ("when", "until")]
        found: dict[str, Node] = {key: lowering.condition(written[key], TOTALS) for key in keys}
        if len(found) == 2:
            found["until"] = surfaces.strict_at_shared_limits(found["until"], found["when"])
        # The engine watches one with a jump in it, like mod(t, 7) <= 0, at the instant itself.
        parts = (part for condition in found.values() for part in comparisons_in(condition))
        plain = (
            x for x in parts if not any(n.is_logical or n.op == "whole" for n in g.walk(x.args))
        )
        clock = just_after(self._system, plain)
        return dict(zip(found, substitute(found.values(), clock), strict=True))

    def _first_round(self) -> Node:
        if not (self._is_early and "repeat" in self._options):
            return g.ZERO
        return g.floor((self._system.instant - self._options["start"]) / self._options["repeat"])

    def _next_start(self) -> tuple[Node, Node]:
        options, start = self._options, self._options["start"]
        if "when" in options:
            due = (self._active < 1) & options["when"]
            written = self._record.options["start"].expr
            due &= g.TRUE if isinstance(written, Number) and not written.value else start <= TIME
            return TIME, due & (options["end"] > TIME if "end" in options else g.TRUE)
        if "repeat" not in options:
            is_open = start < options["end"] if "end" in options else g.TRUE
            return start, (self._round < 1) & (start <= TIME) & is_open
        moment = start + self._round * options["repeat"]
        is_open = moment < options["end"] - self._system.instant if "end" in options else g.TRUE
        return moment, (moment <= TIME) & is_open

    def _effects(self, began: Node, moment: Node) -> dict[Node, Node]:
        """The new states and assigned values, from those before the start."""
        system, p = self._system, Program()
        method, name = Method(system), self._name
        changed = [
            *system.states.values(),
            *(x for p in system.lowering.assigned.values() for x in p),
        ]
        p.declare(*changed, self._active, variables.began(name))
        before = {p[symbol]: symbol for symbol in p.variables}
        people: dict[str, Node] = {}
        for each in self._intervention.assignments:
            if (target := each.change.name) in system.states:
                old = people.get(target, system.compartments[target])
                people[target] = g.where(each.mask, each.value, old)
            else:
                flag, stored = system.lowering.assigned[target]
                values = g.where(each.mask, 1, p[flag]), g.where(each.mask, each.value, p[stored])
                p.update(dict(zip((flag, stored), values, strict=True)))
        actions.set_people(p, method, people)
        p.update({self._active: 1, variables.began(name): began})
        for move in self._intervention.moves:
            actions.move(p, method, move, 0)
        after = zip(changed, substitute([p[symbol] for symbol in changed], before), strict=True)
        in_run = moment >= -system.instant if self._is_early else g.TRUE
        return {symbol: g.where(in_run, x, symbol) for symbol, x in after if x is not symbol}

    def _moments(self) -> list[float] | None:
        """Of its start and its end, if nothing but the clock decides them."""
        if self._recurs or "until" in self._options:
            return None
        return [max(self._system.number(x), 0) for x in (self._options["start"], self._closes)]

    def may_clash(self, other: _Timing) -> bool:
        """Whether they can act in one instant, and the order would then matter."""
        ours, theirs = self._moments(), other._moments()
        gap = _APART * self._system.number(self._system.end)
        if ours and theirs and not any(abs(a - b) <= gap for a in ours for b in theirs):
            return False
        return self._disturbs(other) or other._disturbs(self)

    def _disturbs(self, other: _Timing) -> bool:
        start = other.starting
        used = g.symbols_in(other.ending.due, start.due, *start.updates, *start.updates.values())
        return not used.isdisjoint(self.starting.updates)

    def alone(self) -> Iterator[Action]:
        """Where no other matters. One that the clock alone decides gets plain triggers."""
        if self._moments() is None or self._is_early:
            yield from (x for x in (self.starting, self.ending) if x.due is not g.FALSE)
            return
        [due] = substitute([self.starting.due], {self._round: g.ZERO})
        updates = {x: y for x, y in self.starting.updates.items() if x is not self._round}
        if "duration" in self._options:
            updates[self._active] = g.as_number(self._options["duration"] > 0)
        if self._is_over is not g.FALSE:
            yield replace(self.ending, due=self._is_over)
        yield replace(self.starting, due=due, updates=updates)
