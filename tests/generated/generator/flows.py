"""What a written-out model may have beyond infection and recovery."""

from tests.generated.generator import along, ends, groups, pools, timing


def caution(draft):
    """A factor on infection that depends on the state."""
    level = draft.pick(0.03, 0.05, 0.1)
    draft.left_open.add("Rt")
    kinds = ("smooth", "min", "max", "abs", "if", "if", "tanh", "log10", "floor", "ceil", "mod")
    return {
        "smooth": f"(1 / (1 + atan(I / N / {level}) / (1 + initially(beta))))",
        "min": f"min(1, 1.5 - 2 * I / N / (I / N + {level * 2}) / 2)",
        "max": f"max(0.3, 1 - I / N / {level * 2})",
        "abs": f"(0.6 + abs(I / N - {level}))",
        "if": f"if(I / N {draft.pick('>', '>=')} {level}, {draft.pick(0.1, 0.3, 0.8)}, 1)",
        "tanh": f"(1 - tanh(I / N / {level * 4}) / 2)",
        "log10": f"(1 / log10(10 + 10 * I / N / {level}))",
        "floor": f"{draft.pick(0.3, 0.8)}^floor(6 * I / N)",
        "ceil": "(ceil(4 * S / N + 0.5) / 5)",
        "mod": "(1 - mod(I / N, 0.16) * 2)",
    }[draft.kind("caution", *kinds)]


def _births_and_deaths(draft, flows):
    rate = draft.parameter("turnover", draft.between(0.002, 0.03))
    flows["birth"] = f"-> S at {rate} * {draft.pick('N', 'population')}"
    flows |= {f"death_{name}": f"{name} -> at {rate} * {name}" for name in "SIR"}


def _waning(draft, flows):
    flows["waning"] = f"R -> S at R / {draft.pick(10, 30, 100)}"


def _fatal_cases(draft, flows):
    draft.add_compartment("D")
    flows["dying"] = f"I -> D at {draft.pick('1%', '0.05', '2e-2')} * I"


def _imported_cases(draft, flows):
    rate = timing.pulse(draft) if draft.chance(0.6) else f"{timing.signal(draft)} / 20"
    flows["arrival"] = f"-> {draft.first_infected} at population / 50 * {rate}"


def _leaky_vaccine(draft, flows):
    draft.add_compartment("V")
    rate = f"0.2 * {timing.pulse(draft)}" if draft.chance(0.6) else f"0.02 * {timing.signal(draft)}"
    flows["vaccination"] = f"S -> V at S * {rate}"
    flows["breakthrough"] = f"V -> {draft.first_infected} at {draft.pick(0.2, 1)} * force * V"


def _limited_doses(draft, flows):
    draft.add_compartment("V")
    amount = draft.people(draft.pick(0.01, 0.02, 0.05))
    doses = draft.parameter("doses", amount)
    draft.levers[doses] = amount
    rate = draft.pick(f"if(S > 0, {doses}, 0)", f"if(S <= 0, 0, {doses})", f"min({doses}, S / 2)")
    if draft.chance(0.2):
        rate = f"if(S > 0 and t >= {draft.written(draft.moment())}, {doses}, 0)"
    flows["dosing"] = f"S -> V at {rate}"
    if rate.startswith("if"):
        draft.features.add("hard capacity")
        draft.ties.append(f"S {draft.pick('<=', '>')} 0")


def _ward(draft, flows):
    draft.left_open.add("Rt")
    draft.features.add("hard capacity")
    draft.add_compartment("C")
    draft.add_compartment("D")
    amount = draft.people(draft.pick(0.005, 0.01, 0.03))
    beds = draft.parameter("beds", amount)
    shared = draft.groups and draft.maybe("hard capacity: shared by groups", 0.4)
    by_group = draft.groups and not shared and draft.maybe("hard capacity: differs by group", 0.6)
    if by_group:
        sizes = groups.table(draft, ["age"], lambda: amount * draft.pick(0.25, 0.5, 1))
        draft.parameters[beds], draft.levers[beds] = sizes, amount
    elif draft.maybe("capacity that changes", 0.25):
        entries = {0: amount, draft.moment(): amount * draft.pick(0.5, 2)}
        draft.parameters[beds] = {draft.pick("steps", "linear"): entries}
    else:
        draft.levers[beds] = amount
    taken = "sum(C)" if shared else "C"
    room = draft.pick(f"{taken} < {beds}", f"{taken} <= {beds}", f"{beds} > {taken}")
    draft.model["define"]["need"] = f"{draft.pick(0.02, 0.05)} * I"
    flows["admission"] = f"I -> C at if({room}, need, 0)"
    flows["discharge"] = f"C -> R at C / {draft.pick(5, 10)}"
    if draft.chance(0.7):
        refused = draft.pick(f"if({room}, 0, need)", f"if(not {room}, need, 0)")
        flows["refusal"] = f"I -> D at {refused}"
    cell = "" if shared else draft.cell()
    limit = beds + cell if by_group else beds
    draft.ties.append(f"C{cell} {draft.pick('>=', '>=', '>', '<')} {limit}")


def _campaign_in_whole_people(draft, flows):
    """Moves fill a compartment that has no flows, until it meets a round share exactly."""
    draft.add_compartment("P")
    percent, rounds = draft.pick(1, 2, 5, 7, 10), draft.pick(1, 2, 3)
    source = draft.pick("S", "S", "") if not draft.groups else ""
    move = f"{source} -> P{draft.cell()} by {draft.people(percent / 100)}".strip()
    draft.interventions["rounds"] = {"start": draft.pick(0, 1, 2.5), "repeat": 4, "move": move}
    if draft.chance(0.5):
        draft.interventions["rounds"]["end"] = 4 * rounds
    whole = "sum(population)" if draft.groups else draft.pick("population", "N")
    share, sign = percent * rounds, draft.pick(">=", ">=", ">", "<=", "<")
    tie = draft.pick(f"P / {whole} {sign} {share}%", f"P {sign} {share / 100} * {whole}")
    draft.ties += [tie, tie]
    if not draft.groups and draft.maybe("tie in a rate", 0.4):
        draft.model["define"]["force"] += f" * if({tie}, 0.5, 1)"


def _between_groups(draft, flows):
    if not draft.groups:
        return _waning(draft, flows)
    draft.features.add("groups: flows between them")
    axis = draft.pick(*draft.groups)
    first, second = (f"[{draft.written_label(axis, label)}]" for label in draft.groups[axis][:2])
    for name in draft.pick("S", "SIR"):
        flows[f"passage_{name}"] = f"{name}{first} -> {name}{second} at {name}{first} / 40"
    return None


EXTRAS = (
    _births_and_deaths,
    _waning,
    _fatal_cases,
    _imported_cases,
    _leaky_vaccine,
    _limited_doses,
    _ward,
    _campaign_in_whole_people,
    _between_groups,
)
FURTHER_FORMS = (
    pools.well,
    pools.well_as_a_variable,
    pools.swarm,
    pools.worry,
    pools.trend,
    ends.treatment_from_a_stock,
    ends.tracing,
    ends.paired_lists,
    ends.infection_as_a_meeting,
    ends.two_outcomes,
    ends.share_of_another_flow,
    ends.deaths_from_each,
)


def add_extras(draft, flows):
    extras = draft.random.sample(EXTRAS, draft.pick(0, 1, 1, 2, 2, 3))
    further = draft.random.sample(FURTHER_FORMS, draft.pick(0, 0, 1, 1, 2, 3))
    # In the order of the list, as the later ones can take in what the earlier ones add.
    extras += sorted(further, key=FURTHER_FORMS.index)
    extras += [along.flow_along] * (draft.pick(0, 1, 1, 2) if draft.groups else 0)
    for extra in extras:
        draft.kind("flows", extra)(draft, flows)
