"""What an intervention may `assign`. The number of people stays as it is."""


def assignment(draft):
    kinds = [_parameter, _parameter, _people if draft.flows else _variable]
    kinds += [_people] * bool(draft.flows) + [_pool] * bool(draft.shared or draft.variables)
    values = draft.kind("assign", *kinds)(draft)
    return values | _parameter(draft) if draft.chance(0.3) else values


def _parameter(draft):
    name = draft.pick("beta", *draft.levers)
    usual = draft.levers[name]
    if name == "beta" and draft.flows and draft.maybe("assign: from the state", 0.4):
        share = draft.pick("sum(I) / sum(N)", "I / N") if draft.groups else "I / N"
        return {name: f"beta / (1 + 3 * {share})"}
    if usual and draft.chance(0.3):
        return {name: usual / 2}
    if name == "beta" and draft.groups and draft.maybe("assign: in one group", 0.3):
        name += f"[{draft.label()}]"
    return {name: f"{name} * {draft.pick(0.5, 0.8, 1.1)}"}


def _people(draft):
    source, target = draft.pick(("S", "I"), ("I", "R"), ("I", "S"), ("R", "I"))
    if "R" not in draft.compartments:
        source, target = "I", "S"
    if draft.groups and draft.maybe("assign: in one group", 0.4):
        cell = draft.pick(draft.cell(), f"[{draft.label()}]")
        source, target = source + cell, target + cell
    share = draft.pick(0.1, 0.5)
    amount = draft.pick(f"{share} * {source}", f"min({source} / 2, {draft.people(0.01)})")
    return {source: f"{source} - {amount}", target: f"{target} + {amount}"}


def _pool(draft):
    name = draft.pick(*draft.shared, *draft.variables)
    return {name: draft.pick(0, f"{name} / 2", f"{name} + {draft.people(0.01)}")}


def _variable(draft):
    return {"x": draft.pick("x / 2", "x + 0.05", 0.3)}
