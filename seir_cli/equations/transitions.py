"""Flows and moves as routes with their rates, and the plain legs into which R0 takes them apart."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace

from seir_cli.equations.routes import Along, Departure, Route, Site
from seir_cli.equations.space import COLUMNS, Space
from seir_cli.errors import InputError
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node, Shape
from seir_cli.scenario.records import End, Setting, Transfer

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Transition:
    """One kind of event of the flow `name`. `rate` is as written, with no switch held."""

    name: str
    setting: Setting
    route: Route
    rate: Node
    amount: Node


@dataclass(frozen=True, eq=False)
class Leg:
    """It has one source and one target at most, and carries `weight` in each event."""

    transfer: str
    setting: Setting
    route: Route
    rate: Node
    weight: float = 1


def route_of(transfer: Transfer, rate: Node, space: Space, shapes: Mapping[str, Shape]) -> Route:
    """As for a move: it strikes at any stage, and delivers to the first."""
    place = transfer.amount.place

    def site(end: End) -> Site:
        shape, groups = shapes[end.compartment], space.select(end.labels, place)
        space.require_axes(end.compartment, shape, [d for d, _ in groups], place)
        return Site(end.compartment, shape, groups, end.count)

    route = Route(space, tuple(map(site, transfer.sources)), tuple(map(site, transfer.targets)))
    if transfer.along is None:
        _refuse_unclear_groups(route, transfer)
        return route
    [source], dimension = route.sources, space.dimension(transfer.along)
    space.require_axes(source.compartment, source.shape, [dimension], place)
    space.require_fit(source.compartment, source.shape, rate, transfer.amount)
    kind = Departure if rate.shape and rate.shape[COLUMNS] > 1 else Along
    return kind(space, route.sources, route.targets, dimension=dimension)


def _refuse_unclear_groups(route: Route, transfer: Transfer) -> None:
    for dimension, index in route.selection:
        differ = any(dict(site.groups).get(dimension, index) != index for site in route.sources)
        for site in route.targets if differ else ():
            if site.shape[dimension] > 1 and dimension not in dict(site.groups):
                cause = f"its sources lie in several groups, so {site.compartment} needs one too."
                label = route.space.groups[route.space.axes[dimension - 1]][index]
                fix = f"Select it, like {site.compartment}[{label}]."
                raise InputError(cause, transfer.amount.place, fix)


def legs_of(name: str, flow: Transition, people: Container[str]) -> Iterator[Leg]:
    """Those taken are paired with those given, in order, but `people` first, and many last."""
    route = flow.route
    sides = route.sources, route.targets
    if all(len(side) <= 1 and site.count == 1 for side in sides for site in side):
        yield Leg(name, flow.setting, route, flow.rate)
        return
    sources, targets = (
        sorted(side, key=lambda site: (site.compartment not in people, site.count > 1))
        for side in sides
    )
    while sources or targets:
        weight = min(side[0].count for side in (sources, targets) if side)
        source, target = (tuple(replace(s, count=1) for s in x[:1]) for x in (sources, targets))
        has_stages = bool(source) and source[0].stages > 1
        leg = Route(route.space, source, target, route.ends_stay and has_stages, route.keeps_stage)
        rate = flow.rate if has_stages else route.passed(flow.amount)
        elsewhere = [d for d, index in leg.selection if (d, index) not in route.selection]
        yield Leg(name, flow.setting, leg, leg.restrict(g.total(rate, elsewhere) * weight), weight)
        for side in filter(None, (sources, targets)):
            left = side[0].count - weight
            side[:1] = [replace(side[0], count=left)] if left > _ROUNDING else []


def legs_of_equation(site: Site, setting: Setting, rate: Node, space: Space) -> Iterator[Leg]:
    """What it adds flows in, and what it subtracts flows out."""
    added, taken = terms_of(rate)
    for terms, route in (added, Route(space, (), (site,))), (taken, Route(space, (site,), ())):
        for term in terms:
            yield Leg(setting.address, setting, route, route.restrict(term))


def terms_of(value: Node, depth: int = 4) -> tuple[list[Node], list[Node]]:
    """What a sum adds and what it takes away, with products multiplied out."""
    found: tuple[list[Node], list[Node]] = [], []
    for is_taken, terms in enumerate(g.signed_terms(value)):
        for term in terms:
            parts: tuple[list[Node], list[Node]] = [term], []
            if depth and term.op in ("mul", "div", "safe_div"):
                first, second = term.args
                left = terms_of(first, depth - 1)
                right = terms_of(second, depth - 1) if term.op == "mul" else ([second], [])
                parts = [], []
                for i, j in (0, 0), (0, 1), (1, 0), (1, 1):
                    parts[i ^ j].extend(g.apply(term.op, a, b) for a in left[i] for b in right[j])
            for sign, own in enumerate(parts if len(parts[0] + parts[1]) <= 16 else ([term], [])):
                found[is_taken ^ sign].extend(own)
    return found
