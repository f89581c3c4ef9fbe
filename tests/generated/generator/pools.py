"""What a model may hold beside people: compartments that groups share, and further variables."""


def well(draft, flows):
    draft.add_shared("W")
    if draft.maybe("well: filled by an end of a flow", 0.4):
        flows["recovery"] = f"I -> R + {draft.pick(2, 0.5)} W at gamma * I"
    else:
        flows["shedding"] = "-> W at I / 10"
    flows["decay"] = f"W -> at W / {draft.pick(3, 10)}"
    _drink_from(draft, flows, "W")


def well_as_a_variable(draft, flows):
    draft.add_variable("Z", "{I} / 10 - Z / 5")
    _drink_from(draft, flows, "Z")


def _drink_from(draft, flows, name):
    rate = f"0.2 * S * {name} / sum(population)"
    flows[draft.name("drinking")] = f"S -> {draft.first_infected} at {rate}"
    draft.carriers.append(name)
    draft.left_open.add("generations")
    if draft.chance(0.3):
        draft.initial[name] = draft.people(0.01)


def swarm(draft, flows):
    draft.add_shared("Y", draft.add_shared("U"))
    draft.initial["U"] = draft.people(draft.pick(0.5, 2))
    flows["bite"] = f"S -> {draft.first_infected} at 0.2 * Y * S / sum(population)"
    flows["uptake"] = "U -> Y at 0.3 * U * I / sum(population)"
    flows["hatching"] = "Y -> U at Y / 8"
    draft.carriers.append("Y")


def worry(draft, _):
    draft.add_variable("worry", f"({{I}} - worry) / {draft.pick(3, 14)}")
    draft.model["define"]["force"] += " / (1 + 5 * worry / sum(population))"


def trend(draft, _):
    """A variable that turns negative."""
    draft.add_variable("trend", "({infection} - {recovery} - trend) / 4")
    draft.ties.append(f"trend < -{draft.people(0.001)}")
