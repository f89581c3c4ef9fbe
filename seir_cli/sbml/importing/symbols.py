"""The ids of an SBML model: what each is, what changes it, and its name in a scenario."""

from __future__ import annotations

from collections import Counter
from typing import NoReturn

from seir_cli.errors import InputError, shorten
from seir_cli.expressions.parser import KEYWORDS
from seir_cli.sbml.importing.document import Document
from seir_cli.sbml.importing.mathml import MEND_IT, OTHER_TOOLS
from seir_cli.sbml.importing.records import Model
from seir_cli.sbml.library import Element

_RESERVED = frozenset({*KEYWORDS, "t", "run"})  # the last two head columns of trajectory.csv
# A model may use these for its own values, but no new name should.
_ANOTHER_MEANING = ("N", "Rt", "pi")


class Symbols:
    """`values` has the compartments, species, parameters and stoichiometries, by id.

    Making one refuses a model that is out of scope, or that contradicts itself.
    """

    def __init__(self, document: Document, model: Model, notices: list[str]) -> None:
        self._document, sbml = document, document.model
        self.reactions = list(sbml.getListOfReactions())
        self.ends = [end for reaction in self.reactions for end in ends_of(reaction)]
        values = [*sbml.getListOfSpecies(), *sbml.getListOfCompartments()]
        values += [*sbml.getListOfParameters(), *(end for end in self.ends if end.isSetId())]
        self.values = {each.getId(): each for each in values}
        self._refuse_repeats([*values, *self.reactions])
        self._refuse_repeats(list(sbml.getListOfFunctionDefinitions()))
        for law in (each.getKineticLaw() for each in self.reactions if each.isSetKineticLaw()):
            self._refuse_repeats(list(law.getListOfParameters()))
        self._refuse_unsupported()
        self.rules = self._by_target(sbml.getListOfRules(), "rules")
        self.starts = self._by_target(sbml.getListOfInitialAssignments(), "initial assignments")
        self.assigned: dict[str, Element] = {}
        for event in sbml.getListOfEvents():
            self.assigned |= self._by_target(
                event.getListOfEventAssignments(), "values in an event"
            )
        self._refuse_contradictions()
        ids = [each.getId() for each in (*values, *self.reactions)]
        model.taken |= {*ids, *_RESERVED, *_ANOTHER_MEANING}
        self.names = {own: own for own in ids}
        # A flow's column is new_ and its name, which must not be another's.
        clashing = {x.getId() for x in self.reactions if f"new_{x.getId()}" in self.values}
        for own in sorted(_RESERVED.intersection(ids) | clashing):
            self.names[own] = model.new_name(f"{own}_")
            notices.append(f"'{own}' would be misread, and is named {self.names[own]}.")

    def refuse(self, element: Element, cause: str, fix: str = MEND_IT) -> NoReturn:
        raise InputError(cause, self._document.place(element), fix)

    def find(self, own: str, kind: str, user: Element) -> Element:
        if own not in self.values or self.values[own].getElementName() != kind:
            self.refuse(user, f"'{shorten(own)}' is not a {kind} of the model.")
        return self.values[own]

    def has_assignment_rule(self, own: str) -> bool:
        return own in self.rules and bool(self.rules[own].isAssignment())

    def _refuse_repeats(self, elements: list[Element]) -> None:
        counts = Counter(each.getId() for each in elements)
        for each in reversed(elements):
            if counts[each.getId()] > 1:
                self.refuse(each, f"the id '{shorten(each.getId())}' is given twice.")

    def _refuse_unsupported(self) -> None:
        sbml = self._document.model
        for rule in sbml.getListOfRules():
            if rule.isAlgebraic() and rule.isSetMath():
                fix = "Solve it for one variable, and write that as an assignment rule."
                self.refuse(rule, "an algebraic rule is not supported.", fix)
        for reaction in self.reactions:
            if reaction.isSetFast() and reaction.getFast():
                cause = f"'{shorten(reaction.getId())}' is a fast reaction, which is not supported."
                self.refuse(reaction, cause, "Give it large rates instead.")
        for event in sbml.getListOfEvents():
            if event.isSetPriority() and event.getPriority().isSetMath():
                cause = f"{event_in_words(event)} has a priority, which is not supported."
                self.refuse(event.getPriority(), cause, OTHER_TOOLS)

    def _by_target(self, elements: Element, what: str) -> dict[str, Element]:
        """One without a formula does nothing."""
        found = {}
        for each in (each for each in elements if each.isSetMath()):
            target = each.getSymbol() if hasattr(each, "getSymbol") else each.getVariable()
            if target not in self.values:
                self.refuse(each, f"'{shorten(target)}' is given a value, but is not defined.")
            if target in found:
                self.refuse(each, f"'{shorten(target)}' has two {what}.")
            found[target] = each
        return found

    def _refuse_contradictions(self) -> None:
        for own, element in (self.assigned | self.rules).items():
            target = self.values[own]
            if target.isSetConstant() and target.getConstant() and target.getLevel() > 2:
                self.refuse(element, f"'{shorten(own)}' is constant, but is changed here.")
        for own, element in (self.assigned | self.starts).items():
            if self.has_assignment_rule(own):
                self.refuse(
                    element, f"'{shorten(own)}' has an assignment rule, and this value too."
                )
        for end in self.ends:
            species = self.find(own := end.getSpecies(), "species", end)
            if not species.getBoundaryCondition() and (own in self.rules or species.getConstant()):
                cause = f"a reaction changes '{shorten(own)}', which is constant or has a rule."
                self.refuse(end, cause, "Make it a boundary species, if reactions are to leave it.")


def ends_of(reaction: Element) -> list[Element]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def event_in_words(event: Element) -> str:
    name = event.getId() or event.getName()
    return f"the event '{shorten(name)}'" if name else "an event"
