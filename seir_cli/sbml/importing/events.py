"""SBML's events as interventions with `assign`."""

from __future__ import annotations

import math
from collections.abc import Collection, Container, Iterator
from itertools import permutations
from typing import TypeAlias

from seir_cli.expressions.syntax import Call, Expr, Name, Number, to_text
from seir_cli.sbml.importing import algebra
from seir_cli.sbml.importing.algebra import ONE, TIME, ZERO, call, joined, opposite
from seir_cli.sbml.importing.dependence import Dependence
from seir_cli.sbml.importing.records import Event, Model

Timing: TypeAlias = dict[str, Expr]
_MIRRORED = {"<": ">", "<=": ">=", "==": "=="}


class Schedule:
    """`interventions` has each one's timing and assignments, and `memory` the parameters they add.

    Interventions that start together act in turn. Events take their values all at once, so those
    named in `together` are split in two: one keeps the values, and a later one assigns them.
    An event that changes what is `visible` at t > X starts a moment late, after the row for X.
    """

    def __init__(
        self,
        model: Model,
        dependence: Dependence,
        together: Container[str],
        visible: Collection[str],
        end: float,
    ) -> None:
        self._model, self._dependence = model, dependence
        self.interventions: dict[str, tuple[Timing, dict[str, Expr]]] = {}
        self.memory: list[str] = []
        self.notices: list[str] = []
        self.origins: dict[str, str] = {}
        self._moment = Number(float(f"1e{math.floor(math.log10(end)) - 10}"))
        later = {}
        for name, event in model.events.items():
            assignments = event.assignments
            if name in together:
                assignments, later[name] = self._in_two(name, event)
            is_visible = not event.assignments.keys().isdisjoint(visible)
            for own, timing in self._timings(name, event, is_visible):
                self.origins[self._add(own, timing, assignments)] = name
        for name, second in later.items():
            self._add(f"{name} applied", *second)

    def _add(self, name: str, timing: Timing, assignments: dict[str, Expr]) -> str:
        self.interventions[name] = timing, assignments
        return name

    def _remember(self, wanted: str) -> str:
        self.memory.append(name := self._model.new_name(wanted))
        return name

    def _in_two(
        self, name: str, event: Event
    ) -> tuple[dict[str, Expr], tuple[Timing, dict[str, Expr]]]:
        due = self._remember(f"{name}_due")
        first: dict[str, Expr] = {due: ONE}
        second: dict[str, Expr] = {due: ZERO}
        for target, value in event.assignments.items():
            if event.keeps_values:
                first[kept := self._remember(f"{name}_{target}")] = value
                value = Name(kept)
            untimed = (x for x in _parts(event.trigger) if not _threshold(x, self._dependence))
            still = ONE if event.persists else joined("and", untimed, ONE)
            second[target] = value if still is ONE else call("if", still, value, Name(target))
        return first, (_each_time(call(">", Name(due), ZERO)), second)

    def _timings(self, name: str, event: Event, is_visible: bool) -> Iterator[tuple[str, Timing]]:
        dependence, parts = self._dependence, _parts(event.trigger)
        settings = joined("and", (x for x in parts if not dependence.changes(x)), ONE)
        switch = {} if settings is ONE else {"enabled": settings}
        parts = [self._delayed(x) if is_visible else x for x in parts if dependence.changes(x)]
        trigger = joined("and", parts, ONE)
        holds, threshold = dependence.at_start(trigger), _threshold(trigger, dependence)
        if threshold or not parts:
            sign, start = threshold or (">=", ZERO)
            if sign == "==":
                self.notices.append(f"'{name}' asks for t == {to_text(start)}, and starts then.")
            if holds and not event.can_fire_at_start:
                self.notices.append(f"'{name}' never fires: its trigger cannot turn true in a run.")
                switch = {"enabled": ZERO}
            is_past = holds and dependence.at_start(start) < 0
            yield name, {"start": call("max", start, ZERO) if is_past else start} | switch
        elif holds and (not event.can_fire_at_start or "t" in dependence.read_by(parts)):
            # `when` starts at once if it holds just after t = 0. This must wait to turn true again.
            if event.can_fire_at_start:
                yield f"{name} at the start", {"start": ZERO} | switch
            ready = self._remember(f"{name}_ready")
            self._add(f"{name} made ready", _each_time(opposite(trigger)) | switch, {ready: ONE})
            when = joined("and", [trigger, call(">", Name(ready), ZERO)], ONE)
            yield name, _each_time(trigger) | {"when": when} | switch
        else:
            yield name, _each_time(trigger) | switch

    def _delayed(self, part: Expr) -> Expr:
        match _threshold(part, self._dependence):
            case (">", start):
                self.notices.append(
                    f"{to_text(self._moment)} is added to times that an event waits to be past, "
                    "so that the row for such a time comes before the event."
                )
                return call(">", TIME, algebra.total(start, self._moment))
        return part


def _each_time(trigger: Expr) -> Timing:
    return {"when": trigger, "until": opposite(trigger)}


def _parts(trigger: Expr) -> list[Expr]:
    return list(trigger.children) if algebra.is_call(trigger, "and") else [trigger]


def _threshold(trigger: Expr, dependence: Dependence) -> tuple[str, Expr] | None:
    """The sign and the time, if it asks whether a fixed time has come."""
    match trigger:
        case Call(">" | ">=" | "==" as sign, (Name("t"), time)) if not dependence.changes(time):
            return sign, time
        case Call("<" | "<=" | "==" as sign, (time, Name("t"))) if not dependence.changes(time):
            return _MIRRORED[sign], time
    return None


def rivals(model: Model, dependence: Dependence) -> list[tuple[str, str]]:
    """The pairs of events in which one changes what the other reads."""
    events = model.events
    reads = {k: dependence.read_by([x.trigger, *x.assignments.values()]) for k, x in events.items()}
    return [(a, b) for a, b in permutations(events, 2) if reads[b] & events[a].assignments.keys()]


def must_coincide(one: Event, other: Event, dependence: Dependence) -> bool:
    """Whether their triggers show that they fire together, however long a run is."""
    times = [_threshold(event.trigger, dependence) for event in (one, other)]
    if times[0] and times[1]:
        return math.isclose(*(dependence.at_start(time[1]) for time in times if time))
    sizes = [algebra.size(event.trigger) for event in (one, other)]
    return sizes[0] == sizes[1] < 100 and to_text(one.trigger) == to_text(other.trigger)
