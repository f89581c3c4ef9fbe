"""The kinds of event in a run by chance, each of which moves whole people."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

from seir_cli.equations.routes import Arrival, Route, with_counts
from seir_cli.equations.system import System
from seir_cli.equations.transitions import Transition
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node

_DIGITS = 12  # so that counts of 0.1, 0.2 and 0.7 add up to 1


@dataclass(frozen=True, eq=False)
class Channel:
    """One outcome of a transition. `rate` has the shape of the route's amounts."""

    transition: Transition
    route: Route
    rate: Node


def channels(system: System) -> Iterator[Channel]:
    """An arrival is no event of its own, but the end of a departure."""
    for each in system.transitions:
        if not isinstance(each.route, Arrival):
            for chance, route in _outcomes(each.route):
                rate = g.maximum(each.amount, 0) * chance
                for site in route.sources:  # nobody leaves an empty compartment
                    people = system.states if site is route.origin else system.compartments
                    held = g.pick_all(
                        people[site.compartment], site.groups if route.pooled(site) else ()
                    )
                    rate = g.where(held > site.count - 1, rate, 0)
                yield Channel(each, route, g.broadcast(rate, route.shape))


def _outcomes(route: Route) -> Iterator[tuple[float, Route]]:
    """Whole counts with their chances, by systematic sampling: it keeps means, and totals too."""
    sides = [
        [round(total, _DIGITS) for total in accumulate((site.count for site in side), initial=0)]
        for side in (route.sources, route.targets)
    ]
    cuts = {round(-total % 1, _DIGITS) for side in sides for total in side}
    for low, high in pairwise(sorted({*cuts, 1.0})):
        floors = [[math.floor(total + (low + high) / 2) for total in side] for side in sides]
        yield high - low, with_counts(route, [b - a for side in floors for a, b in pairwise(side)])
