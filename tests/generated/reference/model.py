"""A scenario as a system of equations.

The state holds each stage of each compartment in each group. Then come the parameters that are
assigned, and the integrals: of each flow, and of whatever a metric adds up.
"""

import itertools
import math

import numpy as np

from tests.generated.reference import builtin
from tests.generated.reference.flows import Flow
from tests.generated.reference.formulas import name_of, parse, select
from tests.generated.reference.graph import Graph
from tests.generated.reference.scopes import Groupwise, Outset, Totals, Unadjusted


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

        self.shape, self.derivatives = (*map(len, self.groups.values()), 1), []
        self._lay_out(model)
        self.people = [
            name for name in model.get("compartments", self.places) if name not in self._split
        ]
        self.variables = list(model.get("equations", ()))
        self.definitions = {"N": " + ".join(self.people), "Rt": case.rt} | model.get("define", {})

        self.timetable_entries = set()
        self.outset, self.rates = Outset(self), Groupwise(self, in_rate=True)
        self.watched, self.totals = Groupwise(self, in_rate=False), Totals(self)
        self.unadjusted = Unadjusted(self)
        self.end = self.graph.end = self.outset.number(document["time"]["end"])
        self._nudges = itertools.cycle(1 + nudge * np.random.default_rng(0).uniform(-1, 1, 1000))
        # For each parameter, the places of its new values, and of flags for whether it has them.
        self.assigned = {
            name: (self._new_places(shape), self._new_places(shape))
            for name, shape in self._assigned_shapes().items()
        }

        self.flows = {name: Flow(name, each, self) for name, each in model.get("flows", {}).items()}
        for name, text in model.get("equations", {}).items():
            rate = np.broadcast_to(self.nudged(self.rates.read(text)), self.shapes[name])
            self._add(zip(self.places[name].flat, rate.flat, strict=True))
        for flow in self.flows.values():
            self._add(flow.changes())
        self.passed = {name: self.integrate(self.totals.lookup(name).item()) for name in self.flows}
        self.rate_switches = frozenset().union(*(node.switches for node in self.derivatives))
        self.rate_breaks = frozenset().union(*(node.breaks for node in self.derivatives))
        self.shown = {name: self._shown(name) for name in document.get("show", []) if name != "Rt"}
        # The nodes that are read after the run. Metrics add theirs.
        self.observed = [node for value in self.shown.values() for node in value.flat]

    def _lay_out(self, model):
        self._split, self.shapes, self.places, self.during = model.get("split", {}), {}, {}, {}
        for name in (*model.get("compartments", ()), *model.get("equations", ())):
            axes = self._split.get(name, self.groups)
            lengths = (len(labels) if axis in axes else 1 for axis, labels in self.groups.items())
            stages = model.get("stages", {}).get(name, 1)
            stages = stages if isinstance(stages, dict) else {"count": stages}
            self.shapes[name], self.during[name] = (*lengths, 1), stages.get("during", [])
            self.places[name] = self._new_places((stages["count"], *self.shapes[name]))

    def _shown(self, name):
        value = self.rates.lookup(name)
        return value if name in self.flows else np.broadcast_to(value, self.shape)

    def _new_places(self, shape):
        first, count = len(self.derivatives), math.prod(shape)
        self.derivatives += [self.graph.constant(0)] * count
        return first + np.arange(count).reshape(shape)

    def _assigned_shapes(self):
        """A parameter varies along the axes of all that is assigned to it, and of any selection."""
        shapes, outset = {}, self.outset
        for entry in self.interventions.values():
            for key, text in entry.get("assign", {}).items():
                tree = parse(key)
                name, selection = name_of(tree), outset.selection(tree)
                if name in self.parameters:
                    shapes[name] = np.broadcast_shapes(
                        shapes.get(name, ()),
                        self.widened(outset.lookup(name).shape, selection),
                        select(outset.read(text), selection).shape,
                    )
        return shapes

    def widened(self, shape, selection):
        """`shape`, with every group of the axes on which `selection` selects."""
        return [
            length if part == slice(None) else max(length, whole)
            for part, length, whole in zip(selection, shape, self.shape, strict=True)
        ]

    def integrate(self, node):
        """Add a state whose derivative is `node`, and give its place."""
        self.derivatives.append(node)
        return len(self.derivatives) - 1

    def initial_state(self):
        y = np.zeros(len(self.derivatives))
        for name, places in self.places.items():
            y[places[0].ravel()] = [node.value for node in self.outset.lookup(name).flat]
        return y

    def nudged(self, rate):
        factor = next(self._nudges)
        return rate if factor == 1 else self.rates.apply("*", rate, self.rates.constant(factor))

    def _add(self, changes):
        for place, node in changes:
            self.derivatives[place] = self.graph.apply("+", self.derivatives[place], node)
