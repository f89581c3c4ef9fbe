"""A scenario as a system of equations: the one description that every method and study reads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seir_cli import limits
from seir_cli.equations import checks, surfaces, variables
from seir_cli.equations.assignments import Assignment, assignments, parameter_shapes
from seir_cli.equations.averaging import TooManyCases
from seir_cli.equations.checks import Check
from seir_cli.equations.lowering import INITIAL, RUN, START, TOTALS, Lowering
from seir_cli.equations.observers import Observers
from seir_cli.equations.routes import Departure, Route, Site, entering
from seir_cli.equations.sliding import Sliding
from seir_cli.equations.space import STAGES
from seir_cli.equations.switches import Switches
from seir_cli.equations.transitions import Leg, Transition, legs_of, legs_of_equation
from seir_cli.equations.variables import TIME
from seir_cli.equations.vector import Layout, Vector
from seir_cli.errors import InputError
from seir_cli.expressions.syntax import Number, to_text
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.transform import substitute
from seir_cli.methods import METHODS, SMALLEST_ATOL
from seir_cli.scenario.records import Intervention, Scenario, Setting

_FEWEST_STEPS_IF_FORCED = 100
_SAME_INSTANT = 1e-13  # of the run's length: 0.1 + 0.2 and 0.3 are one moment
_ROUNDING = 1e-12


@dataclass(frozen=True)
class LoweredIntervention:
    """An intervention's numbers and conditions, by their keys in the file.

    The moves are made in turn, and the transitions within each at once.
    """

    record: Intervention
    options: dict[str, Node]
    moves: tuple[tuple[Transition, ...], ...]
    assignments: tuple[Assignment, ...]


def _is_off(intervention: Intervention) -> bool:
    enabled = intervention.options["enabled"]
    return isinstance(enabled.expr, Number) and enabled.expr.value == 0 and not enabled.varied


class System:
    """`derivatives` has the states and then any running totals, with switches held.

    `states` has every stage, and `compartments` their sums. `flows` has what passes each flow, and
    `transitions` the kinds of event behind them; `written` and `equations` have no switch held.
    Interventions that are switched off are left out of `scenario`.
    """

    def __init__(self, scenario: Scenario, jumps: bool = False) -> None:
        self.written_interventions = scenario.interventions
        enabled = {k: v for k, v in scenario.interventions.items() if not _is_off(v)}
        self.scenario = replace(scenario, interventions=enabled)
        self.lowering = lowering = Lowering(self.scenario, jumps, parameter_shapes(self.scenario))
        self.space, self.states, self.moving = lowering.space, lowering.states, lowering.moving
        self.jumps = jumps
        self.compartments = {c: g.total(state, [STAGES]) for c, state in self.states.items()}
        self.counts_people = bool(scenario.model.counted)
        self.derivatives = dict.fromkeys(self.states.values(), g.ZERO)
        self.uncontrolled: set[Node] = set()
        self._totals: dict[Node, Node] = {}

        for name, setting in scenario.parameters.items():
            value = g.as_number(lowering.name(name, START))
            lowering.require(checks.finite(setting, value))
        self.end = lowering.constant(scenario.time.end)
        fix = "The run must end after t = 0, which is time.start."
        lowering.require(checks.positive(scenario.time.end, self.end, fix))
        self.every = self._positive(scenario.time.every)
        self.instant = _SAME_INSTANT * self.end
        # A polynomial of t is integrated exactly in one step, however often it turns in it.
        self.longest_if_forced = self.end / _FEWEST_STEPS_IF_FORCED
        self.solver = self._solver()
        self.initial = self._initial()
        for setting in scenario.model.definitions.values():
            lowering.number(setting, RUN)
        self._hold_the_model()
        step = self.solver.get("step")
        self.observers = Observers(
            self.switches,
            self.sliding,
            list(self.states.values()),
            step,
            self.running_total,
            self._may_hold,
        )
        self.exact = {name: self._exact(name, s) for name, s in scenario.model.exact.items()}
        self.interventions = [self._intervention(intervention) for intervention in enabled.values()]
        self.moves = [x for each in self.interventions for move in each.moves for x in move]
        self.assignments = [x for each in self.interventions for x in each.assignments]
        for record in enabled.values():
            for change in record.sets + record.scales:
                lowering.name(change.name, RUN)
        for comparison in self.comparisons:
            self.observers.follow(comparison, self.switches)
        self.model_flags = dict(self.switches.flags)
        self.shown = {
            name: lowering.by_group(setting, RUN)
            for name, setting in scenario.show.items()
            if name != "Rt" or name in lowering.names()
        }

    @cached_property
    def everyone(self) -> Node:
        """N during the run; 0 where it is not defined, and its default has nobody."""
        is_known = self.scenario.model.people or self.lowering.names().count("N") > 1
        return g.as_number(self.lowering.name("N", RUN)) if is_known else g.ZERO

    @cached_property
    def legs(self) -> dict[str, Leg]:
        """The whole model as plain flows, which is how R0 reads it. Few have names of their own."""
        model, lowering = self.scenario.model, self.lowering
        in_n = g.symbols_in(self.everyone)
        people = [name for name, state in self.states.items() if state in in_n]
        legs = [leg for each in self.written for leg in legs_of(each.name, each, people)]
        for name, setting in model.equations.items():
            site = Site(name, lowering.shapes[name])
            legs += legs_of_equation(site, setting, self.equations[name], self.space)
        found: dict[str, Leg] = {}
        for leg in legs:
            found[f"{leg.transfer} {len(found)}" if leg.transfer in found else leg.transfer] = leg
        return found

    @property
    def symbols(self) -> Vector:
        return Layout.of(self.derivatives, self.uncontrolled).vector(self.derivatives)

    @property
    def comparisons(self) -> list[Node]:
        """Those whose flips must be located within a step, apart from triggers."""
        on_surfaces = [surface.comparison for surface in self.sliding.surfaces]
        return [*on_surfaces, *self.switches.flags.values()]

    def written_limits(self) -> dict[Node, str]:
        """The comparisons along which the model can slide, as written, by their `side`."""
        written = self.lowering.comparisons
        sliding = [s for s in self.sliding.surfaces if s.comparison in written]
        return {s.side: to_text(written[s.comparison][0]) for s in sliding}

    def slope(self, t: Node, y: Vector) -> Vector:
        values = {TIME: t, **dict(zip(self.derivatives, y, strict=True))}
        return y.layout.vector(substitute(self.derivatives.values(), values))

    def population(self, y: Iterable[Node]) -> Node:
        """The size of all compartments together, as a scale for rounding errors."""
        names = self.scenario.model.counted or self.states
        return g.add_all(g.total(abs(part)) for part, _ in zip(y, names, strict=False))

    def net_change(self, amounts: Iterable[tuple[Route, Node]]) -> dict[str, Node]:
        change = dict.fromkeys(self.states, g.ZERO)
        for route, amount in amounts:
            for name, gain in route.gains(amount):
                change[name] += gain
            for name, loss in route.losses(amount):
                change[name] -= loss
        return change

    def state_of(self, name: str, people: Node) -> Node:
        """People by group as a compartment's state, all in its first stage."""
        shape = self.lowering.shapes[name]
        return g.broadcast(entering(people, shape), shape)

    def running_total(self, rate: Node, controlled: bool = True) -> Node:
        """The integral of `rate` as one more state. Only a controlled one can shorten a step."""
        known = set(self.switches.flags)
        rate = self.sliding.mixed(self.switches.hold(rate))
        for flag in [flag for flag in self.switches.flags if flag not in known]:
            self.observers.follow(self.switches.flags[flag], self.switches)
        return self.total_of_held(rate, controlled)

    def total_of_held(self, rate: Node, controlled: bool = True) -> Node:
        if rate not in self._totals:
            total = self._totals[rate] = g.symbol(f"total {len(self._totals)}", rate.shape)
            self.derivatives[total] = rate
            self.uncontrolled.add(total)
        if controlled:
            self.uncontrolled.discard(self._totals[rate])
        return self._totals[rate]

    def as_held(self, root: Node) -> Node:
        """An expression as it reads within a step, for what is read at single moments."""
        return self.sliding.mixed(self.switches.as_held(root))

    def averaged(self, root: Node) -> Node:
        """A quantity that follows from the rates, and so is mixed like them in a slide."""
        return self.sliding.averaged(self.switches.as_held(root)) if self.sliding.surfaces else root

    def evaluate(
        self, nodes: Sequence[Node], values: dict[Node, Array] | None = None
    ) -> list[Array]:
        """Nodes as arrays `(*shape, lanes)`, given the other symbols that they use."""
        given = {symbol.attr: array for symbol, array in (values or {}).items()}
        lanes = max((array.shape[-1] for array in given.values()), default=1)
        return Evaluator(nodes)(self.lowering.inputs | given, lanes)

    def number(self, node: Node) -> float:
        return float(self.evaluate([node])[0].item())

    def is_constant(self, node: Node) -> bool:
        """Whether it is the same throughout the run and in every lane."""
        return all(symbol.attr in self.lowering.inputs for symbol in g.symbols_in(node))

    def _may_hold(self, condition: Node) -> bool:
        return not self.is_constant(condition) or bool(self.evaluate([condition])[0].any())

    def in_order(self, compartments: Iterable[str]) -> tuple[str, ...]:
        wanted = set(compartments)
        return tuple(name for name in self.states if name in wanted)

    def initial_population(self) -> float:
        return self.number(self.population(self.initial.values()))

    def without_interventions(self, nodes: Iterable[Node]) -> list[Node]:
        names = self.scenario.interventions
        switches = [f(name) for name in names for f in (variables.active, variables.began)]
        switches += [is_assigned for is_assigned, _ in self.lowering.assigned.values()]
        return substitute(nodes, dict.fromkeys(switches, g.ZERO))

    def output_times(self, end: float | None = None) -> Array:
        """Multiples of `time.every`, and the end."""
        end, every = self.number(self.end) if end is None else end, self.number(self.every)
        if end / every > limits.OUTPUT_ROWS:
            cause = f"this gives {end / every:,.3g} rows, and the limit is {limits.OUTPUT_ROWS:,}."
            raise InputError(cause, self.scenario.time.every.place, "Raise time.every.")
        times = np.arange(int(end / every) + 1) * every
        # Rounded to 15 digits of the end, the row at 3 * 0.1 reads 0.3.
        times = np.round(times, min(14 - int(np.floor(np.log10(end))), 300))
        return np.append(times[times < end * (1 - 1e-11)], end)

    def _positive(self, setting: Setting) -> Node:
        value = self.lowering.constant(setting)
        self.lowering.require(checks.positive(setting, value))
        return value

    def _solver(self) -> dict[str, Node]:
        solver, require = self.scenario.solver, self.lowering.require
        defaults = METHODS[solver.method].defaults
        values = {key: g.lift(value) for key, value in defaults.items()}
        values |= {key: self._positive(s) for key, s in solver.options.items() if key != "atol"}
        if setting := solver.options.get("atol"):
            require(checks.not_negative(setting, atol := self.lowering.constant(setting)))
            values["atol"] = g.maximum(atol, SMALLEST_ATOL)
        if setting := solver.options.get("rtol"):
            sensible = (values["rtol"] >= 1e-14) & (values["rtol"] <= 0.1)
            rule, fix = "lie between 1e-14 and 0.1", "Try 1e-8."
            require(Check(setting, values["rtol"], sensible, rule, fix))
        if "step" in values:
            setting = solver.options.get("step", self.scenario.time.end)
            shown = values["step"] if "step" in solver.options else self.end
            rule = f"allow the run to end within {limits.STEPS:,} steps"
            bounded = self.end <= limits.STEPS * values["step"]
            require(Check(setting, shown, bounded, rule, "Take a longer step, or use auto."))
        return values

    def _initial(self) -> dict[str, Node]:
        values = {name: self.lowering.name(name, INITIAL) for name in self.states}
        for name, setting in self.scenario.initial.items():
            self.lowering.require(checks.finite(setting, values[name]))
        if not self.counts_people:
            return values
        # 1 - 0.9 - 0.1 is slightly below 0, and means 0.
        counted = {name: values[name] for name in self.scenario.model.counted}
        fix = "Check that the other compartments do not add up to more than the population."
        for name, setting in self.scenario.initial.items():
            if name in counted:
                alike = [x for x in counted.values() if x.shape == values[name].shape]
                holds = values[name] >= -_ROUNDING * g.add_all(map(abs, alike))
                self.lowering.require(Check(setting, values[name], holds, "not be negative", fix))
        return values | {name: g.maximum(value, 0) for name, value in counted.items()}

    def _hold_the_model(self) -> None:
        lowering, model = self.lowering, self.scenario.model
        self.written: list[Transition] = []
        for flow in map(lowering.flow, model.transfers):
            self.written.append(flow)
            if isinstance(flow.route, Departure):
                amount = flow.route.arrival.amount(flow.rate, self.states)
                self.written.append(replace(flow, route=flow.route.arrival, amount=amount))
        self.equations = {name: lowering.by_group(s, RUN) for name, s in model.equations.items()}
        for name, rate in self.equations.items():
            self.space.require_fit(name, lowering.shapes[name], rate, model.equations[name])
        written: dict[object, Node] = {flow: flow.amount for flow in self.written}
        written |= self.equations.items()

        def derivatives(rates: dict[object, Node]) -> dict[Node, Node]:
            change = self.net_change((flow.route, rates[flow]) for flow in self.written)
            change |= {name: rates[name] for name in model.equations}
            return {self.states[name]: rate for name, rate in change.items()}

        # Whole people cross a limit one by one, and need no sliding.
        found = {} if self.jumps else surfaces.find(derivatives(written))
        jumping = [self.states[name] for name in model.counted if self.jumps]
        for tried in (found, {}):  # without surfaces, a run that would slide ends with an error
            self.switches = Switches(list(self.states.values()), tried, jumping)
            held = {name: self.switches.hold(rate) for name, rate in written.items()}
            with suppress(TooManyCases):
                self.sliding = Sliding(tried.values(), derivatives(held), self.switches.hold)
                break
        self.switches.exempt(self.sliding.weights.values())
        rates = {name: self.sliding.averaged(rate) for name, rate in held.items()}
        if self.sliding.surfaces:
            for name in model.definitions:
                self.averaged(lowering.name(name, RUN))
        self.transitions = [replace(flow, amount=rates[flow]) for flow in self.written]
        amounts = {flow.amount: rates[flow] for flow in self.written}
        named = {name: lowering.name(name, RUN) for name in model.flows}
        pairs = zip(named, substitute(named.values(), amounts), strict=True)
        self.flows = {name: g.broadcast(node, named[name].shape) for name, node in pairs}
        for state, rate in derivatives(rates).items():
            self.derivatives[state] = self.sliding.without_residue(state, rate)

    def _exact(self, name: str, setting: Setting) -> Node:
        value = self.lowering.by_group(setting, RUN)
        if not g.symbols_in(value).isdisjoint(self.states.values()):
            cause = "an exact solution cannot use the model's variables."
            raise InputError(cause, setting.place, "Write it with t and parameters alone.")
        self.space.require_fit(name, self.lowering.shapes[name], value, setting)
        return g.broadcast(value, self.compartments[name].shape)

    def _intervention(self, record: Intervention) -> LoweredIntervention:
        lowering, options = self.lowering, {}
        for key, setting in record.options.items():
            if key in ("when", "until"):
                condition = lowering.condition(setting, TOTALS)
                if key == "until" and (when := record.options.get("when")):
                    start = lowering.condition(when, TOTALS)
                    condition = surfaces.strict_at_shared_limits(condition, start)
                options[key] = self.sliding.mixed(self.switches.hold_sides(condition, clock=True))
                self.observers.follow(options[key], self.switches)
            else:
                options[key] = lowering.constant(setting)
        lowering.require(*_schedule_checks(record, options, self.end))
        moves = tuple(tuple(map(lowering.move, move.transfers)) for move in record.moves)
        return LoweredIntervention(record, options, moves, assignments(record, lowering))


def _schedule_checks(record: Intervention, values: dict[str, Node], end: Node) -> Iterator[Check]:
    given = record.options
    is_truth = g.equal(values["enabled"], 0) | g.equal(values["enabled"], 1)
    yield Check(given["enabled"], values["enabled"], is_truth, "be true or false")
    for key in ("duration", "ramp", "repeat"):
        if key in given:
            strict = key == "repeat" or (key == "duration" and "when" in given)
            yield (checks.positive if strict else checks.not_negative)(given[key], values[key])
    if "end" in given:
        rule = f"not lie before {record.name}.start"
        fix = "Move the end too, or give a duration in its place."
        yield Check(given["end"], values["end"], values["end"] >= values["start"], rule, fix)
    if "repeat" in given:
        last = g.minimum(end, values.get("end", end))
        bounded = last - g.maximum(values["start"], 0) <= values["repeat"] * (limits.SWITCHES // 4)
        rule = f"give at most {limits.SWITCHES // 4:,} starts"
        yield Check(given["repeat"], values["repeat"], bounded, rule, "Repeat less often.")
