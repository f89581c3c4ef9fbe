"""Writes the model and the tables that a scenario names into it, so that it stands alone."""

from __future__ import annotations

import re
from pathlib import Path

from seir_cli import limits
from seir_cli.errors import InputError, Place, listing, shorten, suggest
from seir_cli.expressions.parser import IDENTIFIER, split_selection
from seir_cli.scenario import catalog, keys, tables, values
from seir_cli.scenario.contacts import with_contacts
from seir_cli.scenario.document import (
    Entry,
    Items,
    Section,
    Text,
    as_section,
    as_text,
    is_blank,
    walk,
)
from seir_cli.scenario.sections import labels
from seir_cli.scenario.sections.model import named_flows, read_compartments, read_groups, read_model
from seir_cli.scenario.yaml_reader import read_yaml
from seir_cli.text import LEGACY_ENCODING, read_text

_ONLY_IN_A_COPY = dict.fromkeys(
    keys.MODEL, "To change a built-in model, edit a copy: seir new mine --model seir"
)


def read_document(path: Path, notices: list[str], named_at: Place | None = None) -> Section:
    text, encoding = read_text(path, limits.SCENARIO_BYTES, named_at)
    if encoding == LEGACY_ENCODING:
        notices.append(f"{path} is not UTF-8, and was read as Windows-1252.")
    return as_section(read_yaml(text, str(path)), path.name)


def resolve(document: Section, folder: Path, notices: list[str]) -> Section:
    _refuse_unknown_sections(document)
    use = _use_of(document)
    document = _with_model(document, folder, notices, ())
    if "groups" in document:
        groups = tables.with_labels(document.section("groups"), folder, notices)
        document = document.put(["groups"], groups)
    reader = tables.TableReader(document, folder, notices)
    for key in ("parameters", "initial", "interventions", "what_if"):
        if key in document:
            document = document.put([key], reader.within(document.section(key)))
    if "model" in document and "flows" in (model := document.section("model")):
        document = document.put(["model", "flows"], reader.read(model["flows"], "flows"))
    if use:
        _require_parameters(document, as_text(use["use"], "use"))
    if "fit" in document:
        document = document.put(["fit"], _with_data_paths(document.section("fit"), folder))
    return document


def _refuse_unknown_sections(document: Section) -> None:
    fixes = {
        key: f"If it belongs to the section above, indent it. {suggest(key, keys.TOP)}"
        for key in list(document.without(*keys.TOP))[:1]
        if isinstance(document[key], Text)
    }
    document.allow(keys.TOP, "a scenario", fixes | keys.MISPLACED)


def _use_of(document: Section) -> Section | None:
    """`model: seir` means `model: {use: seir}`."""
    written = document.entries.get("model")
    if isinstance(written, Text):
        return Section({"use": written}, written.place)
    return written if isinstance(written, Section) and "use" in written else None


def _with_model(
    document: Section, folder: Path, notices: list[str], chain: tuple[Path, ...]
) -> Section:
    use = _use_of(document)
    if use is None:
        return document
    use.allow(keys.USE, "a model that uses another", keys.MISPLACED | _ONLY_IN_A_COPY)
    included = _included(as_text(use["use"], "use"), folder, notices, chain)
    own, defined = document.bounded("parameters"), use.bounded("define")
    inherited = _not_replaced(included.bounded("parameters"), own, defined)
    if inherited.entries:
        places = inherited.key_places | own.key_places
        merged = Section(inherited.entries | own.entries, own.place, places)
        document = document.put(["parameters"], merged)
    model = included.section("model")
    if "N" in own and "define" in model:
        model = model.put(["define"], model.section("define").without("N"))
    model = _extended(model, use, "N" in own or "N" in defined)
    document = document.put(["model"], with_contacts(model, use, document))
    return labels.with_inherited(document, included)


def _extended(model: Section, use: Section, has_own_n: bool) -> Section:
    """The included model with what stands beside `use`."""
    additions = {key: use.bounded(key) for key in ("define", "equations", "stages", "split")}
    if "flows" in use:
        inherited = named_flows(model) if "flows" in model else Section({}, model.place)
        model, additions["flows"] = (
            model.put(["flows"], inherited),
            named_flows(use, inherited.entries),
        )
    for key, section in additions.items():
        for name, entry in section.entries.items():
            model = model.put([key, name], entry)
    for key in ("infected", "protected"):
        if key in use:
            model = model.put([key], use[key])
    if "compartments" not in use or is_blank(use["compartments"]):
        return model
    old = values.listed(model["compartments"], "compartments") if "compartments" in model else []
    known = {item.text for item in old}
    new = [x for x in values.listed(use["compartments"], "compartments") if x.text not in known]
    if new and not has_own_n:
        added = [item.text for item in new if item.text not in model.section("split")]
        before = model.section("define").text("N") or " + ".join(item.text for item in old)
        line = f"define: {{N: {' + '.join(filter(None, [before, *added]))}}}"
        cause = f"it is not clear whether {listing(item.text for item in new)} would count in N."
        fix = f"Add this line under 'model', and take out any who meet nobody:\n{line}"
        raise InputError(cause, use.place_of("compartments"), fix)
    return model.put(["compartments"], Items((*old, *new), use.place_of("compartments")))


def _not_replaced(inherited: Section, *own: Section) -> Section:
    """A value of the scenario's own replaces the inherited one, and its exceptions for groups."""
    replaced = {split_selection(key, each.place_of(key)) for each in own for key in each}
    gone = []
    for key in inherited:
        name, groups = split_selection(key, inherited.place_of(key))
        if (name, groups) in replaced or (name, ()) in replaced:
            gone.append(key)
    return inherited.without(*gone)


def _included(name: Text, folder: Path, notices: list[str], chain: tuple[Path, ...]) -> Section:
    """The `model` and `labels` of another file, and its `parameters` unless it is built in."""
    if built_in := _built_in(name):
        return as_section(_relocated(_lent(built_in).without("parameters"), name.place), "model")
    if not name.text:
        raise InputError("'model' is empty.", name.place, "Name one, like model: seir")
    path = tables.path_of(name, folder)
    if not path.suffix and "/" not in name.text:
        fix = suggest(name.text, catalog.models()) + " A model file's name ends in .yaml."
        raise InputError(f"'{shorten(name.text)}' is not a built-in model.", name.place, fix)
    other = read_document(path, notices, name.place)
    fix = "End the chain in a file with 'compartments' and 'flows'."
    if path.resolve() in chain:
        raise InputError(f"the model file '{name.text}' includes itself.", name.place, fix)
    if len(chain) >= limits.MODEL_FILES:
        cause = f"more than {limits.MODEL_FILES} model files include one another."
        raise InputError(cause, name.place, fix)
    if "model" not in other:
        inner = other.without(*keys.TOP)
        other = other.without(*inner).put(["model"], inner)
    other.allow(keys.TOP, "a model file", keys.MISPLACED)
    if unused := list(other.without("model", "parameters", *keys.DESCRIPTIVE)):
        notices.append(f"{path} lends its model and parameters, not its {', '.join(unused)}.")
    other = _with_model(other, path.parent, notices, (*chain, path.resolve()))
    _check_labels(other)
    return _with_table_paths(_lent(other), path.parent)


def _lent(file: Section) -> Section:
    """Its metrics come along only to tell which of its labels are theirs."""
    return file.without(*set(file) - {"model", "parameters", "metrics", labels.KEY})


def _check_labels(file: Section) -> None:
    """Here, since a scenario passes over the labels of names that it does not have."""
    if written := file.section(labels.KEY).entries:
        model, parameters = file.section("model"), file.section("parameters")
        known = [*read_compartments(model), *model.section("define"), *file.section("metrics")]
        known += [split_selection(key, parameters.place_of(key))[0] for key in parameters]
        known += named_flows(model) if "flows" in model else []
        # Its groups may be the scenario's, so the formulas cannot be read yet, only their words.
        texts = (entry.text for _, entry in walk(model) if isinstance(entry, Text))
        known += [
            word for text in texts for word in re.findall(IDENTIFIER, text) if word in written
        ]
        labels.read(file.section(labels.KEY), [*known, "N", "Rt"])


def _built_in(name: Text) -> Section | None:
    path = catalog.models().get(name.text.lower())
    return read_document(path, []) if path else None


def _relocated(entry: Entry, place: Place) -> Entry:
    """Errors in a built-in model point at the user's line that names it."""
    if isinstance(entry, Section):
        return Section({key: _relocated(entry[key], place) for key in entry}, place)
    if isinstance(entry, Items):
        return Items(tuple(_relocated(item, place) for item in entry.items), place)
    return Text(as_text(entry, "model").text, place)


def _require_parameters(document: Section, name: Text) -> None:
    """The user cannot see a built-in model's text, so the error lists what it needs."""
    if built_in := _built_in(name):
        groups = read_groups(document.section("groups"))
        still_used = read_model(document.section("model"), groups).parameters()
        used = read_model(built_in.section("model"), {}).parameters()
        needed = [each for each in used if each in still_used]
        parameters = document.section("parameters")
        given = {split_selection(key, parameters.place_of(key))[0] for key in parameters}
        if missing := [each for each in needed if each not in given]:
            cause = f"the model '{name.text}' needs a value for {', '.join(missing)}."
            fix = f"Under 'parameters', give {', '.join(needed)}, spelled just so."
            raise InputError(cause, name.place, fix)


def _with_table_paths(section: Section, folder: Path) -> Section:
    def within(entry: Entry) -> Entry:
        if isinstance(entry, Items):
            return Items(tuple(map(within, entry.items)), entry.place)
        if isinstance(entry, Section) and "by" in entry and "file" in entry:
            return tables.with_absolute_path(entry, "file", folder)
        return _with_table_paths(entry, folder) if isinstance(entry, Section) else entry

    return Section(
        {key: within(section[key]) for key in section}, section.place, section.key_places
    )


def _with_data_paths(fit: Section, folder: Path) -> Section:
    for name, series in fit.bounded("observe").entries.items():
        if isinstance(series, Section):
            fit = fit.put(["observe", name], tables.with_absolute_path(series, "data", folder))
    return tables.with_absolute_path(fit, "data", folder)
