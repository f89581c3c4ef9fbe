"""Splits an included model by groups: contact matrices are applied to one of its definitions."""

from __future__ import annotations

from collections import Counter

from seir_cli import limits
from seir_cli.errors import InputError
from seir_cli.expressions.syntax import names_in
from seir_cli.scenario import values
from seir_cli.scenario.document import Entry, Section, Text, as_texts

MIXED_DEFINITION = "infectious_share"


def with_contacts(model: Section, use: Section, document: Section) -> Section:
    """The matrices are those that `use` names, or else a matrix parameter called `contacts`."""
    parameters = document.section("parameters")
    named = parameters.entries | model.section("define").entries
    definition = model.section("define").text(MIXED_DEFINITION)
    matrices = []
    if "contacts" in use:
        matrices = as_texts(use["contacts"], "contacts")
        if not 0 < len(matrices) <= limits.AXES:
            cause = "'contacts' names one matrix for each axis along which people mix."
            raise InputError(cause, use.place_of("contacts"), "Write contacts: [by_age, travel].")
    elif "contacts" in parameters and definition and "mix" not in definition:
        implied = Text("contacts", parameters.place_of("contacts"))
        matrices = [implied] if _axes(implied, named) else []
    mixed_axes: set[str] = set()
    for matrix in matrices:
        if not definition:
            cause = f"this model has no definition '{MIXED_DEFINITION}' for contacts to act on."
            raise InputError(cause, matrix.place, f"Define '{MIXED_DEFINITION}: I / N' in it.")
        axes = _axes(matrix, named)
        if twice := axes & mixed_axes:
            cause = f"two of these matrices act along '{min(twice)}', one after the other."
            raise InputError(cause, matrix.place, "Add them up, like contacts: home + school")
        mixed_axes |= axes
        definition = f"mix({matrix.text}, {definition})"
        model = model.put(["define", MIXED_DEFINITION], Text(definition, matrix.place))
    return model


def _axes(matrix: Text, named: dict[str, Entry]) -> set[str]:
    """The repeated axes of the tables that an expression is made of."""
    axes: set[str] = set()
    unseen = dict(named)
    pending: list[Entry] = [matrix]
    while pending:
        entry = pending.pop()
        if isinstance(entry, Text):
            names = names_in(values.expression(entry, "contacts")) if entry.text else []
            pending += [unseen.pop(name) for name in names if name in unseen]
        elif isinstance(entry, Section) and "by" in entry:
            by = Counter(axis.text for axis in as_texts(entry["by"], "by"))
            axes |= {axis for axis, count in by.items() if count > 1}
        elif isinstance(entry, Section):
            pending += entry.entries.values()
    return axes
