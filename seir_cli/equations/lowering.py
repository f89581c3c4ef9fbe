"""Turns expressions into graph nodes, with each name resolved in its scope."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from seir_cli import limits
from seir_cli.equations import checks, hints, operators, timetables, variables
from seir_cli.equations.effects import Effect, under_effects
from seir_cli.equations.routes import Along, Route, diagonal, entering
from seir_cli.equations.space import COLUMNS, STAGES, Selection, Space
from seir_cli.equations.transitions import Transition, route_of
from seir_cli.errors import InputError, Place, shorten
from seir_cli.expressions.syntax import (
    INITIALLY,
    Call,
    Date,
    Expr,
    Name,
    Number,
    Select,
    names_followed,
    names_in,
    names_reached,
)
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node, Shape
from seir_cli.kernel.transform import substitute
from seir_cli.scenario.records import Change, Grid, Overlay, Scenario, Setting, Timetable, Transfer
from seir_cli.scenario.values import check_known


@dataclass(frozen=True)
class Scope:
    """Where an expression stands.

    `clock` is "run" while the model runs. The others are at t = 0, before interventions:
    "initial" knows the initial values, and "start" no compartments. With `totals`, a compartment
    is its total over the groups not selected there; without, all works group by group.
    `extension` may resolve a name or a call first, as metrics do for peak(). Without
    `effects`, parameters are read before any `set` or `scale`.
    """

    clock: Literal["start", "initial", "run"]
    totals: Selection | None = None
    extension: Callable[[Expr, Scope], Node | None] | None = None
    place: Place | None = None
    in_rate: bool = False
    effects: bool = True

    def at(self, place: Place) -> Scope:
        return replace(self, place=place)


START, INITIAL, RUN = Scope("start"), Scope("initial"), Scope("run", in_rate=True)
TOTALS, BEFORE_EFFECTS = replace(RUN, totals=()), replace(RUN, effects=False)


class _Use(NamedTuple):
    name: str
    scope: Scope
    under_interventions: bool = False


class Lowering:
    """Plain numbers become inputs, so that what-ifs that differ only in them share their code.

    `states` has every stage of a compartment. `assigned` has two variables for each parameter that
    an intervention assigns: whether it has done so, and the value.
    """

    def __init__(
        self,
        scenario: Scenario,
        distinct_flows: bool = False,
        assigned: Mapping[str, Shape] | None = None,
    ) -> None:
        self.scenario, self.model = scenario, scenario.model
        self._distinct_flows = distinct_flows
        self.space = Space(scenario.groups)
        self.shapes = {
            name: self.space.shape_of(self.model.split.get(name, self.space.axes), stages)
            for name in self.model.compartments
            for stages in [self.model.stages[name].count if name in self.model.stages else 1]
        }
        self.states = {c: g.symbol(f"state: {c}", shape) for c, shape in self.shapes.items()}
        self.assigned = {
            name: (g.symbol(f"is assigned: {name}", shape), g.symbol(f"assigned: {name}", shape))
            for name, shape in (assigned or {}).items()
        }
        self.moving = [variables.TIME, *self.states.values()]
        self.inputs: dict[str, Array] = {}
        self.checks: dict[Node, checks.Check] = {}
        self.used: set[str] = set()
        self.comparisons: dict[Node, tuple[Call, Place | None]] = {}  # as written, for messages
        self._known: dict[_Use, Node] = {}
        self._open: list[_Use] = []
        self._varied: set[Node] = set()
        self._unchanged: list[str] = []
        self._timetables: dict[Timetable, int] = {}
        self._transfers = {transfer.name: transfer for transfer in self.model.transfers}
        # By compartment with stages: the written rate of each flow that ends the stay.
        self._as_written: dict[str, dict[Node, Node]] = {name: {} for name in self.model.stages}
        along = [flow.amount for flow in scenario.along_an_axis()]
        named = scenario.parameters | self.model.definitions
        self.travel = names_reached((name for x in along for name in names_in(x)), named)
        self.travel |= {setting.address for setting in along}

    def require(self, *wanted: checks.Check) -> None:
        for check in wanted:
            if check.holds is not g.TRUE:
                self.checks.setdefault(check.holds, check)

    def number(self, setting: Setting, scope: Scope) -> Node:
        try:
            return g.as_number(self.lower(setting, scope))
        except RecursionError:
            raise self._too_deep(setting.place) from None

    def condition(self, setting: Setting, scope: Scope) -> Node:
        return operators.as_condition(self.lower(setting, scope), self.moving, setting.place)

    def constant(self, setting: Setting) -> Node:
        """One finite number for the whole run."""
        if "t" in names_followed(setting):
            cause = f"'{setting.address}' is fixed for the run, so it cannot depend on t."
            raise InputError(cause, setting.place, "Give a number, a date or a parameter.")
        value = self.number(setting, replace(START, totals=()))
        self.require(checks.finite(setting, value))
        return value

    def by_group(self, setting: Setting, scope: Scope) -> Node:
        value = self.number(setting, scope)
        if value.shape and value.shape[COLUMNS] > 1:
            cause = f"'{setting.address}' comes out as a matrix, not as one value for each group."
            raise InputError(cause, setting.place, "Apply a matrix with mix(contacts, I / N).")
        return value

    def flow(self, transfer: Transfer, scope: Scope = RUN) -> Transition:
        written = self._once(_Use(transfer.name, scope), transfer.amount, self._rate_of(transfer))
        route = route_of(transfer, written, self.space, self.shapes)
        source = route.source or ""
        if stages := self.model.stages.get(source):
            [written] = substitute([written], self._as_written[source])
            route = replace(route, ends_stay=transfer.name in stages.ending, keeps_stage=True)
        rate = self._restricted(route, written, transfer.amount)
        states = self.states
        if scope.clock != "run" and (route.stages > 1 or isinstance(route, Along)):
            states = {source: entering(self._state(source, scope), self.shapes[source])}
        amount = route.amount(rate, states)
        if self._distinct_flows:  # those of equal rate have events of their own
            amount = amount * self._input(f"flow: {transfer.name}", np.ones(1))
        if route.ends_stay:
            self._as_written[source][route.passed(amount)] = rate
        return Transition(transfer.name, transfer.amount, route, rate, amount)

    def move(self, transfer: Transfer) -> Transition:
        written = self._rate_of(transfer)(transfer.amount, RUN)
        route = route_of(transfer, written, self.space, self.shapes)
        rate = self._restricted(route, written, transfer.amount)
        if isinstance(route, Along) and self._is_fixed(rate):
            self.require(checks.at_most_all(transfer.amount, g.total(rate, [COLUMNS])))
        amount = route.amount(rate, self.states)
        return Transition(transfer.name, transfer.amount, route, rate, amount)

    def _rate_of(self, transfer: Transfer) -> Callable[[Setting, Scope], Node]:
        if not transfer.along:
            return self.by_group
        for axis in self.matrix_axes(transfer.amount) - {transfer.along}:
            cause = f"'{transfer.amount.address}' is a matrix by {axis}, not by {transfer.along}."
            fix = (
                f"Write along: {axis}, or give the matrix by: [{transfer.along}, {transfer.along}]."
            )
            raise InputError(cause, transfer.amount.place, fix)
        return self.number

    def _restricted(self, route: Route, written: Node, setting: Setting) -> Node:
        rate = route.restrict(written)
        if isinstance(route, Along) and self._is_fixed(rate):
            self.require(checks.finite(setting, rate), checks.not_negative(setting, rate))
        return rate

    def lower(self, expr: Expr, scope: Scope) -> Node:
        if scope.extension and (node := scope.extension(expr, scope)) is not None:
            return node
        match expr:
            case Setting():
                return self._setting(expr, scope.at(expr.place))
            case Number():
                return g.lift(expr.value)
            case Date():
                return g.lift(self._day(expr, scope.place))
            case Name():
                return self.name(expr.name, scope)
            case Select():
                matrix = bool(self.matrix_axes(expr.value))
                selection = self.space.select(expr.labels, scope.place, matrix)
                if isinstance(expr.value, Name) and (name := expr.value.name) in self.states:
                    self.space.require_axes(name, self.shapes[name], dict(selection), scope.place)
                if scope.totals is None:
                    return g.pick_all(g.as_number(self.lower(expr.value, scope)), selection)
                joined = tuple(dict(scope.totals + selection).items())
                return self.lower(expr.value, replace(scope, totals=joined))
            case Timetable():
                return self._timetable(expr, scope)
            case Overlay():
                value = g.as_number(self.lower(expr.base, scope))
                for change in expr.exceptions:
                    mask = self.mask(change, value)
                    value = g.where(mask, self.number(change.value, scope), value)
                return value
            case Call():
                return self._call(expr, scope)
        raise TypeError(f"not an expression: {expr!r}")

    def _input(self, name: str, values: Array) -> Node:
        self.inputs[name] = values
        return g.symbol(name, values.shape[:-1])

    def _setting(self, setting: Setting, scope: Scope) -> Node:
        if setting.drifts and scope.clock != "run":
            return self.lower(setting.expr, scope)
        if setting.varied:
            self._varied.add(symbol := variables.varied(setting.varied))
            return symbol
        if isinstance(setting.expr, Grid):
            return self._grid(setting, setting.expr, scope)
        value = self.lower(setting.expr, scope)
        name = f"value: {setting.address}"
        # Moves and a timetable's times share their address, and so keep their numbers inline.
        is_own = name not in self.inputs or self.inputs[name][0] == value.attr
        if value.op == "const" and is_own:
            return self._input(name, np.array([value.attr]))
        return value

    def _day(self, date: Date, place: Place | None) -> int:
        if self.scenario.time.start is None:
            cause = f"{date.value} is a date, but the scenario does not say when t = 0 is."
            raise InputError(cause, place, "Add time.start, like time: {start: 2020-04-02}.")
        return (date.value - self.scenario.time.start).days

    def _grid(self, setting: Setting, grid: Grid, scope: Scope) -> Node:
        table = self.space.arrange(grid.axes, grid.numbers)
        value = self._input(f"table: {setting.address}", table)
        for index, formula in grid.formulas.items():
            cell = tuple(zip(self.space.dimensions(grid.axes), index, strict=True))
            mask = self.space.mask(cell, _columns(value))
            value = g.where(mask, self.number(formula, scope), value)
        if grid.matrix_axis and scope.clock != "run":
            counted, fix = value, "Contacts cannot be negative."
            if setting.address in self.travel and value.shape:
                is_ignored = diagonal(value.shape, self.space.dimension(grid.matrix_axis))
                counted, fix = g.where(is_ignored, 0, value), "Give each way its own entry."
            self.require(checks.not_negative(setting, counted, fix))
        return value

    def _timetable(self, table: Timetable, scope: Scope) -> Node:
        t = self.name("t", scope)
        times, values = (self._plain_numbers(part, scope) for part in (table.times, table.values))
        if values and len(times) > timetables.MOST_ENTRIES_INLINE:
            number = self._timetables.setdefault(table, len(self._timetables))
            in_force = timetables.by_search(times, t, self.inputs, number)
        else:
            times = [self.constant(time) for time in table.times]
            values = [self.number(value, scope) for value in table.values]
            in_force = timetables.by_comparison(times, t)
        self.require(*timetables.order_checks(table, times))
        return timetables.value_at(t, table.kind, times, values, in_force)

    def _plain_numbers(self, settings: Sequence[Setting], scope: Scope) -> list[Node]:
        """Empty unless all are plain, finite numbers."""
        nodes = [self.lower(s.expr, scope.at(s.place)) for s in settings if not s.varied]
        is_plain = all(node.op == "const" and np.isfinite(node.attr) for node in nodes)
        return nodes if is_plain and len(nodes) == len(settings) else []

    def mask(self, change: Change, value: Node) -> Node:
        columns = _columns(value)
        selection = self.space.select(change.labels, change.value.place, columns > 1)
        return self.space.mask(selection, columns)

    def matrix_axes(self, expr: Expr) -> set[str]:
        """The axes of the matrices that make up a value."""
        axes, seen, pending = set(), set(), [expr]
        named = self.scenario.parameters | self.model.definitions
        while pending:
            match current := pending.pop():
                case Grid() if current.matrix_axis:
                    axes.add(current.matrix_axis)
                case Name() if current.name in named and current.name not in seen:
                    seen.add(current.name)
                    pending.append(named[current.name])
                case Call(function="mix" | "sum") | Select(labels=[_, _, *_]):
                    pass
                case _:
                    pending.extend(current.children)
        return axes

    def _call(self, call: Call, scope: Scope) -> Node:
        name = call.function
        if name in operators.FUNCTIONS:
            operators.check_arity(name, len(call.args), *operators.FUNCTIONS[name], scope.place)
        elif name not in operators.OPERATORS:
            fix = hints.for_function(call, self.names(), in_metric=bool(scope.extension))
            raise InputError(f"'{shorten(name)}' is not a function here.", scope.place, fix)
        if name == INITIALLY:
            return self.lower(call.args[0], replace(scope, clock="initial", extension=None))
        if name in ("mix", "sum"):
            return self._across_groups(call, scope)
        args = [self.lower(arg, scope) for arg in call.args]
        if len({_columns(arg) for arg in args} - {1}) > 1:
            raise _mixed_matrices(scope.place)
        if any(_columns(arg) > 1 for arg in args):
            self._refuse_row_by_groups(call, args, scope)
        if name == "/" and (scope.in_rate or g.joint_shape(args)):
            name = "safe_div"
        value = operators.operate(name, args, self.moving, scope.place)
        if value.op in g.COMPARISONS:
            self.comparisons.setdefault(value, (call, scope.place))
        for node in g.walk([value], args) if name in operators.JUMPING else ():
            if node.op == "whole":
                self.comparisons.setdefault(node, (call, scope.place))
        return value

    def _refuse_row_by_groups(self, call: Call, args: list[Node], scope: Scope) -> None:
        """M[old] * I would pair every contact of the old with every group."""
        for axis in self.matrix_axes(call):
            dimension = self.space.dimension(axis)
            along = [(_columns(x) > 1, x.shape[dimension] > 1) for x in args if x.shape]
            if (True, False) in along and (False, True) in along:
                cause = "a row of a matrix meets a value by group, and they do not pair up."
                fix = "For the sum of their products, write mix(M, I)[old]."
                raise InputError(cause, scope.place, fix)

    def _across_groups(self, call: Call, scope: Scope) -> Node:
        inner = replace(scope, totals=None)
        first, axes = g.as_number(self.lower(call.args[0], inner)), self.matrix_axes(call.args[0])
        if len(axes) > 1:
            raise _mixed_matrices(scope.place)
        if call.function == "sum":
            names = [arg.name if isinstance(arg, Name) else "?" for arg in call.args[1:]]
            for name in names:
                check_known(name, self.space.axes, "an axis; add values with +", scope.place)
            dimensions = [COLUMNS if n in axes else self.space.dimension(n) for n in names]
            value = g.total(first, dimensions or None)
            return value if scope.totals is None else g.total(g.pick_all(value, scope.totals))
        if not axes:
            fix = "Give it like contacts: {by: [age, age], values: [[8, 1], [9, 2]]}."
            raise InputError("the first argument of mix() must be a matrix.", scope.place, fix)
        second = g.as_number(self.lower(call.args[1], inner))
        if _columns(second) > 1:
            raise _mixed_matrices(scope.place)
        dimension = self.space.dimension(*axes)
        if _columns(first) > 1 and first.shape[dimension] == 1:  # one row, and so one sum
            square = (*first.shape[:dimension], _columns(first), *first.shape[dimension + 1 :])
            value = g.pick(g.mix(g.broadcast(first, square), second, dimension), dimension, 0)
        else:
            value = g.mix(first, second, dimension)
        return self._selected(value, "mix(...)", scope)

    def _selected(self, value: Node, name: str, scope: Scope) -> Node:
        if scope.totals is None:
            return value
        value = g.pick_all(g.as_number(value), scope.totals) if value.shape else value
        if value.shape:
            label = next(iter(self.space.groups.values()))[0]
            fix = f'Select one, like {name}["{label}"], or work group by group inside sum(...).'
            raise InputError(f"'{name}' differs from group to group.", scope.place, fix)
        return value

    def names(self) -> list[str]:
        model = self.model
        return [*self.scenario.parameters, *self.states, *model.definitions, *model.flows, "N", "t"]

    def name(self, name: str, scope: Scope) -> Node:
        self.used.add(name)
        is_parameter = name in self.scenario.parameters
        own = Scope(
            scope.clock, in_rate=not is_parameter, effects=scope.effects or not is_parameter
        )
        if name == "t":
            return variables.TIME if scope.clock == "run" else g.ZERO
        if is_parameter:
            return self._selected(self._parameter(name, own), name, scope)
        if name in self.model.definitions:
            own = replace(own, totals=scope.totals)
            definition = self.model.definitions[name]
            self._refuse_changing(definition, name, scope)
            return self._once(_Use(name, own), definition, self.lower)
        if name in self.states or name in self.model.flows or name in self._transfers:
            self._refuse_changing(Name(name), name, scope)
            value = self._state(name, own) if name in self.states else self._flow(name, own)
            return value if scope.totals is None else g.total(g.pick_all(value, scope.totals))
        if name == "N":
            self._refuse_changing(Name(name), name, scope)
            if not self.model.people:
                cause = "N leaves out what is under 'split', and so has nobody here."
                raise InputError(cause, scope.place, "Define it, like define: {N: S + I + R}.")
            return g.add_all(self.name(compartment, scope) for compartment in self.model.people)
        if name == "pi":
            return g.lift(math.pi)
        fix = hints.for_name(name, self.names())
        raise InputError(f"'{shorten(name)}' is not defined.", scope.place, fix)

    def _refuse_changing(self, expr: Expr, name: str, scope: Scope) -> None:
        if scope.clock != "start":
            return
        changing = {*self.states, *self.model.flows, *self._transfers, "N"}
        changing -= {*self.scenario.parameters, *self.model.definitions}
        if changing.intersection(names_followed(expr)):
            fix = "Use a parameter; an expression of compartments belongs under model.define."
            starts = (each.options["start"] for each in self.scenario.interventions.values())
            fix += f" For its value at t = 0, write initially({name})."
            if scope.place and any(start.place is scope.place for start in starts):
                fix = f"To act on the state of the outbreak, write when: {name} > 100."
            if scope.extension:
                fix = f"Say which value is meant, like final({name}) or peak({name})."
            raise InputError(f"'{name}' changes during the run.", scope.place, fix)

    def _state(self, name: str, scope: Scope) -> Node:
        """By group, over all stages."""
        if scope.clock == "run":
            return g.total(self.states[name], [STAGES])
        value, shape = g.ZERO, self.shapes[name]
        if setting := self.scenario.initial.get(name):
            value = self._once(_Use(name, scope), setting, self.by_group)
            self.space.require_fit(name, shape, value, setting)
        return g.broadcast(value, (1, *shape[1:]))

    def _flow(self, name: str, scope: Scope) -> Node:
        """By the axes that all its transfers have."""
        flow = self.model.flows.get(name)
        parts = [self.flow(x, scope) for x in (flow.transfers if flow else [self._transfers[name]])]
        unshared = {dimension for part in parts for dimension in part.route.summed}
        return g.add_all(g.total(part.route.passed(part.amount), unshared) for part in parts)

    def _parameter(self, name: str, scope: Scope) -> Node:
        setting = self.scenario.parameters[name]
        if scope.clock != "run":
            return self._once(_Use(name, START), setting, self.number)
        base = self._once(_Use(name, scope), setting, self.number)
        if name in self.assigned:
            is_assigned, value = self.assigned[name]
            base = g.where(is_assigned > 0.5, value, base)
        if not scope.effects or self._unchanged[-1:] == [name]:  # as in set: {beta: beta / 2}
            return base
        return self._once(_Use(name, scope, True), setting, lambda *_: self._changed(name, base))

    def _changed(self, name: str, base: Node) -> Node:
        sets: list[Effect] = []
        scales: list[Effect] = []
        self._unchanged.append(name)
        for intervention in self.scenario.interventions.values():
            ramp = intervention.options.get("ramp")
            for effects, changes in (sets, intervention.sets), (scales, intervention.scales):
                for change in sorted(changes, key=lambda change: len(change.labels)):
                    if change.name == name:
                        value = self.number(change.value, RUN)
                        self.check_effect(change, value, base, is_factor=effects is scales)
                        duration = self.constant(ramp) if ramp else None
                        mask = self.mask(change, base)
                        effects.append(Effect(intervention.name, duration, mask, value))
        self._unchanged.pop()
        return under_effects(base, sets, scales)

    def check_effect(self, change: Change, value: Node, base: Node, is_factor: bool) -> None:
        own = self.matrix_axes(self.scenario.parameters[change.name])
        if self.matrix_axes(change.value) - own:
            raise _mixed_matrices(change.value.place)
        if self._is_fixed(value):
            self.require(checks.finite(change.value, value))
            if is_factor or _columns(base) > 1:
                fix = "A factor of 0.6 takes 40% off; 0 takes all."
                self.require(checks.not_negative(change.value, value, fix))

    def _is_fixed(self, value: Node) -> bool:
        """Whether it is known before the run."""
        return all(s.attr in self.inputs or s in self._varied for s in g.symbols_in(value))

    def _once(self, key: _Use, setting: Setting, lower: Callable[[Setting, Scope], Node]) -> Node:
        if key in self._open:
            chain = [use.name for use in self._open[self._open.index(key) :]]
            fix = "Give one of them a number."
            if key.scope.clock == "initial" and "N" in names_in(setting):
                chain.append("N")
                fix = "N is the sum of the compartments. Use a parameter, like population."
            cause = f"'{chain[0]}' depends on itself: {shorten(' -> '.join(chain + chain[:1]))}."
            raise InputError(cause, setting.place, fix)
        if key not in self._known:
            if len(self._open) >= limits.DEPENDENCY_DEPTH or len(self._known) >= limits.MEANINGS:
                raise self._too_deep(setting.place)
            self._open.append(key)
            self._known[key] = lower(setting, key.scope)
            self._open.pop()
        return self._known[key]

    @staticmethod
    def _too_deep(place: Place) -> InputError:
        return InputError("too many names build on one another here.", place, "Shorten the chain.")


def _columns(value: Node) -> int:
    return value.shape[COLUMNS] if value.shape else 1


def _mixed_matrices(place: Place | None) -> InputError:
    fix = "Apply each matrix along its own axis: mix(A, mix(B, x))."
    return InputError("a matrix meets a value that it does not fit.", place, fix)
