"""The people who pass each flow, and what that does to each stage of each compartment."""

import functools

import numpy as np

from tests.generated.reference.scopes import Groupwise, states
from tests.generated.reference.transfers import transfers


class Flow:
    def __init__(self, name, entry, model):
        self._name, self._model, self._rates = name, model, model.rates
        self._transfers = transfers(entry, model)

    def leaves(self, compartment):
        return any(end.name == compartment for each in self._transfers for end in each.sources)

    def gains(self, compartments):
        """What these gain together in one event: one number, unless its kinds of event differ."""
        return {
            round(sum(end.change for end in each.ends if end.name in compartments), 12)
            for each in self._transfers
        }

    @functools.cached_property
    def written(self):
        return self._by_group(self._amounts)

    @functools.cached_property
    def passed(self):
        return self._by_group(map(self._passing, self._transfers, self._amounts))

    def changes(self):
        """Places in the state, each with the rate that this flow adds there."""
        for transfer, amount in zip(self._transfers, self._amounts, strict=True):
            source, passing = _staged(transfer), self._passing(transfer, amount)
            others = [end for end in transfer.ends if end is not source]
            if source and self._ends_the_stay(transfer):
                leaving = self._by_stage(source, amount, len(source.places))
                yield from self._times(-1, source.places, leaving)
                yield from self._times(1, source.places[1:], leaving[:-1])
            elif source:
                leaving = self._by_stage(source, amount, 1)
                yield from self._times(-1, source.places, leaving)
                if _keeps_the_stage(transfer):
                    yield from self._times(1, others.pop().places, leaving)
            for end in others:
                yield from self._times(end.change, end.places[:1], [passing])

    @functools.cached_property
    def _amounts(self):
        def scope(source):
            return _Leaving(self._model, source.name) if source else self._rates

        return [self._model.nudged(each.amount(scope(_staged(each)))) for each in self._transfers]

    def _ends_the_stay(self, transfer):
        listed = self._name in self._model.during[_staged(transfer).name]
        return transfer.form == "plain" and not listed and not _keeps_the_stage(transfer)

    def _passing(self, transfer, amount):
        source = _staged(transfer)
        if source and self._ends_the_stay(transfer):
            return self._by_stage(source, amount, len(source.places))[-1]
        return amount

    def _by_stage(self, source, amount, speed):
        """Those who leave each stage, at `speed` times the rate a head of `amount`."""
        rates, stages = self._rates, states(self._model.graph, source.places)
        a_head = rates.apply("/", amount, rates.fold("+", stages))
        return rates.apply("*", rates.apply("*", rates.constant(speed), a_head), stages)

    def _times(self, factor, stages, amounts):
        rates = self._rates
        for places, amount in zip(stages, amounts, strict=True):
            change = rates.apply("*", rates.constant(factor), rates.fitted(amount, places.shape))
            yield from zip(places.flat, change.flat, strict=True)

    def _by_group(self, amounts):
        """Their sum, along the axes that they share."""
        parts = []
        for transfer, amount in zip(self._transfers, amounts, strict=True):
            shape = np.broadcast_shapes(*(self._model.shapes[end.name] for end in transfer.ends))
            parts.append(np.broadcast_to(self._rates.constant(0), shape).copy())
            parts[-1][transfer.selection] = amount
        shared = np.min([part.shape for part in parts], axis=0)
        return self._rates.fold("+", (self._rates.fitted(part, shared) for part in parts))


class _Leaving(Groupwise):
    """In the rate of a flow out of stages, the other flows out of them are as written."""

    def __init__(self, model, compartment):
        super().__init__(model, in_rate=True)
        self._compartment = compartment

    def meaning(self, name):
        flow = self.model.flows.get(name)
        if flow and flow.leaves(self._compartment):
            return flow.written
        return self.model.rates.lookup(name)


def _staged(transfer):
    """The source that has stages, if any has."""
    return next((end for end in transfer.sources if len(end.places) > 1), None)


def _keeps_the_stage(transfer):
    return len(transfer.ends) == 2 and len({end.name for end in transfer.ends}) == 1
