"""An imported model as the sections of a scenario."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from typing import Any

from seir_cli import limits
from seir_cli.errors import shorten
from seir_cli.expressions.syntax import Call, Expr, Name, Number, names_in, to_text
from seir_cli.sbml.importing import algebra, piecewise
from seir_cli.sbml.importing.dependence import Dependence
from seir_cli.sbml.importing.events import Schedule
from seir_cli.sbml.importing.records import Model, Reaction
from seir_cli.sbml.words import printable_words

_TALLEST = limits.EXPRESSION_DEPTH // 2
_WRITABLE_COUNT = (1e-15, 1e15)


class Draft:
    """Species that are `signed` get equations, since a flow cannot take a compartment below 0."""

    def __init__(
        self,
        model: Model,
        dependence: Dependence,
        moment: float,
        signed: Container[str] = (),
        together: Container[str] = (),
    ) -> None:
        self._model = model = replace(model, taken=set(model.taken))
        self._dependence = dependence
        self._define: dict[str, str] = {}
        self._flows: dict[str, str] = {}
        self._compartments = [name for name in dependence.reacting if name not in signed]
        for name, reaction in model.reactions.items():
            self._add_flows(name, reaction)
        if not self._flows:
            self._compartments = []
        parameters = self._parameters()
        self._shown = self._to_show(parameters)
        self.schedule = Schedule(model, dependence, together, self._visible(), moment)
        parameters |= dict.fromkeys(self.schedule.memory, "0")
        self.sections: dict[str, Any] = {
            "model": {"compartments": self._compartments, "define": self._define},
            "parameters": parameters,
            "initial": {x: self._text(model.quantities[x].start) for x in dependence.states},
            "interventions": {
                name: self._texts(timing) | {"assign": self._texts(assignments)}
                for name, (timing, assignments) in self.schedule.interventions.items()
            },
            "show": self._shown,
            "labels": self._labels(),
        }
        self.sections["model"] |= {"flows": self._flows, "equations": self._equations()}
        self.sections["model"] = {key: x for key, x in self.sections["model"].items() if x}

    def _text(self, expr: Expr | None) -> str:
        """Parts that would nest too deeply become definitions."""

        def step(part: Expr, args: list[tuple[Expr, int]]) -> tuple[Expr, int]:
            if isinstance(part, Number) and part.value == math.pi:
                return (part if "pi" in self._names() else Name("pi")), 0
            if not isinstance(part, Call):
                return part, 0
            part, height = Call(part.function, tuple(x for x, _ in args)), max(h for _, h in args)
            if height < _TALLEST:
                return part, height + 1
            self._define[name := self._model.new_name("part")] = to_text(part)
            return Name(name), 0

        text = to_text(algebra.folded(piecewise.regrouped(expr or algebra.ZERO), step)[0])
        return f"({text})" if text.lower() in ("true", "false", "null") else text  # as names

    def _texts(self, exprs: dict[str, Expr]) -> dict[str, str]:
        return {key: self._text(expr) for key, expr in exprs.items()}

    def _names(self) -> list[str]:
        return [*self._model.quantities, *self._model.reactions]

    def _add_flows(self, name: str, reaction: Reaction) -> None:
        """A count that is a formula cannot stand by the arrow, and gets a flow of its own."""
        sides: tuple[list[str], list[str]] = [], []
        net, apart = defaultdict[str, float](float), {}
        for is_given, ends in enumerate((reaction.reactants, reaction.products)):
            for species, count in (end for end in ends if end[0] in self._compartments):
                n = algebra.plain_number(count)
                if n is not None and _WRITABLE_COUNT[0] < abs(n) < _WRITABLE_COUNT[1]:
                    written = species if abs(n) == 1 else f"{to_text(Number(abs(n)))} {species}"
                    sides[is_given ^ (n < 0)].append(written)
                    net[species] += n if is_given else -n
                elif n != 0:
                    is_negative = self._dependence.at_start(count) < 0
                    size = algebra.negative(count) if is_negative else count
                    arrow = f"-> {species}" if is_given ^ is_negative else f"{species} ->"
                    flow = self._model.new_name(f"{name}_{species}")
                    apart[flow] = _flow(arrow, self._text(algebra.times(size, Name(name))))
        rate = self._text(reaction.rate)
        if any(abs(change) > _WRITABLE_COUNT[0] for change in net.values()):
            self._flows[name] = _flow(" -> ".join(map(" + ".join, sides)).strip(), rate)
        else:
            self._define[name] = rate
        self._flows |= apart

    def _parameters(self) -> dict[str, Any]:
        """A rule is one where it can be, so that an intervention can change it."""
        dependence, parameters = self._dependence, dict[str, Any]()
        events = self._model.events.values()
        read = dependence.read_by(
            x for each in events for x in (each.trigger, *each.assignments.values())
        )
        for name, each in self._model.quantities.items():
            if name in dependence.states:
                continue
            if each.rule is None:
                parameters[name] = self._text(each.start)
            elif name in dependence.on_states or not math.isfinite(dependence.at_start(each.rule)):
                self._define[name] = self._text(each.rule)
            elif steps := piecewise.as_steps(
                each.rule, is_seen_at_jumps=each.is_species or name in read
            ):
                parameters[name] = {"steps": self._texts(steps)}
            else:
                parameters[name] = self._text(each.rule)
        return parameters

    def _equations(self) -> dict[str, str]:
        model, states = self._model, self._dependence.states
        names = (name for name in states if name not in self._compartments)
        slopes = {name: model.quantities[name].slope or model.net_change(name) for name in names}
        # A scenario needs something to integrate.
        return self._texts(slopes if states else {model.new_name("elapsed"): algebra.ONE})

    def _to_show(self, parameters: Container[str]) -> list[str]:
        """The other species, the rules that read states, and results that nothing else reads."""
        model, dependence = self._model, self._dependence
        used = {name for expr in model.formulas() for name in names_in(expr)}
        shown = []
        for name, each in model.quantities.items():
            is_plain = each.start and algebra.plain_number(each.start) is not None
            is_result = name not in used and (name in dependence.assigned or not is_plain)
            is_wanted = each.is_species or is_result or name not in parameters
            is_own = name in model.labels and name not in dependence.states
            if is_own and (is_wanted or not model.reactions):
                shown.append(name)
        return shown

    def _visible(self) -> set[str]:
        return {*self._dependence.states, *self._dependence.read_by(map(Name, self._shown))}

    def _labels(self) -> dict[str, str]:
        given = ((name, self._model.labels.get(name, "")) for name in self._names())
        labels = {name: shorten(printable_words(x), limits.LABEL_LENGTH) for name, x in given}
        return {
            name: label for name, label in labels.items() if label not in ("", "~", "null", name)
        }


def _flow(arrow: str, rate: str) -> str:
    # In `S -> at at * S`, the first word would pass for a target.
    return f"{arrow} at ({rate})" if rate.lower().split()[0] == "at" else f"{arrow} at {rate}"
