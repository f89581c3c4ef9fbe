"""When each intervention starts and ends, and the people it moves."""

import math

from tests.generated.reference.jumps import Assignment, Move
from tests.generated.reference.mode import reached


class Intervention:
    def __init__(self, name, entry, model):
        def number(key, default):
            return model.outset.number(entry[key]) if key in entry else default

        def condition(key):
            return model.totals.read(entry[key]).item() if key in entry else None

        self.name = name
        self.start, self.end = number("start", 0.0), number("end", math.inf)
        self.duration, self.repeat = number("duration", math.inf), number("repeat", math.inf)
        self.ramp = number("ramp", 0.0)
        self.conditions = [node for node in map(condition, ("when", "until")) if node]
        self.when, self.until = (
            node and model.graph.function([node]) for node in map(condition, ("when", "until"))
        )
        self.effects = {
            (kind, target): model.outset.number(amount)
            for kind in ("set", "scale")
            for target, amount in entry.get(kind, {}).items()
        }
        moves = entry.get("move", [])
        moves = moves if isinstance(moves, list) else [moves]
        self.moves = [Assignment(entry["assign"], model, self.when)] if "assign" in entry else []
        self.moves += [Move(each, model, self.when) for each in moves]
        self.starts = [] if self.when else self._planned_starts(model.end)
        self.started = None
        self.since = None  # the first of the starts since which it has been active without a gap

    def _planned_starts(self, last):
        starts = [self.start]
        while self.repeat < math.inf and starts[-1] <= last:
            starts.append(self.start + len(starts) * self.repeat)
        starts = [start for start in starts if not reached(start, self.end)]
        # Of the starts up to t = 0, only the last can still be in force.
        return starts[max(sum(start <= 1e-12 for start in starts) - 1, 0) :]

    @property
    def active(self):
        return self.started is not None

    def expiry(self, start):
        return min(start + self.duration, self.end)

    def moments(self):
        """The times at which it is known to change, as far as they are known now."""
        if self.active:
            yield from (self.expiry(self.started), self.since + self.ramp)
        yield from self.starts[:1] if not self.when else [self.start]


class Schedule:
    def __init__(self, model):
        self.interventions = [
            Intervention(name, entry, model)
            for name, entry in model.interventions.items()
            if entry.get("enabled", True)
        ]
        self.events = []  # (t, intervention, action)
        self.order_matters = False  # whether the file's order may have decided between two of them
        self.lag = 0.0  # how long after this instant a trigger is taken to act
        self._starts_now, self._moving = (None, []), set()

    def moments(self):
        return [moment for each in self.interventions for moment in each.moments()]

    def active(self):
        return [each for each in self.interventions if each.active]

    def armed(self, t):
        waiting = (each for each in self.interventions if each.when and not each.active)
        return [each for each in waiting if reached(t, each.start) and not reached(t, each.end)]

    def effects(self):
        effects = {}
        for each in sorted(self.active(), key=lambda each: round(each.since, 10)):
            for key, amount in each.effects.items():
                effects.setdefault(key, []).append((amount, each.since, each.ramp))
        return effects

    def follow_plan(self, t):
        """Start and end what is due by the clock."""
        for each in self.interventions:
            self._expire(t, each)
            self._start_as_planned(t, each)

    def follow_triggers(self, t, holds):
        """Start and end what conditions call for."""
        for each in self.interventions:
            if not self._release(t, each, holds):
                self._trigger(t, each, holds)

    def follow_in_turn(self, t, holds):
        """Make the ends, and then the starts, with a pause after each for its moves."""
        for each in self.interventions:
            self._expire(t, each)
            self._release(t, each, holds)
        for each in self.interventions:
            self._start_as_planned(t, each)
            self._trigger(t, each, holds)
            yield

    def _expire(self, t, each):
        if each.active and reached(t, each.expiry(each.started)):
            self._end(t, each)

    def _start_as_planned(self, t, each):
        if each.starts and reached(t, each.starts[0] - 1e-12):
            start = each.starts.pop(0)
            if start > -1e-12:
                self._start(t, each, start)
                self._moving.add(each)
            elif (each.effects or not each.moves) and not reached(t, each.expiry(start) - 1e-12):
                self._start(t, each, start)  # Moves before the run are not made.

    def _release(self, t, each, holds):
        ends = each.active and each.until and holds(each.until)
        if ends:
            self._end(t, each)
        return ends

    def _trigger(self, t, each, holds):
        if each in self.armed(t) and holds(each.when):
            self._start(t, each, t)
            each.started += self.lag
            self._moving.add(each)

    def take_moves(self):
        """The moves of those that have just started, in the order of the file."""
        moving, self._moving = self._moving, set()
        return [move for each in self.interventions if each in moving for move in each.moves]

    def _start(self, t, intervention, start):
        others = self._starts_now[1] if self._starts_now[0] == t else []
        self.order_matters |= any(_compete(intervention, other) for other in others)
        self._starts_now = (t, [*others, intervention])
        if not intervention.active:
            overlapping = start < 1e-12 and intervention.duration > intervention.repeat
            intervention.since = intervention.start if overlapping else start
        intervention.started = start
        self.events.append((t, intervention.name, "start"))

    def _end(self, t, intervention):
        intervention.started = None
        self.events.append((t, intervention.name, "end"))


def _compete(one, other):
    both_set = any(kind == "set" for kind, _ in one.effects.keys() & other.effects.keys())
    return both_set or bool(one.moves and other.moves) or _reads(one, other) or _reads(other, one)


def _reads(mover, other):
    return bool(other.effects) and any(move.reads_effects for move in mover.moves)
