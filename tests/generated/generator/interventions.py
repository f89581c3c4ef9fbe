"""Interventions: when they act, and what they do."""

from tests.generated.generator import along, conditions
from tests.generated.generator.assignments import assignment
from tests.generated.generator.draft import tidy


def add_interventions(draft):
    for _ in range(draft.pick(0, 0, 1, 1, 2, 2, 3)):
        name = draft.name("measure")
        entry = draft.kind("timing", _once, _once, _repeated, _triggered, _triggered)(draft)
        if draft.flows and draft.maybe("move", 0.4):
            entry["move"] = _moves(draft)
        if draft.maybe("assign", 0.25):
            entry["assign"] = assignment(draft)
        if not {"move", "assign"} & set(entry) or draft.chance(0.3):
            entry |= _effect(draft, name)
            if draft.maybe("ramp", 0.25):
                entry["ramp"] = draft.pick(0.5, 2, 5, 7)
        if draft.maybe("disabled", 0.08):
            entry["enabled"] = False
        if not {"end", "when"} & set(entry):
            draft.ranges[f"{name}.start"] = (0, draft.end / 2)
        draft.interventions[name] = entry


def _start(draft):
    if draft.maybe("start before 0", 0.15):
        return draft.pick(-1, -7, -10, -2.5)
    return draft.pick(0, draft.end) if draft.chance(0.12) else draft.moment()


def _once(draft):
    start, length = _start(draft), draft.pick(0.01, 1, 5, 10, 15)
    entry = {"start": draft.written(start)}
    match draft.pick("open", "end", "end", "duration", "duration", "until"):
        case "end":
            entry["end"] = draft.written(tidy(start + length))
        case "duration":
            entry["duration"] = length
        case "until":
            draft.features.add("until")
            entry["until"] = conditions.condition(draft)
    return entry


def _repeated(draft):
    start, period = _start(draft), draft.pick(5, 7, 10, 3.3)
    entry = {"start": draft.written(start), "repeat": period}
    if draft.chance(0.7):
        entry["duration"] = draft.pick(0.1, 2, 2, period)
    if draft.chance(0.4):
        entry["end"] = draft.written(tidy(start + draft.pick(2 * period, 3 * period, 11)))
    if draft.maybe("repeat with until", 0.3):
        entry["until"] = conditions.condition(draft)
    return entry


def _triggered(draft):
    if draft.maybe("until", 0.45):
        value, low, high = conditions.gauge(draft)
        entry = {
            "when": f"{value} {draft.pick('>', '>=')} {high}",
            "until": f"{value} {draft.pick('<', '<=')} {low}",
        }
    else:
        entry = {"when": conditions.condition(draft)}
    if draft.chance(0.4):
        entry["duration"] = draft.pick(4, 5, 10)
    start = draft.moment() if draft.chance(0.25) else 0
    if start:
        entry["start"] = draft.written(start)
    if draft.chance(0.2):
        entry["end"] = draft.written(tidy(start + draft.pick(10, 20)))
    return entry


def _effect(draft, name):
    target = draft.pick("beta", *draft.levers)
    usual = draft.levers[target]
    if usual and draft.maybe("set", 0.4):
        return {"set": {target: tidy(usual * draft.pick(0.2, 0.5, 1.5))}}
    draft.features.add("scale")
    if draft.groups and target == "beta" and draft.maybe("groups: effect on one", 0.4):
        target += f"[{draft.label()}]"
    elif target in draft.matrices and draft.chance(0.5):
        target = draft.of_matrix(draft.pick("row", "entry"))
    elif target == "beta":
        draft.ranges[f"{name}.scale.beta"] = (0.1, 1.2)
    return {"scale": {target: draft.pick(0.2, 0.5, "40%", 1.5, 0 if target == "beta" else 2)}}


def _moves(draft):
    if draft.maybe("move: list", 0.3):
        return [_move(draft), _move(draft)]
    return _move(draft)


def _move(draft):
    if draft.groups and draft.maybe("move: along an axis", 0.4):
        return along.move_along(draft)
    if draft.maybe("move: each", 0.15):
        return _move_of_each(draft)
    if draft.shared and draft.maybe("move: of what groups share", 0.3):
        name = draft.pick(*draft.shared)
        return draft.pick(f"{name} -> by {name} / 2", f"-> {name} by I / 10")
    return _plain_move(draft)


def _move_of_each(draft):
    names, share = draft.some(draft.compartments), draft.pick("10%", "0.5")
    if draft.groups and draft.chance(0.5):
        sides = ([f"{name}[{label}]" for name in names] for label in draft.two_labels())
    elif len(names) > 1:
        sides = names, names[1:] + names[:1]
    else:
        return f"each({names[0]}) -> by {share} * each"
    return "each({}) -> each({}) by {} * each".format(*map(", ".join, sides), share)


def _plain_move(draft):
    cell = draft.cell() if draft.chance(0.6) else ""
    safe = draft.pick(*(name for name in draft.compartments if name in "RV"), "")
    source, target = draft.pick(("S", safe), ("S", safe), ("I", safe), ("S", "I"), ("", "I"))
    amount = draft.people(draft.pick(0.01, 0.05, 0.1 if source else 0.02))
    if source and draft.chance(0.5):
        amount = f"{draft.pick('10%', '0.25', '50%')} * {source}{cell}"
    return f"{source and source + cell} -> {target and target + cell} by {amount}".strip().replace(
        "  ", " "
    )
