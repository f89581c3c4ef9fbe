"""Warnings about flows and moves that are valid, but were probably meant another way."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from seir_cli.equations import variables
from seir_cli.equations.lowering import INITIAL, RUN
from seir_cli.equations.routes import Along
from seir_cli.equations.system import System
from seir_cli.equations.transitions import Transition, terms_of
from seir_cli.errors import InputError, listing
from seir_cli.expressions.syntax import names_in
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.transform import substitute
from seir_cli.reproduction.infection import flows_of, infer


def doubtful_flows(system: System) -> Iterator[str]:
    flows = [x for x in system.transitions if not isinstance(x.route, Along)]
    moves = [x for x in system.moves if not isinstance(x.route, Along)]
    found = [*_rates_per_head(system, flows), *_whole_rates_along(system)]
    for flow in flows:
        _refuse_axes_from_interventions(system, flow)
        found += _in_every_group(system, flow, f"the flow '{flow.setting.address}'")
    for move in moves:
        intervention = move.setting.address.removesuffix(".move")
        found += _in_every_group(system, move, f"the move of '{intervention}'")
    if system.scenario.model.stages:
        found += [*_restarted_stays(moves), *_infections_that_wait(system)]
        found += _stays_cut_short(system, flows)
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


def _sampled(system: System, node: Node, empty: str | None = None) -> list[Array]:
    """With people everywhere else: at the start, and at the end with every intervention on."""
    others = {state: g.broadcast(g.lift(1000), state.shape) for state in system.states.values()}
    others |= {symbol: g.ZERO for pair in system.lowering.assigned.values() for symbol in pair}
    others |= {system.states[empty]: g.ZERO} if empty else {}
    samples = []
    for on in (g.ZERO, g.ONE):
        values = others | {variables.TIME: system.end * on}
        for name in system.scenario.interventions:
            values |= {variables.active(name): on, variables.began(name): g.ZERO}
        samples += substitute([node], values)
    return system.evaluate(samples)


def _runs_when_empty(system: System, rate: Node, source: str) -> bool:
    return any((value > 0).any() for value in _sampled(system, rate, source))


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
        split = next(x for x in route.sources + route.targets if any(x.shape[d] > 1 for d in axes))
        alike = "the same for all" if names_in(transition.setting) else "a plain number"
        yield (
            f"{what} is {alike}, so it applies to every "
            f"group{' selected' if route.selection else ''} in full. "
            f"Select one, like {split.compartment}[{', '.join(labels)}], or share it out by a "
            "value that differs by group, like N / sum(N)."
        )
    added, taken = terms_of(value)
    for dimension in route.summed:
        axis = space.axes[dimension - 1]
        varies = [bool(term.shape) and term.shape[dimension] > 1 for term in added + taken]
        if any(varies) and not all(varies):
            yield (
                f"{what} is summed over {axis}, which none of its ends has. So a term that does "
                f"not vary with {axis} counts {space.full[dimension]} times. To count it once, "
                f"write sum(..., {axis}) around the others."
            )


def _refuse_axes_from_interventions(system: System, flow: Transition) -> None:
    """A change in one group would make the rate count once for each group, from t = 0 on."""
    now = system.lowering.number(flow.setting, RUN).shape
    for dimension in (d for d in flow.route.summed if now and now[d] > 1):
        before = system.lowering.number(flow.setting, INITIAL).shape
        if not before or before[dimension] == 1:
            axis = system.space.axes[dimension - 1]
            cause = (
                f"an intervention makes the rate of '{flow.setting.address}' differ by {axis}, "
                f"but none of its ends is split by {axis}."
            )
            fix = f"Change the parameter for all groups, or add {axis} under 'split'."
            raise InputError(cause, flow.setting.place, fix)


def _stays_cut_short(system: System, flows: list[Transition]) -> Iterator[str]:
    """`each` suits a background risk. Where it is the main way out, few reach the last stage."""
    written = system.scenario.model.flows

    def passing(chosen: list[Transition]) -> Node:
        return g.add_all(
            g.total(x.route.passed(x.route.amount(x.rate, system.states))) for x in chosen
        )

    for name, stages in system.scenario.model.stages.items():
        exits = [x for x in flows if x.route.source == name != x.route.target]
        ending = passing([x for x in exits if x.route.ends_stay])
        for flow in (x for x in exits if written[x.setting.address].has_each):
            if _sampled(system, passing([flow]) > ending)[0].all():
                yield (
                    f"'{flow.setting.address}' has 'each', so it strikes at any stage of {name}, "
                    f"and takes most people before {listing(stages.ending)} can. If it should "
                    f"end the stay, write it as a flow of {name} alone."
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
