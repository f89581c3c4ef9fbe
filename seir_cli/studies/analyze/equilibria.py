"""The model's equilibria and their stability, or else the final state of this outbreak."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from seir_cli import limits
from seir_cli.kernel.graph import Array
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.disease_free import DiseaseFree
from seir_cli.reproduction.threshold import Threshold
from seir_cli.studies.analyze.final_state import final_state
from seir_cli.studies.analyze.newton import Dynamics
from seir_cli.studies.run.study import Run

_MOST_ENDEMIC = 8
_ROUNDING, _SAME = 1e-13, 1e-6
# An oscillation that dies out within a fraction of a period is not reported.
_LEAST_OSCILLATION = 0.05


class EquilibriumKind(StrEnum):
    DISEASE_FREE = "disease-free"
    ENDEMIC = "endemic"
    FINAL = "final"
    FINAL_WITH_INTERVENTIONS = "final with interventions"


@dataclass(frozen=True)
class Equilibrium:
    """`state` is by stage and group, and NaN for a counter that rises, or is `undetermined`.

    `rt` is Rt there without interventions. Oscillations around it have the `period`, and halve
    in `half_life`, which is negative if they grow.
    """

    kind: EquilibriumKind
    state: dict[str, Array]
    stable: bool
    rt: float
    period: float | None = None
    half_life: float | None = None
    undetermined: tuple[str, ...] = ()

    @property
    def is_final(self) -> bool:
        return self.kind in (EquilibriumKind.FINAL, EquilibriumKind.FINAL_WITH_INTERVENTIONS)

    def totals(self) -> dict[str, float | None]:
        sums = {name: float(values.sum()) for name, values in self.state.items()}
        return {name: None if math.isnan(x) else x for name, x in sums.items()}


@dataclass(frozen=True)
class SteadyStates:
    """`continuum` is None where the model is too large for Newton's method."""

    equilibria: list[Equilibrium]
    continuum: bool | None


def find_steady_states(threshold: Threshold, run: Run, engine: str) -> SteadyStates:
    system = threshold.system
    is_small = sum(state.size for state in system.states.values()) <= limits.EQUILIBRIUM_STATES
    found, continuum = _isolated(threshold) if is_small else ([], None)
    if any(each.undetermined and each.stable for each in found):
        reached = final_state(run, False, engine)
        found = [_as_reached(each, reached) if reached else each for each in found]
    # Newton's method finds no state that is held at a limit, as with a ward that stays full.
    may_be_elsewhere = continuum or system.sliding.surfaces
    if not found or (may_be_elsewhere and not any(each.stable for each in found)):
        kinds = [EquilibriumKind.FINAL]
        if system.scenario.interventions:
            kinds.append(EquilibriumKind.FINAL_WITH_INTERVENTIONS)
        found += filter(None, (_reached(threshold, kind, run, engine) for kind in kinds))
    return SteadyStates(found, continuum)


def _isolated(threshold: Threshold) -> tuple[list[Equilibrium], bool]:
    """The isolated equilibria, and whether the disease-free ones form a continuum."""
    dynamics = Dynamics(threshold)
    people, uninfected = threshold.people, DiseaseFree(threshold)
    if uninfected.has_births:  # else Newton's method may find the empty population
        *_, people = people, *uninfected.follow(threshold.system.number(threshold.system.end))
    free = dynamics.disease_free(dynamics.row([people[name] for name in dynamics.names]))
    continuum = free is not None and not dynamics.is_isolated(free)
    rows = [] if free is None or continuum else [free]
    rows += dynamics.endemic()[:_MOST_ENDEMIC]
    return [_described(threshold, dynamics, row) for row in rows], continuum


def _as_reached(equilibrium: Equilibrium, reached: dict[str, Array]) -> Equilibrium:
    """With the counters of this outbreak, if this is where it ends."""
    known = {name: x for name, x in equilibrium.state.items() if not np.isnan(x).any()}
    size = sum(x.sum() for x in known.values())
    if not all(np.allclose(x, reached[name], 0, _SAME * size) for name, x in known.items()):
        return equilibrium
    counters = {name: reached[name] for name in equilibrium.undetermined}
    return replace(equilibrium, state=equilibrium.state | counters, undetermined=())


def _is_disease_free(threshold: Threshold, state: dict[str, Array]) -> bool:
    return not any(state[name].any() for name in threshold.infection.compartments)


def _rt(threshold: Threshold, state: dict[str, Array]) -> float:
    system, maps = threshold.system, threshold.maps
    if _is_disease_free(threshold, state):
        nodes = threshold.generation.at(maps.coefficients, system.states)
    else:
        nodes = threshold.generation.at_start(maps.coefficients)
    values = {system.states[name]: array for name, array in state.items()}
    return float(spectrum.reproduction_numbers(maps, *system.evaluate(nodes, values))[0])


def _described(threshold: Threshold, dynamics: Dynamics, row: Array) -> Equilibrium:
    parts = dynamics.packing.split(row)
    state = threshold.people | dict(zip(dynamics.names, parts, strict=True))
    rt = _rt(threshold, state)
    fixed, growing = dynamics.left_out(row), dynamics.growing(row)
    state |= fixed | {name: state[name] * np.nan for name in growing}
    values = dynamics.eigenvalues(row)
    stable = bool((values.real <= _ROUNDING * np.abs(values).max(initial=0)).all())
    if _is_disease_free(threshold, state):
        return Equilibrium(EquilibriumKind.DISEASE_FREE, state, stable and rt <= 1, rt)
    undetermined = tuple(name for name in state if name not in (*dynamics.names, *fixed, *growing))
    state |= {name: state[name] * np.nan for name in undetermined}
    found = Equilibrium(EquilibriumKind.ENDEMIC, state, stable, rt, undetermined=undetermined)
    oscillating = values[values.imag > _LEAST_OSCILLATION * np.abs(values)]
    if not oscillating.size:
        return found
    dominant = complex(oscillating[oscillating.real.argmax()])
    half_life = -math.log(2) / dominant.real if dominant.real else None
    return replace(found, period=2 * math.pi / dominant.imag, half_life=half_life)


def _reached(
    threshold: Threshold, kind: EquilibriumKind, run: Run, engine: str
) -> Equilibrium | None:
    state = final_state(run, kind is EquilibriumKind.FINAL_WITH_INTERVENTIONS, engine)
    if state is None:
        return None
    rt = _rt(threshold, state)
    return Equilibrium(kind, state, rt <= 1 or not _is_disease_free(threshold, state), rt)
