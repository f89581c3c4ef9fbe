"""The `labels` section: what tables and plots call compartments, flows, metrics and parameters."""

from __future__ import annotations

from collections.abc import Iterable

from seir_cli import limits
from seir_cli.errors import InputError, shorten, suggest
from seir_cli.expressions.parser import plain_text, split_selection
from seir_cli.scenario.document import Section, as_text, is_blank
from seir_cli.scenario.records import Model
from seir_cli.scenario.sections.model import read_compartments

KEY = "labels"


def names_of(model: Model) -> list[str]:
    """What a model itself gives a label to."""
    return [*model.compartments, *model.flows, *model.definitions, *model.parameters(), "N", "Rt"]


def read(section: Section, known: Iterable[str]) -> dict[str, str]:
    names, labels = dict.fromkeys(known), {}
    for key, entry in section.entries.items():
        place = section.place_of(key)
        name = key if key in names else plain_text(key, place)
        if name not in names:
            cause = (
                f"'{shorten(name)}' has a label, but is not a compartment, a flow, a metric, "
                "a parameter or a definition."
            )
            fix = suggest(name, names)
            if is_blank(entry):
                fix += " Put quotes around a label that has a comma in it."
            raise InputError(cause, place, fix)
        label = " ".join(as_text(entry, f"the label of {name}").text.split())
        if is_blank(entry) or not label:
            raise InputError(
                f"the label of '{name}' is blank.", place, "Give one, or leave it out."
            )
        if len(label) > limits.LABEL_LENGTH:
            cause = f"the label of '{name}' is over {limits.LABEL_LENGTH} characters long."
            raise InputError(cause, place, "Shorten it, and say the rest under 'description'.")
        labels[name] = label
    return labels


def with_inherited(document: Section, inherited: Section) -> Section:
    """The labels of an included model, for the names that the document has, under its own."""
    model, parameters, own = (document.section(key) for key in ("model", "parameters", KEY))
    names = {*read_compartments(model), *model.section("define"), "N", "Rt"}
    names |= {split_selection(key, parameters.place_of(key))[0] for key in parameters}
    if isinstance(flows := model.entries.get("flows"), Section):
        names |= set(flows)
    kept = {name: inherited[name] for name in inherited if name in names and name not in own}
    if not kept:
        return document
    places = inherited.key_places | own.key_places
    return document.put([KEY], Section(kept | own.entries, own.place, places))
