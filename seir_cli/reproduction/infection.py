"""Which compartments carry infection, and which flows are new infections, from structure alone.

A flow is *driven* when people outside its source raise it, as I raises beta * S * I / N. Any other
flow is *progress*. A driven flow infects when its target leads by progress to a driver of such a
flow, and the compartments along that way are the infected. Imports and infections that lead to no
further case add nothing to R0, but they are counted as infections.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from seir_cli.equations.routes import Along
from seir_cli.equations.system import System
from seir_cli.errors import InputError, listing
from seir_cli.kernel import graph as g
from seir_cli.kernel.transform import substitute
from seir_cli.reproduction.influence import Influence
from seir_cli.reproduction.pairing import REORDER, Pairing

Edges: TypeAlias = list[tuple[str, str]]
_NAME_THEM = "Name the compartments that carry infection under 'model', like infected: [E, I]."


@dataclass(frozen=True)
class Infection:
    """`compartments` leaves out stages that infect nobody and lead to none that does.

    Flows are named as in `System.legs`.

    `flows` are the new infections, `susceptible` their sources, and `infectious` what drives them.
    `shedding` has the inflows by which the infected fill a reservoir, such as water, or travel.

    `counted` has every flow that infects somebody: `flows`, imports, and some of the `dead_ends`.
    Those are raised by the infected and lead to no further case, as do spillover and quarantine.
    By `arrivals` come people who were infected elsewhere.
    """

    compartments: tuple[str, ...]
    flows: tuple[str, ...]
    susceptible: tuple[str, ...]
    infectious: tuple[str, ...]
    shedding: tuple[str, ...]
    counted: tuple[str, ...]
    dead_ends: tuple[str, ...]
    arrivals: tuple[str, ...]


class NoInfection(InputError):
    """No flow passes anything on, as against flows that can be read in two ways."""


_inferred: WeakKeyDictionary[System, Infection] = WeakKeyDictionary()


def reach(starts: Iterable[str], edges: Edges) -> set[str]:
    """The starts, and all that they lead to."""
    targets = defaultdict(list)
    for source, target in edges:
        targets[source].append(target)
    found = set(starts)
    pending = list(found)
    while pending:
        new = set(targets[pending.pop()]) - found
        found |= new
        pending += new
    return found


def backwards(edges: Edges) -> Edges:
    return [(target, source) for source, target in edges]


def transfers(system: System) -> Edges:
    """The flows and moves that join two compartments."""
    routes = [*(leg.route for leg in system.legs.values()), *(move.route for move in system.moves)]
    return [(route.source, route.target) for route in routes if route.source and route.target]


def populations(system: System) -> list[set[str]]:
    """The compartments that exchange people: hosts are one population, and vectors another."""
    edges = transfers(system)
    found: list[set[str]] = []
    for name in system.states:
        if not any(name in population for population in found):
            found.append(reach([name], edges + backwards(edges)))
    return found


def flows_of(system: System, legs: Iterable[str]) -> list[str]:
    """The flows to which some legs belong, by their names in the file."""
    transfers = [system.legs[name].transfer for name in legs]
    flows = system.scenario.model.flows
    owners = {transfer.name: name for name in flows for transfer in flows[name].transfers}
    return list(dict.fromkeys(owners.get(name, name) for name in transfers))


def weights_of(system: System, legs: Iterable[str]) -> dict[str, float]:
    """Some legs as multiples of flows; or of their transfers, quoted, where these differ."""
    weights: dict[str, float] = defaultdict(float)
    for leg in (system.legs[name] for name in legs):
        weights[leg.transfer] += leg.weight
    found: dict[str, float] = {}
    for name, flow in system.scenario.model.flows.items():
        own = {f'"{each.name}"': round(weights[each.name], 12) for each in flow.transfers}
        found |= own if len(set(own.values())) > 1 else {name: max(own.values())}
    return {name: weight for name, weight in found.items() if weight}


def rate_of(system: System, legs: Iterable[str]) -> str:
    """An expression for the people who pass some legs."""
    weights = weights_of(system, legs).items()
    return " + ".join(name if x == 1 else f"{x:.12g} * {name}" for name, x in weights) or "0"


def infer(system: System) -> Infection:
    """The scenario's `infected` is taken as given, where it has one."""
    model = system.scenario.model
    if not model.counted:
        cause = "R0 and Rt are derived from flows, and this model is given by its equations."
        fix = "Write it with compartments and flows, like infection: S -> I at beta * S * I / N."
        raise NoInfection(cause, model.place, fix)
    if system not in _inferred:
        structure = _Structure(system)
        _inferred[system] = structure.describe(set(model.infected) or structure.infected())
    return _inferred[system]


class _Structure:
    """`transfers` join two compartments and `inflows` have no source.

    `drivers` has the carriers that raise each driven flow. `progress` has the edges that people
    follow spontaneously, and `feeding` those from a compartment to the reservoir that it fills.
    """

    def __init__(self, system: System) -> None:
        self.system, self.model = system, system.scenario.model
        routes = {
            n: leg.route for n, leg in system.legs.items() if not isinstance(leg.route, Along)
        }
        self.influence = {name: Influence(system, name) for name, r in routes.items() if r.target}
        self.pairing = Pairing(system, self.influence)
        self.inflows = {name: r.target for name, r in routes.items() if r.target and not r.source}
        self.transfers = {
            n: (r.source, r.target) for n, r in routes.items() if r.source and r.target
        }
        self.progress = [e for n, e in self.transfers.items() if not self.influence[n].raisers]
        driven = {n: e for n, e in self.transfers.items() if self.influence[n].raisers}
        # Births and imports that follow the whole population pass nothing on.
        sources = self._at_risk(driven)
        self.feeding = [
            (raiser, target)
            for name, target in self.inflows.items()
            if target not in sources and sources.isdisjoint(self.influence[name].raisers)
            for raiser in self.influence[name].raisers
        ]
        edges = [*self.transfers.values(), *self.feeding]
        downstream = reach((target for _, target in driven.values()), edges)
        self.drivers = {name: self.influence[name].drivers(downstream) for name in driven}
        self.progress += [edge for name, edge in driven.items() if not self.drivers[name]]
        # Progress that other cases only speed up still goes on without them.
        for name, edge in driven.items():
            is_ill = edge[0] in self._ill([other for other in driven if other != name])
            if is_ill and self.influence[name].runs_without(self.drivers[name]):
                self.progress.append(edge)

    def _at_risk(self, driven: dict[str, tuple[str, str]]) -> set[str]:
        """The sources of driven flows, but for the ill and reservoirs that others only drain."""
        filled = {name: target for name, (_, target) in driven.items()} | self.inflows
        raising = [(x, end) for name, end in filled.items() for x in self.influence[name].raisers]
        cycles = [
            (source, target)
            for name, (source, target) in driven.items()
            if self.influence[name].raisers & reach([target], self.progress + raising)
        ]
        return {source for source, _ in cycles} - {target for _, target in cycles}

    def _carriers(self, flows: Iterable[str]) -> set[str]:
        return {driver for flow in flows for driver in self.drivers[flow]}

    def _ill(self, flows: list[str]) -> set[str]:
        """The drivers of these flows, and the stages that their cases pass before them."""
        carriers = self._carriers(flows)
        latent = [edge for edge in self.progress if edge[0] not in carriers]
        return carriers | reach((self.transfers[name][1] for name in flows), latent)

    def _between(self, flows: list[str], edges: Edges) -> set[str]:
        """The compartments on the way from the targets of these flows to their drivers."""
        onwards = reach((self.transfers[name][1] for name in flows), edges)
        return onwards & reach(self._carriers(flows), backwards(edges))

    def _transmissions(self, edges: Edges) -> list[str]:
        """The driven flows that keep one another going; tracing, for one, drops out."""
        flows = [name for name, drivers in self.drivers.items() if drivers]
        while True:
            between = self._between(flows, edges)
            kept = [n for n in flows if self.transfers[n][1] in between]
            kept = [n for n in kept if self.drivers[n] & between]
            if kept == flows:
                return flows
            flows = kept

    def infected(self) -> set[str]:
        edges = self.progress + self.feeding
        flows = self._transmissions(edges)
        if not flows:
            cause = "no flow of this model looks like an infection, so it has no R0 or Rt."
            fix = f"An infection reads like S -> I at beta * S * I / N. {_NAME_THEM}"
            fix = self._reordering() or fix
            raise NoInfection(cause, self.model.place, fix)
        sources = {self.transfers[name][0] for name in flows}
        uninfected = self._never_ill(flows, sources)
        edges = [edge for edge in edges if edge[0] not in uninfected]
        infected = self._between(flows, edges)
        for name in flows:
            source, target = self.transfers[name]
            if source in infected and not self._is_stage(source, name, flows, edges):
                cause = (
                    f"it is not clear whether {source} is infected: it leads to more cases, and "
                    f"yet '{name}' infects it ({source} -> {target})."
                )
                raise InputError(cause, self.model.place, _NAME_THEM)
        return infected

    def _reordering(self) -> str:
        """Advice for a flow with several ends, of which the wrong two may have been paired."""
        for flow, legs in self.pairing.events.items():
            for name, route in legs.items():
                if name in self.transfers and self.influence[name].raisers:
                    return f"'{flow}' is read as {route.source} -> {route.target}. {REORDER}"
        return ""

    def _never_ill(self, flows: list[str], sources: set[str]) -> set[str]:
        """The sources whose people, where they fall ill by progress, are imports and no relapses.

        That holds for an only source, and for all if they fill from one that no case enters.
        """
        if len(sources) == 1:
            return sources
        ill = self._carriers(flows) | {self.transfers[name][1] for name in flows}
        entered = ill | {target for source, target in self.transfers.values() if source in ill}
        healthy = [edge for edge in self.transfers.values() if edge[1] not in entered]
        has_root = any(sources <= reach([root], healthy) for root in sources - entered)
        return sources if has_root else set()

    def _is_stage(self, source: str, flow: str, flows: list[str], edges: Edges) -> bool:
        """Whether the source of a driven flow is on its way to driving that very flow."""
        is_ill = source in self._ill([name for name in flows if name != flow])
        return is_ill and not self.drivers[flow].isdisjoint(reach([source], edges))

    def describe(self, infected: set[str]) -> Infection:
        drivers = {
            name: self.influence[name].drivers(infected)
            for name, (source, target) in self.transfers.items()
            if target in infected and source not in infected
        }
        flows = [name for name in drivers if drivers[name]]
        cases = reach((self.transfers[name][1] for name in flows), list(self.transfers.values()))
        shedding, arrivals = [], []
        for name, target in self.inflows.items():
            influence = self.influence[name]
            if target not in infected:
                continue
            found = influence.drivers(infected)
            is_reservoir = (
                self._is_shed(name, found) if target not in cases else self._is_burst(name)
            )
            if found and cases and (is_reservoir or self._is_travel(name)):
                shedding.append(name)
            elif found and influence.drivers(set(self.model.compartments)) <= infected:
                flows.append(name)
                drivers[name] = found
            elif target in cases:
                arrivals.append(name)
        susceptible = {self.transfers[name][0] for name in flows if name in self.transfers}
        if not susceptible:
            self._refuse_split_infection(flows, infected)
        self._require_complete(infected, flows, susceptible)
        self.pairing.require_no_better(infected, shedding)
        infectious = {driver for name in flows for driver in drivers[name]}
        dead_ends = {} if self.model.infected else self._dead_ends(infected, susceptible)
        counted = {name for name in flows if not self._is_by_product(name, flows, cases)}
        counted |= {name for name, infects in dead_ends.items() if infects}
        counted |= self._imports(counted, infected, cases)
        return Infection(
            compartments=self.system.in_order(infected),
            flows=tuple(name for name in self.system.legs if name in flows),
            susceptible=self.system.in_order(susceptible),
            infectious=self.system.in_order(infectious),
            shedding=tuple(shedding),
            counted=tuple(name for name in self.system.legs if name in counted),
            dead_ends=tuple(dead_ends),
            arrivals=tuple(arrivals),
        )

    def _is_by_product(self, leg: str, flows: list[str], cases: set[str]) -> bool:
        """Whether it is what an infection sheds, as W is in S -> I + W."""
        legs = self.system.legs
        events = {legs[name].transfer for name in flows if name in self.transfers}
        return (
            leg in self.inflows and self.inflows[leg] not in cases and legs[leg].transfer in events
        )

    def _is_shed(self, inflow: str, drivers: set[str]) -> bool:
        """Whether it needs nobody to infect, as S * I and (M - Y) * I do, and I / N does not."""
        system, target = self.system, self.inflows[inflow]
        everyone = {system.everyone: g.symbol("everyone", system.everyone.shape)}
        used = g.symbols_in(*substitute([system.legs[inflow].rate], everyone))
        is_limited = system.states[target] in used and target not in drivers
        return self.influence[inflow].raisers <= drivers and not is_limited

    def _is_burst(self, inflow: str) -> bool:
        """Whether it is the rest of what a case turns into for good, as in I -> 100 V."""
        legs, target = self.system.legs, self.inflows[inflow]
        onwards = reach([target], self.progress)
        return any(
            legs[name].transfer == legs[inflow].transfer and end == target and start not in onwards
            for name, (start, end) in self.transfers.items()
            if (start, end) in self.progress
        )

    def _is_travel(self, inflow: str) -> bool:
        """Whether an inflow brings just the cases that an outflow takes from other groups."""
        system, target = self.system, self.inflows[inflow]
        if not system.space.shape or self.influence[inflow].uses != {target}:
            return False
        routes = {name: flow.route for name, flow in system.legs.items()}
        exits = [name for name, r in routes.items() if r.source == target and not r.target]
        rates = system.without_interventions(system.legs[n].rate for n in [inflow, *exits])
        # A varied value has no number here, and any will do where it is the same on both sides.
        values = {s: np.ones(1) for s in g.symbols_in(*rates) if not system.is_constant(s)}
        for state in system.states.values():
            values[state] = np.sqrt(np.arange(2, state.size + 2)).reshape(*state.shape, 1)
        coming, *going = system.evaluate(rates, values)
        return any(np.isclose(x.sum(), coming.sum(), atol=0) and (x != coming).any() for x in going)

    def _dead_ends(self, infected: set[str], susceptible: set[str]) -> dict[str, bool]:
        """Flows among the others that the infected raise, and whether each is taken to infect.

        It is in a population with no other cases, and where its people pass through a stage of
        their own to end as the cases do. Those who go straight there were vaccinated or culled.
        """
        everyone, edges = set(self.model.compartments), list(self.transfers.values())
        with_cases = reach(infected, edges + backwards(edges))
        # Also a later stage or a reservoir, where it infects none but the dead ends.
        later = [edge for edge in self.progress + self.feeding if edge[1] not in susceptible]
        ill = reach(infected, later)
        raised = {
            name: drivers
            for name, edge in self.transfers.items()
            if infected.isdisjoint(edge)
            and (drivers := self.influence[name].drivers(ill))
            and self.influence[name].drivers(everyone) <= ill
        }
        spontaneous = [edge for name, edge in self.transfers.items() if name not in raised]
        healthy = [edge for edge in spontaneous if edge[1] not in infected]
        onwards = [edge for edge in spontaneous if edge[0] not in susceptible]
        found = {}
        for name, drivers in raised.items():
            source, target = self.transfers[name]
            if source not in with_cases:
                found[name] = True
            elif not self.influence[name].runs_without(drivers):
                anyway = reach([source], healthy) if source in susceptible else set()
                ends = reach([target], onwards) - {target} - anyway
                found[name] = not ends.isdisjoint(reach(infected, onwards))
        return found

    def _imports(self, counted: set[str], infected: set[str], cases: set[str]) -> set[str]:
        """The flows by which people are infected from outside, or by a source of no record."""
        known = [self.transfers[name] for name in counted if name in self.transfers]
        apart = [edge for edge in known if edge[1] not in cases]  # as in a dead-end host
        return {
            name
            for name, edge in self.transfers.items()
            if edge in apart or (edge[0] not in infected and edge[1] in infected & cases)
        }

    def _refuse_split_infection(self, inflows: list[str], infected: set[str]) -> None:
        legs = self.system.legs
        vanishing = {x.transfer for x in legs.values() if x.route.source and not x.route.target}
        for name, ends in self.transfers.items():
            takes_the_healthy = self.influence[name].raisers - infected
            if takes_the_healthy and legs[name].transfer in vanishing and infected >= set(ends):
                cause = f"it is not clear whom '{legs[name].transfer}' infects."
                raise InputError(cause, legs[name].setting.place, self._reordering())
        for name in inflows:
            if healthy := self.system.in_order(self.influence[name].raisers - infected):
                leg = legs[name]
                cause = f"'{leg.transfer}' brings new cases from nowhere, "
                cause += "so nobody is known to be at risk."
                fix = f"Write it as one flow, {healthy[0]} -> {self.inflows[name]}."
                raise InputError(cause, leg.setting.place, self._reordering() or fix)

    def _require_complete(self, infected: set[str], flows: list[str], sources: set[str]) -> None:
        names = listing(self.system.in_order(infected))
        if not flows:
            cause = f"no flow brings new cases into {names} at a rate that they raise."
            raise InputError(cause, self.model.place, self._reordering() or _NAME_THEM)
        edges = [edge for edge in self.progress + self.feeding if edge[0] not in sources]
        between = self._between([name for name in flows if name in self.drivers], edges)
        if missing := self.system.in_order(between - infected - sources):
            cause = f"infection also passes through {listing(missing)}, not only {names}."
            raise InputError(cause, self.model.place, "Add what is missing to 'infected'.")
