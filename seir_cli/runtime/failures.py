"""Says when and why a lane failed, and what to do about it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from seir_cli import limits
from seir_cli.equations import variables as v
from seir_cli.equations.lowering import RUN
from seir_cli.equations.routes import Along
from seir_cli.equations.system import System
from seir_cli.equations.variables import Status
from seir_cli.errors import ComputationError, InputError, Place, SeirError, listing, shorten
from seir_cli.expressions.syntax import to_text
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.program import Memory
from seir_cli.kernel.transform import rebuild
from seir_cli.methods import METHODS, in_words
from seir_cli.metrics.functions import Metric

_NOT_FINITE_FIX = "Look for a division by 0, or the root or log of a negative number."
_SMOOTH_FIX = (
    "Write it as an intervention with a gap between 'when' and 'until', "
    "or let the rate change gradually, like min(10, 10 * S)."
)
_HUGE = 1e30


def cause(system: System, metrics: dict[str, Metric], status: Status, failed_on: int) -> str:
    """A few words, the same for all lanes that fail alike."""
    if status == Status.INVALID:
        check = list(system.lowering.checks.values())[failed_on]
        return f"{check.setting.address} must {check.rule}"
    if status == Status.BAD_METRIC:
        return f"the metric {list(metrics)[failed_on]} is not finite"
    return _FAILURES[status][0]


class Diagnosis:
    """`memory` holds one lane, as it was when it failed."""

    def __init__(self, system: System, metrics: dict[str, Metric], memory: Memory) -> None:
        self.system, self.memory, self.scenario = system, memory, system.scenario
        self.metrics, self.failed_on = metrics, int(memory[v.FAILED_ON.attr][0])
        self.t = float(memory[v.TIME.attr][0])
        self.when = self.scenario.time.describe(self.t)

    def value(self, node: Node) -> Array:
        return Evaluator([node])(self.memory)[0]

    def error(self, status: Status) -> SeirError:
        return _FAILURES[status][1](self)

    def _group(self, node: Node, flat_index: int) -> str:
        is_matrix = node.shape[:1] > (1,) and node not in self.system.states.values()
        if is_matrix or math.prod(node.shape[1:]) == 1:
            return ""
        index = np.unravel_index(flat_index, node.shape)[1:]
        axes = zip(self.system.space.groups.values(), index, node.shape[1:], strict=True)
        return f"[{', '.join(labels[int(i)] for labels, i, size in axes if size > 1)}]"

    def _invalid(self) -> SeirError:
        check = list(self.system.lowering.checks.values())[self.failed_on]
        holds, values = np.broadcast_arrays(self.value(check.holds), self.value(check.value))
        index = int(np.argmin(holds))
        address = check.setting.address + self._group(check.holds, index)
        text = f"{address} is {values.flat[index]:,.10g}, but must {check.rule}."
        return InputError(text, check.setting.place, check.fix)

    def _not_finite(self) -> SeirError:
        if self.scenario.solver.is_adaptive or self.t == 0:
            return self._broken_expression() or self._stalled()
        sizes = [np.abs(self.value(state)).max() for state in self.system.states.values()]
        unstable = max(sizes) > _HUGE or np.isfinite(self.memory[v.NEGATIVE_AT.attr][0])
        if not unstable and (error := self._broken_expression()):
            return error
        step = self.value(self.system.solver["step"]).item()
        text = f"{self.scenario.solver.method} at step {step:g} blows up after {self.when}."
        return ComputationError(text, None, "Take a smaller step, or use --method auto.")

    def _broken_expression(self) -> SeirError | None:
        """The first thing that is not finite now, or a little further on."""
        system, model = self.system, self.scenario.model
        suspects = [(f"the flow '{f.name}'", f.setting, f.amount) for f in system.transitions]
        for name, setting in model.equations.items():
            suspects.append((setting.address, setting, system.derivatives[system.states[name]]))
        for intervention in system.interventions:
            for key in {"when", "until"} & intervention.options.keys():
                setting = intervention.record.options[key]
                nodes = g.walk([intervention.options[key]])
                for side in (arg for node in nodes if node.op in ("lt", "le") for arg in node.args):
                    nan_or_0 = g.where(g.equal(side, side), 0, side)
                    suspects.append((setting.address, setting, nan_or_0))
        for name, metric in self.metrics.items():
            for total in g.symbols_in(metric.value) & system.derivatives.keys():
                suspects.append((f"the metric '{name}'", metric.setting, system.derivatives[total]))
        evaluate = Evaluator([node for _, _, node in suspects])
        slopes = {state.attr: self.value(rate) for state, rate in system.derivatives.items()}
        reach = self.value(system.solver.get("step", system.end * 1e-9)).item()
        for h in (0, reach / 2, reach):
            with np.errstate(all="ignore"):
                ahead = {name: self.memory[name] + h * slope for name, slope in slopes.items() if h}
            values = evaluate(self.memory | ahead | {v.TIME.attr: np.array([self.t + h])})
            for (what, setting, _), value in zip(suspects, values, strict=True):
                if not np.isfinite(value).all():
                    when = self.scenario.time.describe(self.t + h)
                    text = f"{what} is not a finite number at {when}."
                    return ComputationError(text, setting.place, _NOT_FINITE_FIX)
        return None

    def _negative(self) -> SeirError:
        values = {c: self.value(self.system.states[c]) for c in self.scenario.model.counted}
        name = min(values, key=lambda name: values[name].min())
        index, state = int(values[name].argmin()), self.system.states[name]
        drains = {}
        for flow in self.system.transitions:
            change = self.system.net_change([(flow.route, flow.amount)])[name]
            drains[flow] = self.value(g.broadcast(change, state.shape)).flat[index]
        flow = min(drains, key=drains.__getitem__)
        emptied, rate = name + self._group(state, index), flow.setting.text
        text = f"the flow '{flow.name}' takes {emptied} below 0 at {self.when}."
        gradual, abrupt = f"min({rate}, 10 * {name})", f"if({name} > 0, {rate}, 0)"
        fix = f"Let its rate fall to 0 with {name}, like {gradual} or {abrupt}."
        if isinstance(flow.route, Along) or name not in (x.compartment for x in flow.route.sources):
            fix = "Its rate is negative. Check its signs, or turn the arrow round."
        if self.memory[v.BELOW_ATOL.attr][0]:
            fix += "\nOr a value below atol was lost: lower solver.atol, or use --method auto."
        return ComputationError(text, flow.setting.place, fix)

    def _endless(self) -> SeirError:
        def starts(name: str) -> float:
            return float(self.memory[v.event_count(name, "start").attr][0])

        interventions = self.scenario.interventions.values()
        busiest = max(interventions, key=lambda each: starts(each.name), default=None)
        if busiest and starts(busiest.name) > 20:
            text = f"'{busiest.name}' switches on and off without end at {self.when}."
            fix = "Leave a gap between the thresholds, like when: I > 20000 and until: I < 15000."
            is_full = 2 * starts(busiest.name) >= limits.SWITCHES
            if is_full or not {"when", "until"} <= busiest.options.keys():
                fix = f"A run may switch {limits.SWITCHES:,} times: let it last longer each time."
            return ComputationError(text, busiest.place, fix)
        floors = [x for node, x in self.system.lowering.comparisons.items() if node.op == "whole"]
        last = int(self.memory[v.LAST_FLIP.attr][0])
        if floors and (last < 0 or self.system.comparisons[last].op == "whole"):
            names = listing(dict.fromkeys(shorten(to_text(call)) for call, _ in floors), 3)
            text = f"{names} jumps too often, or back and forth without end, by {self.when}."
            fix = f"A run may switch {limits.SWITCHES:,} times. Round more coarsely, or not at all."
            return ComputationError(text, floors[0][1], fix)
        what, place = self._written(last)
        text = f"{what} switches back and forth without end at {self.when}."
        fix = _SMOOTH_FIX
        if "step" in self.system.solver:
            fix += "\nOr the step is too long to follow it: shorten it, or use --method auto."
        return ComputationError(text, place, fix)

    def _cannot_slide(self) -> SeirError:
        what, place = self._written(self.failed_on)
        text = f"at {self.when}, {what} meets its limit, and no steady mix of its cases is found."
        return ComputationError(text, place, _SMOOTH_FIX)

    def _same_limit(self) -> SeirError:
        other, place = self._written(self.failed_on)
        sliding = [s for s in self.system.sliding.surfaces if self.value(s.slides).any()]
        held = " and ".join(self._written(surface.number)[0] for surface in sliding)
        text = f"from {self.when}, the model is held by {held}, at the very limit of {other}."
        fix = "Write the limit the same way in both, so that they can share the flow."
        return ComputationError(text, place, fix)

    def _written(self, index: int) -> tuple[str, Place | None]:
        """One of the system's comparisons in the user's words, with the flow that has it."""
        system, model, lowering = self.system, self.scenario.model, self.system.lowering
        rates = {f"the flow '{name}'": lowering.name(name, RUN) for name in model.flows}
        rates |= {s.address: lowering.by_group(s, RUN) for s in model.equations.values()}
        wanted = system.comparisons[index] if index >= 0 else None
        for owner, rate in rates.items():
            for node in (node for node in g.walk([rate]) if node in lowering.comparisons):
                held = rebuild(node, [system.switches.as_held(side) for side in node.args])
                if wanted is node or wanted is held:
                    call, place = lowering.comparisons[node]
                    return f"{shorten(to_text(call))} in {owner}", place
        return "a comparison", model.place

    def _too_many_steps(self) -> SeirError:
        method = self.scenario.solver.method
        fix = "Shorten the run, raise solver.rtol or solver.atol, or slow the fastest rate."
        if not METHODS[method].for_stiff:
            suited = [name for name, entry in METHODS.items() if entry.for_stiff]
            fix = f"The model looks stiff: use --method {in_words(suited)}."
        return ComputationError(f"{method} needs too many steps from {self.when} on.", None, fix)

    def _stalled(self) -> SeirError:
        text = f"the solver cannot get past {self.when}: the solution seems to grow without bound."
        fix = "Check the equations there, or end the run earlier."
        if self.scenario.solver.is_adaptive and not METHODS[self.scenario.solver.method].for_stiff:
            fix += " If the model is stiff, use --method auto."
        elif self.scenario.solver.method != "lsoda":
            fix += " If instead a rate is above 1e10 or so, lower it, or use --method lsoda."
        return ComputationError(text, self.scenario.model.place, fix)

    def _bad_move(self) -> SeirError:
        record = self.system.interventions[self.failed_on].record
        text = f"a move of '{record.name}' is negative or not finite at {self.when}."
        return ComputationError(text, record.moves[0].amount.place, "Bound it, like max(0, ...).")

    def _bad_assignment(self) -> SeirError:
        setting = self.system.assignments[self.failed_on].change.value
        name = self.system.assignments[self.failed_on].change.name
        fault, fix = "not finite", _NOT_FINITE_FIX
        if name in self.scenario.model.counted:
            fault = "negative or not finite"
            fix = (
                f"Bound what it takes, like {name} - min({name}, 10); or use a move, which does so."
            )
        return ComputationError(f"{setting.address} is {fault} at {self.when}.", setting.place, fix)

    def _negative_rate(self) -> SeirError:
        flow = self.system.transitions[self.failed_on]
        text = f"the rate of the flow '{flow.name}' is negative from {self.when} on."
        fix = "By chance a flow cannot run backwards. Bound it, like max(0, ...), or write two."
        return ComputationError(text, flow.setting.place, fix)

    def _uncountable(self) -> SeirError:
        text = f"by {self.when} there are too many people to count one by one."
        return ComputationError(text, None, "Check the inflows, or leave out --stochastic.")

    def _bad_metric(self) -> SeirError:
        name, metric = list(self.metrics.items())[self.failed_on]
        text = f"the metric '{name}' is not a finite number."
        return ComputationError(text, metric.setting.place, _NOT_FINITE_FIX)


# For each failure, its cause in a few words and the full error. `cause` fills in the blank ones.
_FAILURES: dict[Status, tuple[str, Callable[[Diagnosis], SeirError]]] = {
    Status.INVALID: ("", Diagnosis._invalid),
    Status.BAD_METRIC: ("", Diagnosis._bad_metric),
    Status.NOT_FINITE: ("a value is not finite", Diagnosis._not_finite),
    Status.NEGATIVE: ("a compartment turns negative", Diagnosis._negative),
    Status.ENDLESS: ("switches without end", Diagnosis._endless),
    Status.TOO_MANY_STEPS: ("needs too many steps", Diagnosis._too_many_steps),
    Status.STALLED: ("the solver cannot go on", Diagnosis._stalled),
    Status.BAD_MOVE: ("a move is negative or not finite", Diagnosis._bad_move),
    Status.BAD_ASSIGNMENT: ("an assigned value is not valid", Diagnosis._bad_assignment),
    Status.NEGATIVE_RATE: ("a rate is negative", Diagnosis._negative_rate),
    Status.UNCOUNTABLE: ("too many people to count", Diagnosis._uncountable),
    Status.CANNOT_SLIDE: ("stuck on a comparison", Diagnosis._cannot_slide),
    Status.SAME_LIMIT: ("one limit is written in two ways", Diagnosis._same_limit),
}


def raise_if_invalid(system: System) -> None:
    for index, holds in enumerate(system.evaluate(list(system.lowering.checks))):
        if not holds.all():
            where = {v.FAILED_ON.attr: np.array([float(index)]), v.TIME.attr: np.zeros(1)}
            raise Diagnosis(system, {}, system.lowering.inputs | where).error(Status.INVALID)
