"""What the text of a flow or a move says: who leaves and enters where, and how many."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tests.generated.reference.formulas import name_of, parse, select

_EACH = re.compile(r"each\((.*)\)")


@dataclass(frozen=True)
class End:
    name: str
    selection: tuple
    places: np.ndarray  # in the state; the first dimension is the stage
    change: float  # in one event


@dataclass(frozen=True)
class Transfer:
    """One kind of event. An `each` or an `along` is several."""

    ends: tuple
    expression: object  # gives the amount as it is written, in a scope
    form: str = "plain"  # or "each", or "along"

    @property
    def sources(self):
        return [end for end in self.ends if end.change < 0]

    @property
    def targets(self):
        return [end for end in self.ends if end.change > 0]

    @property
    def selection(self):
        """The groups in which the amount is read."""
        selections = [end.selection for end in self.ends]
        return next((each for each in selections if any(s.stop for s in each)), selections[0])

    def amount(self, scope):
        """For each group in which the event happens."""
        shape = np.broadcast_shapes(*(end.places.shape[1:] for end in self.ends))
        return scope.fitted(select(self.expression(scope), self.selection), shape)


def transfers(entry, model, *, is_move=False):
    if isinstance(entry, dict):
        return _along(entry, entry["shares" if is_move else "rates"], model)
    word = "by" if is_move else "at"
    left, right, amount = map(str.strip, re.fullmatch(rf"(.*)->(.*?) {word} (.*)", entry).groups())
    lefts, rights = (_listed(side) for side in (left, right))
    if not lefts and not rights:
        return [_plain(left, right, amount, model)]
    count = len(lefts or rights)
    rows = zip(lefts or [left] * count, rights or [right] * count, lefts or rights, strict=True)
    return [
        _plain(source, target, re.sub(r"\beach\b", name, amount), model, "each")
        for source, target, name in rows
    ]


def _listed(side):
    match = _EACH.fullmatch(side)
    return match and re.split(r",\s*(?![^\[]*\])", match[1])


def _plain(left, right, amount, model, form="plain"):
    changes = Counter()
    for sign, side in ((-1, left), (1, right)):
        for term in filter(None, side.split(" + ")):
            count, place = re.fullmatch(r"([\d.]+ )?(.*)", term).groups()
            changes[place] += sign * float(count or 1)
    trees = {parse(place): change for place, change in changes.items() if change}
    ends = [
        _end(name_of(tree), model.outset.selection(tree), change, model)
        for tree, change in trees.items()
    ]
    return Transfer(tuple(ends), lambda scope: scope.read(amount), form)


def _end(name, selection, change, model):
    return End(name, selection, model.places[name][:, *selection], change)


def _along(entry, written, model):
    axis = list(model.groups).index(entry["along"])
    if isinstance(written, list):
        written = {"by": [entry["along"]] * np.ndim(written), "values": written}

    def group(number):
        slices = [slice(None)] * len(model.shape)
        slices[axis] = slice(number, number + 1)
        return tuple(slices)

    def transfer(name, source, target):
        def expression(scope):
            share = scope.value(written)
            if share.shape[-1] > 1:
                share = share[..., target : target + 1]
            elif target != source + 1:
                return scope.constant(0)
            return scope.apply("*", share, scope.lookup(name))

        ends = _end(name, group(source), -1, model), _end(name, group(target), 1, model)
        return Transfer(ends, expression, "along")

    pairs = list(itertools.permutations(range(model.shape[axis]), 2))
    return [transfer(name, *pair) for name in entry["of"] for pair in pairs]
