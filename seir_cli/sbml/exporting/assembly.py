"""A system as species, parameters, reactions and events, under the scenario's own names."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from seir_cli.equations.lowering import INITIAL, RUN
from seir_cli.equations.space import COLUMNS
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node, Shape
from seir_cli.sbml.exporting.actions import Events, UnheldSystem
from seir_cli.sbml.exporting.cells import Cells, Index
from seir_cli.sbml.exporting.conventions import Conventions
from seir_cli.sbml.exporting.reactions import channels
from seir_cli.sbml.exporting.records import Event, Model, Reaction, Value, as_id


@dataclass
class _Leaf:
    """A number or a variable, which needs an id only if it is read. `owner` may lend its own."""

    owner: str
    words: list[str]
    start: Node


class Assembly:
    def __init__(self, system: UnheldSystem) -> None:
        self.model = model = Model()
        self._system, self._scenario = system, system.scenario
        self._events = Events(system)
        self.conventions = Conventions(jumps=bool(system.moves or system.assignments))
        self.cells = Cells(system, self._leaf, self.conventions.adapt)
        self._leaves: dict[Node, _Leaf] = {}
        self._fixed = dict(self._events.fixed)
        self._variables = {
            x: ("", [name], start) for x, (name, start) in self._events.variables.items()
        }
        self._declare_assigned()
        self._named = self._scenario.parameters | self._scenario.model.definitions
        # The scenario's names come first, so that no group's id takes one of them.
        names = [*system.states, *self._named, *self._scenario.model.flows, "N"]
        self.own = {
            x: model.new_id(x) for x in sorted(dict.fromkeys(names), key=lambda x: x != as_id(x))
        }
        self._add_species()
        self._add_named()
        self._add_reactions()
        self._add_events()
        self._add_leaves()

    def _declare_assigned(self) -> None:
        """A parameter that is constant until it is assigned needs only one variable."""
        system = self._system
        for name, (flag, stored) in system.lowering.assigned.items():
            base = system.lowering.number(self._scenario.parameters[name], RUN)
            if system.is_constant(base):
                self._fixed[flag], self._variables[stored] = g.ONE, (name, [name, "assigned"], base)
            else:
                self._variables[flag] = "", [name, "is_assigned"], g.ZERO
                self._variables[stored] = "", [name, "assigned"], g.ZERO

    def _words(self, shape: Shape, index: Index, columns: str = "") -> list[str]:
        """The labels of a cell's groups, and then its stage, or its column along that axis."""
        groups = self._system.space.groups
        if not shape:
            return []
        sizes = zip(groups.values(), index[1:], shape[1:], strict=True)
        words = [labels[i] for labels, i, size in sizes if size > 1]
        last = groups[columns][index[0]] if columns and shape[0] > 1 else str(index[0] + 1)
        return words + [last] * (shape[0] > 1)

    def _columns(self, name: str, shape: Shape) -> str:
        is_matrix = name in self._named and shape and shape[COLUMNS] > 1
        axes = self._system.lowering.matrix_axes(self._named[name]) if is_matrix else ()
        return next(iter(axes), "")

    def _leaf(self, symbol: Node, index: Index) -> Node:
        system, cell = self._system, g.symbol(f"{symbol.attr} {index}")
        if symbol in self._fixed:
            return self.cells.at(self._fixed[symbol], index)
        if symbol.attr in system.lowering.inputs:
            start = g.lift(
                system.lowering.inputs[symbol.attr][index if symbol.shape else ()].item()
            )
            address = symbol.attr.partition(": ")[2]
            owner = address.partition("[")[0]
            is_gap = start is g.ZERO and symbol.shape[:1] > (1,)  # in a matrix
            if is_gap or not (owner in self._named or self._can_be_set(address)):
                return start
            words = [address, *["base"] * (address in self._named)]
        elif symbol in self._variables:
            owner, words, first = self._variables[symbol]
            start = self.cells.at(first, index)
            self.conventions.variables.add(cell)
        else:
            return cell
        words = [*words, *self._words(symbol.shape, index, self._columns(owner, symbol.shape))]
        self._leaves[cell] = _Leaf(owner, words, start)
        self.conventions.starts[cell] = g.lift(self.conventions.at_start(start))
        return cell

    def _can_be_set(self, address: str) -> bool:
        own = (f"{name}." for name in ("initial", *self._scenario.interventions))
        return address.startswith(tuple(own)) and ".move" not in address

    def _id(self, name: str, words: list[str]) -> tuple[str, str]:
        """With its label."""
        label = self._scenario.label(name)
        if words or name not in self.own:
            return self.model.new_id(name, *words), ", ".join([label, *words])
        return self.own[name], label

    def _declare(self, name: str, words: list[str], node: Node, value: Value) -> None:
        own, value.label = self._id(name, words)
        self.model.values[own] = value
        if node.args or value.rule is None:
            self.model.ids.setdefault(node, own)

    def _add_species(self) -> None:
        system, cells = self._system, self.cells
        values = {}
        for name, state in system.states.items():
            written = system.lowering.name(name, INITIAL)
            is_sound = bool((system.evaluate([written])[0] >= 0).all())
            first = system.state_of(name, written if is_sound else system.initial[name])
            for index, cell in cells.of(state).items():
                start = cells.at(first, index)
                self.conventions.starts[cell] = g.lift(self.conventions.at_start(start))
                self.conventions.states.add(cell)
                values[cell] = Value(is_species=True, start=start)
                self._declare(name, self._words(state.shape, index), cell, values[cell])
        for name, state in system.states.items():
            by_group = system.compartments[name]
            for total in dict.fromkeys([g.total(by_group), by_group]):
                for index, cell in cells.of(total).items() if total is not state else ():
                    value = Value(is_species=True, rule=cell)
                    self._declare(name, self._words(total.shape, index), cell, value)
            for index, cell in cells.of(state).items() if name in system.equations else ():
                values[cell].slope = cells.at(system.equations[name], index)

    def _add_named(self) -> None:
        lowering, found = self._system.lowering, []
        is_default = "N" in lowering.used and lowering.names().count("N") == 1
        for name in [*self._named, *["N"] * is_default]:
            node = g.as_number(lowering.name(name, RUN))
            cells, columns = self.cells.of(node), self._columns(name, node.shape)
            counts = Counter(cells.values())
            for index, cell in cells.items():
                leaf, words = self._leaves.get(cell), self._words(node.shape, index, columns)
                if leaf and leaf.owner == name and counts[cell] == 1:
                    self._declare(name, words, cell, Value(start=leaf.start))
                elif not (words and cell.op == "const"):
                    found.append((name, words, cell))
        for name, words, cell in found:
            self._declare(name, words, cell, Value(rule=cell))
        for name, node in self._events.rules.items():
            self._declare(name, [], cell := self.cells.at(node), Value(rule=cell))

    def _add_reactions(self) -> None:
        for flow in self._system.written:
            for each in channels(self._system, self.cells, flow):
                words = self._words(flow.route.shape, each.cell)
                words += ["to", each.destination] if each.destination else []
                own, label = self._id(flow.name, words)
                self.model.reactions[own] = Reaction(label, each.rate, each.changes)

    def _add_events(self) -> None:
        cells, events = self.cells, {}
        for action in self._events.actions:
            updates = (item for item in action.updates.items() if item[0] not in self._fixed)
            pairs = (
                (cell, cells.at(x, i)) for to, x in updates for i, cell in cells.of(to).items()
            )
            changes = {cell: value for cell, value in pairs if value is not cell}
            events[action.name] = Event(cells.at(action.due), changes)
        # What nothing reads need not be remembered.
        read = {*g.symbols_in(*self.model.running(), *(x.trigger for x in events.values()))}
        read |= self.model.ids.keys()
        changes_all = [pair for event in events.values() for pair in event.assignments.items()]
        while more := g.symbols_in(*(x for cell, x in changes_all if cell in read)) - read:
            read |= more
        for name, event in events.items():
            if kept := {cell: x for cell, x in event.assignments.items() if cell in read}:
                self.model.events[self.model.new_id(name)] = Event(event.trigger, kept)

    def _add_leaves(self) -> None:
        """A number that is nothing but a first value is written as that."""
        model = self.model
        starts = [each.start for each in model.values.values() if each.start is not None]
        read = g.symbols_in(*model.running(), *(start for start in starts if start.args))
        read |= g.symbols_in(
            *(x.start for cell, x in self._leaves.items() if cell in read and x.start.args)
        )
        for cell, leaf in self._leaves.items():
            if cell in read and cell not in model.ids:
                model.ids[cell] = model.new_id(*leaf.words)
                model.values[model.ids[cell]] = Value(start=leaf.start)
        for each in model.values.values():
            if each.start in self._leaves and each.start not in model.ids:
                each.start = self._leaves[each.start].start
