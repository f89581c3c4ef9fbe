"""The script of a page: the engine, each run's programs, and what the page needs to know."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.resources import files

from seir_cli.equations import variables
from seir_cli.equations.lowering import TOTALS
from seir_cli.equations.system import System
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.javascript import UnsupportedError
from seir_cli.report.page import charts
from seir_cli.reproduction.next_generation import effective_reproduction_number
from seir_cli.runtime.export import Exporter, TooLargeError, literal
from seir_cli.scenario.records import BASELINE
from seir_cli.studies import sliders as study
from seir_cli.studies.run.study import Run
from seir_cli.studies.sliders import Slider
from seir_cli.studies.values import is_time, node_at, rounded

_HOVER_DIGITS, _MOST_RECORDED_ROWS, _MOST_LIVE_ROWS = 5, 2000, 50_000


@dataclass(frozen=True)
class Script:
    """`obstacle` says why the page has no sliders, and is empty if it has."""

    text: str
    obstacle: str


def asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def script(
    runs: Mapping[str, Run], sliders: Sequence[Slider], panels: Sequence[charts.Panel], end: float
) -> Script:
    scenario = runs[BASELINE].scenario
    drawn = {
        name: list(dict.fromkeys(c.series for p in panels for c in p.curves if c.run == name))
        for name in runs
    }
    page: dict[str, object] = {
        "end": end,
        "size": [charts.WIDTH, charts.HEIGHT],
        "start": scenario.time.start and str(scenario.time.start),
        "unit": scenario.time.unit,
        "moments": list(filter(scenario.is_moment, scenario.metrics)),
    }
    engine, obstacle = "", "the scenario has no plain number to move"
    try:
        if sliders:
            engine, obstacle = _exported(page, runs, sliders, drawn, end), ""
    except UnsupportedError:
        obstacle = "this method or metric needs Python"
    except TooLargeError:
        obstacle = "the model is too large to run in a page"
    if obstacle:
        page["runs"] = [_recorded(name, runs, drawn[name]) for name in runs]
    parts = [engine, f"const PAGE={literal(page)};", asset("format.js"), asset("charts.js")]
    parts.append("showRecorded();" if obstacle else asset("sliders.js"))
    return Script("\n".join(['"use strict";{', *parts, "}"]), obstacle)


def _recorded(name: str, runs: Mapping[str, Run], drawn: Sequence[str]) -> dict[str, object]:
    """For reading values off the charts, where the page cannot work them out."""
    run = runs[name]
    series = charts.series_of(run)
    kept = slice(None, None, len(run.times) // _MOST_RECORDED_ROWS + 1)
    rows = [(x, rounded(series[x][kept], _HOVER_DIGITS).tolist()) for x in drawn]
    times = run.times[kept] + run.scenario.time.days_after(runs[BASELINE].scenario.time)
    return {"name": name, "times": times.tolist(), "series": rows}


def _exported(
    page: dict[str, object],
    runs: Mapping[str, Run],
    sliders: Sequence[Slider],
    drawn: Mapping[str, Sequence[str]],
    end: float,
) -> str:
    """Adds the runs and the sliders to the page, and returns the engine."""
    baseline, exporter = runs[BASELINE], Exporter()
    opened = study.opened(baseline.scenario, sliders)
    # Values that follow the sliders: formulas that have one of their own, and limits in the charts.
    limits = [name for each in baseline.thresholds.values() for name in each]
    followers = [each.address for each in sliders if each.formula]
    followers += [name for name in limits if name in baseline.scenario.parameters]
    exported, common = [], dict[str, object]()
    for name, run in runs.items():
        own = followers if name == BASELINE else []
        batch = exporter.batch(
            opened.runs[name],
            opened.addresses_in(name),
            partial(_series, drawn[name]),
            partial(_values, own),
        )
        # What a what-if has in common with the baseline is written once.
        common = common or batch
        batch = {
            key: batch.get(key)
            for key in common | batch
            if name == BASELINE or batch.get(key) != common.get(key)
        }
        lasting = [x for x, each in run.scenario.interventions.items() if each.sets or each.scales]
        offset = run.scenario.time.days_after(baseline.scenario.time)
        every, last = run.system.number(run.system.every), max(end - offset, 0)
        every *= math.ceil(last / every / _MOST_LIVE_ROWS) or 1
        exported.append(
            {"name": name, "batch": batch, "lasting": lasting, "offset": offset, "every": every}
        )
    study.require_harmless(sliders, opened, runs)
    page["runs"], page["followers"] = exported, followers
    page["sliders"] = [
        {
            "address": slider.address,
            "value": slider.value,
            "isTime": is_time(baseline.scenario, slider.address),
            "inputs": [variables.varied(address).attr for address in inputs],
        }
        for slider, inputs in zip(sliders, opened.inputs, strict=True)
    ]
    return exporter.script()


def _values(addresses: Sequence[str], system: System) -> list[Node]:
    return [node_at(system, address) for address in addresses]


def _series(names: Sequence[str], system: System) -> dict[str, Node]:
    def overall(name: str) -> Node:
        if name in system.compartments:
            return g.total(system.compartments[name])
        if name in system.shown:
            return system.lowering.number(system.scenario.show[name], TOTALS)
        return effective_reproduction_number(system)

    return {name: overall(name) for name in names}
