"""Flows and moves along an axis."""

from tests.generated.generator import groups, timing

TO_THE_NEXT = "along: to the next group"


def flow_along(draft, flows):
    axis = draft.pick(*draft.groups)
    rates = _amounts(draft, axis, 0.005, 0.08)
    if isinstance(rates, str):
        if isinstance(draft.parameters.get(rates), dict):
            draft.levers[rates] = None
        match draft.kind("rates along", "steady", "steady", "of time", "of the state"):
            case "of time":
                rates += f" * {timing.signal(draft)}"
            case "of the state" if _movers_have_all_axes(draft, axis):
                rates += " * (1 + 3 * I / N)"
                draft.left_open.add("Rt")
    flows[draft.name("drift")] = {"of": _movers(draft, axis), "along": axis, "rates": rates}


def move_along(draft):
    axis = draft.pick(*draft.groups)
    movers = _movers(draft, axis)
    if "S" not in movers and draft.maybe("along: everyone moves", 0.4):
        draft.features.add(TO_THE_NEXT)
        return {"of": movers, "along": axis, "shares": 1}
    return {"of": movers, "along": axis, "shares": _amounts(draft, axis, 0.05, 0.45)}


def _movers(draft, axis):
    shared = [name for name, axes in draft.shared.items() if axis in axes]
    everyone = [*draft.compartments, *shared]
    return everyone if draft.chance(0.5) else draft.some(everyone)


def _movers_have_all_axes(draft, axis):
    return all(len(axes) == len(draft.groups) for axes in draft.shared.values() if axis in axes)


def _amounts(draft, axis, low, high):
    others = [other for other in draft.groups if other != axis]
    kinds = {"number": [], "by group": [axis], "matrix": [axis, axis]}
    # A compartment that groups share could not follow a value along an axis that it lacks.
    if others and not draft.shared:
        kinds |= {"by the other axis": others, "matrix by the other axis": [*others, axis, axis]}
    axes = kinds[draft.kind("along", *kinds, "matrix")]
    if axes.count(axis) < 2:
        draft.features.add(TO_THE_NEXT)
    if not axes:
        return draft.pick(draft.between(low, high), f"1 / {round(1 / high) + 1}")
    table = groups.table(draft, axes, lambda: draft.between(low, high) * draft.chance(0.85))
    match draft.kind("along, written as", "parameter", "parameter", "table", "list"):
        case "list" if set(axes) == {axis}:
            return table["values"]
        case "table":
            return table
    return draft.parameter("passing", table)
