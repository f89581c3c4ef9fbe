"""One run, as a list of pieces, within each of which nothing switches."""

import enum
import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from tests.generated.reference.methods import Adaptive, FixedStep
from tests.generated.reference.mode import Mode, reached
from tests.generated.reference.switches import Switches, Unsolved

_MOST_STOPS = 400
_JUST_AFTER = 1e-8
_AROUND_A_PULSE = (-30, -8, -3, 0, 3, 8, 30)  # in widths


class LeftOpen(Unsolved):
    """The documentation does not fix the answer."""


@dataclass(frozen=True)
class Piece:
    """A stretch of the run, or one instant of it."""

    start: float
    end: float
    curve: object
    mode: Mode
    active: frozenset
    onward: Mode | None = None  # of an instant: its mode, with the clock read just after it


class Order(enum.Enum):
    """The readings of an instant in which several things happen."""

    # Planned moves, then triggers. Metrics see each state in between.
    PLAN_FIRST = enum.auto()
    # Triggers see the state before the planned moves. Metrics see only the last state.
    TOGETHER = enum.auto()
    # A strict trigger, like `t > 10`, acts after the row at its threshold, and ends as late.
    # A jump whose time has to be located, as in `sin(t) > 0`, comes after the row too.
    ROW_FIRST = enum.auto()
    # Ends, then each start with its moves. Triggers read the clock just after the instant.
    IN_TURN = enum.auto()


class Simulation:
    def __init__(self, case, model, schedule, order):
        self.model, self.schedule, self._order = model, schedule, order
        self.switches, self.pieces = Switches(model), []
        self.fixed_step = case.fixed_step
        nodes = [*model.graph.gaps, *model.derivatives, *model.observed]
        self._stops = {model.end}.union(*(node.breaks for node in nodes))
        triggers = [node for each in schedule.interventions for node in each.conditions]
        self._rate_breaks = model.rate_breaks.union(
            {model.end}, *(node.breaks & model.timetable_entries for node in triggers)
        )
        self._cutting = model.rate_switches.union(*(node.switches for node in triggers))
        for centre, width in case.pulses:
            self._stops |= {model.outset.number(centre) + k * width for k in _AROUND_A_PULSE}
        if case.fixed_step:
            length = model.outset.number(case.solver.get("step", 1))
            self.method = FixedStep(case.solver["method"], length, self.next_break)
        else:
            self.method = Adaptive(case.population)
        self.breaks, self._rows = {0.0}, {}
        self._crossed, self._side_known = [], False  # the switches that crossed at this instant

    def next_break(self, t):
        """The next time at which the rates are known to change."""
        moment = self._next(t, self._rate_breaks)
        self.breaks.add(moment)
        return moment

    def _next(self, t, moments):
        moment = min(each for each in (*moments, *self.schedule.moments()) if not reached(t, each))
        return self.model.end if reached(moment, self.model.end) else moment

    def run(self):
        t, y, crossing = 0.0, self.model.initial_state(), None
        mode = Mode((0,) * self.switches.count)
        for _ in range(_MOST_STOPS):
            y, mode = self._instant(t, y, mode, crossing)
            if reached(t, self.model.end):
                return self
            before = t
            t, y, crossing = self._advance(t, y, mode)
            if not reached(before, t):
                self._crossed.clear()
            if crossing:
                self._crossed.append(crossing.switch)
            # A slope cannot tell the way out of a tie, nor out of a crossing that came at once.
            self._side_known = crossing and (t == before or not mode.signs[crossing.switch])
        raise Unsolved("it switches without end")

    def _advance(self, t, y, mode):
        stop = self._next(t, self._stops)
        velocity = functools.partial(self.switches.velocity, mode=mode)
        for step in self.method.steps(velocity, t, y, stop):
            crossing = self.switches.first_crossing(step.curve, step.start, step.end, mode)
            if crossing and not reached(crossing.t, stop):
                self._record(step.start, crossing.t, step.curve, mode)
                return crossing.t, _emptied(crossing.t, step.curve(crossing.t), velocity), crossing
            self._record(step.start, step.end, step.curve, mode)
        return stop, _emptied(stop, step.last, velocity), crossing

    def _instant(self, t, y, mode, crossing):
        """Everything that happens at `t`. Gives the state and the mode that follow."""
        schedule, before, events = self.schedule, mode, len(self.schedule.events)
        gaps = self.switches.measure(t, y, mode)[0]
        touching = {k: gaps[k] for k in (*mode.sliding, *self._crossed)}
        leaving = crossing if crossing and self._side_known else None

        def settle():
            now = replace(mode, since=t, effects=schedule.effects())
            return self.switches.settle(t, y, now, touching, leaving)

        def holds(condition):
            present = self._just_after(instant, mode) if in_turn else instant
            if in_turn and (before.sliding or mode.sliding):
                present = mode  # At either end of a slide, the tie itself decides no flow.
            now, next_ = (
                condition(t, y.tolist(), each, self.switches.shares(t, y, each))[0]
                for each in (present, mode)
            )
            if next_ and not now and self._order is Order.ROW_FIRST:
                self._rows.setdefault(round(t, 9), Piece(t, t, _held(y), instant, active))
                schedule.lag = _JUST_AFTER
            return now or next_

        in_turn, schedule.lag = self._order is Order.IN_TURN, 0.0
        if not in_turn:
            schedule.follow_plan(t)
        if self._order is Order.TOGETHER:
            instant, mode = settle()
            schedule.follow_triggers(t, holds)
        for _ in range(20):
            for move in schedule.take_moves():
                # One that is listed before the mover would start, though the move may disarm it.
                schedule.order_matters |= any(
                    each.when(t, y.tolist(), state, self.switches.shares(t, y, state))[0]
                    for each in schedule.armed(t)
                    for state in settle()
                )
                y, leaving = move.make(t, y, settle()[0]), None
            instant, mode = settle()
            count, active = len(schedule.events), self._active()
            if in_turn:
                for _ in schedule.follow_in_turn(t, holds):
                    for move in schedule.take_moves():
                        y, leaving = move.make(t, y, settle()[0]), None
                    instant, mode = settle()
            else:
                schedule.follow_triggers(t, holds)
            if len(schedule.events) == count:
                break
            leaving = None
            if self._order is not Order.TOGETHER:
                self.pieces += [Piece(t, t, _held(y), each, active) for each in (instant, mode)]
        else:
            raise Unsolved("it switches without end")
        onward = self._just_after(instant, mode)
        if self._order is Order.ROW_FIRST:
            for switch in self.model.graph.unplanned:
                onward = onward.with_sign(switch, before.signs[switch])
        self.pieces.append(Piece(t, t, _held(y), instant, self._active(), onward))
        if self.fixed_step:
            self._check_planned(t, before, mode, len(schedule.events) > events)
        return y, mode

    def _just_after(self, instant, mode):
        """`instant`, with the rates' comparisons of time alone as they are in the next `mode`."""
        gaps, signs = self.model.graph.gaps, list(instant.signs)
        for number in self.model.rate_switches:
            if not gaps[number].of_state:
                signs[number] = mode.signs[number]
        return replace(instant, signs=tuple(signs))

    def _check_planned(self, t, before, after, any_event):
        switched = any(before.signs[k] != after.signs[k] for k in self._cutting)
        planned = any(math.isclose(t, moment, rel_tol=1e-12) for moment in self.breaks)
        if after.sliding or ((switched or any_event) and not planned):
            raise LeftOpen("a fixed step is cut at a switch that has to be located")

    def _active(self):
        return frozenset(each.name for each in self.schedule.active())

    def _record(self, start, end, curve, mode):
        if end > start:
            self.pieces.append(Piece(start, end, curve, mode, self._active()))

    def piece_at(self, t):
        """The piece that holds at `t`, after all that happens then, and any jump of a formula."""
        if round(t, 9) in self._rows:
            return self._rows[round(t, 9)]
        place = np.searchsorted(self._starts, t + 1e-12 * t, side="right") - 1
        piece, earlier = self.pieces[place], self.pieces[place - 1]
        at_stop = place and earlier.start == earlier.end and reached(piece.start, t)
        piece = earlier if at_stop and piece.end > piece.start else piece
        return replace(piece, mode=piece.onward or piece.mode)

    @functools.cached_property
    def _starts(self):
        return np.array([piece.start for piece in self.pieces])


def _emptied(t, y, velocity):
    """The state, with 0 for whatever runs out at `t` but for the rounding of `t`."""
    return np.where(abs(y) < 1e-13 * t * abs(velocity(t, y)), 0, y)


def _held(y):
    return lambda t: np.multiply.outer(y, np.ones_like(t))
