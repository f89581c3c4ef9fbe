"""A scenario while it is being written, and the random choices that every part shares."""

import datetime
import random
import re


class Draft:
    """`scale` multiplies every number of people, and changes no choice."""

    def __init__(self, seed, scale):
        self.random, self.scale = random.Random(seed), scale
        self.features, self.pulses, self.ranges = set(), [], {}
        self.end = self.pick(20, 30, 30, 40, 50, 36.5)
        self.first_date = (
            self.pick("2020-02-20", "2025-12-15") if self.maybe("dates", 0.2) else None
        )
        self.fixed_step = False
        self.groups, self.parameters, self.initial = {}, {}, {}
        self.model, self.interventions = {}, {}
        self.population = 1  # of all groups together
        self.compartments, self.flows = [], []
        self.shared, self.variables = {}, []  # the axes of what is under `split`; `equations`
        self.carriers, self.left_open = [], set()  # of infection, beside people; as in `Spread`
        self.levers = {}  # the parameters that an intervention may change, with a usual value
        self.ties = []  # conditions whose two sides come to be exactly equal
        self.matrices = {}  # the axis of each contact matrix
        self.rt = None
        self._moments, self._names = [], {}

    def pick(self, *options):
        return self.random.choice(options)

    def some(self, options):
        """At least one of them, in any order."""
        return self.random.sample(list(options), self.random.randint(1, len(options)))

    def chance(self, probability):
        return self.random.random() < probability

    def maybe(self, feature, probability):
        chosen = self.chance(probability)
        if chosen:
            self.features.add(feature)
        return chosen

    def kind(self, family, *options):
        """One of the options, which is counted as a feature."""
        option = self.pick(*options)
        self.features.add(f"{family}: {getattr(option, '__name__', option).lstrip('_')}")
        return option

    def name(self, stem):
        self._names[stem] = self._names.get(stem, 0) + 1
        return f"{stem}{self._names[stem]}"

    def parameter(self, stem, value):
        name = self.name(stem)
        self.parameters[name] = value
        return name

    @property
    def first_infected(self):
        return "E" if "E" in self.compartments else "I"

    def add_compartment(self, name):
        if name not in self.compartments:
            self.compartments.append(name)

    def add_shared(self, name, axes=None):
        """A compartment that is no part of the people. Gives its axes."""
        if axes is None:
            axes = [axis for axis in self.groups if self.chance(0.4)]
        self.shared[name] = self.model.setdefault("split", {})[name] = axes
        return axes

    def add_variable(self, name, equation):
        """Each `{name}` in the equation is added up along the axes that the variable lacks."""
        template = "{}"
        if self.groups and self.maybe("variable: shared by groups", 0.5):
            axes = self.model.setdefault("split", {})[name] = list(self.groups)[1:]
            template = "sum({}, age)" if axes else "sum({})"
        self.variables.append(name)
        equation = re.sub(r"{(\w+)}", lambda word: template.format(word[1]), equation)
        self.model.setdefault("equations", {})[name] = equation

    def between(self, low, high):
        """A number as people write them: mostly round."""
        return float(f"{self.random.uniform(low, high):.{self.pick(1, 2, 2, 4)}g}")

    def people(self, share):
        """A share of the population: whole people, where there are any."""
        count = share * self.population
        return tidy((max(round(count), 1) if self.flows else count) * self.scale)

    def moment(self):
        """A time within the run, and often one at which something else happens."""
        if self._moments and self.chance(0.3):
            return self.pick(*self._moments)
        unit = self.pick(5, 5, 1, 1, 0.1)
        self._moments.append(tidy(unit * self.random.randint(1, int((self.end - 1) / unit))))
        return self._moments[-1]

    def written(self, moment):
        """A time, perhaps as a date."""
        if self.first_date and moment == int(moment) and self.chance(0.7):
            first = datetime.date.fromisoformat(self.first_date)
            return str(first + datetime.timedelta(moment))
        return moment

    def label(self):
        """One group on one axis, as it is written in a selection."""
        axis = self.pick(*self.groups)
        return self.written_label(axis, self.pick(*self.groups[axis]))

    def two_labels(self):
        axis = self.pick(*self.groups)
        return [self.written_label(axis, each) for each in self.random.sample(self.groups[axis], 2)]

    def cell(self):
        """The selection of one group on every axis; empty without groups."""
        axes = self.random.sample(list(self.groups), len(self.groups))
        labels = [self.written_label(axis, self.pick(*self.groups[axis])) for axis in axes]
        return f"[{', '.join(labels)}]" if labels else ""

    def written_label(self, axis, label):
        if self._is_shared(label) or self.chance(0.25):
            self.features.add("groups: selection that names its axis")
            return f"{axis}={_quoted(label)}"
        return _quoted(label)

    def of_matrix(self, part):
        """A `row` or an `entry` of a contact matrix."""
        self.features.add(f"groups: {part} of a matrix")
        name = self.pick(*self.matrices)
        labels = [each for each in self.groups[self.matrices[name]] if not self._is_shared(each)]
        chosen = [_quoted(self.pick(*labels)) for _ in range({"row": 1, "entry": 2}[part])]
        return f"{name}[{', '.join(chosen)}]"

    def _is_shared(self, label):
        return sum(label in labels for labels in self.groups.values()) > 1


def _quoted(label):
    return label if label.isidentifier() else f'"{label}"'


def tidy(number):
    number = round(number, 9)
    return int(number) if number == int(number) else number
