"""Flows with `each`, with several ends, or whose rate is that of another flow."""


def deaths_from_each(draft, flows):
    rate = draft.parameter("turnover", draft.between(0.002, 0.03))
    dying = draft.some(draft.compartments)
    if draft.shared and draft.maybe("each: over different axes", 0.6):
        dying.append(draft.pick(*draft.shared))
    flows["loss"] = f"each({', '.join(dying)}) -> at {rate} * each"
    if draft.chance(0.5):
        flows["offspring"] = draft.pick(
            f"-> each(S, R) at {rate} * each", f"-> S at {rate} * population"
        )
    elif not draft.shared and draft.chance(0.6):
        flows["offspring"] = "-> S at loss"


def tracing(draft, flows):
    draft.add_compartment("Q")
    traced = ", ".join(name for name in "EI" if name in draft.compartments)
    effort = draft.parameter("effort", draft.between(0.02, 0.1))
    draft.levers[effort] = draft.parameters[effort]
    rate = draft.pick(f"{effort} * each", f"each * if(t > {draft.moment()}, {effort}, 0)")
    flows["tracing"] = f"each({traced}) -> Q at {rate}"
    flows["release"] = draft.pick("Q -> R at Q / 7", "Q -> each(R, S) at Q / 14")


def paired_lists(draft, flows):
    if not draft.groups or draft.chance(0.3):
        flows["shift"] = "each(I, R) -> each(R, S) at each / 50"
        return
    names, (first, second) = draft.some(draft.compartments), draft.two_labels()
    sides = (", ".join(f"{name}[{label}]" for name in names) for label in (first, second))
    flows["shift"] = "each({}) -> each({}) at each / 30".format(*sides)


def infection_as_a_meeting(draft, flows):
    new = draft.first_infected
    sides = {
        "catalyst": "S + I -> 2 I" if new == "I" else "S + I -> E + I",
        "two at once": f"2 S -> 2 {new}",
        "two outcomes": f"S -> 0.75 {new} + 0.25 {'R' if new == 'I' else 'I'}",
    }[draft.kind("meeting", "catalyst", "catalyst", "two at once", "two outcomes")]
    flows["infection"] = f"{sides} at force * S" + " / 2" * sides.startswith("2")


def two_outcomes(draft, flows):
    draft.add_compartment("D")
    fatal = draft.pick(0.02, 0.25, 0.5)
    flows["recovery"] = f"I -> {1 - fatal} R + {fatal} D at gamma * I"


def treatment_from_a_stock(draft, flows):
    draft.add_shared("X")
    draft.initial["X"] = draft.people(0.05)
    flows["treatment"] = f"I + {draft.pick('', '2 ')}X -> R at I * X / {draft.people(0.5)}"
    if draft.chance(0.4):
        flows["supply"] = f"-> X at {draft.people(0.002)}"
    draft.left_open.add("the population without the outbreak")


def share_of_another_flow(draft, flows):
    draft.add_compartment("D")
    flows["complication"] = f"I -> D at {draft.pick('recovery / 10', '5% * recovery + I / 100')}"
    if draft.chance(0.5):
        flows["replacement"] = f"-> S at {draft.pick('complication', 'recovery / 10')}"
