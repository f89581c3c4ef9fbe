"""R0 under each reading of a scenario: who is protected, at which state, with which rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from seir_cli.diagnostics.means import mean_rates
from seir_cli.equations.lowering import START
from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.errors import SeirError, listing
from seir_cli.kernel import graph as g
from seir_cli.reproduction.disease_free import DiseaseFree
from seir_cli.reproduction.threshold import Threshold

_SAME_READING, _NOTICEABLE, _ROUNDING = 0.01, 1e-5, 1e-9
_PART_OF_THE_WAY = 1 / 20
_WORDS = (
    ("people as given", "nobody protected"),
    ("at the start", "at the disease-free equilibrium"),
    ("at t = 0", "with means over the run"),
)


class Choice(NamedTuple):
    """The three assumptions that make a reading."""

    unprotected: bool = False
    at_equilibrium: bool = False
    averaged: bool = False


def labels(choices: Sequence[Choice]) -> list[str]:
    """Each names only what tells these choices apart."""
    differing = [i for i, answers in enumerate(zip(*choices, strict=True)) if len(set(answers)) > 1]
    return [", ".join(_WORDS[i][choice[i]] for i in differing or [1]) for choice in choices]


@dataclass(frozen=True)
class Reading:
    name: str
    choice: Choice
    threshold: Threshold

    @property
    def value(self) -> float:
        return self.threshold.r0


class Readings:
    """`threshold` gives the single number R0, and `distinct` the readings that are 1% apart.

    `within_reach` leaves out an equilibrium that the run would not get a twentieth of the way to.
    `is_complete` is false where a reading that might change the verdict has no value.
    """

    def __init__(self, system: System, within_reach: bool = False, engine: str = "auto") -> None:
        self.system, self._within_reach = system, within_reach
        self.threshold = Threshold(system)
        self.r0 = self.threshold.r0
        self.is_complete = True
        self._missing: list[str] = []
        # None stands for a reading that is left out; one that is absent changes nothing.
        self._found: dict[Choice, Threshold | None] = {}
        self._add(self.threshold, averaged=False)
        self._found[Choice()] = self._found[Choice()] or self.threshold
        if self._follows_time():
            try:
                rates, means = mean_rates(system, engine)
                self._add(Threshold(system, means, rates), averaged=True)
            except SeirError as error:
                self._found[Choice(averaged=True)] = None
                self.is_complete = False
                self._missing.append(f"R0 with means over the run has no value: {error.cause}")

    def _follows_time(self) -> bool:
        threshold, system = self.threshold, self.system
        has_inflows = any(not flow.route.source for flow in system.legs.values())
        nodes = threshold.rates.values() if has_inflows else threshold.maps.coefficients
        return TIME in g.symbols_in(*system.without_interventions(nodes))

    def _add(self, threshold: Threshold, averaged: bool) -> None:
        population, stated = threshold.population, self.system.scenario.model.protected
        emptied = {False: () if stated is None else population.protected}
        if stated is None and population.maybe_protected:
            emptied[True] = population.maybe_protected
        starts = {
            unprotected: threshold.among(population.emptied(population.as_given, names))
            for unprotected, names in emptied.items()
        }
        self._found |= {Choice(u, False, averaged): _if_finite(t) for u, t in starts.items()}
        free = DiseaseFree(starts[False])
        if not free.has_births:
            return
        path = (
            {u: starts[u].among_people(people, names) for u, names in emptied.items()}
            for people in free.follow(self.system.number(self.system.end))
        )
        try:
            found = self._at_equilibrium(starts, path)
        except SeirError:  # R0 is not finite there
            found = dict.fromkeys(starts)
        self._found |= {Choice(u, True, averaged): t and _if_finite(t) for u, t in found.items()}

    def _at_equilibrium(
        self, starts: dict[bool, Threshold], path: Iterator[dict[bool, Threshold]]
    ) -> dict[bool, Threshold | None]:
        ends = next(path)
        moved = {u: abs(ends[u].r0 - start.r0) for u, start in starts.items()}
        least = _PART_OF_THE_WAY * _SAME_READING * (1 - _SAME_READING)
        if self._within_reach and all(moved[u] <= least * start.r0 for u, start in starts.items()):
            return {u: None for u, start in starts.items() if moved[u] > _ROUNDING * start.r0}
        if (limit := next(path, None)) is None:
            first, last = starts[False].r0, ends[False].r0
            self.is_complete &= all((starts[u].r0 > 1) == (ends[u].r0 > 1) for u in starts)
            if not _agree(first, last):
                self._missing.append(
                    "no disease-free equilibrium was found. Births and deaths alone would take R0 "
                    f"from {first:.3g} at the start to about {last:.2g} within the run."
                )
            return dict.fromkeys(starts)
        way = {
            u: abs(limit[u].r0 - start.r0) if self._within_reach else 0
            for u, start in starts.items()
        }
        return {u: limit[u] if moved[u] >= _PART_OF_THE_WAY * way[u] else None for u in starts}

    @cached_property
    def distinct(self) -> list[Reading]:
        kept: dict[Choice, Threshold] = {}
        for choice in sorted(self._found, key=lambda choice: (sum(choice), choice[::-1])):
            found = self._found[choice]
            if found and not any(_agree(found.r0, other.r0) for other in kept.values()):
                kept[choice] = found
        named = zip(labels(list(kept)), kept.items(), strict=True)
        return [Reading(name, choice, found) for name, (choice, found) in named]

    def value_at(self, choice: Choice) -> float | None:
        """Also for a choice that only another run has; None if it is left out."""
        if not any(each.averaged for each in self._found):
            choice = choice._replace(averaged=False)
        if Choice(True, False, choice.averaged) not in self._found:
            choice = choice._replace(unprotected=False)
        found = self._found.get(choice, self._found.get(choice._replace(at_equilibrium=False)))
        return found.r0 if found else None

    @property
    def name_of_r0(self) -> str:
        """The reading that the single number is, in words."""
        own = (reading.name for reading in self.distinct if _agree(reading.value, self.r0))
        return next(own, f"with {listing(self.threshold.population.protected)} emptied")

    def notices(self) -> Iterator[str]:
        population, first = self.threshold.population, self.distinct[0]
        if abs(self.r0 - first.value) > _ROUNDING * self.r0:
            names = listing(population.protected)
            yield (
                f"by its name, {names} is taken to be vaccinated, so the single number R0 "
                f"({self.r0:.6g}) counts its people as unprotected. {_how_to_settle(names)}"
            )
        elif any(reading.choice.unprotected for reading in self.distinct):
            names = listing(population.maybe_protected) or "V"
            yield (
                f"the people in {names} may be vaccinated, or a class of their own, so R0 is given "
                f"both ways. {_how_to_settle(names)}"
            )
        yield from self._missing

    @property
    def contradicted_r0(self) -> float | None:
        """The value of a parameter named R0, where it is none of the readings."""
        system = self.system
        if "R0" not in system.scenario.parameters:
            return None
        if (node := system.lowering.name("R0", START)).shape:
            return None
        named, values = system.number(node), [self.r0, *(each.value for each in self.distinct)]
        return named if all(abs(named - r0) > _NOTICEABLE * r0 for r0 in values) else None


def _how_to_settle(names: str) -> str:
    return f"To settle it, write protected: [{names}] or protected: [] under 'model'."


def _if_finite(threshold: Threshold) -> Threshold | None:
    try:
        return threshold if threshold.r0 >= 0 else None
    except SeirError:
        return None


def _agree(a: float, b: float) -> bool:
    return abs(a - b) <= _SAME_READING * max(a, b)
