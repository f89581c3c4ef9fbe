"""The tables and files of `seir analyze`."""

from __future__ import annotations

import numpy as np

from seir_cli.errors import listing
from seir_cli.report import Document, naming, number, percent
from seir_cli.report.figures import analyze as analyze_plots
from seir_cli.report.figures import flow_diagram
from seir_cli.report.output.csv_text import Column
from seir_cli.report.views.cells import Cells
from seir_cli.report.views.metrics import metric_table
from seir_cli.report.views.run import describe_solver, reading_fields, two_r0s
from seir_cli.reproduction.infection import flows_of
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies.analyze.equilibria import Equilibrium
from seir_cli.studies.analyze.study import Analysis, Invasion

FILES = ("rt.csv", "equilibria.csv", "flows", "phase_plane", "rt")


def show(document: Document, analysis: Analysis, with_metrics: bool) -> None:
    run = analysis.run
    document.warn(*run.warnings)
    document.notice(*analysis.notices)
    if analysis.readings.contradicted_r0 is not None:
        document.notice(two_r0s(analysis.readings))
    document.fields |= _fields(analysis)
    document.say(_structure(analysis))
    _threshold_table(document, analysis)
    _elasticity_table(document, analysis)
    _equilibrium_table(document, analysis)
    if with_metrics:
        metric_table(document, {BASELINE: run}, with_r0=False)

    document.csv("rt.csv", _rt_columns(analysis))
    if analysis.steady_states.equilibria:
        document.csv("equilibria.csv", _equilibrium_columns(analysis))
    document.when_plotting(lambda: _add_figures(document, analysis))


def _add_figures(document: Document, analysis: Analysis) -> None:
    run = analysis.run
    if len(run.compartments) <= flow_diagram.MOST_COMPARTMENTS:
        document.figure("flows", lambda: flow_diagram.draw(run.system, analysis.infection))
    else:
        document.notice("the model has too many compartments for a flow diagram.")
    if analysis.infection.susceptible:
        document.figure("phase_plane", lambda: analyze_plots.phase_plane(analysis))
    document.figure("rt", lambda: analyze_plots.reproduction_number(analysis))


def _fields(analysis: Analysis) -> dict[str, object]:
    return {
        "engine": analysis.run.engine,
        "R0": analysis.invasion.r0,
        "R0_readings": reading_fields(analysis.readings),
        "spreads": analysis.spreads,
        **_spread_fields(analysis.invasion),
        "by_reading": {name: _spread_fields(each) for name, each in analysis.by_reading.items()},
        "infected": list(analysis.infection.compartments),
        "new_infections": flows_of(analysis.run.system, analysis.infection.flows),
        "elasticities": analysis.elasticities,
        "continuum": analysis.steady_states.continuum,
        "equilibria": [
            {"kind": e.kind, "state": e.totals(), "stable": e.stable, "period": e.period}
            for e in analysis.steady_states.equilibria
        ],
        "metrics": analysis.run.metrics,
    }


def _spread_fields(invasion: Invasion) -> dict[str, object]:
    return {
        "growth_rate": invasion.growth_rate,
        "doubling_time": invasion.doubling_time,
        "herd_immunity": invasion.herd_immunity,
    }


def _structure(analysis: Analysis) -> str:
    scenario, infection = analysis.run.scenario, analysis.infection
    origin = "as given" if scenario.model.infected else "inferred"
    arrows = {name: f" ({flow.arrow})" for name, flow in scenario.model.flows.items()}
    flows = (name + arrows.get(name, "") for name in flows_of(analysis.run.system, infection.flows))
    lines = [
        scenario.name,
        f"Infected ({origin}): {listing(map(scenario.label_and_name, infection.compartments))}",
        f"New infections: {listing(flows)}",
    ]
    populations: dict[str, str] = {}
    for name, invasion in analysis.by_reading.items():
        people = (
            f"{scenario.label_and_name(each)} = {number(count)}"
            for each, count in invasion.population.items()
            if count
        )
        populations.setdefault("; ".join(people) or "nobody", name)
    for text, name in populations.items():
        lines.append(f"Before the outbreak{f', {name}' if len(populations) > 1 else ''}: {text}")
    return "\n".join(lines)


def _threshold_table(document: Document, analysis: Analysis) -> None:
    spreads, rows = analysis.by_reading, []
    for name, invasion in spreads.items():
        first, *derived = _spread_rows(analysis.run.scenario, invasion)
        if len(spreads) > 1:
            first[0] = f"R0, {name}"
            derived = [[f"  {label}", value] for label, value in derived]
        rows += [first, *derived]
    verdict = {
        True: "a first case spreads",
        False: "a first case does not spread",
        None: "the fate of a first case depends on how R0 is read",
    }[analysis.spreads]
    document.table(["quantity", "value"], rows, f"Without interventions, {verdict}:")


def _spread_rows(scenario: Scenario, invasion: Invasion) -> list[list[object]]:
    time, doubling = scenario.time, invasion.doubling_time
    per, units = (f", per {time.unit}", f", {time.units}") if time.units else ("", "")
    rows: list[list[object]] = [
        ["R0", invasion.r0],
        [f"early growth rate{per}", invasion.growth_rate],
    ]
    if doubling:
        rows.append([f"{'doubling' if doubling > 0 else 'halving'} time{units}", abs(doubling)])
    label = "herd-immunity threshold"
    if invasion.immunity_of_each:
        label += ", all alike"
    elif scenario.groups:
        label += ", in every group"
    rows.append([label, percent(invasion.herd_immunity)])
    for name, share in invasion.immunity_of_each.items():
        rows.append(
            [
                f"  in {scenario.label_and_name(name)} alone",
                "out of reach" if share is None else percent(share),
            ]
        )
    return rows


def _elasticity_table(document: Document, analysis: Analysis) -> None:
    elasticities, readings = analysis.elasticities, analysis.readings
    scenario = analysis.run.scenario
    rows = [(naming.address(scenario, name), x) for name, x in elasticities.items() if x]
    rows.sort(key=lambda row: -round(abs(row[1]), 9))
    if rows and len(rows) < len(elasticities):
        rows.append(("all others", 0))
    if rows:
        which = f" ({readings.name_of_r0})" if len(readings.distinct) > 1 else ""
        title = f"If a parameter rises by 1%, R0{which} changes by about so many per cent:"
        document.table(["parameter", "elasticity"], rows, title)


def _equilibrium_table(document: Document, analysis: Analysis) -> None:
    scenario, found = analysis.run.scenario, analysis.steady_states.equilibria
    document.say(_equilibrium_title(analysis))
    if not found:
        return
    rows: list[list[object]] = [
        [scenario.label_and_name(name), *(_people(e, name) for e in found)]
        for name in scenario.model.compartments
    ]
    rows.append(["Rt, no intervention", *(e.rt for e in found)])
    rows.append(["stable", *(e.stable for e in found)])
    units = f", {scenario.time.units}" if scenario.time.units else ""
    if any(periods := [e.period for e in found]):
        rows.append([f"period of waves{units}", *periods])
    if any(half_lives := [e.half_life if e.stable else None for e in found]):
        rows.append([f"waves halve in{units}", *half_lives])
    document.table(["", *_headers(found)], rows)


def _people(equilibrium: Equilibrium, name: str) -> float | str:
    if (total := equilibrium.totals()[name]) is not None:
        return total
    return "depends on the way" if name in equilibrium.undetermined else "keeps rising"


def _equilibrium_title(analysis: Analysis) -> str:
    scenario, steady_states = analysis.run.scenario, analysis.steady_states
    lines = []
    if steady_states.continuum:
        lines.append("The disease-free equilibria form a continuum: the end depends on the way.")
    elif steady_states.continuum is None:
        lines.append("The model is too large to search for all its equilibria.")
    if not steady_states.equilibria:
        lines.append("This outbreak was not seen to come to rest, long after time.end. Cases may")
        lines.append("go on while deaths drain the population, births swell it, or seasons turn.")
    elif any(equilibrium.is_final for equilibrium in steady_states.equilibria):
        if not scenario.solver.is_adaptive:
            lines.append(f"{describe_solver(scenario)} For the exact end, use --method auto.")
        lines.append("Left to run, this outbreak ends so:")
    else:
        lines.append("Equilibria, without interventions:")
    return "\n".join(lines)


def _headers(found: list[Equilibrium]) -> list[str]:
    kinds = [equilibrium.kind for equilibrium in found]
    return [
        f"{kind} {kinds[: i + 1].count(kind)}" if kinds.count(kind) > 1 else kind
        for i, kind in enumerate(kinds)
    ]


def _rt_columns(analysis: Analysis) -> dict[str, Column]:
    trajectory, time = analysis.trajectory, analysis.run.scenario.time
    is_row = np.isin(trajectory.times, analysis.run.times)
    columns: dict[str, Column] = {"t": trajectory.times[is_row]}
    if time.start:
        columns["date"] = time.date_cells(trajectory.times[is_row])
    columns["Rt"] = trajectory.rt[is_row]
    return columns


def _equilibrium_columns(analysis: Analysis) -> list[tuple[str, Column]]:
    """One row for each equilibrium and group."""
    scenario, found = analysis.run.scenario, analysis.steady_states.equilibria
    shapes, people = analysis.run.system.lowering.shapes, {}
    for name, shape in shapes.items():
        people[name] = np.array([e.state[name].reshape(shape).sum(axis=0) for e in found])
    cells = Cells(scenario.groups, people.values())
    kinds = np.repeat(np.array(_headers(found), dtype=object), cells.count)
    values = [(name, cells.column(array)) for name, array in people.items()]
    return [("equilibrium", kinds), *cells.labels(len(found)), *values]
