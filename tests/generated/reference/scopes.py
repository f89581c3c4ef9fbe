"""What a name means in a rate, in a metric or a trigger, and before the run."""

import ast
import bisect

import numpy as np

from tests.generated.reference.formulas import Scope, each, name_of, parse, select


def states(graph, places):
    return each(lambda place: graph.record(f"y[{place}]", of_state=True), places)


class _ModelScope(Scope):
    def __init__(self, model):
        super().__init__(model.graph, model.groups, model.first_date)
        self.model, self._known = model, {}

    def lookup(self, name):
        if name not in self._known:
            self._known[name] = self.meaning(name)
        return self._known[name]

    def evaluate(self, tree):
        match tree:
            case ast.Attribute(ast.Name("stages"), name):
                return self.constant(len(self.model.places[name]))
            case ast.Call(ast.Name("initially"), [argument]):
                return self.model.outset.evaluate(argument)
        return super().evaluate(tree)

    def value(self, entry):
        """An expression, a timetable or a table."""
        match entry:
            case {"steps": entries}:
                return self.timetable(entries, linear=False)
            case {"linear": entries}:
                return self.timetable(entries, linear=True)
            case {"by": axes, "values": values}:
                return self._table([axes] if isinstance(axes, str) else axes, values)
            case text:
                return self.read(text)

    def timetable(self, entries, *, linear):
        times = [self.model.outset.number(time) for time in entries]
        values = [self.model.outset.number(value) for value in entries.values()]
        slopes = [*(np.diff(values) / np.diff(times) * linear).tolist(), 0.0]
        return self.everywhere(self.segments(times, values, slopes))

    def _table(self, axes, values):
        places = [list(self.groups).index(axis) for axis in axes]
        # An axis that comes again gives the columns of a matrix.
        places = [len(self.groups) if p in places[:n] else p for n, p in enumerate(places)]
        table = each(lambda text: self.read(text).item(), np.array(values, dtype=object))
        table = table.reshape(table.shape + (1,) * (len(self.groups) + 1 - table.ndim))
        return np.moveaxis(table, range(len(places)), places)


class Outset(_ModelScope):
    """The values at t = 0, before any intervention."""

    def meaning(self, name):
        if name == "t":
            return self.constant(0)
        if name in self.model.parameters:
            return self.value(self.model.parameters[name])
        if name in self.model.definitions:
            return self.read(self.model.definitions[name])
        people = np.broadcast_to(self.constant(0), self.model.shapes[name]).copy()
        for key, text in self.model.initial.items():
            tree = parse(key)
            if name_of(tree) == name:
                selection = self.selection(tree)
                people[selection] = select(self.read(text), selection)
        return people

    def segments(self, times, values, slopes):
        entry = bisect.bisect_right(times, 0) - 1
        return self.graph.constant(values[entry] - slopes[entry] * times[entry])


class Groupwise(_ModelScope):
    """Values during the run, group by group."""

    def __init__(self, model, *, in_rate):
        super().__init__(model)
        self.in_rate = in_rate

    def meaning(self, name):
        model = self.model
        if name == "t":
            return self.everywhere(self.graph.time)
        if name in model.places:
            return self.fold("+", states(self.graph, model.places[name]))
        if name in model.parameters:
            return self._under_interventions(name, self.own_value(name))
        if name in model.definitions:
            return self.read(model.definitions[name])
        return model.flows[name].passed

    def own_value(self, name):
        """A parameter before any `set` or `scale` of it."""

        def latest(value, place, flag):
            return self.graph.record(f"y[{place}] if y[{flag}] else {{0}}", value)

        value = self.value(self.model.parameters[name])
        places = self.model.assigned.get(name)
        return each(latest, value, *places) if places else value

    def segments(self, times, values, slopes):
        self.model.timetable_entries.update(times)
        segments = tuple(zip(times, values, slopes, strict=True))
        return self.graph.record(f"mode.timetable({segments}, t)", breaks=times)

    def _under_interventions(self, name, value):
        for kind, key in self.model.targets:
            tree = parse(key)
            if name_of(tree) == name:
                selection = self.selection(tree)
                shape = self.model.widened(value.shape, selection)
                value = np.broadcast_to(value, shape).copy()
                template = f"mode.{kind}({key!r}, {{0}}, t)"
                value[selection] = each(
                    lambda v, a=template: self.graph.record(a, v, of_effects=True), value[selection]
                )
        return value


class Unadjusted(Groupwise):
    """In an `assign`, a parameter is as it is before any `set` or `scale`."""

    def __init__(self, model):
        super().__init__(model, in_rate=False)

    def meaning(self, name):
        if name in self.model.parameters:
            return self.own_value(name)
        return self.model.watched.lookup(name)


class Totals(_ModelScope):
    """Metrics and triggers: people are added up over the groups that are not selected."""

    def __init__(self, model, selection=None):
        super().__init__(model)
        self._selection = selection or (slice(None),) * len(model.shape)

    def meaning(self, name):
        if name in self.model.definitions:
            return self.read(self.model.definitions[name])
        value = select(self.model.watched.lookup(name), self._selection)
        return value if name in self.model.parameters else self.total(value, self.groups)

    def selected(self, name, selection):
        return Totals(self.model, selection).lookup(name)

    def call(self, name, arguments):
        return (
            self.model.watched.call(name, arguments)
            if name == "sum"
            else super().call(name, arguments)
        )
