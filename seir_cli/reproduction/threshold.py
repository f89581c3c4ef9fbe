"""R0 and the early growth rate: everyone susceptible, at t = 0 and before interventions."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from copy import copy
from functools import cached_property, partial

import numpy as np

from seir_cli.equations.system import System
from seir_cli.errors import ComputationError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.next_generation import NextGeneration
from seir_cli.reproduction.susceptibles import Population, State


class Threshold:
    """`state` has the compartments before the outbreak, as the single number R0 takes them.

    `rates` replace those of the flows. `values` gives the symbols that are not the system's inputs.
    """

    def __init__(
        self,
        system: System,
        values: dict[Node, Array] | None = None,
        rates: dict[str, Node] | None = None,
    ) -> None:
        self.system, self.values = system, values or {}
        self.generation = generation = NextGeneration(system, rates)
        self.infection, self.maps = generation.infection, generation.maps
        self.rates = generation.rates
        self.population = population = Population(generation, self.values)
        self.state = population.emptied(population.as_given, population.protected)

    def among(self, state: State) -> Threshold:
        """The same model in another population."""
        if all(state[name] is node for name, node in self.state.items()):
            return self
        other = copy(self)
        other.state = state
        for cached in ("people", "numbers", "r0"):
            vars(other).pop(cached, None)
        return other

    def among_people(self, people: dict[str, Array], protected: Collection[str]) -> Threshold:
        """As `among`, from numbers, and with the protected emptied."""
        state = {
            name: g.symbol(f"people in {name}", self.system.states[name].shape) for name in people
        }
        other = self.among(self.population.emptied(state, protected))
        other.values = self.values | {state[name]: array for name, array in people.items()}
        return other

    @cached_property
    def people(self) -> dict[str, Array]:
        """`state` in numbers, by compartment, stage and group."""
        nodes = [g.broadcast(x, self.system.states[name].shape) for name, x in self.state.items()]
        return dict(zip(self.state, self.evaluate(nodes), strict=True))

    def evaluate(self, nodes: Sequence[Node]) -> list[Array]:
        return self.system.evaluate(nodes, self.values)

    def numbers_of(self, maps: spectrum.LinearMaps) -> list[Array]:
        """The coefficients of some maps of the cases, before the outbreak."""
        return self.evaluate(self.generation.at(maps.coefficients, self.state))

    @cached_property
    def numbers(self) -> list[Array]:
        return self.numbers_of(self.maps)

    @cached_property
    def r0(self) -> float:
        [r0] = spectrum.reproduction_numbers(self.maps, *self.numbers)
        if np.isfinite(r0):
            return float(r0)
        cause = "R0 is not finite: with these values a case never ends, or infects without bound."
        fix = "Check that no rate of onset or recovery is 0, and that no power of I is below 1."
        if not self.maps.is_dense:
            fix += " In so large a model, travel that is far faster than recovery also hides it."
        raise ComputationError(cause, self.system.scenario.model.place, fix)

    def growth_rate(self) -> float:
        """The leading eigenvalue of F - V; NaN if a large model's is not found."""
        generation = self.generation
        pairs = zip(generation.new, generation.transitions, strict=True)
        change = {"change": [new - moved for new, moved in pairs]}
        maps = spectrum.LinearMaps(change, list(generation.cases.values()))
        numbers = self.numbers_of(maps)
        if maps.is_dense:
            return float(np.linalg.eigvals(maps.matrices("change", numbers)).real.max())
        return spectrum.leading_eigenvalue(partial(maps.apply, "change", numbers), maps.size)
