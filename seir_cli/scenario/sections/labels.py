"""The `labels` section: what tables and plots call compartments, flows, metrics and parameters."""

from __future__ import annotations

from collections.abc import Iterable

from seir_cli import limits
from seir_cli.errors import InputError, did_you_mean, shorten
from seir_cli.expressions.parser import plain_text, split_selection
from seir_cli.expressions.typed import plain_signs
from seir_cli.scenario.document import Section, as_text, is_blank
from seir_cli.scenario.records import Model
from seir_cli.scenario.sections.model import named_flows, read_compartments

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
            fix = did_you_mean(name, names) or "Take its label out, or correct the name."
            if is_blank(entry):
                fix = "Put quotes around a label that has a comma in it."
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


def only_of(document: Section, names: Iterable[str]) -> Section:
    """The document without the labels of other names."""
    section, known = document.section(KEY), set(names)
    gone = [key for key in section if key not in known and plain_signs(key) not in known]
    return document.put([KEY], section.without(*gone)) if gone else document


def with_inherited(document: Section, included: Section) -> Section:
    """The labels of an included file, for the names that the document has, under its own."""
    inherited, theirs = included.section(KEY), included.section("metrics")
    model, parameters, own = (document.section(key) for key in ("model", "parameters", KEY))
    names = {*read_compartments(model), *model.section("define"), "N", "Rt"}
    names |= {split_selection(key, parameters.place_of(key))[0] for key in parameters}
    names |= _flow_names(document)
    # A metric of the same name may measure something else.
    names -= set(theirs) - {*included.section_at(["model", "define"]), *_flow_names(included)}
    names |= {name for name in theirs if _formula(document, name) == _formula(included, name)}
    kept = {name: inherited[name] for name in inherited if name in names and name not in own}
    if not kept:
        return document
    places = inherited.key_places | own.key_places
    return document.put([KEY], Section(kept | own.entries, own.place, places))


def _flow_names(file: Section) -> set[str]:
    model = file.section("model")
    return set(named_flows(model)) if "flows" in model else set()


def _formula(file: Section, metric: str) -> str:
    return "".join(file.section("metrics").text(metric).split())
