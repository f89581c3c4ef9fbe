"""Whether the other flows contradict the way in which a flow's several ends were paired.

`S + W -> I` and `W + S -> I` are one equation, but only in the first does a person fall ill.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import permutations

from seir_cli.equations.routes import Along, Route
from seir_cli.equations.system import System
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.reproduction.influence import Influence

REORDER = (
    "Write whom it moves first on each side, like S + W -> I + C, or define N as the people alone."
)


class Pairing:
    """`events` has the legs of each flow in which the order of the ends decides the pairs."""

    def __init__(self, system: System, influence: Mapping[str, Influence]) -> None:
        self._system, self._influence = system, influence
        self._in_n = g.symbols_in(system.everyone)
        flows: dict[str, dict[str, Route]] = defaultdict(dict)
        for name, leg in system.legs.items():
            if not isinstance(leg.route, Along):
                flows[leg.transfer][name] = leg.route
        self.events = {name: legs for name, legs in flows.items() if _has_a_choice(legs.values())}
        # With whom each compartment exchanges people, by the flows that leave no doubt.
        self._joined = {name: {name} for name in system.states}
        for name in flows.keys() - self.events.keys():
            ends = {end for route in flows[name].values() for end in (route.source, route.target)}
            if None not in ends:
                joined = {each for end in filter(None, ends) for each in self._joined[end]}
                self._joined |= dict.fromkeys(joined, joined)

    def require_no_better(self, infected: set[str], shedding: Collection[str]) -> None:
        """What fills a reservoir is rightly left without a partner."""
        for flow, legs in self.events.items():
            for (_, paired), (name, other) in permutations(legs.items(), 2):
                if name not in shedding and (better := self._better(flow, paired, other, infected)):
                    cause = (
                        f"'{flow}' is read as {paired.source} -> {paired.target}, but the other "
                        f"flows suggest {better}, so it is not clear whom it moves."
                    )
                    raise InputError(cause, self._system.legs[name].setting.place, REORDER)

    def _better(self, flow: str, paired: Route, other: Route, infected: set[str]) -> str | None:
        """A likelier pair, with one end from each leg."""
        source, target = paired.source, paired.target
        if not source or not target or target in self._joined[source]:
            return None
        if other.source and other.target in self._joined[other.source]:
            return None

        def is_likelier(rival: str, own: str, partner: str, is_spare: bool) -> bool:
            if self._is_counted(own) and not self._is_counted(rival):
                return False
            is_more_like_people = self._likeness(rival, flow) > self._likeness(own, flow)
            return partner in self._joined[rival] or (is_spare and is_more_like_people)

        if other.source and is_likelier(other.source, source, target, not other.target):
            return f"{other.source} -> {target}"
        if other.target and not (self._is_inert(target) and self._is_inert(other.target)):
            is_spare = not other.source and not infected.isdisjoint([target, other.target])
            if is_likelier(other.target, target, source, is_spare):
                return f"{source} -> {other.target}"
        return None

    def _is_counted(self, name: str) -> bool:
        return self._system.states[name] in self._in_n

    def _is_inert(self, name: str) -> bool:
        """As a counter is, or those who have recovered for good."""
        is_drained = any(leg.route.source == name for leg in self._system.legs.values())
        return not is_drained and not any(name in x.raisers for x in self._influence.values())

    def _likeness(self, name: str, flow: str) -> tuple[bool, bool]:
        """To people: they are neither counters nor shed by others, and they pass plain flows."""
        legs, joined = self._system.legs, self._joined[name]
        is_shed = any(
            influence.raisers and joined.isdisjoint(influence.raisers)
            for leg, influence in self._influence.items()
            if legs[leg].transfer != flow and not legs[leg].route.source
            if legs[leg].route.target in joined
        )
        return not is_shed and not self._is_inert(name), len(joined) > 1


def _has_a_choice(legs: Collection[Route]) -> bool:
    sources, targets = {leg.source for leg in legs}, {leg.target for leg in legs}
    is_paired = any(leg.source and leg.target for leg in legs)
    is_plain = len((sources | targets) - {None}) <= 2
    return is_paired and not is_plain and min(len(sources), len(targets)) > 1
