"""The population, infections and attack rate of each group."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seir_cli.equations.lowering import INITIAL, RUN
from seir_cli.equations.system import System
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.reproduction import infection


@dataclass(frozen=True)
class GroupTotals:
    """`people` are those at the start, and `infections` include those infected by then.

    Infections are NaN where the flows do not show which of them infect.
    """

    people: Array
    infections: Array
    final: dict[str, Array]

    @property
    def attack_rate(self) -> Array:
        return per_capita(self.infections, self.people)

    def along(self, axis: int) -> GroupTotals:
        """Added up over the other axes."""
        final = {name: along(values, axis) for name, values in self.final.items()}
        return GroupTotals(along(self.people, axis), along(self.infections, axis), final)


def along(values: Array, *kept: int) -> Array:
    summed: Array = values.sum(axis=tuple(d for d in range(values.ndim) if d not in kept))
    return summed


def per_capita(values: Array, people: Array) -> Array:
    """An empty group has a rate of 0."""
    return values / np.where(people > 0, people, np.inf)


def group_totals(
    system: System, compartments: Mapping[str, Array], flows: Mapping[str, Array]
) -> GroupTotals:
    """From a run's rows, as arrays `(rows, *groups)`."""
    final = {name: values[-1] for name, values in compartments.items()}
    population = g.as_number(system.lowering.name("N", INITIAL))
    # A constant N, or one that is summed over the groups, says nothing of each group's size.
    is_by_group = population.shape == system.space.shape and "N" not in compartments
    if not is_by_group:
        population = g.add_all(system.initial.values())
    people, *initial = (
        values.reshape(system.space.full[1:])
        for values in system.evaluate([population, *system.initial.values()])
    )
    unknown = np.full(people.shape, np.nan)
    try:
        found = infection.infer(system)
    except InputError:
        return GroupTotals(people, unknown, final)
    at_start = dict(zip(system.initial, initial, strict=True))
    routes = {name: system.flows[name].route for name in found.counted}
    # Vectors and reservoirs that are no part of `people` are no part of their infections either.
    used = g.symbols_in(system.lowering.name("N", RUN))
    in_n = {name for name, state in system.states.items() if state in used and is_by_group}
    in_n = in_n or set(system.states)
    targets = {route.target for route in routes.values()}
    hosts = [each for each in infection.populations(system) if each & targets and each & in_n]
    counted = set().union(*hosts)
    parts = [at_start[name] for name in found.compartments if name in counted]
    parts += [flows[name].sum(axis=0) for name, route in routes.items() if route.target in counted]
    return GroupTotals(people, np.sum(parts, axis=0) if parts else unknown, final)
