"""Warnings about flows and moves that are valid, but were probably meant another way."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from seir_cli.equations import variables
from seir_cli.equations.lowering import RUN
from seir_cli.equations.routes import Along
from seir_cli.equations.system import System
from seir_cli.equations.transitions import Transition, terms_of
from seir_cli.errors import InputError
from seir_cli.expressions.syntax import names_in
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.transform import substitute
from seir_cli.reproduction.infection import flows_of, infer


def doubtful_flows(system: System) -> Iterator[str]:
    flows = [x for x in system.transitions if not isinstance(x.route, Along)]
    moves = [x for x in system.moves if not isinstance(x.route, Along)]
    found = [*_rates_per_head(system, flows), *_whole_rates_along(system)]
    for flow in flows:
        found += _in_every_group(system, flow, f"the flow '{flow.setting.address}'")
    for move in moves:
        intervention = move.setting.address.removesuffix(".move")
        found += _in_every_group(system, move, f"the move of '{intervention}'")
    if system.scenario.model.stages:
        found += [*_restarted_stays(moves), *_infections_that_wait(system)]
    yield from dict.fromkeys(found)


def _rates_per_head(system: System, flows: list[Transition]) -> Iterator[str]:
    for flow in flows:
        name, text = flow.setting.address, flow.setting.text
        for source in (site.compartment for site in flow.route.sources):
            if _runs_when_empty(system, flow.rate, source):
                factor = "each" if system.scenario.model.flows[name].has_each else source
                yield (
                    f"the rate of the flow '{name}' does not vanish with {source}. A rate is the "
                    f"whole flow; if it is meant per head, write ({text}) * {factor}."
                )


def _runs_when_empty(system: System, rate: Node, source: str) -> bool:
    others = {state: g.broadcast(g.lift(1000), state.shape) for state in system.states.values()}
    others |= {symbol: g.ZERO for pair in system.lowering.assigned.values() for symbol in pair}
    samples = []
    for on in (g.ZERO, g.ONE):
        values = others | {system.states[source]: g.ZERO, variables.TIME: system.end * on}
        for name in system.scenario.interventions:
            values |= {variables.active(name): on, variables.began(name): g.ZERO}
        samples += substitute([rate], values)
    return any((value > 0).any() for value in system.evaluate(samples))


def _whole_rates_along(system: System) -> Iterator[str]:
    for flow in system.scenario.along_an_axis():
        named = [name for name in names_in(flow.amount) if name in system.states or name == "N"]
        if len(named) == 1 and (source := named[0]) in flow.sources:
            rate = system.lowering.number(flow.amount, RUN)
            if not _runs_when_empty(system, rate, source):
                yield (
                    f"{flow.amount.address} is a head, and so is multiplied by {source} "
                    f"once more. If the whole flow was meant, leave {source} out of it."
                )


def _in_every_group(system: System, transition: Transition, what: str) -> Iterator[str]:
    route, space = transition.route, system.space
    value = system.lowering.number(transition.setting, RUN)
    axes = [d for d, size in enumerate(route.shape) if d and size > 1]
    if not value.shape and value is not g.ZERO and set(axes) - set(dict(route.selection)):
        labels = (space.groups[space.axes[d - 1]][0] for d in axes)
        yield (
            f"{what} is a plain number, so it applies to every "
            f"group{' selected' if route.selection else ''} in full. Select one, like "
            f"{route.source or route.target}[{', '.join(labels)}], or share it out."
        )
    added, taken = terms_of(value)
    for dimension in route.summed:
        varies = [bool(term.shape) and term.shape[dimension] > 1 for term in added + taken]
        if any(varies) and not all(varies):
            axis = space.axes[dimension - 1]
            yield (
                f"{what} is summed over {axis}, which none of its ends has. So a term that does "
                f"not vary with {axis} counts {space.full[dimension]} times. To count it once, "
                f"write sum(..., {axis}) around the others."
            )


def _restarted_stays(moves: list[Transition]) -> Iterator[str]:
    for move in moves:
        if move.route.stages > 1 and (name := move.route.source) == move.route.target:
            yield (
                f"{move.setting.address} puts people back into the first stage of {name}. To let "
                f"them keep their stage, write it like {{of: [{name}], along: age, shares: 0.1}}."
            )


def _infections_that_wait(system: System) -> Iterator[str]:
    with suppress(InputError):
        for leg in infer(system).flows:
            if (route := system.legs[leg].route).ends_stay:
                [name] = flows_of(system, [leg])
                yield (
                    f"'{name}' ends the stay in {route.source}, so people are infected only from "
                    f"its last stage. To let it strike at any stage, write "
                    f"{route.source}: {{count: {route.stages}, during: [{name}]}} under 'stages'."
                )
