"""What a name means in a rate, in a metric or a trigger, and before the run."""

import bisect

import numpy as np

from tests.generated.reference.formulas import Scope, each, name_of, parse, select


class _ModelScope(Scope):
    def __init__(self, model):
        super().__init__(model.graph, model.groups, model.first_date)
        self.model, self._known = model, {}

    def lookup(self, name):
        if name not in self._known:
            self._known[name] = self.meaning(name)
        return self._known[name]

    def parameter(self, name):
        match self.model.parameters[name]:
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
        if len(set(places)) < len(places):
            places[1] = len(self.groups)
        table = each(lambda text: self.read(text).item(), np.array(values, dtype=object))
        table = table.reshape(table.shape + (1,) * (len(self.groups) + 1 - table.ndim))
        return np.moveaxis(table, range(len(places)), places)


class Outset(_ModelScope):
    """The values at t = 0, before any intervention."""

    def meaning(self, name):
        if name == "t":
            return self.constant(0)
        if name in self.model.parameters:
            return self.parameter(name)
        people = np.broadcast_to(self.constant(0), self.model.shape).copy()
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
            return each(
                lambda place: self.graph.record(f"y[{place}]", of_state=True), model.places[name]
            )
        if name in model.parameters:
            return self._under_interventions(name, self.parameter(name))
        if name in model.definitions:
            return self.read(model.definitions[name])
        return model.flows[name]

    def segments(self, times, values, slopes):
        self.model.timetable_entries.update(times)
        segments = tuple(zip(times, values, slopes, strict=True))
        return self.graph.record(f"mode.timetable({segments}, t)", breaks=times)

    def _under_interventions(self, name, value):
        for kind, key in self.model.targets:
            tree = parse(key)
            if name_of(tree) == name:
                selection = self.selection(tree)
                shape = [
                    length if part == slice(None) else max(length, whole)
                    for part, length, whole in zip(
                        selection, value.shape, self.model.shape, strict=True
                    )
                ]
                value = np.broadcast_to(value, shape).copy()
                template = f"mode.{kind}({key!r}, {{0}}, t)"
                value[selection] = each(
                    lambda v, a=template: self.graph.record(a, v), value[selection]
                )
        return value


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
