"""An SBML model in the expression language, with every species as an amount."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from seir_cli.errors import Place
from seir_cli.expressions.syntax import Expr, Name
from seir_cli.sbml.importing import algebra
from seir_cli.sbml.words import unused


@dataclass
class Quantity:
    """It begins at `start`, unless a `rule` gives it at all times. `slope` is its rate rule."""

    place: Place
    is_species: bool = False
    start: Expr | None = None
    rule: Expr | None = None
    slope: Expr | None = None


@dataclass
class Reaction:
    """Each end is a species that it changes, and a count."""

    place: Place
    rate: Expr
    reactants: list[tuple[str, Expr]]
    products: list[tuple[str, Expr]]


@dataclass
class Event:
    """It fires when its trigger turns true; at t = 0, only if it `can_fire_at_start`.

    Of several that are set off together, one that `persists` fires even if the others undo its
    trigger, and one that `keeps_values` takes them from before the others.
    """

    place: Place
    trigger: Expr
    assignments: dict[str, Expr]
    can_fire_at_start: bool
    persists: bool
    keeps_values: bool


@dataclass
class Fixed:
    """A value that must be constant, or even 0. If it is not, that is the `fault`."""

    value: Expr
    at_zero: bool
    fault: str
    place: Place


@dataclass
class Model:
    """`labels` has an entry, perhaps blank, for each name that comes from the file."""

    quantities: dict[str, Quantity] = field(default_factory=dict)
    reactions: dict[str, Reaction] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)
    fixed: list[Fixed] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)

    def new_name(self, wanted: str) -> str:
        self.taken.add(name := unused(wanted, self.taken))
        return name

    def net_change(self, species: str) -> Expr:
        """What the reactions give it, less what they take."""
        terms = []
        for name, reaction in self.reactions.items():
            taken, given = (
                [algebra.times(n, Name(name)) for end, n in side if end == species]
                for side in (reaction.reactants, reaction.products)
            )
            terms += [*given, *map(algebra.negative, taken)]
        return algebra.total(*terms)

    def formulas(self) -> Iterator[Expr]:
        for each in self.quantities.values():
            yield from filter(None, (each.start, each.rule, each.slope))
        for reaction in self.reactions.values():
            yield from (reaction.rate, *(n for _, n in reaction.reactants + reaction.products))
        for event in self.events.values():
            yield from (event.trigger, *event.assignments.values())
        yield from (each.value for each in self.fixed if each.at_zero)

    def rewrite(self, change: Callable[[Expr], Expr]) -> None:
        for each in self.quantities.values():
            own = each.start, each.rule, each.slope
            each.start, each.rule, each.slope = (expr and change(expr) for expr in own)
        for reaction in self.reactions.values():
            reaction.rate = change(reaction.rate)
            for ends in reaction.reactants, reaction.products:
                ends[:] = [(species, change(n)) for species, n in ends]
        for event in self.events.values():
            event.trigger = change(event.trigger)
            event.assignments = {name: change(x) for name, x in event.assignments.items()}
