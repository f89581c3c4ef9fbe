"""The program that steps each lane to its next stop: a scheduled moment, or an event."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from operator import or_

from seir_cli.equations.switches import EventFunction
from seir_cli.equations.variables import NEXT_STOP, STATUS, STEPS_PER_CALL, TIME, Status
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve import crossings, schedule
from seir_cli.solve.methods.base import Method
from seir_cli.solve.probe import Probe
from seir_cli.solve.steps import Point, Step

_LEAST_ADVANCE = 1e-15  # as a share of the time so far


def advance_program(method: Method, probes: list[Probe], variables: list[Node]) -> Program:
    p, system = Program(), method.system
    p.declare(*variables)
    states, events, negativity = system.symbols, schedule.events(system), method.negativity()
    watched = [value for probe in probes for value in probe.watched()]
    for event in events:
        watched += map(g.margin, event.parts) if len(event.parts) > 1 else [event.margin]
    method.watch(watched)
    # The slope at the end of one step is the first stage of the next.
    slopes = system.slope(TIME, states).as_locals(p)
    rounds = p.local(0)
    is_due = g.equal(STATUS, Status.STEPPING) & method.lanes & (rounds < STEPS_PER_CALL)
    with p.loop(lambda: p[is_due]):
        p.disposable(rounds)
        p[rounds] = p[rounds] + 1
        step, accepted = method.attempt(p, Point(states, p[TIME], states.read(p), slopes.read(p)))
        with p.when(accepted, usual=True):
            if not method.retries:  # an idle lane has then failed, or is about to switch
                p.disposable(*slopes.blocks)
                p.disposable(*(s for probe in probes for s in probe.reset_by_switch()))
            slopes.assign(p, method.next_slope(step))
            step, interrupted = _cut_at_event(p, step, events, negativity)
            for probe in probes:
                probe.on_step(p, step, method.is_smooth)
            method.inspect(p, step.end)
            states.assign(p, step.end.y)
            p[TIME] = step.end.t
            stopped = interrupted | (step.end.t >= NEXT_STOP)
            p[STATUS] = g.where(stopped, Status.SWITCHING, Status.STEPPING)
            if negativity:
                with p.when(interrupted), p.when(step.end.value(negativity.holds)):
                    p[STATUS] = Status.NEGATIVE
            _fail_if_undefined(p, step, events)
            if method.jumps:
                _jump(p, method, step, events)
                for probe in probes:  # they see the jump before any move that it sets off
                    probe.on_jump(p)
    return p


def _jump(p: Program, method: Method, step: Step, events: list[EventFunction]) -> None:
    method.jump(p, step)
    with p.when(g.any_of(p[event.holds] for event in events)):
        p[STATUS] = g.where(g.equal(p[STATUS], Status.STEPPING), Status.SWITCHING, p[STATUS])
        schedule.set_switches(p, method.system)


def _cut_at_event(
    p: Program, step: Step, events: list[EventFunction], negativity: EventFunction | None
) -> tuple[Step, Node]:
    """The step up to the first moment at which a watched condition holds, and whether one does."""
    points = [crossings.point_where_true(p, step, event) for event in events]
    if negativity:
        events = [*events, negativity]
        points.append(g.where(step.end.value(negativity.holds), 1, g.INFINITY))
    if not events:
        return step, g.FALSE
    earliest, end = g.minimum(*points), step.end
    reach, t = p.local(1), p.local(end.t)
    y, slope = end.y.as_locals(p), end.slope.as_locals(p)
    with p.when(earliest <= 1):
        x = crossings.crossing(p, step, reduce(or_, events), (g.ZERO, earliest))
        # In a very short step, an event can lie nearer to its start than the clock can tell.
        x = g.maximum(x, _LEAST_ADVANCE * step.start.t / step.h)
        with p.when(x < 1):
            inside = step.at(x)
            p.update({reach: x, t: g.minimum(inside.t, end.t)})
            y.assign(p, inside.y)
            slope.assign(p, inside.slope)
    cut = Point(end.symbols, p[t], y.read(p), slope.read(p))
    return replace(step, end=cut, reach=p[reach]), earliest <= 1


def _fail_if_undefined(p: Program, step: Step, events: list[EventFunction]) -> None:
    # A comparison with NaN is false, which must not pass for a trigger that stays quiet.
    margins = [step.end.value(event.margin) for event in events]
    with p.when(g.any_of(~g.equal(margin, margin) for margin in margins)):
        p[STATUS] = Status.NOT_FINITE
