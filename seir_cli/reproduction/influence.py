"""Which compartments raise which flows, whatever the values of the parameters.

The rates are tried at arbitrary values, with all groups folded into one. So a parameter that is 0
in this run hides no part of the model, and the cost does not grow with the groups. Some trials
also set the switches at random, so that what is turned on later, or by a threshold, is seen too.
"""

from __future__ import annotations

import numpy as np

from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME, active
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.interpreter import Evaluator
from seir_cli.kernel.transform import dependents, rebuild

_TRIALS, _AT_ONCE = 192, 64
_BEYOND_ROUNDING = 1e-11
_DECADES = 6
# Whether a trial sets at random the switches on time and parameters, and those on states.
_ANY_MOMENT, _ANY_LEVEL = g.symbol("any moment"), g.symbol("any level")
# With these, a formula of t can be 0 for all but a moment.
_GATES = ("max", "exp", "pow", "tanh", "whole")


def _for_trials(root: Node, states: set[Node]) -> Node:
    """Without groups and stored tables, and with switches that a trial can set."""
    done: dict[Node, Node] = {}
    on_time, on_states = dependents([root], [TIME]), dependents([root], states)
    for index, node in enumerate(g.walk([root])):
        args, free = [done[arg] for arg in node.args], g.symbol(f"free {index}")
        if node.op == "symbol":
            done[node] = g.symbol(node.attr)
        elif node.op == "onehot":
            done[node] = g.symbol(f"in group {node.attr}") > 0.25
        elif node.op in ("lookup", "position"):
            done[node] = free
        elif node.op == "mix":
            done[node] = args[0] * args[1]
        elif node.op == "total" and node.attr != (
            0,
        ):  # as of two equal groups, so that sum(I) - I is not 0
            done[node] = 2 * args[0]
        elif node.op in ("broadcast", "total", "pick", "largest", "shift", "swap"):
            done[node] = args[0]
        elif node.op in g.COMPARISONS:
            is_random = (_ANY_LEVEL if node in on_states else _ANY_MOMENT) > 0
            done[node] = (is_random & (free > 0.5)) | (~is_random & rebuild(node, args))
        elif node.op in _GATES and node in on_time and node not in on_states:
            done[node] = g.where(_ANY_MOMENT > 0, free, rebuild(node, args))
        else:
            done[node] = rebuild(node, args)
    return done[root]


def _arbitrary(index: int) -> Array:
    """Numbers in (0, 1) that are the same on every machine, and unrelated from index to index."""
    return np.asarray(np.sin(np.arange(1, _TRIALS + 1) * (index + 1.5)) * 43758.5453 % 1)


class Influence:
    """One flow. `uses` has the compartments in its rate, and `raisers` those that can raise it."""

    def __init__(self, system: System, flow: str) -> None:
        rate = _for_trials(system.legs[flow].rate, set(system.states.values()))
        symbols = [node.attr for node in g.walk([rate]) if node.op == "symbol"]
        self._states = {c: s.attr for c, s in system.states.items() if s.attr in symbols}
        self._evaluate = Evaluator([rate])
        self._values = {name: self._trials(system, name, i) for i, name in enumerate(symbols)}
        self.uses = set(self._states)
        others = self.uses - {system.legs[flow].route.source}
        usual = self._rate(self._values)
        halved = self._one_at_a_time(self._values, others, 0.5)
        self.raisers = {name for name in others if _is_higher(usual, halved[name])}

    def drivers(self, among: set[str]) -> set[str]:
        """Those of `among` that raise the flow alone, and do not merely amplify another."""
        raisers = self.raisers & among
        if not raisers:
            return set()
        empty = self._without(raisers)
        with_none, with_one = self._rate(empty), self._one_at_a_time(empty, raisers, 1)
        return {name for name in raisers if _is_higher(with_one[name], with_none)}

    def runs_without(self, empty: set[str]) -> bool:
        as_written = {_ANY_LEVEL.attr: np.zeros(_TRIALS)}  # a guard like if(I > 0, ...) counts
        return bool((self._rate(self._without(empty) | as_written) > 0).any())

    def _trials(self, system: System, name: str, index: int) -> Array:
        values, trial = _arbitrary(index), np.arange(_TRIALS)
        if name in self._states.values():  # fractions and counts in turn
            return np.asarray(10 ** (_DECADES * (trial % 2 - values)))
        if name == _ANY_MOMENT.attr:
            return np.asarray(trial >= _TRIALS // 2, dtype=float)
        if name == _ANY_LEVEL.attr:
            return np.asarray(trial >= _TRIALS * 3 // 4, dtype=float)
        if name == TIME.attr:  # from the first moments to far past any end
            return np.asarray(10 ** (_DECADES * values - 1))
        if any(name == active(each).attr for each in system.scenario.interventions):
            return np.asarray(values > 0.7, dtype=float)
        # Some trials keep the scenario's own numbers, for rates that make sense only near them.
        own = system.lowering.inputs.get(name)
        return values if own is None else np.where(trial % 3, values, own.mean())

    def _without(self, empty: set[str]) -> dict[str, Array]:
        return self._values | {self._states[name]: np.zeros(_TRIALS) for name in self.uses & empty}

    def _rate(self, values: dict[str, Array]) -> Array:
        return self._evaluate(values, _TRIALS)[0]

    def _one_at_a_time(
        self, base: dict[str, Array], compartments: set[str], fraction: float
    ) -> dict[str, Array]:
        """The rate with each compartment in turn at a fraction of its usual values."""
        names = sorted(compartments)
        rates: dict[str, Array] = {}
        for first in range(0, len(names), _AT_ONCE):
            chunk = names[first : first + _AT_ONCE]
            values = {key: np.tile(trials, len(chunk)) for key, trials in base.items()}
            for row, name in enumerate(chunk):
                key = self._states[name]
                values[key].reshape(-1, _TRIALS)[row] = fraction * self._values[key]
            [rate] = self._evaluate(values, len(chunk) * _TRIALS)
            rates.update(zip(chunk, rate.reshape(-1, _TRIALS), strict=True))
        return rates


def _is_higher(high: Array, low: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(((high > low + _BEYOND_ROUNDING * abs(low)) & (low >= 0)).any())
