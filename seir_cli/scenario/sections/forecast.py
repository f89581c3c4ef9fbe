"""The `forecast` section: what drifts at random, and which variants are blended."""

from __future__ import annotations

from dataclasses import dataclass

from seir_cli import limits
from seir_cli.errors import InputError, shorten
from seir_cli.scenario import values
from seir_cli.scenario.document import Entry, Section, Text, is_blank
from seir_cli.scenario.records import Scenario, Setting

KEYS = ("drift", "blend", "start", "particles")
DRIFT_KEYS = ("sd", "half_life")
_PARTICLES, _FEWEST_PARTICLES = 4096, 512


@dataclass(frozen=True)
class Drift:
    """Of a factor on a parameter. Without a `half_life`, it never returns to 1."""

    sd: Setting
    half_life: Setting | None


@dataclass(frozen=True)
class Forecast:
    """`blend` has the changes that make each variant."""

    drift: dict[str, Drift]
    blend: dict[str, dict[str, Entry]]
    starts_with_data: bool
    particles: int

    @property
    def settings(self) -> list[Setting]:
        return [x for each in self.drift.values() for x in (each.sd, each.half_life) if x]


def read_forecast(scenario: Scenario) -> Forecast:
    section = scenario.document.section("forecast")
    section.allow(KEYS, "'forecast'")
    start = section.text("start", "time.start")
    if "start" in section:
        values.check_known(start, ["data", "time.start"], "a start", section.place_of("start"))
    drift, blend = section.bounded("drift"), section.bounded("blend", limits.VARIANTS)
    for name, entry in blend.entries.items():
        if isinstance(entry, Text) and not is_blank(entry):
            fix = "Write a name and then its changes, like calm: {volatility: 0.02}."
            raise InputError(f"the variant '{shorten(name)}' holds no changes.", entry.place, fix)
    return Forecast(
        drift={name: _drift(scenario, drift, name) for name in drift},
        blend={name: blend.bounded(name).entries for name in blend},
        starts_with_data=start == "data",
        particles=_particles(section),
    )


def _drift(scenario: Scenario, section: Section, name: str) -> Drift:
    place, entry = section.place_of(name), section[name]
    values.check_known(name, list(scenario.parameters), "a parameter", place)
    own = entry if isinstance(entry, Section) else Section({"sd": entry}, place)
    own.allow(DRIFT_KEYS, f"the drift of {name}")
    own.require("sd", f"the drift of {name}", "sd: 0.1")
    read = {key: values.expression(own[key], f"the {key} of {name}") for key in own}
    return Drift(read["sd"], read.get("half_life"))


def _particles(section: Section) -> int:
    text = section.text("particles", str(_PARTICLES))
    count = float(text) if values.PLAIN_NUMBER.fullmatch(text) else 0.0
    if not (count.is_integer() and _FEWEST_PARTICLES <= count <= limits.PARTICLES):
        cause = (
            f"particles is '{shorten(text)}', not a whole number from {_FEWEST_PARTICLES} to "
            f"{limits.PARTICLES:,}."
        )
        raise InputError(cause, section.place_of("particles"), f"Leave it out for {_PARTICLES}.")
    return int(count)
