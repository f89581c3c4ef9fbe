"""The model: built in, written out, or raw equations."""

from tests.generated.generator import groups, timing
from tests.generated.generator.flows import add_extras, caution
from tests.generated.generator.stages import add_stages
from tests.generated.reference import builtin

_USUAL = {
    "sigma": (0.2, 0.9),
    "mu": (0.005, 0.05),
    "omega": (0.01, 0.1),
    "tau": (0.1, 0.5),
    "delta": (0.02, 0.2),
    "efficacy": (0.1, 0.9),
    "nu": (0.005, 0.05),
    "severe": (0.1, 0.3),
    "stay": (4, 10),
    "fatality_with_bed": (0.05, 0.2),
    "fatality_without_bed": (0.3, 0.6),
}
_RT = {
    **dict.fromkeys(("sir", "sis", "seir", "seirs"), "beta * S / N / gamma"),
    **dict.fromkeys(("sird", "seird"), "beta * S / N / (gamma + mu)"),
}
# Each has the equations, and the initial values.
_EQUATIONS = {
    "spring": ({"x": "v", "v": "-beta * x - gamma * v"}, {"x": 1}),
    "logistic": ({"x": "beta * x * (1 - x) - gamma * x"}, {"x": 0.01}),
    "predators": ({"x": "beta * x * (1 - v)", "v": "gamma * v * (x - 1)"}, {"x": 0.5, "v": 0.7}),
    "thermostat": ({"x": "if(x < 0.5, beta, 0) - gamma * x", "v": "x - v / 2"}, {"x": 0.1}),
    "roots": ({"x": "beta * sqrt(1 + x^2) / 9 - gamma * log(1 + x^2) - x / 5"}, {"x": 0.2}),
}
# Each has the equations, the initial values, and the solution while beta and gamma are constant.
_SOLVED = {
    "chain": (
        {"x": "beta * v - gamma * x", "v": "-beta * v"},
        {"v": 1},
        {"x": "beta * (exp(-gamma * t) - exp(-beta * t)) / (beta - gamma)", "v": "exp(-beta * t)"},
    ),
    "logistic": (
        {"x": "beta * x * (1 - x)", "v": "gamma * x"},
        {"x": 0.01},
        {"x": "1 / (1 + 99 * exp(-beta * t))"},
    ),
}


def add_model(draft):
    kinds = [_built_in] * 9 + [_written_out] * 18 + [_equations] * 3 + [_solved_equations]
    draft.kind("model", *kinds)(draft)
    if draft.flows and draft.maybe("stages", 0.4):
        add_stages(draft)


def _built_in(draft):
    name = draft.kind("built-in", *builtin.FLOWS)
    model = builtin.written_out(name)
    draft.compartments, draft.flows = model["compartments"], list(model["flows"])
    groups.add_people(draft)
    words = (
        " ".join([*model["flows"].values(), *model["define"].values()]).replace(")", " ").split()
    )
    draft.parameters |= {key: draft.between(*_USUAL[key]) for key in _USUAL if key in words}
    if name == "seihr":
        draft.parameters["beds"] = draft.people(0.02)
    draft.model = {"use": name}
    if draft.groups:
        matrices = groups.contact_matrices(draft)
        draft.model["contacts"] = matrices if len(matrices) > 1 else matrices[0]
    if draft.chance(0.25):
        draft.model["define"] = {"infectious_share": f"I / N * {caution(draft)}"}
    if name not in ("sis", "seircd") and draft.maybe("added to under use", 0.4):
        _add_under_use(draft)
    elif draft.model == {"use": name}:
        draft.model, draft.rt = name, _RT.get(name)
    _add_rates(draft)
    _add_first_cases(draft)


def _add_under_use(draft):
    known, flows = list(draft.compartments), {}
    draft.model.setdefault("define", {})["force"] = "beta * infectious_share"
    add_extras(draft, flows)
    if draft.chance(0.5):
        flows.setdefault("infection", f"S -> {draft.first_infected} at force * S")
    if added := [name for name in (*draft.compartments, *draft.shared) if name not in known]:
        draft.model["compartments"] = added
        _define_the_living(draft)
    if flows:
        draft.model["flows"] = flows
    draft.flows = list(dict.fromkeys([*draft.flows, *flows]))


def _define_the_living(draft):
    draft.model["define"]["N"] = " + ".join(name for name in draft.compartments if name != "D")


def _written_out(draft):
    draft.compartments = ["S", "I", "R"]
    flows = {"infection": "S -> I at force * S", "recovery": "I -> R at gamma * I"}
    if draft.chance(0.4):
        draft.compartments.insert(1, "E")
        draft.parameters["sigma"] = draft.between(*_USUAL["sigma"])
        flows |= {"infection": "S -> E at force * S", "onset": "E -> I at sigma * E"}
    draft.flows = list(flows)
    groups.add_people(draft)
    force = f"beta * {groups.infectious_share(draft)}"
    if draft.chance(0.25):
        force += f" * {caution(draft)}"
    draft.model = {"compartments": draft.compartments, "define": {"force": force}, "flows": flows}
    add_extras(draft, flows)
    draft.model["compartments"] = [*draft.compartments, *draft.shared]
    draft.flows = list(flows)
    if "D" in draft.compartments and draft.chance(0.7):
        _define_the_living(draft)
    _add_rates(draft)
    _add_first_cases(draft)


def _equations(draft):
    equations, initial = _EQUATIONS[draft.kind("equations", *_EQUATIONS)]
    draft.model, draft.initial = {"equations": dict(equations)}, dict(initial)
    draft.compartments = list(equations)
    _add_rates(draft)


def _solved_equations(draft):
    equations, initial, exact = _SOLVED[draft.kind("exact", *_SOLVED)]
    draft.model, draft.initial = {"equations": dict(equations), "exact": dict(exact)}, dict(initial)
    draft.compartments = list(equations)
    draft.ranges |= {"beta": (0.5, 0.9), "gamma": (0.1, 0.3)}
    draft.parameters |= {name: draft.between(*span) for name, span in draft.ranges.items()}
    draft.levers |= draft.parameters


def _add_rates(draft):
    beta, gamma = draft.between(0.3, 0.9), draft.between(0.1, 0.3)
    draft.levers |= {"beta": beta, "gamma": gamma}
    draft.parameters |= {"gamma": gamma, "beta": beta}
    if draft.groups and draft.maybe("groups: a rate for each", 0.5):
        draft.parameters["gamma"] = groups.table(draft, ["age"], lambda: draft.between(0.1, 0.3))
    else:
        draft.ranges["gamma"] = (0.1, 0.3)
    match draft.kind("beta", "number", "from R0", "timetable", "formula", "formula", "setting"):
        case "number":
            draft.ranges["beta"] = (0.2, 0.9)
        case "from R0":
            draft.parameters |= {"R0": draft.pick(0.8, 2, 2.5, 3), "beta": "R0 * gamma"}
            draft.ranges["R0"] = (0.8, 3)
        case "timetable":
            draft.parameters["beta"] = timing.timetable(draft, draft.pick("steps", "linear"), beta)
        case "formula":
            draft.parameters["beta"] = f"{beta} * {timing.signal(draft)}"
        case "setting":
            draft.parameters["strain"] = draft.pick(1, 2)
            draft.parameters["beta"] = f"if(strain {draft.pick('==', '!=')} 2, {beta}, 1/2)"


def _add_first_cases(draft):
    percent = draft.pick(1, 1, 2, 7)
    if draft.groups and draft.chance(0.6):
        draft.initial[f"I{draft.cell()}"] = draft.people(0.002)
    else:
        draft.initial["I"] = f"{percent}% * population"
        if not draft.groups and draft.chance(0.7):
            draft.initial["I"] = draft.people(percent / 100)
        if draft.maybe("tie at the start", 0.3):
            draft.ties.append(f"I / N {draft.pick('<', '<=', '>', '>=')} {percent}%")
    draft.initial["S"] = "population - I"
    if "R" in draft.compartments and draft.chance(0.2):
        draft.initial |= {"R": "population / 5", "S": "population - I - R"}
