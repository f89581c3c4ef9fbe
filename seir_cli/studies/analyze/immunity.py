"""The herd immunity threshold: the fraction who must be immune for a first case not to spread."""

from __future__ import annotations

from seir_cli.kernel.graph import Node
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.threshold import Threshold

_MOST_POPULATIONS = 6


def herd_immunity(reproduction_number: float) -> float:
    return 1 - 1 / reproduction_number if reproduction_number > 1 else 0.0


def immunity_of_each(threshold: Threshold) -> dict[str, float | None]:
    """For several susceptible compartments, the threshold if only one of them is made immune.

    It comes from the type reproduction number of Roberts and Heesterbeek, which follows a chain of
    cases until it returns to that compartment. None where the others sustain the spread alone.
    """
    system, infection, generation = threshold.system, threshold.infection, threshold.generation
    sources = [name for name in infection.susceptible if threshold.people[name].any()]
    if threshold.r0 <= 1 or not 1 < len(sources) <= _MOST_POPULATIONS:
        return {}

    def spectral_radius(new: list[Node], transitions: list[Node]) -> float:
        maps = generation.maps_with(new, transitions)
        return float(spectrum.reproduction_numbers(maps, *threshold.numbers_of(maps))[0])

    found: dict[str, float | None] = {}
    for source in sources:
        own = [name for name in infection.flows if system.legs[name].route.source == source]
        others = generation.new_cases(name for name in infection.flows if name not in own)
        if spectral_radius(others, generation.transitions) >= 1:
            found[source] = None
            continue
        onwards = [moved - new for moved, new in zip(generation.transitions, others, strict=True)]
        if (number := spectral_radius(generation.new_cases(own), onwards)) > 1:  # not if it is NaN
            found[source] = herd_immunity(number)
    return found
