"""Rt at a run's rows. Only the parts of F and V are recorded, so it compiles at any size."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from seir_cli.equations.system import System
from seir_cli.equations.variables import TIME
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.kernel.transform import substitute
from seir_cli.reproduction import spectrum
from seir_cli.reproduction.next_generation import NextGeneration, effective_reproduction_number

_RT = "the series Rt"  # no compartment can have this name


class RtRecording:
    def __init__(self, system: System) -> None:
        self._system, self.maps = system, NextGeneration(system).smallest_maps
        self._parts = {f"part {i} of Rt": node for i, node in enumerate(self.maps.coefficients)}

    def series(self, system: System) -> dict[str, Node]:
        """What to record, in a batch's own system."""
        # In a slide the parts are mixed by weights, which only the batch's own system has.
        if system.sliding.surfaces:
            return {_RT: effective_reproduction_number(system)}
        return {name: x for name, x in self._parts.items() if not self._system.is_constant(x)}

    def derived(self, times: Array, people: Mapping[str, Array]) -> dict[str, Array] | None:
        """The series from the compartments at some times, if those are all that they rest on."""
        system = self._system
        if system.sliding.surfaces:
            return None
        parts, values, stand_ins = self.series(system), {TIME: times}, {}
        for name, node in system.compartments.items():
            symbol = stand_ins[node] = g.symbol(f"rows of {name}", node.shape)
            values[symbol] = np.moveaxis(people[name], 0, -1).reshape(*node.shape, -1)
        nodes = substitute(parts.values(), stand_ins)
        has_switches = any(system.as_held(node) is not node for node in parts.values())
        if has_switches or not all(map(system.is_constant, g.symbols_in(*nodes) - set(values))):
            return None
        found = zip(parts, system.evaluate(nodes, values), strict=True)
        return {name: np.moveaxis(rows, -1, 0)[..., None] for name, rows in found}

    def read(self, series: Mapping[str, Array], rows: int, tolerance: float) -> Array:
        """From the series of one run."""
        if _RT in series:
            return series[_RT][:, 0]
        coefficients = []
        for name, node in self._parts.items():  # the rows take the place of the lanes
            if name in series:
                coefficients.append(np.moveaxis(series[name][..., 0], 0, -1))
            else:
                coefficients.append(
                    np.broadcast_to(self._system.evaluate([node])[0], (*node.shape, rows))
                )
        rt = spectrum.reproduction_numbers(self.maps, *coefficients, tolerance=tolerance)
        return np.broadcast_to(rt, rows)
