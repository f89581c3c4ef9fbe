"""A scenario as a system of equations.

The state holds each compartment in each group, and then the integrals: of each flow, and of
whatever a metric adds up.
"""

import math
import re

import numpy as np

from tests.generated.reference import builtin
from tests.generated.reference.formulas import name_of, parse, select
from tests.generated.reference.graph import Graph
from tests.generated.reference.scopes import Groupwise, Outset, Totals


class Model:
    def __init__(self, case, nudge=0.0):
        document = case.document
        model = builtin.written_out(document["model"])
        self.graph = Graph(kinks_are_switches=not case.fixed_step)
        self.groups, self.initial = document.get("groups", {}), document["initial"]
        self.parameters, self.first_date = document["parameters"], document["time"].get("start")
        self.interventions = document.get("interventions", {})
        # Every `set` comes before any `scale`.
        self.targets = dict.fromkeys(
            (kind, key)
            for kind in ("set", "scale")
            for entry in self.interventions.values()
            for key in entry.get(kind, {})
        )

        names = list(model.get("compartments") or model["equations"])
        self.shape = (*map(len, self.groups.values()), 1)
        self.size = len(names) * math.prod(self.shape)
        places = np.arange(self.size).reshape(len(names), *self.shape)
        self.places = dict(zip(names, places, strict=True))
        self.definitions = {"N": " + ".join(names), "Rt": case.rt} | model.get("define", {})

        self.timetable_entries = set()
        self.outset, self.rates = Outset(self), Groupwise(self, in_rate=True)
        self.watched, self.totals = Groupwise(self, in_rate=False), Totals(self)
        self.end = self.outset.number(document["time"]["end"])
        self._nudges = iter(1 + nudge * np.random.default_rng(0).uniform(-1, 1, 1000))

        self.derivatives = [self.graph.constant(0)] * self.size
        self.flows, self.observed = {}, []  # `observed` has the nodes that metrics read
        for name, text in model.get("equations", {}).items():
            self._add(self.places[name], "+", self.nudged(self.rates.read(text)))
        for name, text in model.get("flows", {}).items():
            source, target, rate = self.transfer(text, "at", self.rates)
            self.flows[name] = rate = self.nudged(rate)
            self._add(source, "-", rate)
            self._add(target, "+", rate)
        self.passed = {name: self.integrate(self.totals.lookup(name).item()) for name in self.flows}
        self.rate_switches = frozenset().union(*(node.switches for node in self.derivatives))
        self.rate_breaks = frozenset().union(*(node.breaks for node in self.derivatives))

    def transfer(self, text, word, scope):
        """The places that a flow or a move leaves and enters, and its amount for each."""
        *ends, amount = re.fullmatch(rf"(.*)->(.*?) {word} (.*)", text).groups()
        source, target = (self._places(end) if end.strip() else None for end in ends)
        shape = (target if source is None else source).shape
        selection = scope.selection(parse(ends[0].strip() or ends[1]))
        return source, target, np.broadcast_to(select(scope.read(amount), selection), shape)

    def integrate(self, node):
        """Add a state whose derivative is `node`, and give its place."""
        self.derivatives.append(node)
        return len(self.derivatives) - 1

    def initial_state(self):
        people = [node.value for name in self.places for node in self.outset.lookup(name).flat]
        return np.array(people + [0.0] * (len(self.derivatives) - self.size))

    def _places(self, text):
        tree = parse(text)
        return self.places[name_of(tree)][self.rates.selection(tree)]

    def nudged(self, rate):
        factor = next(self._nudges)
        return rate if factor == 1 else self.rates.apply("*", rate, self.rates.constant(factor))

    def _add(self, places, operator, rate):
        if places is not None:
            for place, node in zip(places.flat, rate.flat, strict=True):
                self.derivatives[place] = self.graph.apply(operator, self.derivatives[place], node)
