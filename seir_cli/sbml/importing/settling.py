"""Checks an imported model's values, and rewrites what a scenario would read in another way."""

from __future__ import annotations

import math
import re

from seir_cli.errors import InputError, listing, shorten
from seir_cli.expressions.syntax import (
    INITIALLY,
    Call,
    Expr,
    Name,
    Number,
    names_followed,
    names_in,
)
from seir_cli.sbml.importing import algebra
from seir_cli.sbml.importing.algebra import call
from seir_cli.sbml.importing.dependence import Dependence
from seir_cli.sbml.importing.mathml import OTHER_TOOLS
from seir_cli.sbml.importing.records import Event, Model

_COPASI_COPY = re.compile(r"(ModelValue|Metabolite|Compartment)_\d+(_\d+)?")


def settle(model: Model, notices: list[str]) -> Dependence:
    dependence = Dependence(model)
    _refuse_changes(model, dependence)
    _require_values(model, dependence, notices)
    _drop_copies(model, dependence)
    for name, each in model.quantities.items():
        # An initial assignment is made once, where a parameter's formula would follow the run.
        if each.start and name not in dependence.states and names_followed(each.start):
            each.start = call(INITIALLY, each.start)
    for each in (x for name, x in model.quantities.items() if name in dependence.on_states):
        each.rule, each.slope = (
            x and algebra.rewritten(x, _unguarded) for x in (each.rule, each.slope)
        )
    for reaction in model.reactions.values():
        reaction.rate = algebra.rewritten(reaction.rate, _unguarded)
    triggers = {name: event.trigger for name, event in model.events.items()}
    model.rewrite(lambda expr: algebra.by_inequalities(expr, dependence.moves))
    for name, event in model.events.items():
        event.trigger = triggers[name]  # its equalities are the schedule's to rewrite
        _refuse_equalities(name, event, dependence)
    return Dependence(model)


def _refuse_changes(model: Model, dependence: Dependence) -> None:
    for each in model.fixed:
        if dependence.changes(each.value) or (each.at_zero and dependence.at_start(each.value)):
            raise InputError(f"{each.fault}, which is not supported.", each.place, OTHER_TOOLS)


def _require_values(model: Model, dependence: Dependence, notices: list[str]) -> None:
    used = {name for expr in model.formulas() for name in names_in(expr)}
    used |= {*dependence.states, *dependence.assigned}
    blank = [name for name, each in model.quantities.items() if not (each.start or each.rule)]
    for name in blank:
        # Without reactions, the values themselves are the result.
        if name in used or model.quantities[name].is_species or not model.reactions:
            cause = f"'{shorten(name)}' has no finite value at t = 0."
            fix = "Give it one. Infinity and NaN are not supported."
            raise InputError(cause, model.quantities[name].place, fix)
        del model.quantities[name]
    if blank:
        notices.append(f"left out, as they have no finite value and no use: {listing(blank)}.")
    for name, each in model.quantities.items():
        if each.start and not math.isfinite(dependence.at_start(each.start)):
            cause = f"'{shorten(name)}' is not a finite number at t = 0."
            raise InputError(cause, each.place, "Check its initial assignment.")


def _drop_copies(model: Model, dependence: Dependence) -> None:
    """COPASI reads an initial value through a further parameter, like ModelValue_7."""
    copies: dict[str, Expr] = {}
    for name, each in model.quantities.items():
        is_copy = _COPASI_COPY.fullmatch(name) and name not in dependence.changing
        if is_copy and isinstance(each.start, Name) and not each.is_species:
            is_constant = not dependence.changes(each.start)
            if not _COPASI_COPY.fullmatch(each.start.name):
                copies[name] = each.start if is_constant else call(INITIALLY, each.start)
    if copies:
        model.rewrite(lambda expr: algebra.substituted(expr, copies))
    for name in copies:
        del model.quantities[name]


def _unguarded(expr: Expr) -> Expr:
    """In a rate or a definition, a / b is 0 anyway where a is 0."""
    match expr:
        case Call("if", (Call("==", (a, Number(0))), Number(0), Call("/", (part, _)) as ratio)):
            return ratio if algebra.spelling(a) == algebra.spelling(part) else expr
    return expr


def _refuse_equalities(name: str, event: Event, dependence: Dependence) -> None:
    for part in algebra.comparisons(event.trigger):
        if algebra.is_call(part, "==") and dependence.pace(part) is None:
            cause = (
                f"the event '{shorten(name)}' waits for a changing value to equal another, "
                "which a solver would pass unnoticed."
            )
            raise InputError(cause, event.place, "Use <= or >= in its trigger.")
