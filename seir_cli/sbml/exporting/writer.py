"""An assembled model as the text of SBML Level 3 Version 2.

libsbml's own writer keeps 15 digits, with which 3000 - 2000 - 3000 * (1/3) seeds an outbreak.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from seir_cli.kernel.graph import Node
from seir_cli.sbml.exporting.mathml import Speller, name_choices, name_large_parts
from seir_cli.sbml.exporting.records import Event, Model, Reaction, Value
from seir_cli.sbml.words import SECONDS_IN, printable_words
from seir_cli.scenario.records import Scenario

_NAMESPACE = "http://www.sbml.org/sbml/level3/version2/core"
_LISTS = (
    *("UnitDefinitions", "Compartments", "Species", "Parameters"),
    *("InitialAssignments", "Rules", "Reactions", "Events"),
)


class Writer:
    """`at_start` gives a formula's value at t = 0, and `count` hears of each term."""

    def __init__(
        self, model: Model, at_start: Callable[[Node], float], count: Callable[[int], None]
    ) -> None:
        name_large_parts(model)
        name_choices(model)
        self._model, self._at_start, self._speller = model, at_start, Speller(model, count)
        self._lists = {name: Element(f"listOf{name}") for name in _LISTS}
        self._home = model.new_id("everywhere")
        self._assigned = {model.ids[x] for each in model.events.values() for x in each.assignments}

    def text(self, scenario: Scenario, notes: Iterable[str]) -> str:
        model, lists, unit = self._model, self._lists, scenario.time.unit
        root = Element("sbml", xmlns=_NAMESPACE, level="3", version="2")
        time = unit if unit in SECONDS_IN else "dimensionless"
        units = {"substanceUnits": "item", "extentUnits": "item", "timeUnits": time}
        sbml = _add(root, "model", **_names(model.new_id(scenario.stem), scenario.name), **units)
        body = _add(_add(sbml, "notes"), "body", xmlns="http://www.w3.org/1999/xhtml")
        for text in filter(None, map(printable_words, notes)):
            _add(body, "p").text = text
        if unit in SECONDS_IN:
            parts = _add(_add(lists["UnitDefinitions"], "unitDefinition", id=unit), "listOfUnits")
            _add(parts, "unit", kind="second", exponent=1, scale=0, multiplier=SECONDS_IN[unit])
        size = {"spatialDimensions": 3, "size": 1, "units": "dimensionless", "constant": True}
        _add(lists["Compartments"], "compartment", id=self._home, **size)
        for name, value in model.values.items():
            self._add_value(name, value)
        for name, reaction in model.reactions.items():
            self._add_reaction(name, reaction)
        for name, event in model.events.items():
            self._add_event(name, event)
        sbml.extend(each for each in lists.values() if len(each))
        indent(root)
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'

    def _add_value(self, name: str, value: Value) -> None:
        lists, write = self._lists, self._speller.write
        has_rule = value.rule is not None or value.slope is not None
        own: dict[str, object] = {**_names(name, value.label)}
        if value.start is not None:
            own["initialAmount" if value.is_species else "value"] = self._at_start(value.start)
        if value.is_species:
            own |= {"compartment": self._home, "hasOnlySubstanceUnits": True}
            _add(lists["Species"], "species", **own, boundaryCondition=has_rule, constant=False)
        else:
            changes = has_rule or name in self._assigned
            _add(lists["Parameters"], "parameter", **own, constant=not changes)
        if value.start is not None and value.start.op != "const":
            write(_add(lists["InitialAssignments"], "initialAssignment", symbol=name), value.start)
        if value.rule is not None:
            write(_add(lists["Rules"], "assignmentRule", variable=name), value.rule, name)
        if value.slope is not None:
            write(_add(lists["Rules"], "rateRule", variable=name), value.slope)

    def _add_reaction(self, name: str, reaction: Reaction) -> None:
        model, names = self._model, _names(name, reaction.label)
        element = _add(self._lists["Reactions"], "reaction", **names, reversible=False)
        counts = {model.ids[cell]: count for cell, count in reaction.changes.items()}
        reactants, products, modifiers = (
            Element(f"listOf{kind}") for kind in ("Reactants", "Products", "Modifiers")
        )
        for species, count in counts.items():
            side = products if count > 0 else reactants
            _add(side, "speciesReference", species=species, stoichiometry=abs(count), constant=True)
        self._speller.mentioned.clear()
        self._speller.write(law := Element("kineticLaw"), reaction.rate)
        for other in sorted(self._speller.mentioned - counts.keys()):
            if model.values[other].is_species:
                _add(modifiers, "modifierSpeciesReference", species=other)
        element.extend(each for each in (reactants, products, modifiers, law) if len(each))

    def _add_event(self, name: str, event: Event) -> None:
        write = self._speller.write
        element = _add(self._lists["Events"], "event", id=name, useValuesFromTriggerTime=True)
        write(_add(element, "trigger", initialValue=False, persistent=True), event.trigger)
        assignments = _add(element, "listOfEventAssignments")
        for cell, value in event.assignments.items():
            write(_add(assignments, "eventAssignment", variable=self._model.ids[cell]), value)


def _names(own: str, label: str) -> dict[str, str]:
    return {"id": own} if label in ("", own) else {"id": own, "name": printable_words(label)}


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    texts = {
        key: value if isinstance(value, str) else str(value).lower().removesuffix(".0")
        for key, value in attributes.items()
    }
    return SubElement(parent, tag, texts)
