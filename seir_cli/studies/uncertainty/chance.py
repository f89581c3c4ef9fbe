"""Fits a scenario for runs by chance: what is refused, what is added, and what is doubtful."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from seir_cli.equations import variables
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place, listing
from seir_cli.expressions.syntax import names_in
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.kernel.transform import substitute
from seir_cli.methods import DEFAULT_STEP
from seir_cli.reproduction import infection
from seir_cli.scenario.addresses import read_value, with_entries
from seir_cli.scenario.build import build
from seir_cli.scenario.records import Scenario
from seir_cli.solve.methods.stochastic import MOST_PEOPLE

SIZE, EXTINCTION = "outbreak_size", "early_extinction"
_NOTICEABLE_DELAY = 0.05


@dataclass(frozen=True)
class Outbreak:
    """An outbreak is minor if it has died out after at most `most_minor` new infections."""

    most_minor: int
    metrics: dict[str, str]


def with_solver(scenario: Scenario, kind: str, step: str | None = None) -> Scenario:
    """The scenario with no more of its solver than applies, and notices of the rest.

    A file has no method `binomial`, so `euler` carries its step.
    """
    solver, notices = scenario.solver, list(scenario.notices)
    place = Place.of_option(f"--step {step}")
    if kind == "exact" and step is not None:
        fix = "Leave it out, or use --stochastic binomial."
        raise InputError("exact goes from event to event, and takes no step.", place, fix)
    unused = [f"solver.{key}" for key in solver.options if (kind, key) != ("binomial", "step")]
    if solver.method != "auto" and (kind, solver.method) != ("binomial", "euler"):
        unused.insert(0, f"the method {solver.method}")
    if unused:
        notices.append(f"{kind} takes the solver's place, and leaves out {listing(unused)}.")
    if kind == "exact":
        automatic = with_entries(scenario, {"solver.method": read_value("auto", place)})
        return build(automatic.document.without("solver"), scenario.stem, notices)
    if step is None and "step" not in solver.options:
        step = f"{DEFAULT_STEP:g}"
        notices.append(f"binomial was given no step, and takes {step}.")
    changes = {"solver.method": "euler"} | ({} if step is None else {"solver.step": step})
    entries = {address: read_value(value, place) for address, value in changes.items()}
    return replace(with_entries(scenario, entries), notices=tuple(notices))


def require_people(scenario: Scenario) -> None:
    if not scenario.model.counted:
        cause = "chance moves whole people along flows, and this model is given by its equations."
        fix = "Write it with compartments and flows, like infection: S -> I at beta * S * I / N."
        raise InputError(cause, scenario.model.place, fix)
    for name, people in _initial(System(scenario)).items():
        if 1e-12 < (total := people.sum()) < 1 - 1e-9:
            cause = f"chance needs whole people, but {name} starts at {total:.10g}."
            fix = (
                "Give counts in place of fractions, like initial: {S: 9990, I: 10}, and divide "
                "infection by the population, like beta * S * I / N."
            )
            raise InputError(cause, scenario.initial[name].place, fix)
        if total >= MOST_PEOPLE:
            cause = f"{name} starts with too many people to count one by one."
            raise InputError(cause, scenario.initial[name].place, "Leave out --stochastic.")


def _initial(system: System) -> dict[str, Array]:
    names = system.scenario.model.counted
    return dict(zip(names, system.evaluate([system.initial[name] for name in names]), strict=True))


def outbreak_of(scenario: Scenario) -> Outbreak | None:
    """None where no flow looks like an infection. The user's own names stand."""
    system = System(scenario)
    try:
        found = infection.infer(system)
    except InputError:
        return None
    initial = _initial(system)
    people = sum(initial[name].sum() for name in scenario.model.people or initial)
    # At R0 = 1, the border between minor and major, outbreaks reach about N^(2/3) people.
    most = math.floor(min(people / 10, people ** (2 / 3)) + 1e-9)
    size = f"total({infection.rate_of(system, found.counted)})"
    texts = {
        SIZE: size,
        EXTINCTION: f"final({' + '.join(found.compartments)}) < 1 and {size} <= {most}",
    }
    taken = {*scenario.metrics, *system.lowering.names()}
    return Outbreak(most, {name: text for name, text in texts.items() if name not in taken})


def notices(scenario: Scenario) -> Iterator[str]:
    initial = _initial(System(scenario))
    if broken := [n for n, v in initial.items() if not np.allclose(v, v.round(), 1e-12, 1e-9)]:
        yield (
            f"the initial {listing(broken)} {'is' if len(broken) == 1 else 'are'} not whole. "
            "Each run rounds up or down at random, which keeps the mean."
        )


def warnings(scenario: Scenario, kind: str) -> Iterator[str]:
    flows = scenario.model.flows
    for name, flow in flows.items():
        for other in [used for used in names_in(flow.amount) if used in flows][:1]:
            yield (
                f"the flow '{name}' takes its rate from '{other}', but has chance events of its "
                f"own. To count those of '{other}', use total({other})."
            )
    for name, setting in scenario.model.equations.items():
        for other in [used for used in names_in(setting) if used in flows][:1]:
            yield (
                f"the equation of {name} follows the rate of '{other}', not its chance events. To "
                f"count those, use total({other}), or make {name} one more end of that flow."
            )
    if kind == "binomial":
        system = System(with_solver(scenario, kind))
        yield from _coarse_step(system)
        if limits := system.written_limits():
            yield (
                f"binomial looks at {listing(limits.values(), 3)} only once a step, so a step's "
                "arrivals can overshoot it. For a hard limit, use --stochastic exact."
            )


def _coarse_step(system: System) -> Iterator[str]:
    """Nobody leaves before a step's end, which lengthens each stay by about half a step."""
    rates, step = _exit_rates(system), system.number(system.solver["step"])
    name = max(rates, key=rates.__getitem__, default="")
    exits_a_step = rates.get(name, 0) * step
    if not 0 < exits_a_step < math.inf:
        return
    if (delay := exits_a_step / -math.expm1(-exits_a_step) - 1) > _NOTICEABLE_DELAY:
        finer = 10 ** math.floor(math.log10(_NOTICEABLE_DELAY / rates[name]) + 1e-9)
        yield (
            f"at step {step:g}, a stay in {name} lasts {delay:,.0%} longer than its rates say. "
            f"To follow the rates closely, use --step {finer:g} or --stochastic exact."
        )


def _exit_rates(system: System) -> dict[str, float]:
    """For each compartment, the rate a head in its fastest group at the start."""
    at_start = {
        state: g.broadcast(g.maximum(system.initial[name], 1) / stages, state.shape)
        for name, state in system.states.items()
        for stages in system.lowering.shapes[name][:1]
    }
    at_start[variables.TIME] = g.ZERO
    exits: dict[str, g.Node] = {}
    for leg in system.legs.values():
        for source, loss in leg.route.losses(leg.route.amount(leg.rate, system.states)):
            if source in system.scenario.model.counted:
                exits[source] = exits.get(source, g.ZERO) + loss / system.states[source]
    rates = system.evaluate(substitute(system.without_interventions(exits.values()), at_start))
    return {name: float(rate.max()) for name, rate in zip(exits, rates, strict=True)}
