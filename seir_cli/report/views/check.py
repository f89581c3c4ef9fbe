"""What `seir check` shows: the equations, the resolved values and the schedule."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from seir_cli.diagnostics import contacts
from seir_cli.diagnostics.review import validated
from seir_cli.equations.lowering import START, Lowering
from seir_cli.equations.system import LoweredIntervention, System
from seir_cli.errors import listing
from seir_cli.expressions.syntax import to_text
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.report import Document, number, percent
from seir_cli.report.views.run import describe_solver
from seir_cli.scenario.document import Text, to_plain
from seir_cli.scenario.records import End, Flow, Scenario
from seir_cli.studies import sliders
from seir_cli.studies.run.attack_rates import along
from seir_cli.studies.sweep.axes import from_entry


def show(document: Document, scenario: Scenario) -> None:
    for address, entry in scenario.sweep.items():
        from_entry(scenario, address, entry)  # A wrong list of values is an error here too.
    sliders.written(scenario)
    system = validated(scenario)
    time, end = scenario.time, system.number(system.end)
    span = f"From {time.describe(0)} to {time.describe(end)}."
    document.say(f"{scenario.name}\n{span} {describe_solver(scenario)}")
    if (protected := scenario.model.protected) is not None:
        emptied = (
            f"counts {listing(protected)} as unprotected" if protected else "takes people as given"
        )
        document.say(f"By 'protected', R0 {emptied}.")
    equations = _equations(scenario)
    lines = [(f"d{name}/dt", text) for name, text in equations.items()]
    lines += [line for name in scenario.model.flows for line in _flow(scenario, name)]
    lines += [(name, setting.text) for name, setting in scenario.model.definitions.items()]
    if "N" in system.lowering.used and system.lowering.names().count("N") == 1:
        lines.append(("N", f"{' + '.join(scenario.model.people)} (by default)"))
    document.table(["quantity", "equals"], lines)
    _stages_and_axes(document, scenario)
    nodes = [g.as_number(system.lowering.name(name, START)) for name in scenario.parameters]
    parameters = dict(zip(scenario.parameters, system.evaluate(nodes), strict=True))
    if parameters:
        rows = [
            [name, _extent(v), scenario.parameters[name].text] for name, v in parameters.items()
        ]
        document.table(["parameter", "at t = 0", "written"], rows)
    initial = dict(zip(system.initial, system.evaluate(list(system.initial.values())), strict=True))
    _initial_table(document, system, initial)
    _group_tables(document, system, initial)
    _schedule(document, system)
    if scenario.what_ifs:
        changes = [
            ", ".join(
                f"{a} = {v.text if isinstance(v, Text) else to_plain(v)}" for a, v in w.items()
            )
            for w in scenario.what_ifs.values()
        ]
        document.table(["what-if", "changes"], list(zip(scenario.what_ifs, changes, strict=True)))
    document.table(["metric", "equals"], [(name, m.text) for name, m in scenario.metrics.items()])
    if scenario.show:
        document.say(f"Also shown: {listing(scenario.show)}.")
    document.say("The scenario is valid.")
    document.fields["equations"] = equations
    document.fields["protected"] = protected
    document.fields["stages"] = {name: each.count for name, each in scenario.model.stages.items()}
    document.fields["parameters"] = {n: v.item() for n, v in parameters.items() if v.size == 1}
    document.fields["initial"] = {name: values.sum() for name, values in initial.items()}


def _flow(scenario: Scenario, name: str) -> Iterator[tuple[str, str]]:
    model, flow = scenario.model, scenario.model.flows[name]
    if flow.along:
        is_matrix = flow.along in Lowering(scenario).matrix_axes(flow.amount)
        way = "from row to column" if is_matrix else "to the next group"
        yield name, f"{flow.arrow}, {way}, at {flow.amount.text} a head"
    elif flow.has_each:
        yield from ((each.name, to_text(each.amount)) for each in flow.transfers)
    else:
        ended = [c for c, stages in model.stages.items() if name in stages.ending]
        yield name, flow.amount.text + "".join(f", from the last stage of {c}" for c in ended)


def _stages_and_axes(document: Document, scenario: Scenario) -> None:
    model, rows = scenario.model, []
    for name, stages in model.stages.items():
        exits = [title for title, flow in model.flows.items() if name in flow.sources]
        others = [title for title in exits if title not in stages.ending]
        rows.append([name, stages.count, ", ".join(stages.ending), ", ".join(others)])
    if rows:
        document.table(["compartment", "stages", "the stay ends by", "at any stage"], rows)
    for name, axes in model.split.items():
        document.say(
            f"{name} is split by {listing(axes)} only." if axes else f"{name} is not split."
        )


def _equations(scenario: Scenario) -> dict[str, str]:
    model = scenario.model
    terms = dict.fromkeys(model.compartments, "")
    for flow in model.flows.values():
        for transfer in flow.transfers:
            for ends, sign in (transfer.targets, "+"), (transfer.sources, "-"):
                for end in ends:
                    name = transfer.name + (
                        f" {'in' if sign == '+' else 'out'}" if flow.along else ""
                    )
                    terms[end.compartment] += f" {sign} {End(name, end.labels, end.count)}"
    texts = {name: text.removeprefix(" +").strip() or "0" for name, text in terms.items()}
    return texts | {name: setting.text for name, setting in model.equations.items()}


def _extent(values: Array) -> str:
    low, high = number(values.min()), number(values.max())
    return low if low == high else f"{low} to {high}"


def _initial_table(document: Document, system: System, initial: dict[str, Array]) -> None:
    written = system.scenario.initial
    rows = [
        [n, v.sum(), written[n].text if n in written else "left out"] for n, v in initial.items()
    ]
    if system.counts_people:
        rows.append(
            ["in all", sum(initial[name].sum() for name in system.scenario.model.people), ""]
        )
    document.table(["compartment", "at t = 0", "written"], rows)


def _group_tables(document: Document, system: System, initial: dict[str, Array]) -> None:
    for axis, labels in system.space.groups.items():
        dimension, shapes = system.space.dimension(axis), system.lowering.shapes
        totals = {
            name: along(values.reshape(1, *shapes[name][1:]), dimension)
            for name, values in initial.items()
            if shapes[name][dimension] == len(labels)
        }
        people = sum((totals[name] for name in system.scenario.model.people), np.zeros(len(labels)))
        document.table(
            [axis, *totals, "in all"], list(zip(labels, *totals.values(), people, strict=True))
        )
    if balances := contacts.balances(system):
        document.table(
            ["matrix", "by", "mean row sum", "from reciprocal", "if transposed"],
            [
                [b.name, b.axis, b.mean_contacts, percent(b.gap), percent(b.transposed_gap)]
                for b in balances
            ],
        )


def _schedule(document: Document, system: System) -> None:
    plans = {plan.record.name: plan for plan in system.interventions}
    rows = [
        [name, _timing(system, plans[name]), _effects(plans[name])]
        if name in plans and system.number(plans[name].options["enabled"])
        else [name, "switched off", ""]
        for name in system.written_interventions
    ]
    if rows:
        document.table(["intervention", "when", "effect"], rows)


def _timing(system: System, plan: LoweredIntervention) -> str:
    time, written = system.scenario.time, plan.record.options
    value = {
        k: system.number(node) for k, node in plan.options.items() if k not in ("when", "until")
    }
    if "duration" in value and not {"when", "repeat"} & written.keys():
        value["end"] = value["start"] + value.pop("duration")
    parts = [f"from {time.describe(value['start'])}"]
    parts += [f"to {time.describe(value['end'])}"] if "end" in value else []
    parts += [f"{key} {written[key].text}" for key in ("when", "until") if key in written]
    words = {"duration": "for", "repeat": "every", "ramp": "growing over"}
    parts += [
        f"{word} {number(value[key])} {time.units}" for key, word in words.items() if key in value
    ]
    return ", ".join(parts)


def _effects(plan: LoweredIntervention) -> str:
    record = plan.record
    parts = [f"{End(c.name, c.labels)} = {c.value.text}" for c in record.sets]
    parts += [f"{End(c.name, c.labels)} times {c.value.text}" for c in record.scales]
    parts += [f"{End(c.name, c.labels)} becomes {c.value.text}" for c in record.assigns]
    return "; ".join([*parts, *map(_move, record.moves)])


def _move(move: Flow) -> str:
    return f"{move.arrow} by {'shares of ' if move.along else ''}{move.amount.text}"
