"""An assembled model as the text of SBML Level 3 Version 2."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable

from seir_cli.kernel.graph import Node
from seir_cli.sbml.exporting.mathml import Speller, name_choices, name_large_parts
from seir_cli.sbml.exporting.records import Event, Model, Reaction, Value
from seir_cli.sbml.library import Element, libsbml
from seir_cli.sbml.words import SECONDS_IN, printable_words
from seir_cli.scenario.records import Scenario


class Writer:
    """`at_start` gives a formula's value at t = 0, and `count` hears of each term."""

    def __init__(
        self, model: Model, at_start: Callable[[Node], float], count: Callable[[int], None]
    ) -> None:
        name_large_parts(model)
        name_choices(model)
        self._model, self._at_start, self._speller = model, at_start, Speller(model, count)
        self._document = libsbml.SBMLDocument(3, 2)
        self._sbml = self._document.createModel()
        self._home = model.new_id("everywhere")
        self._assigned = {model.ids[x] for each in model.events.values() for x in each.assignments}

    def text(self, scenario: Scenario, notes: Iterable[str]) -> str:
        sbml, model = self._sbml, self._model
        _name(sbml, model.new_id(scenario.stem), scenario.name)
        paragraphs = (html.escape(printable_words(text), quote=False) for text in notes if text)
        body = "".join(f"<p>{text}</p>" for text in paragraphs)
        sbml.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{body}</body>')
        self._set_units(scenario.time.unit)
        home = sbml.createCompartment()
        home.setId(self._home)
        home.setSpatialDimensions(3)
        home.setSize(1)
        home.setUnits("dimensionless")
        home.setConstant(True)
        for name, value in model.values.items():
            self._add_value(name, value)
        for name, reaction in model.reactions.items():
            self._add_reaction(name, reaction)
        for name, event in model.events.items():
            self._add_event(name, event)
        return str(libsbml.writeSBMLToString(self._document))

    def _set_units(self, unit: str) -> None:
        self._sbml.setSubstanceUnits("item")
        self._sbml.setExtentUnits("item")
        self._sbml.setTimeUnits(unit if unit in SECONDS_IN else "dimensionless")
        if unit in SECONDS_IN:
            definition = self._sbml.createUnitDefinition()
            definition.setId(unit)
            part = definition.createUnit()
            part.setKind(libsbml.UNIT_KIND_SECOND)
            part.setExponent(1)
            part.setScale(0)
            part.setMultiplier(SECONDS_IN[unit])

    def _add_value(self, name: str, value: Value) -> None:
        sbml, has_rule = self._sbml, value.rule is not None or value.slope is not None
        element = sbml.createSpecies() if value.is_species else sbml.createParameter()
        _name(element, name, value.label)
        element.setConstant(not (value.is_species or has_rule or name in self._assigned))
        if value.is_species:
            element.setCompartment(self._home)
            element.setHasOnlySubstanceUnits(True)
            element.setBoundaryCondition(has_rule)
        if value.start is not None:
            put = element.setInitialAmount if value.is_species else element.setValue
            put(self._at_start(value.start))
        if value.start is not None and value.start.op != "const":
            assignment = sbml.createInitialAssignment()
            assignment.setSymbol(name)
            assignment.setMath(self._speller.formula(value.start))
        if value.rule is not None:
            _set(sbml.createAssignmentRule(), name, self._speller.formula(value.rule, name))
        if value.slope is not None:
            _set(sbml.createRateRule(), name, self._speller.formula(value.slope))

    def _add_reaction(self, name: str, reaction: Reaction) -> None:
        element, model = self._sbml.createReaction(), self._model
        _name(element, name, reaction.label)
        element.setReversible(False)
        for cell, count in sorted(reaction.changes.items(), key=lambda item: item[1] > 0):
            end = element.createProduct() if count > 0 else element.createReactant()
            end.setSpecies(model.ids[cell])
            end.setStoichiometry(abs(count))
            end.setConstant(True)
        self._speller.mentioned.clear()
        element.createKineticLaw().setMath(self._speller.formula(reaction.rate))
        for other in sorted(self._speller.mentioned - set(map(model.ids.get, reaction.changes))):
            if other in model.values and model.values[other].is_species:
                element.createModifier().setSpecies(other)

    def _add_event(self, name: str, event: Event) -> None:
        element = self._sbml.createEvent()
        element.setId(name)
        element.setUseValuesFromTriggerTime(True)
        trigger = element.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        trigger.setMath(self._speller.formula(event.trigger))
        for cell, value in event.assignments.items():
            _set(
                element.createEventAssignment(), self._model.ids[cell], self._speller.formula(value)
            )


def _name(element: Element, own: str, label: str) -> None:
    element.setId(own)
    if label not in ("", own):
        element.setName(printable_words(label))


def _set(element: Element, variable: str, formula: Element) -> None:
    element.setVariable(variable)
    element.setMath(formula)
