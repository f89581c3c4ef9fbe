"""Small SBML models in a few lines."""

import re

import libsbml


def formula(text):
    tree = libsbml.parseL3Formula(str(text))
    assert tree is not None, libsbml.getLastParseL3Error()
    return tree


def event(trigger, at_start=False, persists=True, keeps=True, delay=None, priority=None, **values):
    return locals()


def build(
    species=(),
    parameters=(),
    reactions=(),
    events=(),
    size=1,
    level=(3, 2),
    *,
    amounts=(),
    boundary=(),
    local=(),
    **formulas,
):
    """Species are concentrations, but for the `amounts`. A reaction is `2 A + B -> C; rate`.

    The `formulas` are `functions`, `starts`, `rules` and `slopes`, each by its id.
    """
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    events, formulas = dict(events), {key: dict(x) for key, x in formulas.items()}
    changed = {*formulas.get("rules", ()), *formulas.get("slopes", ())}
    changed |= {name for each in events.values() for name in each["values"]}
    _fill(model.createCompartment(), Id="V", Size=size, Constant="V" not in changed)
    for name, value in dict(species).items():
        each = model.createSpecies()
        _fill(each, Id=name, Compartment="V", Constant=False, BoundaryCondition=name in boundary)
        each.setHasOnlySubstanceUnits(name in amounts)
        (each.setInitialAmount if name in amounts else each.setInitialConcentration)(value)
    for name, value in dict(parameters).items():
        _fill(model.createParameter(), Id=name, Value=value, Constant=name not in changed)
    for key, create, attribute in (
        ("functions", model.createFunctionDefinition, "Id"),
        ("starts", model.createInitialAssignment, "Symbol"),
        ("rules", model.createAssignmentRule, "Variable"),
        ("slopes", model.createRateRule, "Variable"),
    ):
        for name, text in formulas.get(key, {}).items():
            _fill(create(), Math=formula(text), **{attribute: name})
    for name, text in dict(reactions).items():
        _add_reaction(model, name, text, dict(local).get(name, {}))
    for name, each in events.items():
        _add_event(model, name, each)
    return document


def _fill(element, **attributes):
    for name, value in attributes.items():
        if value is not None:
            getattr(element, f"set{name}")(value)
    return element


def _add_reaction(model, name, text, local):
    reaction = _fill(model.createReaction(), Id=name, Reversible=False, Fast=False)
    left, right, rate = re.split("->|;", text)
    for side, create in (left, reaction.createReactant), (right, reaction.createProduct):
        for *count, species in filter(None, map(str.split, side.split("+"))):
            end = _fill(create(), Species=species, Stoichiometry=1, Constant=True)
            if count and count[0][0].isalpha():
                end.setId(count[0])
            elif count:
                end.setStoichiometry(float(count[0]))
    law = _fill(reaction.createKineticLaw(), Math=formula(rate))
    for own, value in local.items():
        create = law.createLocalParameter if model.getLevel() > 2 else law.createParameter
        _fill(create(), Id=own, Value=value)


def _add_event(model, name, given):
    each = _fill(model.createEvent(), Id=name, UseValuesFromTriggerTime=given["keeps"])
    trigger = _fill(each.createTrigger(), Math=formula(given["trigger"]))
    _fill(trigger, InitialValue=not given["at_start"], Persistent=given["persists"])
    for key, create in ("delay", each.createDelay), ("priority", each.createPriority):
        if given[key] is not None:
            create().setMath(formula(given[key]))
    for target, text in given["values"].items():
        _fill(each.createEventAssignment(), Variable=target, Math=formula(text))


def xml(*args, **parts):
    return libsbml.writeSBMLToString(build(*args, **parts))


def decay(**parts):
    """S is 10 exp(-t / 2)."""
    standard = {
        "species": {"S": 10},
        "parameters": {"k": 0.5},
        "reactions": {"loss": "S ->; k * S"},
    }
    return xml(**standard | parts)
