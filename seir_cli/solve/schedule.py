"""The programs that start a run and carry out what happens at each stop."""

from __future__ import annotations

from seir_cli import limits
from seir_cli.equations import variables as v
from seir_cli.equations.switches import EventFunction, event_function, flips_of
from seir_cli.equations.system import LoweredIntervention, System
from seir_cli.equations.variables import FAILED_ON, NEXT_STOP, SINCE, STATUS, TIME, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.kernel.transform import dependents
from seir_cli.solve import actions
from seir_cli.solve.methods.base import Method
from seir_cli.solve.probe import Probe

_LAST_SWITCH, _SWITCHES, _CHATTER = (g.symbol(n) for n in ("last switch", "switches", "chatter"))
_MOST_CHATTER, _AT_ONCE, _PROJECTIONS = 2_000, 1e-9, 3


def variables_of(intervention: str) -> list[Node]:
    """All that a lane remembers of it: active, began, elapsed, closes, round, starts and ends."""
    own = [f(intervention) for f in (v.active, v.began, v.time_active)]
    own += [g.symbol(f"{role}: {intervention}") for role in ("closes", "round")]
    return own + [v.event_count(intervention, action) for action in ("start", "end")]


class _Timing:
    """The variables and conditions of one intervention."""

    def __init__(self, intervention: LoweredIntervention) -> None:
        self.intervention, self.options = intervention, intervention.options
        name = intervention.record.name
        self.variables = variables_of(name)
        self.active, self.began, self.elapsed, self.closes, self.round = self.variables[:5]
        self.starts, self.ends = self.variables[5:]
        self.is_on = self.active > 0
        self.limit = self.options.get("end", g.INFINITY)
        start = self.options["start"]
        if "repeat" in self.options:
            start = start + self.round * self.options["repeat"]
        elif "when" not in self.options:
            start = g.where(self.round > 0, g.INFINITY, start)
        self.next_start = g.where(self.options["enabled"] > 0, start, g.INFINITY)

    def first_round(self, instant: Node) -> Node:
        """A series that began before t = 0 joins in at its latest start."""
        if "repeat" not in self.options:
            return g.ZERO
        rounds = (instant - self.options["start"]) / self.options["repeat"]
        return g.maximum(g.floor(rounds), 0)

    def triggered(self) -> Node:
        armed = ~self.is_on & (self.next_start <= SINCE) & (self.limit > SINCE)
        return armed & self.options.get("when", g.FALSE)

    def released(self) -> Node:
        return self.is_on & self.options.get("until", g.FALSE)

    def stops(self, instant: Node) -> list[Node]:
        upcoming = g.where(self.next_start < self.limit - instant, self.next_start, g.INFINITY)
        return [upcoming, g.where(self.is_on, self.closes, g.INFINITY)]


def events(system: System) -> list[EventFunction]:
    """The conditions that end a step at a time not known in advance."""
    found = system.sliding.events()
    for flag, comparison in _flags(system).items():
        is_watched = system.switches.watched[flag]
        for flip in flips_of(comparison, flag):
            margin = g.where(is_watched, g.largest(flip.margin), -g.INFINITY)
            found.append(EventFunction(is_watched & g.anywhere(flip.holds), margin))
    for timing in map(_Timing, system.interventions):
        conditions = (timing.triggered(), timing.released())
        found += [event_function(c, system.moving) for c in conditions if c is not g.FALSE]
    return found


def _flags(system: System) -> dict[Node, Node]:
    return {flag: system.sliding.mixed(c) for flag, c in system.switches.flags.items()}


def set_switches(p: Program, system: System) -> None:
    """Brings the flags, and the sides of the surfaces, up to date."""
    symbols = [*(surface.side for surface in system.sliding.surfaces), *system.switches.flags]
    before = [p[symbol] for symbol in symbols]
    for flag, comparison in _flags(system).items():
        p[flag] = p[comparison]
    system.sliding.choose_sides(p, system.instant)
    of_the_model = len(system.sliding.surfaces) + len(system.model_flags)
    on_state = dependents(system.comparisons, system.states.values())
    for index, (symbol, comparison) in enumerate(zip(symbols, system.comparisons, strict=True)):
        has_flipped = g.anywhere(~g.equal(p[symbol], before[index]))
        p[v.LAST_FLIP] = g.where(has_flipped, index, p[v.LAST_FLIP])
        if comparison in on_state and index < of_the_model:
            p[v.FLIPS] = p[v.FLIPS] + g.as_number(has_flipped)


def start_program(method: Method, probes: list[Probe]) -> Program:
    p, system = Program(), method.system
    p.update(dict.fromkeys((TIME, SINCE, NEXT_STOP, v.STIFF, _LAST_SWITCH, _SWITCHES, _CHATTER), 0))
    p.update({v.EVALUATIONS: 0, v.NEGATIVE_AT: g.INFINITY, v.NEGATIVE_IN: 0, v.BELOW_ATOL: 0})
    p.update({v.END: system.end, v.TOO_COARSE_AT: g.INFINITY, v.LAST_FLIP: -1, v.FLIPS: 0})
    p.update(dict.fromkeys([*system.derivatives, *system.switches.flags], 0))
    p.update(dict.fromkeys(system.sliding.variables, 0))
    p.update({system.states[c]: system.state_of(c, x) for c, x in system.initial.items()})
    p.update({symbol: 0 for pair in system.lowering.assigned.values() for symbol in pair})
    for timing in map(_Timing, system.interventions):
        p.update(dict.fromkeys(timing.variables, 0))
        p[timing.round] = timing.first_round(system.instant)
    for probe in probes:
        p.update(probe.initial())
    method.begin(p)
    failed_on = g.lift(-1)
    for index, holds in reversed(list(enumerate(system.lowering.checks))):
        failed_on = g.where(g.anywhere(~holds), index, failed_on)
    p[FAILED_ON] = failed_on
    p[STATUS] = g.where(failed_on < 0, Status.SWITCHING, Status.INVALID)
    return p


def switch_program(method: Method, probes: list[Probe], variables: list[Node]) -> Program:
    """One pass of ends and then starts. A lane stays SWITCHING if that may have set off more."""
    p, system = Program(), method.system
    p.declare(*variables)
    timings = [_Timing(intervention) for intervention in system.interventions]
    with p.when(g.equal(p[STATUS], Status.SWITCHING)):
        passed = p[TIME - _LAST_SWITCH]
        if system.sliding.surfaces:
            _undo_drift(p, system, passed)
        p[SINCE] = p[TIME] + system.instant
        _count_switch(p, passed, system.end)
        slides = {s.slides: p[s.slides] for s in system.sliding.surfaces}
        set_switches(p, system)
        # A slide that begins or ends alters what the other surfaces must decide.
        changed = g.any_of(g.anywhere(~g.equal(p[now], old)) for now, old in slides.items())
        if slides:
            # A trigger may end this slide as it begins, but the limit has been reached.
            with p.when(changed & (p[TIME] < p[NEXT_STOP])):
                for probe in probes:
                    probe.on_slide(p)
        for timing in timings:
            p[timing.elapsed] = p[timing.elapsed] + g.where(p[timing.is_on], passed, 0)
            ending = p[(timing.is_on & (timing.closes <= SINCE)) | timing.released()]
            with p.when(ending):
                p.update({timing.active: 0, timing.ends: p[timing.ends] + 1})
            changed |= ending
        for index, timing in enumerate(timings):
            changed |= _start_if_due(p, method, timing, index)
        unsettled = g.any_of(p[timing.is_on & (timing.closes <= SINCE)] for timing in timings)
        if events(system):
            unsettled |= changed
        with p.when(g.equal(p[STATUS], Status.SWITCHING) & ~unsettled):
            system.sliding.project(p, system.derivatives)
            _choose_next_stop(p, system, timings)
            method.restart(p)
            for probe in probes:
                probe.on_switch(p)
            system.sliding.fail_if_unsound(p, system.model_flags.values())
    return p


def _undo_drift(p: Program, system: System, passed: Node) -> None:
    """A method's error takes the state a little off a curved surface, which is no crossing."""
    with p.when(passed > 0):
        rounds = p.local(0)
        with p.loop(lambda: p[rounds] < _PROJECTIONS):
            system.sliding.project(p, system.derivatives)
            p[rounds] = p[rounds] + 1


def _count_switch(p: Program, passed: Node, end: Node) -> None:
    # Chattering may die down again; where no time passes at all, the lane fails sooner.
    weight = g.where(passed < _AT_ONCE * end, 10, 1)
    chatter = g.where(passed < end / (5 * limits.SWITCHES), p[_CHATTER] + weight, 0)
    count = p[_SWITCHES] + g.as_number(passed > 0)
    p.update({_LAST_SWITCH: p[TIME], _CHATTER: chatter, _SWITCHES: count})
    with p.when((chatter > _MOST_CHATTER) | (count > limits.SWITCHES)):
        p[STATUS] = Status.ENDLESS


def _start_if_due(p: Program, method: Method, timing: _Timing, index: int) -> Node:
    system = method.system
    if "when" in timing.options:
        starting, moment = p[timing.triggered()], p[TIME]
    else:
        moment = p[timing.next_start]
        starting = (moment <= p[SINCE]) & (moment < timing.limit - system.instant)
        p[timing.round] = p[timing.round] + g.as_number(moment <= p[SINCE])
    closes = g.minimum(moment + timing.options.get("duration", g.INFINITY), timing.limit)
    in_run = moment >= -system.instant
    # One that began before the run counts only for its lasting effects, as its move is past.
    record = timing.intervention.record
    lasts = record.sets or record.scales or not record.acts_at_once
    starting &= in_run | (closes > p[SINCE] if lasts else g.FALSE)
    with p.when(starting):
        if assignments := timing.intervention.assignments:
            with p.when(in_run):
                actions.assign(p, method, assignments)
        began = g.where(p[timing.is_on], p[timing.began], moment)
        p.update({timing.began: began, timing.active: 1, timing.closes: closes})
        p[timing.starts] = p[timing.starts] + 1
        for move in timing.intervention.moves:
            with p.when(in_run):
                actions.move(p, method, move, index)
    return starting


def _choose_next_stop(p: Program, system: System, timings: list[_Timing]) -> None:
    stops = [stop for timing in timings for stop in timing.stops(system.instant)]
    moments = [*system.switches.moments, *stops]
    upcoming = [-g.largest(-g.where(moment > SINCE, moment, g.INFINITY)) for moment in moments]
    stop = p[g.minimum(system.end, *upcoming)]
    p[NEXT_STOP] = g.where(stop > system.end - system.instant, system.end, stop)
    p[STATUS] = g.where(p[TIME] >= system.end, Status.DONE, Status.STEPPING)
