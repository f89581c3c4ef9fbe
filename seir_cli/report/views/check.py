"""What `seir check` shows: the equations, the resolved values and the schedule."""

from __future__ import annotations

import numpy as np

from seir_cli.diagnostics import contacts
from seir_cli.diagnostics.review import validated
from seir_cli.equations.lowering import START
from seir_cli.equations.system import LoweredIntervention, System
from seir_cli.errors import listing
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.report import Document, number, percent
from seir_cli.report.views.run import describe_solver
from seir_cli.scenario.document import Text, to_plain
from seir_cli.scenario.records import End, Scenario, Transfer
from seir_cli.studies.run.attack_rates import along
from seir_cli.studies.sweep.axes import from_entry


def show(document: Document, scenario: Scenario) -> None:
    for address, entry in scenario.sweep.items():
        from_entry(scenario, address, entry)  # A wrong list of values is an error here too.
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
    lines += [(name, flow.amount.text) for name, flow in scenario.model.flows.items()]
    lines += [(name, setting.text) for name, setting in scenario.model.definitions.items()]
    if "N" in system.lowering.used and system.lowering.names().count("N") == 1:
        lines.append(("N", f"{' + '.join(scenario.model.compartments)} (by default)"))
    document.table(["quantity", "equals"], lines)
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
    document.say("The scenario is valid.")
    document.fields["equations"] = equations
    document.fields["protected"] = protected
    document.fields["parameters"] = {n: v.item() for n, v in parameters.items() if v.size == 1}
    document.fields["initial"] = {name: values.sum() for name, values in initial.items()}


def _equations(scenario: Scenario) -> dict[str, str]:
    model = scenario.model
    terms = dict.fromkeys(model.compartments, "")
    for name, flow in model.flows.items():
        for end, sign in (flow.target, "+"), (flow.source, "-"):
            if end:
                terms[end.compartment] += f" {sign} {End(name, end.labels)}"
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
        rows.append(["in all", sum(values.sum() for values in initial.values()), ""])
    document.table(["compartment", "at t = 0", "written"], rows)


def _group_tables(document: Document, system: System, initial: dict[str, Array]) -> None:
    by_group = [np.broadcast_to(values[..., 0], system.space.full) for values in initial.values()]
    for axis, labels in system.space.groups.items():
        totals = [along(values, system.space.dimension(axis)) for values in by_group]
        rows = [[label, *cells, sum(cells)] for label, *cells in zip(labels, *totals, strict=True)]
        document.table([axis, *initial, "in all"], rows)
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
    return "; ".join([*parts, *map(_move, record.moves)])


def _move(move: Transfer) -> str:
    return f"{move.source or ''} -> {move.target or ''} by {move.amount.text}".strip()
