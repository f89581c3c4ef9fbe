"""The values that a report's reader can move, and the scenario with them left open."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from seir_cli import limits
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place, shorten
from seir_cli.expressions.parser import parse
from seir_cli.expressions.syntax import Date, descendants, names_in, names_reached
from seir_cli.runtime.batch import Batch
from seir_cli.scenario import addresses, build
from seir_cli.scenario.document import Items, Text, as_texts
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.interventions import TRUTHS
from seir_cli.studies.run.study import Run
from seir_cli.studies.values import is_time, read_numbers, require_switched_on, value_at

KEY = "sliders"
_MOST_PICKED, _MOST_OF_POLICIES = 6, 3
_WRITE_IT = 'Write it in the scenario, or hold it by --set "{0.address}={0.value:.6g}".'


@dataclass(frozen=True)
class Slider:
    """`formula` is what the scenario writes there, if that builds on other values."""

    address: str
    low: float
    high: float
    value: float
    formula: str
    place: Place


@dataclass(frozen=True)
class Opened:
    """`inputs` has, for each slider, the address of its value, and any that says it moved."""

    runs: dict[str, Scenario]
    inputs: list[tuple[str, ...]]

    def addresses_in(self, run: str) -> list[str]:
        """What a what-if sets itself stays as it sets it, as under `--set`."""
        every = (address for inputs in self.inputs for address in inputs)
        return [address for address in every if addresses.is_varied(self.runs[run], address)]


def written(scenario: Scenario) -> list[Slider]:
    """Those under `sliders`."""
    section, found = scenario.document.bounded(KEY, limits.SLIDERS), []
    for address in section:
        entry, place = section[address], section.place_of(address)
        if not isinstance(entry, Items) or len(entry.items) != 2:
            fix = f"Write {shorten(address)}: [lowest, highest]."
            raise InputError(f"the slider '{shorten(address)}' needs two ends.", place, fix)
        found.append(_read(scenario, address, [x.text for x in as_texts(entry, address)], place))
    return _distinct(scenario, found)


def given(scenario: Scenario, ranges: Mapping[str, str]) -> list[Slider]:
    """From `--slider`, each as LOW:HIGH."""
    if len(ranges) > limits.SLIDERS:
        raise InputError(f"a page has {limits.SLIDERS} sliders at most.", None, "Give fewer.")
    found = []
    for address, text in ranges.items():
        place, ends = Place.of_option(f"--slider {address}={text}"), text.split(":")
        if len(ends) != 2 or not all(end.strip() for end in ends):
            raise InputError("a slider has two ends.", place, f"Write it like {address}=0:60.")
        found.append(_read(scenario, address, ends, place))
    return _distinct(scenario, found)


def picked(scenario: Scenario) -> list[Slider]:
    """The dates and strengths of policies, then the plain numbers that the flows rest on."""
    found = list(islice(_of_policies(scenario), _MOST_OF_POLICIES))
    found += islice(_of_parameters(scenario), _MOST_PICKED - len(found))
    return found or list(islice(_of_initial_values(scenario), _MOST_PICKED))


def opened(scenario: Scenario, sliders: Sequence[Slider]) -> Opened:
    """A formula holds until its own slider moves, so it follows other sliders and the what-ifs."""
    document, inputs = scenario.document, list[tuple[str, ...]]()
    starts = {run.time.start for run in addresses.runs_of(scenario).values()}
    taken = System(scenario).lowering.names()
    prefix = "slider" + "_" * max(name.count("_") + 1 for name in [*taken, *scenario.metrics])
    for index, slider in enumerate(sliders):
        # A date stays that date in a what-if that starts on another.
        date = _date_at(scenario, slider.address) if len(starts) > 1 else ""
        if not (slider.formula or date):
            inputs.append((slider.address,))
            continue
        inputs.append((value := f"{prefix}{index}", moved := f"{prefix}{index}_moved"))
        for name in value, moved:
            document = document.put(["parameters", name], Text("0", slider.place))
        new = f"{scenario.time.start} + {value}" if date else value
        either = Text(f"if({moved} > 0, {new}, {slider.formula or date})", slider.place)
        document = document.put(addresses.locate(document, slider.address, None), either)
    varied = [address for each in inputs for address in each]
    marked = addresses.with_varied(build.build(document, scenario.stem), varied)
    return Opened(addresses.runs_of(marked), inputs)


def require_harmless(sliders: Sequence[Slider], live: Opened, runs: Mapping[str, Run]) -> None:
    """A key that the file leaves out may displace another, as `end` does `duration`."""
    scenario = next(iter(runs.values())).scenario
    added = [each for each in sliders if addresses.entry_at(scenario, each.address) is None]
    values = {
        address: value
        for slider, inputs in zip(sliders, live.inputs, strict=True)
        for address, value in zip(inputs, (slider.value, 0), strict=False)
    }
    for name, run in runs.items() if added else ():
        own = live.addresses_in(name)
        table = np.reshape([values[address] for address in own], (-1, 1))
        found = Batch(live.runs[name], own).run(table).metrics
        pairs = ((found[key][0], np.nan if x is None else x) for key, x in run.metrics.items())
        if not all(np.isclose(a, b, rtol=1e-4, equal_nan=True) for a, b in pairs):
            cause = f"a slider on '{added[0].address}' changes '{name}' even before it is moved."
            raise InputError(cause, added[0].place, _WRITE_IT.format(added[0]))


def _read(scenario: Scenario, address: str, ends: Sequence[str], place: Place) -> Slider:
    addresses.refuse_count(scenario, address, place)
    entry, path = addresses.entry_at(scenario, address), _path(scenario, address)
    if not isinstance(entry, Text | None):
        fix = "Choose a single number. To scale a table, multiply it by a parameter."
        raise InputError(f"'{address}' is not a number that can slide.", place, fix)
    is_setting = path[0] == "solver" or path[::2] == ("interventions", "enabled")
    if is_setting or not addresses.takes_numbers(scenario, address):
        fix = "Compare its values in what-ifs, or by seir sweep."
        raise InputError(f"'{address}' is a setting, and no quantity of the model.", place, fix)
    if not any(_is_switched_on(run, path) for run in addresses.runs_of(scenario).values()):
        require_switched_on(scenario, [address], place)
    low, high = read_numbers(scenario, ends, place, address).tolist()
    if not (low < high and np.isfinite(high - low)):
        raise InputError("the slider's range is empty.", place, "Put the lower end first.")
    value = value_at(scenario, address)
    return Slider(address, min(low, value), max(high, value), value, _formula(entry), place)


def _path(scenario: Scenario, address: str) -> tuple[str, ...]:
    return addresses.locate(scenario.document, address, None)


def _is_switched_on(scenario: Scenario, path: tuple[str, ...]) -> bool:
    return path[0] != "interventions" or path[1] in System(scenario).scenario.interventions


def _distinct(scenario: Scenario, sliders: list[Slider]) -> list[Slider]:
    paths = [_path(scenario, slider.address) for slider in sliders]
    for index, slider in enumerate(sliders):
        if paths[index] in paths[:index]:
            raise InputError(f"'{slider.address}' has two sliders.", slider.place, "Keep one.")
        if addresses.entry_at(scenario, slider.address) is None:
            _refuse_if_led(scenario, slider, [each for each in sliders if each is not slider])
    return sliders


def _refuse_if_led(scenario: Scenario, slider: Slider, others: Sequence[Slider]) -> None:
    """A key that the file leaves out has no formula by which to follow another slider."""
    for other, end in ((each, end) for each in others for end in (each.low, each.high)):
        moved = addresses.with_values(scenario, {other.address: end})
        if _value_or_none(moved, slider.address) not in (slider.value, None):
            cause = (
                f"the scenario leaves '{slider.address}' to follow '{other.address}', but a "
                "slider would hold it."
            )
            raise InputError(cause, slider.place, _WRITE_IT.format(slider))


def _value_or_none(scenario: Scenario, address: str) -> float | None:
    try:
        return value_at(scenario, address)
    except InputError:
        return None


def _date_at(scenario: Scenario, address: str) -> str:
    """What is written at an address, if it has a date in it."""
    entry = addresses.entry_at(scenario, address)
    if not (isinstance(entry, Text) and scenario.time.start and is_time(scenario, address)):
        return ""
    parts = descendants(parse(entry.text, entry.place))
    return entry.text if any(isinstance(part, Date) for part in parts) else ""


def _formula(entry: object) -> str:
    if not isinstance(entry, Text) or entry.text.lower() in TRUTHS:
        return ""
    return entry.text if set(names_in(parse(entry.text, entry.place))) - {"pi"} else ""


def _plain(scenario: Scenario, address: str) -> float | None:
    """The number at an address, if just one is written there."""
    entry = addresses.entry_at(scenario, address)
    is_plain = isinstance(entry, Text) and not _formula(entry)
    return _value_or_none(scenario, address) if is_plain else None


def _slider(address: str, low: float, high: float, value: float) -> Slider:
    return Slider(address, min(low, value), max(high, value), value, "", Place(address))


def _of_policies(scenario: Scenario) -> Iterator[Slider]:
    system = System(scenario)
    end = system.number(system.end)
    runs = addresses.runs_of(scenario).values()
    for name, policy in scenario.interventions.items():
        if not any(_is_switched_on(run, ("interventions", name)) for run in runs):
            continue
        start = _plain(scenario, address := f"{name}.start")
        if start is not None and "when" not in policy.options:
            last = value_at(scenario, f"{name}.end") if "end" in policy.options else end
            if (high := min(last, max(2 * start, start + end / 4))) > 0:
                yield _slider(address, 0, high, start)
        for kind in "scale", "set":
            for key in scenario.document.section_at(["interventions", name, kind]):
                if value := _plain(scenario, address := f"{name}.{kind}.{key}"):
                    is_share = kind == "scale" and 0 < value < 1
                    yield _slider(address, 0, 1 if is_share else 2 * abs(value), value)


def _of_parameters(scenario: Scenario) -> Iterator[Slider]:
    parameters = scenario.parameters
    fixed = [*scenario.initial.values(), scenario.time.end, scenario.time.every]
    fixed += scenario.solver.options.values()
    sizes = names_reached([name for each in fixed for name in names_in(each)], parameters)
    used = names_reached(scenario.model.parameters(), parameters)
    asked = [*scenario.sweep, *scenario.uncertain]
    for name in sorted(parameters, key=lambda name: name not in asked):
        if name in used and name not in sizes and (value := _plain(scenario, name)):
            low, high = sorted((value / 2, value * 2))
            is_share = parameters[name].text.endswith("%")
            yield _slider(name, low, min(high, 1) if is_share else high, value)


def _of_initial_values(scenario: Scenario) -> Iterator[Slider]:
    for name in scenario.initial:
        if value := _plain(scenario, address := f"initial.{name}"):
            low, high = sorted((value / 2, value * 2))
            yield _slider(address, low, high, value)
