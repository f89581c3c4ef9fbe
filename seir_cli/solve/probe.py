"""A probe looks at each step as it is taken, so that no metric needs a stored trajectory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from seir_cli.equations.system import System
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Program
from seir_cli.solve.steps import Step


@dataclass
class Probe:
    system: System
    name: str

    def slot(self, role: str) -> Node:
        """One of its variables, with a value for each lane. A program reads it as `p[slot]`."""
        return g.symbol(f"{self.name} {role}")

    def initial(self) -> Mapping[Node, float]:
        """The probe's variables with their first values."""
        raise NotImplementedError

    def reset_by_switch(self) -> list[Node]:
        """Those of its variables whose values do not matter to a switch, or after one."""
        return []

    def watched(self) -> list[Node]:
        """The values whose turning points it looks for. It can find one in a step."""
        return []

    def on_step(self, p: Program, step: Step, smooth: bool) -> None:
        """`smooth` says that the curve between the step's ends is as good as the ends."""
        raise NotImplementedError

    def on_switch(self, p: Program) -> None:
        """At t = 0, at the end and at each stop between, once all has switched."""
        raise NotImplementedError

    def on_slide(self, p: Program) -> None:
        """As a slide begins or ends between two stops, before any trigger acts on it."""

    def on_jump(self, p: Program) -> None:
        """Once whole people have moved at the end of a step."""
        self.on_switch(p)
