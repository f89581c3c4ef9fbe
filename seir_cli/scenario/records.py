"""A scenario whose form has been checked. Its values are expressions, not yet numbers."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from seir_cli.errors import Place
from seir_cli.expressions.parser import join_selection
from seir_cli.expressions.syntax import Call, Expr, descendants, names_in
from seir_cli.methods import METHODS, Kind
from seir_cli.scenario.document import Entry, Section

BASELINE = "baseline"


@dataclass(frozen=True, eq=False)
class Setting(Expr):
    """One value in the file: its address, what was written, and where.

    A batch supplies one that is `varied`. If it `drifts` too, it is as written before the run.
    """

    address: str
    text: str
    place: Place
    expr: Expr
    varied: str = ""
    drifts: bool = False

    @property
    def children(self) -> tuple[Expr, ...]:
        return (self.expr,)


@dataclass(frozen=True, eq=False)
class Timetable(Expr):
    """Values by time: held between its entries (`steps`) or joined by lines (`linear`)."""

    kind: str
    times: tuple[Setting, ...]
    values: tuple[Setting, ...]

    @property
    def children(self) -> tuple[Expr, ...]:
        return self.times + self.values


@dataclass(frozen=True, eq=False)
class Grid(Expr):
    """Values by group. An axis that is named twice makes it a matrix."""

    axes: tuple[str, ...]
    numbers: NDArray[np.float64]
    formulas: dict[tuple[int, ...], Setting]

    @property
    def children(self) -> tuple[Expr, ...]:
        return tuple(self.formulas.values())

    @property
    def matrix_axis(self) -> str | None:
        return next((axis for axis in self.axes if self.axes.count(axis) > 1), None)


@dataclass(frozen=True, eq=False)
class Overlay(Expr):
    """A value with exceptions for some groups, as in `I[old]: 1`."""

    base: Expr
    exceptions: tuple[Change, ...]

    @property
    def children(self) -> tuple[Expr, ...]:
        return (self.base, *(exception.value for exception in self.exceptions))


@dataclass(frozen=True)
class Change:
    """A value for a name, in the groups that `labels` select (all, if there are none)."""

    name: str
    labels: tuple[str, ...]
    value: Setting


@dataclass(frozen=True)
class End:
    """A source or a target of a transfer, which loses or gains `count` in each event."""

    compartment: str
    labels: tuple[str, ...] = ()
    count: float = 1

    def __str__(self) -> str:
        name = join_selection(self.compartment, self.labels)
        return name if self.count == 1 else f"{self.count:.6g} {name}"


@dataclass(frozen=True)
class Transfer:
    """One kind of event. What stands on both sides has cancelled; no end is the world outside.

    `amount` is a flow's rate, or the size of a move. With `along` it is a head.
    """

    name: str
    sources: tuple[End, ...]
    targets: tuple[End, ...]
    amount: Setting
    along: str | None = None


@dataclass(frozen=True)
class Flow:
    """A flow or a move as written. `each` and `along` make a transfer for each compartment."""

    arrow: str
    amount: Setting
    transfers: tuple[Transfer, ...]
    has_each: bool = False

    @property
    def along(self) -> str | None:
        return self.transfers[0].along

    @property
    def sources(self) -> list[str]:
        return [end.compartment for transfer in self.transfers for end in transfer.sources]

    @property
    def targets(self) -> list[str]:
        return [end.compartment for transfer in self.transfers for end in transfer.targets]


@dataclass(frozen=True)
class Stages:
    """`ending` names the transfers that end the stay; all others strike at any stage."""

    count: int
    ending: tuple[str, ...]


@dataclass(frozen=True)
class Model:
    """`compartments` names all states, and ends with the variables that have `equations`.

    `split` has the axes of those that do not have them all. `protected` is None where the file
    does not say which compartments R0 empties.
    """

    compartments: tuple[str, ...]
    definitions: dict[str, Setting]
    flows: dict[str, Flow]
    equations: dict[str, Setting]
    stages: dict[str, Stages]
    split: dict[str, tuple[str, ...]]
    exact: dict[str, Setting]
    infected: tuple[str, ...]
    protected: tuple[str, ...] | None
    place: Place

    @property
    def counted(self) -> tuple[str, ...]:
        """The compartments proper, which hold a number of things and cannot be negative."""
        return self.compartments[: len(self.compartments) - len(self.equations)]

    @property
    def people(self) -> tuple[str, ...]:
        """What N adds up by default."""
        return tuple(name for name in self.counted or self.compartments if name not in self.split)

    @property
    def transfers(self) -> list[Transfer]:
        return [transfer for flow in self.flows.values() for transfer in flow.transfers]

    def parameters(self) -> list[str]:
        """The names that the model leaves to the scenario."""
        settings = [*(each.amount for each in self.transfers), *self.definitions.values()]
        settings += self.equations.values()
        used = [name for setting in settings for name in names_in(setting)]
        own = {*self.compartments, *self.definitions, *self.flows, "N", "t", "pi"}
        return [name for name in dict.fromkeys(used) if name not in own]

    def infectious(self) -> list[str]:
        """A guess from the names, for defaults and plots only."""
        named = [c for c in self.compartments if re.fullmatch(r"(?i)i[\dams]?|i_\w+|infect\w*", c)]
        return named or list(self.infected)


@dataclass(frozen=True)
class Time:
    start: datetime.date | None
    end: Setting
    every: Setting
    unit: str

    def describe(self, t: float) -> str:
        """A time in words: `day 4 (2020-04-06)`."""
        date = self.date_of(t)
        return f"{self.unit} {t:,.6g}" + (f" ({date})" if date else "")

    @property
    def units(self) -> str:
        """The unit's plural; empty where time has none."""
        return "" if self.unit == "time" else f"{self.unit}s"

    def date_of(self, t: float) -> datetime.date | None:
        try:
            return self.start + datetime.timedelta(days=t + 1e-9) if self.start else None
        except (OverflowError, ValueError):
            return None

    def days_after(self, other: Time) -> int:
        """How much later this clock's t = 0 is; 0 unless both have dates."""
        return (self.start - other.start).days if self.start and other.start else 0

    def date_cells(self, times: NDArray[np.float64]) -> list[str]:
        """A column of dates, blank where there is none."""
        return [str(self.date_of(t) or "") for t in times.tolist()]


@dataclass(frozen=True)
class Solver:
    """`options` holds `step`, `rtol` and `atol`, where they were given."""

    method: str
    options: dict[str, Setting]

    @property
    def is_adaptive(self) -> bool:
        return METHODS[self.method].kind is Kind.ADAPTIVE


@dataclass(frozen=True)
class Intervention:
    """`options` holds `start` and `enabled`, and such of the other single keys as were given."""

    name: str
    place: Place
    options: dict[str, Setting]
    sets: tuple[Change, ...]
    scales: tuple[Change, ...]
    moves: tuple[Flow, ...]
    assigns: tuple[Change, ...]

    @property
    def changes(self) -> tuple[Change, ...]:
        return self.sets + self.scales + self.assigns

    @property
    def acts_at_once(self) -> bool:
        """Whether a start does something even if it lasts no time."""
        return bool(self.moves or self.assigns)


@dataclass(frozen=True)
class Distribution:
    family: str
    arguments: dict[str, Setting]
    text: str
    place: Place


@dataclass(frozen=True)
class Scenario:
    """`document` is self-contained: models and tables from other files are written into it."""

    document: Section
    stem: str
    name: str
    description: str
    source: str
    groups: dict[str, tuple[str, ...]]
    model: Model
    parameters: dict[str, Setting]
    initial: dict[str, Setting]
    time: Time
    solver: Solver
    interventions: dict[str, Intervention]
    what_ifs: dict[str, dict[str, Entry]]
    metrics: dict[str, Setting]
    show: dict[str, Setting]
    sweep: dict[str, Entry]
    uncertain: dict[str, Distribution]
    notices: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)

    def label(self, name: str) -> str:
        """What people call a name: its label, or else the name itself."""
        return self.labels.get(name) or self._default_label(name) or name

    def label_and_name(self, name: str) -> str:
        """For where people may need to type the name: `Transmission rate (beta)`."""
        label = self.label(name)
        return label if label == name or label.endswith(f"({name})") else f"{label} ({name})"

    def _default_label(self, metric: str) -> str:
        """Judged by name and formula, since a saved scenario has its default metrics written in."""
        formula = self.metrics[metric].text if metric in self.metrics else ""
        if metric == "infections" and formula.startswith("total(") and self.labels:
            return "Total infections"
        function, _, name = formula.removesuffix(")").partition("(")
        if name not in self.labels:
            return ""
        label, unit = self.labels[name], self.time.unit
        return {
            ("peak", f"peak_{name}"): f"{label} at peak",
            ("peak_time", f"peak_{unit}_{name}"): f"{label}, {unit} of peak",
            ("final", f"final_{name}"): f"{label} at end",
        }.get((function, metric), "")

    def focus(self) -> list[str]:
        """The compartments that plots feature: those with a peak metric, and the infectious."""
        calls = [e for m in self.metrics.values() for e in descendants(m) if isinstance(e, Call)]
        peaked = [name for c in calls if c.function == "peak" for name in names_in(c)]
        infectious = self.model.infectious()[:1]
        names = [*(name for name in infectious if name in peaked), *peaked, *infectious]
        found = [name for name in dict.fromkeys(names) if name in self.model.compartments]
        return found or [self.model.compartments[len(self.model.compartments) // 2]]

    def along_an_axis(self) -> list[Flow]:
        """The flows and moves."""
        moves = [move for each in self.interventions.values() for move in each.moves]
        return [flow for flow in [*self.model.flows.values(), *moves] if flow.along]

    def is_moment(self, metric: str) -> bool:
        """Whether a metric is a time in the run, to be shown as a date where there are dates."""
        expr = self.metrics[metric].expr
        return isinstance(expr, Call) and expr.function in ("peak_time", "first_time")
