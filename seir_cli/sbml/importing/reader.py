"""Reads libsbml's model into records. Concentrations become amounts, and local ids global."""

from __future__ import annotations

import math
import re
from collections import Counter

from seir_cli import limits
from seir_cli.errors import listing, shorten
from seir_cli.expressions.syntax import Expr, Name
from seir_cli.sbml.importing import algebra
from seir_cli.sbml.importing.algebra import ONE, ZERO, over, times
from seir_cli.sbml.importing.document import Document
from seir_cli.sbml.importing.mathml import Formulas
from seir_cli.sbml.importing.records import Event, Fixed, Model, Quantity, Reaction
from seir_cli.sbml.importing.symbols import Symbols, event_in_words
from seir_cli.sbml.library import Element
from seir_cli.sbml.words import unused
from seir_cli.scenario import keys

_ENDS = "speciesReference"


class Reader:
    def __init__(self, document: Document, notices: list[str], warnings: list[str]) -> None:
        self.model = model = Model()
        self._document, self._warnings = document, warnings
        self._reversible: list[str] = []
        self._symbols = symbols = Symbols(document, model, notices)
        self._formulas = Formulas(document, self._meaning, self._rate_of)
        self._slopes: dict[str, str] = {}
        self._homes = {each.getCompartment() for each in document.model.getListOfSpecies()}
        laws = [each.getKineticLaw() for each in symbols.reactions if each.isSetKineticLaw()]
        self._locals = Counter(x.getId() for law in laws for x in law.getListOfParameters())
        for own, element in symbols.values.items():
            if self._plain_number(own) is None:
                self._add(symbols.names[own], element, self._quantity(own, element))
        for reaction in symbols.reactions:
            self._reaction(reaction)
        for event in document.model.getListOfEvents():
            self._event(event)
        self._define_slopes()
        volumes = {symbols.names[own] for own in self._homes} & model.quantities.keys()
        if volumes:
            model.rewrite(lambda expr: algebra.cancelled(expr, volumes))
        if self._reversible:
            notices.append(
                f"the rate of {listing(self._reversible, 6)} may be a net rate of two directions. "
                "For a run by chance, write each direction as a flow of its own."
            )
        if any(each.isSetMath() for each in document.model.getListOfConstraints()):
            warnings.append("the model's constraints are left out, and no run will check them.")

    def _add(self, name: str, element: Element, quantity: Quantity) -> None:
        self.model.quantities[name] = quantity
        self.model.labels[name] = element.getName()

    def _require_fixed(self, expr: Expr, where: Element, fault: str, at_zero: bool = False) -> None:
        self.model.fixed.append(Fixed(expr, at_zero, fault, self._document.place(where)))

    def _plain_number(self, own: str) -> Expr | None:
        """Of a stoichiometry, or a compartment of size 1: these need no name."""
        element, symbols = self._symbols.values[own], self._symbols
        if own in symbols.rules or own in symbols.starts or own in symbols.assigned:
            return None
        if element.getElementName() == _ENDS:
            return None if element.isSetStoichiometryMath() else self._stated(element)
        is_of_size_1 = own in self._homes and (not element.isSetSize() or element.getSize() == 1)
        return ONE if is_of_size_1 else None

    def _value(self, own: str) -> Expr:
        element = self._symbols.values[own]
        plain = self._plain_number(own)
        if plain is ONE and element.getElementName() == "compartment" and not element.isSetSize():
            self._warnings.append(f"the compartment '{own}' has no size, and was given 1.")
        return plain or Name(self._symbols.names[own])

    def _volume(self, element: Element, always: bool = False) -> Expr:
        """What a species' value in formulas is multiplied by to give its amount."""
        if element.getElementName() != "species":
            return ONE
        home = self._symbols.find(element.getCompartment(), "compartment", element)
        has_size = home.isSetSize() or self._plain_number(home.getId()) is None
        is_point = home.getSpatialDimensionsAsDouble() == 0 and not has_size
        if is_point or (element.getHasOnlySubstanceUnits() and not always):
            return ONE
        return self._value(home.getId())

    def _meaning(self, own: str) -> Expr | None:
        if own in self._symbols.values:
            return over(self._value(own), self._volume(self._symbols.values[own]))
        return Name(self._symbols.names[own]) if own in self._symbols.names else None

    def _rate_of(self, own: str) -> Expr | None:
        if own not in self._symbols.values or self._symbols.has_assignment_rule(own):
            return None
        if (name := self._symbols.names[own]) not in self._slopes:
            self._slopes[name] = self.model.new_name(f"rate_of_{name}")
        return over(Name(self._slopes[name]), self._volume(self._symbols.values[own]))

    def _define_slopes(self) -> None:
        quantities = self.model.quantities
        for name, slope in self._slopes.items():
            written = quantities[name].slope if name in quantities else None
            rule = written or self.model.net_change(name)
            quantities[slope] = Quantity(self._document.place(self._document.model), rule=rule)

    def _stated(self, element: Element) -> Expr | None:
        """The value among its attributes, if that is finite."""
        factor: Expr = ONE
        match element.getElementName():
            case "species" if element.isSetInitialConcentration():
                value, factor = element.getInitialConcentration(), self._volume(element, True)
            case "species":
                value = element.getInitialAmount() if element.isSetInitialAmount() else math.nan
            case "compartment":
                value = element.getSize() if element.isSetSize() else math.nan
            case "speciesReference":
                value = element.getStoichiometry() / (element.getDenominator() or math.nan)
            case _:
                value = element.getValue() if element.isSetValue() else math.nan
        return times(algebra.number(value), factor) if math.isfinite(value) else None

    def _amount(self, owner: Element, what: str, own: str) -> Expr | None:
        expr = self._formulas.read(owner, what)
        return expr and times(expr, self._volume(self._symbols.values[own]))

    def _quantity(self, own: str, element: Element) -> Quantity:
        symbols, kind = self._symbols, element.getElementName()
        quantity = Quantity(self._document.place(element), is_species=kind == "species")
        rule = self._amount(symbols.rules.get(own), f"the rule for '{shorten(own)}'", own)
        if symbols.has_assignment_rule(own):
            quantity.rule = rule
        elif kind == _ENDS and element.isSetStoichiometryMath():
            quantity.rule = self._formulas.read(element.getStoichiometryMath(), "a stoichiometry")
        else:
            what = f"the initial assignment of '{shorten(own)}'"
            start = self._amount(symbols.starts.get(own), what, own)
            quantity.start, quantity.slope = start or self._stated(element), rule
        if own in self._homes:
            cause = f"the compartment '{shorten(own)}' changes its size"
            self._require_fixed(Name(symbols.names[own]), element, cause)
        return quantity

    def _reaction(self, reaction: Element) -> None:
        own, law = reaction.getId(), reaction.getKineticLaw()
        name, place = self._symbols.names[own], self._document.place(reaction)
        local = {
            x.getId(): self._local(x, name) for x in (law.getListOfParameters() if law else ())
        }
        rate = self._formulas.read(law, f"the rate of '{shorten(own)}'", local)
        if rate is None and (reaction.getLevel(), reaction.getVersion()) < (3, 2):
            fix = "This looks like a map of a pathway. Give each reaction a rate."
            self._symbols.refuse(reaction, f"the reaction '{shorten(own)}' has no rate.", fix)
        if rate is None:
            self._warnings.append(f"the reaction '{own}' has no rate, and was given 0.")
        sides = reaction.getListOfReactants(), reaction.getListOfProducts()
        reactants, products = ([x for end in side for x in self._end(end, own)] for side in sides)
        self.model.reactions[name] = Reaction(place, rate or ZERO, reactants, products)
        self.model.labels[name] = reaction.getName()
        if reaction.getReversible() and any(map(_subtracts, algebra.factors(rate or ZERO)[0])):
            self._reversible.append(name)

    def _local(self, parameter: Element, reaction: str) -> Expr:
        own = parameter.getId()
        is_alone = self._locals[own] == 1 and own not in self.model.taken
        name = self.model.new_name(own if is_alone else f"{own}_{reaction}")
        place = self._document.place(parameter)
        self._add(name, parameter, Quantity(place, start=self._stated(parameter)))
        if parameter.getName() == own:
            self.model.labels[name] = ""
        return Name(name)

    def _end(self, end: Element, reaction: str) -> list[tuple[str, Expr]]:
        species, sbml = self._symbols.values[end.getSpecies()], self._document.model
        if species.getBoundaryCondition():
            return []
        if end.isSetId():
            count: Expr | None = self._value(end.getId())
        else:
            what = f"a stoichiometry of '{shorten(reaction)}'"
            count = self._formulas.read(end.getStoichiometryMath(), what) or self._stated(end)
        if count is None:
            cause = (
                f"'{shorten(reaction)}' gives no stoichiometry for '{shorten(species.getId())}'."
            )
            self._symbols.refuse(end, cause, 'Give it one, like stoichiometry="1".')
        if factor := species.getConversionFactor() or sbml.getConversionFactor():
            self._symbols.find(factor, "parameter", species)
            count = times(count, self._value(factor))
        self._require_fixed(count, end, f"a stoichiometry of '{shorten(reaction)}' changes")
        return [(self._symbols.names[species.getId()], count)]

    def _event(self, event: Element) -> None:
        what, trigger = event_in_words(event), event.getTrigger()
        delay = self._formulas.read(event.getDelay(), f"the delay of {what}")
        if delay is not None:
            self._require_fixed(delay, event.getDelay(), f"{what} has a delay", at_zero=True)
        condition = self._formulas.read(trigger, f"the trigger of {what}")
        assignments = {}
        for each in event.getListOfEventAssignments():
            if value := self._amount(each, f"an assignment of {what}", each.getVariable()):
                assignments[self._symbols.names[each.getVariable()]] = value
        if condition is None or not assignments:
            return
        name = event.getId()
        if re.fullmatch(r"(event[_\d]*)?", name):  # as COPASI numbers them
            words = re.findall(r"\w+", event.getName()[: limits.LABEL_LENGTH], re.ASCII)
            name = "_".join(words) if words and words[0][0].isalpha() else name or "event"
        taken = {*keys.IN_ADDRESSES, *keys.INTERVENTION, "stages", *self.model.events}
        name = unused(name, taken)
        self.model.events[name] = Event(
            self._document.place(event),
            algebra.condition(condition),
            assignments,
            can_fire_at_start=not trigger.getInitialValue(),
            persists=trigger.getPersistent(),
            keeps_values=event.getUseValuesFromTriggerTime(),
        )


def _subtracts(factor: Expr) -> bool:
    terms = factor.children if algebra.is_call(factor, "+") else ()
    return any(algebra.is_call(term, "negative") for term in terms)
