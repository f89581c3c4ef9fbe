"""The population, infections and attack rate of each group."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seir_cli.equations.lowering import INITIAL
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
        """Added up over the other axes, and without what is not split along this one."""
        size = self.people.shape[axis]
        final = {name: along(x, axis) for name, x in self.final.items() if x.shape[axis] == size}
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
    model, full = system.scenario.model, system.space.full[1:]
    final = {name: values[-1] for name, values in compartments.items()}
    used = g.symbols_in(system.everyone)
    in_n = {name for name, state in system.states.items() if state in used}
    # A constant N, or one that is summed over the groups, says nothing of each group's size.
    is_by_group = system.everyone.shape == system.space.shape and "N" not in compartments
    if is_by_group and in_n.isdisjoint(model.split) and system.everyone is not g.ZERO:
        population = g.as_number(system.lowering.name("N", INITIAL))
    else:
        population, in_n = g.add_all(system.initial[name] for name in model.people), set()
    people = system.evaluate([g.broadcast(population, system.space.shape)])[0].reshape(full)
    unknown = np.full(full, np.nan)
    try:
        found = infection.infer(system)
    except InputError:
        return GroupTotals(people, unknown, final)
    # Vectors and reservoirs that are no part of `people` are no part of their infections either.
    targets = {name: system.legs[name].route.target for name in found.counted}
    hosts = [each for each in infection.populations(system) if each & (in_n or set(model.people))]
    counted = set().union(*(x for x in hosts if x & set(targets.values()))) & set(model.people)
    weights = infection.weights_of(system, (name for name in targets if targets[name] in counted))
    if not weights.keys() <= flows.keys():
        return GroupTotals(people, unknown, final)
    at_start = system.evaluate([system.initial[c] for c in found.compartments if c in counted])
    parts = [values.reshape(full) for values in at_start]
    parts += [weight * flows[name].sum(axis=0) for name, weight in weights.items()]
    is_known = parts and all(part.shape == full for part in parts)
    return GroupTotals(people, np.sum(parts, axis=0) if is_known else unknown, final)
