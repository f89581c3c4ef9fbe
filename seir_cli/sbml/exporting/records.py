"""A model as SBML has it, with its formulas as single nodes of the graph."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field

from seir_cli.kernel.graph import Node
from seir_cli.sbml.words import unused


@dataclass
class Value:
    """A species or a parameter. With neither `rule` nor `slope`, it keeps its `start`, unless
    reactions or events change it.
    """

    label: str = ""
    is_species: bool = False
    start: Node | None = None
    rule: Node | None = None
    slope: Node | None = None


@dataclass
class Reaction:
    label: str
    rate: Node
    changes: dict[Node, float]


@dataclass
class Event:
    trigger: Node
    assignments: dict[Node, Node]


@dataclass
class Model:
    """`ids` has the nodes that formulas refer to by name."""

    values: dict[str, Value] = field(default_factory=dict)
    reactions: dict[str, Reaction] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)
    ids: dict[Node, str] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)

    def new_id(self, *words: str) -> str:
        stem = "_".join(filter(None, map(as_id, words))) or "value"
        stem = f"_{stem}" if stem[0].isdigit() else stem
        self.taken.add(new := unused(stem, self.taken))
        return new

    def running(self) -> list[Node]:
        """The formulas that are read during a run."""
        found = [
            x for each in self.values.values() for x in (each.rule, each.slope) if x is not None
        ]
        found += [reaction.rate for reaction in self.reactions.values()]
        return found + [
            x for e in self.events.values() for x in (e.trigger, *e.assignments.values())
        ]


def as_id(word: str) -> str:
    """An id has only ASCII letters, digits and _. So β becomes beta, and 65+ becomes 65_plus."""
    if re.fullmatch(r"\w+", word, re.ASCII):
        return word
    letters = []
    for letter in unicodedata.normalize("NFKD", word.replace("+", " plus ")):
        name = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
        if name[:1] == ["GREEK"]:
            letter = name[-1].lower() if letter.islower() else name[-1].title()
        letters.append("" if unicodedata.combining(letter[0]) else letter)
    return re.sub(r"\W+", "_", "".join(letters), flags=re.ASCII).strip("_")
