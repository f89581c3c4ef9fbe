"""The population as it was before the outbreak, with nobody infected or recovered.

People go back to the *classes*: the compartments that can be infected without having been so. Where
there are several (levels of risk, the vaccinated, towns, hosts and vectors), each keeps its own
people. Counters and the dead go back to nobody.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import permutations, product
from typing import TypeAlias

import numpy as np

from seir_cli.equations.routes import Along
from seir_cli.equations.space import STAGES
from seir_cli.errors import InputError, listing
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import ZERO, Array, Node
from seir_cli.reproduction import infection, spectrum
from seir_cli.reproduction.infection import backwards, reach
from seir_cli.reproduction.influence import Influence
from seir_cli.reproduction.next_generation import NextGeneration
from seir_cli.reproduction.per_case import per_case

State: TypeAlias = dict[str, Node]
# Decides the single number R0 alone, and never one of its readings.
_VACCINATED = re.compile(r"(?i)v\d?|v_\w+|vac(?!a)\w*|immun(?!o|\w*(compr|def|sup))\w*")
_SAME = 1e-9


class Population:
    def __init__(self, generation: NextGeneration, values: dict[Node, Array]) -> None:
        self._generation, self._values = generation, values
        self.system, self.infection = generation.system, generation.infection
        routes = [
            *(x.route for x in self.system.legs.values()),
            *(x.route for x in self.system.moves),
        ]
        routes = [route for route in routes if not isinstance(route, Along)]
        self.drained = {route.source for route in routes}
        self.filled = {route.target for route in routes}
        self._born = {route.target for route in routes if not route.source}
        # A reservoir holds no people, even where a case ends in it.
        filling = [self.system.legs[name] for name in self.infection.shedding]
        ends = {(leg.transfer, leg.route.target) for leg in filling}
        bursts = [
            x.route for x in self.system.legs.values() if (x.transfer, x.route.target) in ends
        ]
        self.edges = infection.transfers(self.system)
        self.edges = [e for e in self.edges if e not in [(x.source, x.target) for x in bursts]]
        healthy = [edge for edge in self.edges if edge[1] not in self.infection.compartments]
        self._renewed = reach(filter(None, self._born - {*self.infection.compartments}), healthy)
        sources = self.infection.susceptible
        self._by_any_way = {name: reach([name], self.edges) for name in sources}
        self._while_healthy = {name: reach([name], healthy) for name in sources}
        classes = [b for b in sources if not any(self._recover(a, b) for a in sources if a != b)]
        self.classes = tuple(classes or sources)

    @cached_property
    def as_given(self) -> State:
        system, origins = self.system, {}
        for name in system.scenario.initial:
            if name not in self.classes and (found := self._origins(name)) is not None:
                origins[name] = found
        return self._returned(
            {c: system.state_of(c, x) for c, x in system.initial.items()}, origins
        )

    def emptied(self, state: State, protected: Collection[str]) -> State:
        """With the people of some compartments back in the classes that they came from."""
        others = [name for name in self.classes if name not in protected]
        origins = {}
        for name in protected:
            alike = [a for a in others if name in self.classes and self._share_cases(a, name)]
            nearest = self._nearest(name, alike) or self._nearest(name, others)
            origins[name] = nearest or alike or others
        return self._returned(state, origins)

    @cached_property
    def protected(self) -> tuple[str, ...]:
        """What the single number R0 empties: as the file says, or else by name."""
        model = self.system.scenario.model
        if model.protected is None:
            named = {name for name in self.classes if _VACCINATED.fullmatch(name)}
            pairs = product([name for name in self.classes if name not in named], named)
            return self.system.in_order(b for a, b in pairs if self._may_be_vaccinated(a, b))
        place = self.system.scenario.document.section("model").place_of("protected")
        if ill := [name for name in model.protected if name in self.infection.compartments]:
            cause = f"{listing(ill)} carries infection, so it cannot be 'protected'."
            raise InputError(cause, place, "List the vaccinated who are not infected, like [V].")
        if model.protected and set(self.classes) <= set(model.protected):
            cause = (
                "'protected' lists everyone who can be infected, so its people have no place to go."
            )
            raise InputError(cause, place, "Leave out the compartment of the unprotected.")
        return self.system.in_order(model.protected)

    @cached_property
    def maybe_protected(self) -> tuple[str, ...]:
        """The classes that, by the flows, could be the vaccinated of another.

        If healthy people move between some such pairs, only those pairs count.
        """
        pairs = [(a, b) for a, b in permutations(self.classes, 2) if self._is_milder(b, a)]
        healthy = self._while_healthy
        linked = [(a, b) for a, b in pairs if b in healthy[a] or a in healthy[b]]
        return self.system.in_order(b for _, b in linked or pairs)

    def _origins(self, name: str) -> list[str] | None:
        """Where a compartment's people go back to: maybe nowhere. None if they stay."""
        is_infected, is_end = name in self.infection.compartments, name not in self.drained
        if name in self.system.scenario.model.equations:
            return [] if is_infected else None
        origins = self._nearest(name, self.classes)
        if origins and not is_infected and self._is_too_young(name, origins):
            return None
        if not origins and not is_infected:
            if is_end and name in self.filled:  # a counter
                return []
            origins = [origin for origin in self.classes if self._stands_in_for(name, origin)]
            if not origins:
                return None
        is_dead = is_end and name not in self._in_n and not self._in_n.isdisjoint(origins)
        return [] if is_dead else origins

    def _is_too_young(self, name: str, origins: list[str]) -> bool:
        """As larvae are: born without any outbreak, and no part of the N in which adults meet."""
        if any(name in self._by_any_way[source] for source in self.infection.susceptible):
            return False
        if self._meet_within_n(name, *origins):
            return False
        others = set(self.system.states) - set(self.classes)
        return any(
            Influence(self.system, title).runs_without(others)
            for title, flow in self.system.legs.items()
            if not flow.route.source and flow.route.target in reach([name], backwards(self.edges))
        )

    @cached_property
    def _in_n(self) -> set[str]:
        used = g.symbols_in(self.system.everyone)
        return {name for name, state in self.system.states.items() if state in used}

    def _nearest(self, name: str, origins: Collection[str]) -> list[str]:
        """Upstream, or else in any direction."""
        for edges in backwards(self.edges), self.edges + backwards(self.edges):
            if reach([name], edges).isdisjoint(origins):
                continue
            found = {name}
            while found.isdisjoint(origins):
                found |= {b for a, b in edges if a in found}
            return [origin for origin in origins if origin in found]
        return []

    def _stands_in_for(self, name: str, origin: str) -> bool:
        """Whether people whom no flow links to `origin` are its immune, as if vaccinated at birth.

        They are if they steer no flow, and count towards its risk just as its own people do.
        """
        system = self.system
        steered = [
            flow.rate
            for title, flow in system.legs.items()
            if title not in self.infection.flows
            and flow.route.source
            and (flow.route.target or flow.route.source != name)
        ]
        if system.states[name] in g.walk(steered, {system.everyone}):
            return False
        if (name in self._in_n) != (origin in self._in_n):
            return False
        doubled = self._risk(origin, {origin: 2, name: 0})
        return np.allclose(doubled / 2, self._risk(origin), _SAME, 0)

    def _infections_of(self, source: str) -> list[str]:
        return [n for n in self.infection.flows if self.system.legs[n].route.source == source]

    def _risk(self, source: str, people: dict[str, float] | None = None) -> Array:
        """New infections from `source` for each kind of case.

        Every compartment has one person, or as many as `people` says.
        """
        system, infected = self.system, self.infection.compartments
        rate = g.add_all(self._generation.rates[name] for name in self._infections_of(source))
        counts = {name: g.symbol(f"count of {name}") for name in infected}
        cases = {
            system.states[name]: system.state_of(name, count) for name, count in counts.items()
        }
        state = self._each_one(people or {})
        nodes = self._generation.at([g.total(per_case(rate, cases))], state)
        one_each = dict(zip(counts.values(), np.eye(len(infected)), strict=True))
        return system.evaluate(nodes, self._values | one_each)[0]

    def _each_one(self, others: Mapping[str, float]) -> State:
        return {c: self.system.state_of(c, g.lift(others.get(c, 1))) for c in self.system.states}

    @cached_property
    def _risks(self) -> dict[str, Array]:
        return {source: self._risk(source) for source in self.infection.susceptible}

    def _recover(self, a: str, b: str) -> bool:
        """Whether the people in b are those of a after an infection."""
        if b not in self._by_any_way[a] or b in self._while_healthy[a]:
            return False
        if a in self._by_any_way[b] and a not in self._while_healthy[b]:
            return False
        if b in self._born and a not in self._born:  # children, who grow up into a
            return False
        if a in (self.system.scenario.model.protected or ()):
            return False
        if a not in self.filled and self._starts_empty(a):
            return False
        # The same flows fit the vaccinated in a, whose cases end up unprotected in b.
        needs_cases = a in self._renewed and b not in self._renewed and self._starts_empty(b)
        return needs_cases or self._is_immune(b, a)

    def _starts_empty(self, name: str) -> bool:
        return not self.system.evaluate([self.system.initial[name]], self._values)[0].any()

    def _is_immune(self, b: str, a: str) -> bool:
        """Whether b escapes some of the cases that infect a, or else is at least no worse off."""
        own, other = self._risks[b], self._risks[a]
        if set(np.flatnonzero(own)) < set(np.flatnonzero(other)):
            return True
        if (own > (1 + _SAME) * other).any():
            return False
        return self._is_safer(b, a) or not self._passes_on_less(a, b)

    def _may_be_vaccinated(self, a: str, b: str) -> bool:
        is_alike = self._meet_the_same_cases(a, b) and not self._cases_move_too(a, b)
        return is_alike and not self._is_safer(a, b)

    def _is_milder(self, b: str, a: str) -> bool:
        """Whether the people of b catch less than those of a do, or as much and pass on less."""
        if (self._risks[b] > (1 + _SAME) * self._risks[a]).any():
            return False
        if not self._are_one_population(a, b) or self._cases_move_too(a, b):
            return False
        return self._is_safer(b, a) or self._passes_on_less(b, a)

    def _passes_on_less(self, b: str, a: str) -> bool:
        return self._r0_of(b, a) < (1 - _SAME) * self._r0_of(a, b)

    def _are_one_population(self, a: str, b: str) -> bool:
        """Unlike hosts and vectors, they are joined by flows, or meet within one N."""
        if b in reach([a], self.edges + backwards(self.edges)) or self._meet_within_n(a, b):
            return True
        return self._meet_the_same_cases(a, b) and self._both_pass_it_on(a, b)

    def _meet_within_n(self, *names: str) -> bool:
        rates = g.walk(self._generation.rates[flow] for flow in self.infection.flows)
        return set(names) <= self._in_n and self.system.everyone in rates

    def _both_pass_it_on(self, a: str, b: str) -> bool:
        """Whether each meets its own cases, as a dead-end host and a vector do not."""
        risks = dict(zip(self.infection.compartments, self._risks[a] + self._risks[b], strict=True))
        return all(any(risks.get(c, 0) for c in self._by_any_way[name]) for name in (a, b))

    def _r0_of(self, origin: str, other: str) -> float:
        """With one person in each class, but the person of `other` in `origin`."""
        state = self._each_one({origin: 2, other: 0})
        maps = self._generation.maps
        numbers = self.system.evaluate(self._generation.at(maps.coefficients, state), self._values)
        return float(spectrum.reproduction_numbers(maps, *numbers)[0])

    def _meet_the_same_cases(self, a: str, b: str) -> bool:
        own, other = self._risks[a], self._risks[b]
        return np.allclose(own * other.sum(), other * own.sum(), _SAME, 0)

    def _share_cases(self, a: str, b: str) -> bool:
        return bool((self._risks[a] * self._risks[b]).any())

    def _is_safer(self, a: str, b: str) -> bool:
        return bool(self._risks[a].sum() < (1 - _SAME) * self._risks[b].sum())

    def _cases_move_too(self, a: str, b: str) -> bool:
        """As in travel and ageing: the cases of a become cases of b."""
        of_a, of_b = (
            {self.system.legs[name].route.target for name in self._infections_of(source)}
            for source in (a, b)
        )
        return any(x in of_a - of_b and y in of_b - of_a for x, y in self.edges)

    def _returned(self, state: State, origins: Mapping[str, list[str]]) -> State:
        """People with several origins, or groups of one, are shared by their sizes."""
        shapes = self.system.lowering.shapes
        people = {c: g.total(g.broadcast(x, shapes[c]), [STAGES]) for c, x in state.items()}
        moved = state | dict.fromkeys(origins, ZERO)
        for name, own in origins.items():
            ends = [shapes[each] for each in [name, *own]]
            unshared = [d for d, sizes in enumerate(zip(*ends, strict=True)) if min(sizes) == 1]
            whole = g.add_all(g.total(people[origin], unshared) for origin in own)
            places = sum(people[c].size // g.total(people[c], unshared).size for c in own)
            for origin in own:
                fraction = g.where(g.equal(whole, 0), 1 / places, g.safe_div(people[origin], whole))
                share = g.total(people[name], unshared) * (fraction if places > 1 else 1)
                moved[origin] += self.system.state_of(origin, share)
        return moved
