"""How interventions change a parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from seir_cli.equations import variables
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node

_Rank = tuple[Node, Node]  # when an effect began, and its place in the file to settle ties


@dataclass(frozen=True)
class Effect:
    """One `set` or `scale` of an intervention, in the groups where `mask` holds."""

    intervention: str
    ramp: Node | None
    mask: Node
    value: Node

    @property
    def applies(self) -> Node:
        return (variables.active(self.intervention) > 0) & self.mask

    @property
    def weight(self) -> Node:
        """From 0 (no effect) to 1 (the full effect)."""
        is_on = variables.active(self.intervention) > 0
        grown = g.ONE
        if self.ramp is not None:
            began = variables.began(self.intervention)
            growing = g.where(is_on, began + self.ramp, -g.INFINITY) > variables.TIME
            rate = g.where(growing, 1 / self.ramp, 0)
            grown = g.where(growing, 0, 1) + rate * (variables.TIME - began)
        return g.where(self.applies, grown, 0)

    @property
    def factor(self) -> Node:
        """As a `scale`."""
        if self.ramp is None:
            return g.where(self.applies, self.value, 1)
        return 1 - self.weight + self.weighted()

    def weighted(self) -> Node:
        # An inactive effect counts for nothing even where its value is not finite.
        return self.weight * g.where(self.applies, self.value, 0)


def under_effects(base: Node, sets: Sequence[Effect], scales: Sequence[Effect]) -> Node:
    """Each `set` overrides those that began before it; then the factors multiply."""
    # One without a ramp overrides fully, so only the latest of those matters.
    value, top = base, (-g.INFINITY, g.lift(-1))
    ramped = []
    for position, effect in enumerate(sets):
        rank = (variables.began(effect.intervention), g.lift(position))
        if effect.ramp is None:
            wins = effect.applies & _is_above(rank, top)
            value = g.where(wins, effect.value, value)
            top = (g.where(wins, rank[0], top[0]), g.where(wins, rank[1], top[1]))
        else:
            ramped.append((effect, rank))

    def remaining(rank: _Rank) -> Node:
        """The fraction of a value that later ramps have not yet replaced."""
        fraction = g.ONE
        for other, others_rank in ramped:
            if others_rank is not rank:
                fraction = fraction * g.where(_is_above(others_rank, rank), 1 - other.weight, 1)
        return fraction

    value = value * remaining(top)
    for effect, rank in ramped:
        value = value + g.where(_is_above(rank, top), effect.weighted() * remaining(rank), 0)
    for effect in scales:
        value = value * effect.factor
    return value


def _is_above(one: _Rank, other: _Rank) -> Node:
    is_later, is_not_earlier = (g.compare(op, other[0], one[0], g.TIE) for op in ("lt", "le"))
    return is_later | (is_not_earlier & (one[1] > other[1]))
