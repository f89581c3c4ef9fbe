"""Whether an outbreak is over at the end of a run. If not, a gain may be only a delay."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from seir_cli.equations import variables
from seir_cli.equations.system import LoweredIntervention, System
from seir_cli.errors import InputError, listing
from seir_cli.kernel.graph import Array
from seir_cli.reproduction import infection
from seir_cli.reproduction.next_generation import NextGeneration

_LAST_FRACTION = 0.1  # of the run
_FLAT, _NEARLY_GONE, _STANDARD_ERRORS = 0.02, 0.01, 4


@dataclass(frozen=True)
class Curves:
    """A run's compartments in total. `errors` has their standard errors, in stochastic runs.

    `final` has the last state by group, where that is known.
    """

    system: System
    times: Array
    totals: Mapping[str, Array]
    errors: Mapping[str, Array] = field(default_factory=dict)
    final: Mapping[str, Array] = field(default_factory=dict)


def unfinished(runs: Mapping[str, Curves]) -> list[str]:
    """The runs that end while some infected compartment rises, or has a long tail still to come.

    The tail is measured against the largest outbreak of the runs. A plateau or a cycle is over.
    """
    found = []
    for name, run in runs.items():
        try:
            infected = infection.infer(run.system).compartments
        except InputError:
            continue
        areas = {c: max(_area(each, c) for each in runs.values()) for c in infected}
        is_ongoing = any(_is_ongoing(run, compartment, area) for compartment, area in areas.items())
        if is_ongoing or (any(run.totals[c][-1] > 0 for c in infected) and _would_rebound(run)):
            found.append(name)
    return found


def delay_warning(runs: Mapping[str, Curves]) -> Iterator[str]:
    if names := unfinished(runs):
        first = runs[names[0]]
        where = "" if len(names) == len(runs) else f" in {listing(map(repr, names))}"
        yield (
            f"the outbreak is not over at {first.system.scenario.time.describe(first.times[-1])}"
            f"{where}, so a what-if's change may be only a delay. Try a later time.end."
        )


def _would_rebound(run: Curves) -> bool:
    """Whether cases would rise again once interventions are lifted that end after the run."""
    system, end = run.system, float(run.times[-1])
    lifted = {plan.record.name: _end_time(system, plan) for plan in system.interventions}
    if not any(end <= closes < np.inf for closes in lifted.values()):
        return False
    final = run.final or {name: values[-1:] for name, values in run.totals.items()}
    if system.lowering.assigned or any(
        x.size != system.compartments[n].size for n, x in final.items()
    ):
        return False
    values = {}
    for name, people in final.items():  # Rt hardly depends on who is in which stage
        stages, *sizes = shape = system.lowering.shapes[name]
        spread = np.broadcast_to(people.reshape(sizes) / stages, shape)
        values[system.states[name]] = spread.reshape(*system.states[name].shape, 1)
    values[variables.TIME] = np.array([end])
    for plan in system.interventions:
        name, start = plan.record.name, system.number(plan.options["start"])
        stays = lifted[name] == np.inf and start <= end and system.number(plan.options["enabled"])
        values[variables.active(name)] = np.ones(1) * stays
        values[variables.began(name)] = np.ones(1) * start
    try:
        return bool(system.evaluate([NextGeneration(system).reproduction_number], values)[0] > 1)
    except InputError:
        return False


def _end_time(system: System, plan: LoweredIntervention) -> float:
    """When it is over for good; at once, if it has no fixed span."""
    has_no_span = {"when", "until", "repeat"} & plan.options.keys()
    if has_no_span or not plan.record.sets + plan.record.scales:
        return 0
    value = {key: system.number(node) for key, node in plan.options.items()}
    closes = min(value.get("end", np.inf), value["start"] + value.get("duration", np.inf))
    return closes if value["start"] < system.number(system.end) else 0


def _area(run: Curves, compartment: str) -> float:
    values = run.totals[compartment]
    return float(np.nansum((values[1:] + values[:-1]) / 2 * np.diff(run.times)))


def _is_ongoing(run: Curves, compartment: str, area: float) -> bool:
    values, times = run.totals[compartment], run.times
    first = min(int(np.searchsorted(times, (1 - _LAST_FRACTION) * times[-1])), len(times) - 2)
    errors = run.errors.get(compartment, np.zeros(len(times)))
    noise = _STANDARD_ERRORS * float(np.nan_to_num(errors[first:]).max())
    last, recent = values[-1], values[first:]
    if not last > 0 or np.ptp(recent) <= _FLAT * last + noise or _is_periodic(times, values):
        return False
    if last > recent.min() + noise:
        return True
    decay = np.log(recent.max() / last) / (times[-1] - times[first])
    return bool(last > _NEARLY_GONE * area * decay)


def _is_periodic(times: Array, values: Array) -> bool:
    """Whether the last three waves are alike, as with seasons, and the next is not overdue."""
    inner = values[1:-1]
    peaks = 1 + np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]))[-3:]
    if len(peaks) < 3 or np.ptp(values[peaks]) > _FLAT * values[peaks].max():
        return False
    is_in_range = values[peaks[-1] :].max() <= values[peaks[-1]]
    return bool(is_in_range and times[-1] - times[peaks[-1]] <= times[peaks[-1]] - times[peaks[0]])
