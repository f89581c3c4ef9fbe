"""Batches as JavaScript: their own programs, and what `export.js` needs to drive them."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from importlib.resources import files

from seir_cli import limits
from seir_cli.equations import variables as v
from seir_cli.equations.system import System
from seir_cli.equations.variables import Status
from seir_cli.kernel import javascript
from seir_cli.kernel.graph import TIE, Node
from seir_cli.kernel.program import Listing, evaluation
from seir_cli.methods import METHODS
from seir_cli.runtime import failures
from seir_cli.runtime.batch import MANY_FLIPS, RTOL_FOR_MANY_FLIPS, Batch, Record
from seir_cli.runtime.outcome import Problem
from seir_cli.scenario.records import Scenario
from seir_cli.solve.recorder import OUTPUT_TIMES

_RTOL = "solver.rtol"
_FLIPS_OFTEN = "may lose digits to many flips"
_WORK_IN_A_CALL = 200_000  # operations; a few milliseconds, even before a browser optimizes


class TooLargeError(Exception):
    """The programs would not fit in a page, or in a phone's memory."""


def literal(value: object) -> str:
    """As JavaScript, which has NaN and Infinity, and safe inside a script element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


class Exporter:
    """Runs that differ only in their numbers share their programs."""

    def __init__(self) -> None:
        self._programs: dict[str, int] = {}
        self._sizes: dict[str, int] = {}
        self._bytes = self._values = 0

    def script(self) -> str:
        """Defines `solve(batch, given)` for what `batch` has returned."""
        names = {
            "time": v.TIME,
            "end": v.END,
            "status": v.STATUS,
            "failedOn": v.FAILED_ON,
            "stiff": v.STIFF,
            "flips": v.FLIPS,
            "pass": v.PASS,
        }
        constants = {
            "TIE": TIE,
            "NAMES": {key: symbol.attr for key, symbol in names.items()} | {"times": OUTPUT_TIMES},
            "STATUS": {status.name: status.value for status in Status},
        }
        return "\n".join(
            [
                *(f"const {name}={literal(value)};" for name, value in constants.items()),
                files("seir_cli.kernel").joinpath("javascript.js").read_text(encoding="utf-8"),
                files("seir_cli.runtime").joinpath("export.js").read_text(encoding="utf-8"),
                "const PROGRAMS=[\n" + ",\n".join(self._programs) + "];",
            ]
        )

    def batch(
        self,
        scenario: Scenario,
        addresses: Sequence[str],
        record: Record,
        further: Callable[[System], list[Node]],
    ) -> dict[str, object]:
        """`record` gives series of one value each, and `further` constants to report too."""
        solver = scenario.solver
        may_tighten = solver.method == "auto" and not solver.options
        varied = [*addresses, *[_RTOL] * may_tighten]
        batch = Batch(scenario, varied, engine="numpy", record=record)
        system, driver, self._sizes = batch.system, batch.driver, {}
        work = sum(node.size for node in driver.usual_listing.nodes)
        self._count(0, work)
        found = batch.metrics.by_name.values()
        exported: dict[str, object] = {
            "start": self._program(driver.start_listing),
            "switch": self._program(driver.switch_listing),
            "advance": [
                {"stiff": form.is_stiff, "slides": form.slides, **self._program(listing)}
                for form, listing in driver.advance_listings()
            ],
            "results": self._values_of([x for m in found for x in (m.value, m.may_be_null)]),
            "moments": self._values_of(list(batch.metrics.deferred.values())),
            "further": self._values_of(further(system)),
        }
        inputs = {name: array.ravel().tolist() for name, array in system.lowering.inputs.items()}
        inputs[v.STEPS_PER_CALL.attr] = [max(1, _WORK_IN_A_CALL // work)]
        inputs[OUTPUT_TIMES] = [math.inf]  # no rows, unless `solve` is given some
        if may_tighten:
            inputs[v.varied(_RTOL).attr] = [METHODS["auto"].defaults["rtol"]]
            given = v.varied(_RTOL).attr, [RTOL_FOR_MANY_FLIPS]
            exported["tight"] = {"flips": MANY_FLIPS, "given": given, "text": _FLIPS_OFTEN}
        self._count(len(literal(inputs)), 0)
        passes = system.observers.passes.items()
        return exported | {
            "sizes": list(self._sizes.items()),
            "inputs": list(inputs.items()),
            "series": [(name, batch.recorder.buffer(name)) for name in batch.recorder.series],
            "metrics": list(batch.metrics.by_name),
            "deferred": [symbol.attr for symbol in batch.metrics.deferred],
            "passes": [(number, [x.attr for x in results]) for number, results in passes],
            "slides": [surface.slides.attr for surface in system.sliding.surfaces],
            "events": [
                {"name": name, "action": action, "count": v.event_count(name, action).attr}
                for action in ("end", "start")
                for name in system.scenario.interventions
            ],
            "causes": _causes(batch),
            "doubts": _doubts(solver.is_adaptive and not may_tighten),
        }

    def _program(self, listing: Listing) -> dict[str, object]:
        script = javascript.translate(listing)
        if script.text not in self._programs:
            self._programs[script.text] = len(self._programs)
            self._count(len(script.text), script.scratch)
        self._sizes |= script.sizes
        return {"code": self._programs[script.text], "names": script.names}

    def _values_of(self, nodes: list[Node]) -> dict[str, object]:
        listing, names = evaluation(nodes)
        return self._program(listing) | {"results": names}

    def _count(self, size: int, values: int) -> None:
        self._bytes, self._values = self._bytes + size, self._values + values
        if self._bytes > limits.LIVE_BYTES or self._values > limits.LIVE_VALUES:
            raise TooLargeError


def _causes(batch: Batch) -> dict[int, list[str]]:
    """For each way to fail, a few words on each thing that a run can fail on."""
    system, metrics = batch.system, batch.metrics.by_name
    counts = {Status.INVALID: len(system.lowering.checks), Status.BAD_METRIC: len(metrics)}
    return {
        status: [failures.cause(system, metrics, status, i) for i in range(counts.get(status, 1))]
        for status in Status
        if status > Status.DONE
    }


def _doubts(minds_flips: bool) -> list[dict[str, object]]:
    """A result is in doubt if one of these variables lies strictly between its bounds."""
    bounds = [
        (v.NEGATIVE_AT, -math.inf, Problem.NEGATIVE.value),
        (v.TOO_COARSE_AT, -math.inf, Problem.COARSE_STEP.value),
        (v.BELOW_ATOL, 0, "has a value below atol, and may not be accurate"),
        *[(v.FLIPS, MANY_FLIPS, _FLIPS_OFTEN)] * minds_flips,
    ]
    return [{"name": x.attr, "above": low, "below": math.inf, "text": t} for x, low, t in bounds]
