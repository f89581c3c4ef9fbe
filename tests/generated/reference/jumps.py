"""What an intervention does to the state at an instant: its moves, and what it assigns."""

from collections import Counter

import numpy as np

from tests.generated.reference.formulas import name_of, parse, select
from tests.generated.reference.transfers import transfers


class _Jump:
    """All its amounts are taken from the state before."""

    def __init__(self, amounts, model, triggered):
        amounts = np.array(amounts, object)
        if triggered and any(node.of_state for node in amounts):
            amounts = model.nudged(amounts).ravel()  # It rests on where the threshold was located.
        self.reads_effects = any(node.of_effects for node in amounts)
        self._amounts = model.graph.function(list(amounts))

    def make(self, t, y, mode):
        return self._after(y, self._amounts(t, y.tolist(), mode, {}))


class Move(_Jump):
    def __init__(self, entry, model, triggered):
        self._routes, amounts = [], []  # a route has the stages that it leaves, and those it enters
        for transfer in transfers(entry, model, is_move=True):
            amount = transfer.amount(model.watched)
            sources, targets = (
                _cells(ends[0].places, amount.shape) if ends else [()] * amount.size
                for ends in (transfer.sources, transfer.targets)
            )
            if transfer.form != "along":
                targets = [stages[:1] for stages in targets]
            self._routes += zip(sources, targets, strict=True)
            amounts += list(amount.flat)
        super().__init__(amounts, model, triggered)

    def _after(self, before, amounts):
        y, wanted, granted = before.copy(), Counter(), {(): 1}
        for (source, _), amount in zip(self._routes, amounts, strict=True):
            wanted[source] += amount
        for source in filter(None, wanted):
            taken = min(wanted[source], max(before[list(source)].sum(), 0))
            granted[source] = taken and taken / wanted[source]
            _take(y, list(source), taken)
        for (source, target), amount in zip(self._routes, amounts, strict=True):
            if arriving := amount * granted[source]:
                stages = before[list(source)]
                y[list(target)] += arriving * (stages / stages.sum() if len(target) > 1 else 1)
        return y


class Assignment(_Jump):
    def __init__(self, entries, model, triggered):
        self._cells, self._flags, values = [], [], []
        # What is said of some groups holds over what is said of all.
        for key, text in sorted(entries.items(), key=lambda entry: "[" in entry[0]):
            tree = parse(key)
            name, selection = name_of(tree), model.outset.selection(tree)
            if name in model.assigned:
                places, flags = (each[selection] for each in model.assigned[name])
                places = places[np.newaxis]
                self._flags += list(flags.flat)
            else:
                places = model.places[name][:, *selection]
            self._cells += _cells(places, places.shape[1:])
            value = select(model.unadjusted.read(text), selection)
            values += list(np.broadcast_to(value, places.shape[1:]).flat)
        super().__init__(values, model, triggered)

    def _after(self, before, values):
        y = before.copy()
        y[self._flags] = 1
        for stages, value in zip(map(list, self._cells), values, strict=True):
            gain = value - y[stages].sum()
            if len(stages) == 1:
                y[stages] = value
            elif gain > 0:
                y[stages[0]] += gain
            else:
                _take(y, stages, -gain)
        return y


def _cells(places, shape):
    """The places of the stages, for each group of `shape`."""
    spread = np.broadcast_to(places, (len(places), *shape))
    return list(map(tuple, spread.reshape(len(places), -1).T.tolist()))


def _take(y, stages, amount):
    """From all stages in proportion."""
    if len(stages) == 1:
        y[stages] -= amount
    elif amount:
        y[stages] *= 1 - amount / y[stages].sum()
