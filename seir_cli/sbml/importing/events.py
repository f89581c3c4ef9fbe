"""SBML's events as interventions with `assign`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Container, Iterator
from dataclasses import replace
from itertools import permutations
from typing import TypeAlias

from seir_cli.expressions.syntax import (
    Expr,
    Name,
    Number,
    descendants,
    names_followed,
    to_text,
)
from seir_cli.sbml.importing import algebra, clock
from seir_cli.sbml.importing.algebra import ONE, ZERO, call, joined, opposite
from seir_cli.sbml.importing.dependence import Dependence
from seir_cli.sbml.importing.records import Event, Model

Timing: TypeAlias = dict[str, Expr]


class Schedule:
    """`interventions` has each one's timing and assignments, and `memory` the parameters they add.

    Interventions that start together act in turn. Events take their values all at once, so those
    named in `together` are split in two: one keeps the values, and a later one assigns them.

    Where it could show, in what is `visible` or in what events read, all that wait for a time to
    be past start a `moment` after it. `is_delayed` says whether any does.
    """

    def __init__(
        self,
        model: Model,
        dependence: Dependence,
        together: Container[str],
        visible: Collection[str],
        moment: float,
    ) -> None:
        self._model, self._dependence = model, dependence
        self.interventions: dict[str, tuple[Timing, dict[str, Expr]]] = {}
        self.memory: list[str] = []
        self.notices: list[str] = []
        self.origins: dict[str, str] = {}
        self._moment, self.is_delayed = Number(moment), False
        self._is_exact = bool(rivals(model, dependence)) or any(
            clock.could_show(event, dependence, visible) for event in model.events.values()
        )
        self._dues: list[Expr] = []
        later = {}
        for name, event in model.events.items():
            assignments = self._without_drift(event)
            if name in together:
                assignments, later[name] = self._in_two(
                    name, replace(event, assignments=assignments)
                )
            for own, timing in self._timings(name, event):
                self.origins[self._add(own, timing, assignments)] = name
        # Each waits for those listed after it, so all triggers are looked at again in between.
        for name, second in reversed(later.items()):
            self._add(f"{name} applied", *second)
        self._drop_idle_endings()

    def _without_drift(self, event: Event) -> dict[str, Expr]:
        """With `t > last + 3`, `last: t` would gather the moments."""
        trigger = event.trigger
        is_late = self._is_exact and self._delayed(trigger) is not trigger
        if not is_late or clock.threshold(trigger, self._dependence):
            return event.assignments
        on_time = {"t": algebra.minus(algebra.TIME, self._moment)}
        return {
            name: x
            if any(map(algebra.is_condition, descendants(x)))
            else algebra.substituted(x, on_time)
            for name, x in event.assignments.items()
        }

    def _drop_idle_endings(self) -> None:
        """One that would only assign the same again need not be armed again."""
        entries, dependence = self.interventions.values(), self._dependence
        counts = Counter([*dependence.states, *(name for _, values in entries for name in values)])
        for timing, values in entries:
            is_alone = all(counts[name] == 1 for name in values)
            reads = {name for value in values.values() for name in names_followed(value)}
            if is_alone and reads.isdisjoint([*dependence.changing, *self.memory]):
                timing.pop("until", None)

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
            still = ONE if event.persists else self._rewritten(event.trigger)
            second[target] = value if still is ONE else call("if", still, value, Name(target))
        timing = _each_time(call(">", Name(due), ZERO))
        timing["when"] = call(">", Name(due), algebra.total(*self._dues))
        self._dues.append(Name(due))
        return first, (timing, second)

    def _timings(self, name: str, event: Event) -> Iterator[tuple[str, Timing]]:
        dependence, parts = self._dependence, list(algebra.terms_of("and", event.trigger))
        settings = joined("and", (x for x in parts if not dependence.changes(x)), ONE)
        switch = {} if settings is ONE else {"enabled": settings}
        parts = list(filter(dependence.changes, parts))
        trigger = joined("and", parts, ONE)
        holds, threshold = dependence.at_start(trigger), clock.threshold(trigger, dependence)
        if not (threshold and threshold[0] == "=="):
            threshold = clock.threshold(trigger := self._rewritten(trigger), dependence)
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

    def _rewritten(self, trigger: Expr) -> Expr:
        trigger = algebra.by_inequalities(trigger, self._dependence.moves)
        return algebra.rewritten(trigger, self._delayed) if self._is_exact else trigger

    def _delayed(self, part: Expr) -> Expr:
        later = clock.delayed(part, self._dependence, self._moment)
        self.is_delayed |= later is not part
        return later


def _each_time(trigger: Expr) -> Timing:
    return {"when": trigger, "until": opposite(trigger)}


def rivals(model: Model, dependence: Dependence) -> dict[tuple[str, str], bool | None]:
    """The pairs of events in which one changes what the other reads.

    With each, whether they fire together, if their triggers alone can tell.
    """
    events = model.events
    reads = {k: dependence.read_by([x.trigger, *x.assignments.values()]) for k, x in events.items()}
    times, texts = {}, {}
    for name, event in events.items():
        if threshold := clock.threshold(event.trigger, dependence):
            times[name] = max(dependence.at_start(threshold[1]), 0)
        texts[name] = algebra.spelling(event.trigger)
    return {
        (a, b): math.isclose(times[a], times[b])
        if a in times and b in times
        else texts[a] == texts[b] or None
        for a, b in permutations(events, 2)
        if not reads[b].isdisjoint(events[a].assignments)
    }
