"""The metric language: each of its functions sets a probe, and reads it when the run is over."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache

from seir_cli.equations import checks, operators, variables
from seir_cli.equations.lowering import INITIAL, TOTALS, Scope
from seir_cli.equations.observers import in_pass
from seir_cli.equations.system import System
from seir_cli.errors import InputError, shorten, suggest
from seir_cli.expressions.syntax import Call, Expr, Name
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.metrics import probes
from seir_cli.scenario.records import Setting
from seir_cli.scenario.values import check_known
from seir_cli.solve.probe import Probe


@dataclass(frozen=True)
class Metric:
    """Where `may_be_null` holds, the metric rests on a moment that never came."""

    setting: Setting
    value: Node
    may_be_null: Node

    @property
    def is_condition(self) -> bool:
        return self.value.op == "where" and self.value.args[1:] == (g.ONE, g.ZERO)


class Metrics:
    """A moment that never comes is infinity, so that `first_time(...) > 100` is then true.

    The running totals, stops and checks that the metrics need are added to `system`. `rt` builds
    the effective reproduction number, and is called only if a metric uses it.
    """

    def __init__(self, system: System, rt: Callable[[System], Node], names: Iterable[str]) -> None:
        self.system, self.lowering, self.scenario = system, system.lowering, system.scenario
        self._rt = cache(rt)
        self.by_name: dict[str, Metric] = {}
        # Moments that are results themselves, as in at(S, peak_time(I)), need a second run.
        self.deferred: dict[Node, Node] = {}
        # The sides of the surfaces that a metric reads in an `if` of its own.
        self.own_limits: dict[str, set[Node]] = {}
        self.probes: dict[tuple[object, ...], Probe] = {}
        self._never: dict[Node, Node] = {}
        self._results: set[Node] = set()
        self._open: list[str] = []
        for name in names:
            self._add(name)

    def _add(self, name: str) -> Node:
        setting = self.scenario.metrics[name]
        if name in self._open:
            cause = f"the metric '{name}' depends on itself."
            raise InputError(cause, setting.place, "Build it from other values.")
        if name not in self.by_name:
            self._open.append(name)
            value = self.lowering.number(setting, Scope("start", (), self._of_whole_run))
            self._open.pop()
            never = g.any_of(self._never[s] for s in g.walk([value]) if s in self._never)
            self.by_name[name] = Metric(setting, value, never)
        return self.by_name[name].value

    def _of_whole_run(self, expr: Expr, scope: Scope) -> Node | None:
        if isinstance(expr, Name):
            return self._name(expr.name, scope)
        if not isinstance(expr, Call) or expr.function not in operators.METRIC_FUNCTIONS:
            return None
        count = operators.METRIC_FUNCTIONS[expr.function]
        if expr.function in operators.WINDOWED and len(expr.args) not in (1, 3):
            cause = f"{expr.function}() takes 1 argument, or 3 for a window; not {len(expr.args)}."
            raise InputError(cause, scope.place, f"Write {expr.function}(x, 30, time.end).")
        if expr.function not in operators.WINDOWED:
            operators.check_arity(expr.function, len(expr.args), count, count, scope.place)
        self._refuse_in_groups(f"{expr.function}()", scope)
        result = self._function(expr, scope)
        self._results.add(result)
        return result

    def _of_a_moment(self, expr: Expr, scope: Scope) -> Node | None:
        if not isinstance(expr, Name) or expr.name != "Rt" or "Rt" in self.lowering.names():
            return None
        if scope.totals:
            raise InputError("Rt is one number for all groups.", scope.place, "Select no group.")
        return self._rt(self.system)

    def _refuse_in_groups(self, what: str, scope: Scope) -> None:
        if scope.totals != ():
            fix = "Put the sum or the selection inside: final(sum(share * R)), peak(I[old])."
            raise InputError(f"{what} is one number for all groups.", scope.place, fix)

    def _name(self, name: str, scope: Scope) -> Node | None:
        if name in self.scenario.metrics and name != self._open[-1]:
            if name in self.scenario.parameters:
                cause = f"'{name}' names both a metric and a parameter."
                raise InputError(cause, scope.place, "Rename the metric.")
            self._refuse_in_groups(f"the metric '{name}'", scope)
            return self._add(name)
        if name == "t":
            fix = "Use it inside a function, like first_time(t > 30); the last day is time.end."
            raise InputError("'t' has no single value in a metric.", scope.place, fix)
        if name == "Rt" and name not in self.lowering.names():
            fix = "Say which value is meant, like final(Rt) or first_time(Rt < 1)."
            raise InputError("'Rt' changes during the run.", scope.place, fix)
        if "." in name:
            return self._address(name, scope)
        if name not in (known := [*self.lowering.names(), "pi"]):
            fix = suggest(name, [*self.scenario.metrics, *known])
            if name in self.scenario.metrics:
                fix = "A metric cannot build on itself."
            elif name == "R0":
                fix = "The reproduction number at the start of the run is initial(Rt)."
            raise InputError(f"'{shorten(name)}' is not defined.", scope.place, fix)
        return None

    def _address(self, address: str, scope: Scope) -> Node:
        scenario = self.scenario
        head, _, rest = address.partition(".")
        if head == "initial" and rest in self.lowering.states:
            return self.lowering.name(rest, replace(INITIAL, totals=scope.totals))
        settings = [scenario.time.end, *scenario.solver.options.values()]
        for intervention in self.system.written_interventions.values():
            settings += [v for k, v in intervention.options.items() if k not in ("when", "until")]
            settings += [change.value for change in intervention.changes]
        by_address = {setting.address: setting for setting in settings}
        check_known(address, list(by_address), "an address with a value here", scope.place)
        return self.lowering.constant(by_address[address])

    def _probe(self, kind: type[Probe], *nodes: Node) -> Probe:
        key = (kind, *nodes)
        if key not in self.probes:
            self.probes[key] = kind(self.system, f"probe {len(self.probes)}", *nodes)
        return self.probes[key]

    def _function(self, call: Call, scope: Scope) -> Node:
        system, function, argument = self.system, call.function, call.args[0]
        if function == "active":
            name = argument.name if isinstance(argument, Name) else "?"
            check_known(name, list(system.written_interventions), "an intervention", scope.place)
            return variables.time_active(name) if name in self.scenario.interventions else g.ZERO
        within = replace(TOTALS, place=scope.place, extension=self._of_a_moment)
        series = self.lowering.lower(argument, within)
        if function in ("initial", "final", "at"):
            return self._value_at(call, g.as_number(system.as_held(series)), scope)
        entry = probes.FUNCTIONS.get(function)
        takes_condition = entry is not None and entry.takes_condition
        if takes_condition:
            series = operators.as_condition(series, system.moving, scope.place)
        window, is_valid = self._window(call, scope)
        if window and entry is None:
            after, before = (operators.compare("le", end, variables.TIME) for end in window)
            series = g.where(after & ~before, g.as_number(series), 0)
        series, number = system.observers.add(series, is_watched=takes_condition)
        if not series.is_logical:
            sides = system.sliding.unmixed_sides(series)
            self.own_limits.setdefault(self._open[-1], set()).update(sides)
        if entry is None:
            assert function == "total", f"{function} has no probe"
            result = system.total_of_held(g.where(in_pass(number), g.as_number(series), 0))
        else:
            watched = series if takes_condition else g.as_number(series)
            result = self._probe(entry.probe, watched, *window).slot(entry.slot)
            if entry.may_be_never:
                self._never[result] = g.equal(result, g.INFINITY)
        if number:
            system.observers.passes.setdefault(number, []).append(result)
        if is_valid is not g.TRUE:
            result = g.where(is_valid, result, math.nan)
            self._never[result] = ~is_valid
        return result

    def _window(self, call: Call, scope: Scope) -> tuple[list[Node], Node]:
        """Its two ends, if there are any, and whether they lie in order within the run."""
        if not call.args[1:]:
            return [], g.TRUE
        names = [f"the {end} of the window in {call.function}()" for end in ("start", "end")]
        (start, has_start), (end, has_end) = (
            self._moment(arg, name, scope) for arg, name in zip(call.args[1:], names, strict=True)
        )
        is_in_order = start <= end + self.system.instant
        if start in self.deferred or end in self.deferred:
            return [start, end], has_start & has_end & is_in_order
        setting = replace(self.scenario.metrics[self._open[-1]], address=names[1])
        fix = "Give two times, not a time and a length."
        self.lowering.require(checks.Check(setting, end, is_in_order, "follow its start", fix))
        return [start, end], g.TRUE

    def _moment(self, expr: Expr, name: str, scope: Scope) -> tuple[Node, Node]:
        """A time, and whether it lies in the run. One that is no result itself has to."""
        moment, end = g.as_number(self.lowering.lower(expr, scope)), self.system.end
        if self._results.isdisjoint(g.walk([moment])):
            setting = replace(self.scenario.metrics[self._open[-1]], address=name)
            inside = (moment >= 0) & (moment <= end + self.system.instant)
            fix = "Choose a time from 0 to time.end."
            self.lowering.require(checks.Check(setting, moment, inside, "lie in the run", fix))
            return moment, g.TRUE
        placeholder = g.symbol(f"moment {len(self.deferred)}")
        self.deferred[placeholder] = moment
        return placeholder, (placeholder >= 0) & (placeholder <= end)

    def _value_at(self, call: Call, series: Node, scope: Scope) -> Node:
        end = self.system.end
        if call.function != "at":
            moment = end if call.function == "final" else g.ZERO
            return self._probe(probes.ValueAt, series, moment).slot("value")
        moment, is_valid = self._moment(call.args[1], "the time in at()", scope)
        result = self._probe(probes.ValueAt, series, moment).slot("value")
        if is_valid is not g.TRUE:
            self._never[result] = ~is_valid
        return result
