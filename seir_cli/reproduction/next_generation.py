"""The next-generation matrix F / V of van den Driessche and Watmough, at any moment of a run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial

from seir_cli.equations.routes import Along, Route
from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Node
from seir_cli.kernel.transform import substitute
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.infection import backwards, infer, reach
from seir_cli.reproduction.influence import Influence
from seir_cli.reproduction.offspring import Offspring
from seir_cli.reproduction.per_case import per_case, without

_FIRST_CASES = g.lift(1e-100)


class NextGeneration:
    """`new` is F and `transitions` is V, applied to the symbols `cases`, by infected compartment.

    Their coefficients use the system's states and the parameters in force, unless other `rates`
    are given for the flows. If `averaged`, they are mixed in a slide as the flows are.
    """

    def __init__(
        self, system: System, rates: dict[str, Node] | None = None, averaged: bool = False
    ) -> None:
        self.system, self._averaged = system, averaged
        self.rates = rates or {name: leg.rate for name, leg in system.legs.items()}
        self.infection = infection = infer(system)
        self.cases = {
            c: g.symbol(f"cases: {c}", system.states[c].shape) for c in infection.compartments
        }
        leaving = [
            (leg.route, leg.route.carried(self._exit_rate(name, source), self.cases[source]))
            for name, leg in system.legs.items()
            if (source := leg.route.source) in self.cases
        ]
        leaving = [(route, self._mean(amount)) for route, amount in leaving]
        self.new = self.new_cases(infection.flows)
        moved = self._net([*leaving, *map(self._caused, infection.shedding)])
        self.transitions = [-change for change in moved]
        self._offspring = Offspring(system.space, self.cases, self.new, self.transitions, leaving)
        losses = [loss for route, amount in leaving for loss in route.losses(amount)]
        self.exits = [g.add_all(x for name, x in losses if name == c) for c in self.cases]
        self._require_an_end([route for route, _ in leaving])

    def amounts(self) -> list[tuple[Route, Node]]:
        """Of every leg, at t = 0."""
        legs, states = self.system.legs, self.system.states
        amounts = [legs[name].route.amount(rate, states) for name, rate in self.rates.items()]
        return list(zip((leg.route for leg in legs.values()), self.at_start(amounts), strict=True))

    def new_cases(self, flows: Iterable[str]) -> list[Node]:
        """The part of F that is due to some of the new infections."""
        return self._net(map(self._caused, flows))

    def at_start(self, nodes: Iterable[Node]) -> list[Node]:
        return substitute(self.system.without_interventions(nodes), {TIME: ZERO})

    def at(self, nodes: Sequence[Node], state: dict[str, Node]) -> list[Node]:
        """Nodes as the first cases arrive: a condition such as I > 0 already holds."""
        states = self.system.states
        exact = {states[name]: g.broadcast(x, states[name].shape) for name, x in state.items()}
        exact |= {states[c]: g.broadcast(ZERO, states[c].shape) for c in self.cases}
        seeded = exact | {states[c]: g.broadcast(_FIRST_CASES, states[c].shape) for c in self.cases}
        early = self.at_start(nodes)
        conditions = [node for node in g.walk(early) if node.op in ("lt", "le")]
        exact |= dict(zip(conditions, substitute(conditions, seeded), strict=True))
        pairs = zip(substitute(early, exact), nodes, strict=True)
        return [g.broadcast(value, node.shape) for value, node in pairs]

    def _net(self, amounts: Iterable[tuple[Route, Node]]) -> list[Node]:
        change = self.system.net_change(amounts)
        return [change[name] for name in self.cases]

    def _caused(self, flow: str) -> tuple[Route, Node]:
        cases = {self.system.states[name]: symbol for name, symbol in self.cases.items()}
        route = self.system.legs[flow].route
        amount = per_case(route.amount(self.rates[flow], self.system.states), cases)
        return route, g.broadcast(self._mean(amount), route.shape)

    def _mean(self, amount: Node) -> Node:
        return self.system.averaged(amount) if self._averaged else amount

    def _exit_rate(self, flow: str, source: str) -> Node:
        """A head."""
        if isinstance(self.system.legs[flow].route, Along):
            return self.rates[flow]
        people, state = self.system.compartments[source], self.system.states[source]
        # The name of a flow that strikes at any stage stands for a sum over the stages.
        one = {x: g.broadcast(g.lift(people.size / x.size), x.shape) for x in (state, people)}
        amount = self.rates[flow]
        vanishes = without(amount, one)[amount] is ZERO
        if not vanishes and Influence(self.system, flow).runs_without({source}):
            name = self.system.legs[flow].transfer
            cause = f"'{name}' goes on when {source} is empty, so a case has no typical stay there."
            fix = f"R0 and Rt need a rate that vanishes with {source}, like gamma * {source}."
            raise InputError(cause, self.system.legs[flow].setting.place, fix)
        return per_case(amount, one)

    def _require_an_end(self, routes: list[Route]) -> None:
        ends = [r.source or "" for r in routes if r.target not in self.cases]
        edges = [(r.source or "", r.target or "") for r in routes]
        ending = reach(ends, backwards(edges))
        if stuck := [name for name in self.cases if name not in ending]:
            cause = f"a case in {stuck[0]} stays infected for ever, so R0 and Rt have no bound."
            fix = "Add a flow of recovery or death, or leave it out of 'infected'."
            for flow in self.system.legs.values():
                is_own = not flow.route.source and flow.route.target == stuck[0]
                if is_own and self.system.states[stuck[0]] in g.symbols_in(flow.rate):
                    fix = (
                        f"If '{flow.transfer}' is a net rate, write what it takes away as a "
                        f"flow of its own, like {stuck[0]} -> at 0.1 * {stuck[0]}."
                    )
            raise InputError(cause, self.system.scenario.model.place, fix)

    @cached_property
    def maps(self) -> spectrum.LinearMaps:
        return self.maps_with(self.new, self.transitions)

    def maps_with(self, new: list[Node], transitions: list[Node]) -> spectrum.LinearMaps:
        maps = {"new": new, "transitions": transitions, "exits": self.exits}
        return spectrum.LinearMaps(maps, list(self.cases.values()))

    @cached_property
    def smallest_maps(self) -> spectrum.LinearMaps:
        """Those with the radius Rt that cost least: F / V itself, if V has a closed form."""
        if self._offspring.couples_groups:
            return self.maps
        shapes = self._offspring.entries.shapes
        cases = [g.symbol(f"new cases {index}", shape) for index, shape in enumerate(shapes)]
        return spectrum.LinearMaps({"new": self._offspring.apply(cases)}, cases)

    @cached_property
    def reproduction_number(self) -> Node:
        """Rt, which can be compiled unless the model is large."""
        if (radius := self._offspring.radius()) is not None:
            return radius
        solve = partial(spectrum.reproduction_numbers, self.smallest_maps)
        return g.external(solve, *self.smallest_maps.coefficients)


def effective_reproduction_number(system: System) -> Node:
    """In a slide a case meets both sides of the limit, so this is the radius of the mixed flows."""
    # The second mean changes no value, and tells metrics that this one needs no warning.
    return system.averaged(NextGeneration(system, averaged=True).reproduction_number)
