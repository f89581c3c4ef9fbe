"""`seir export`: a scenario's baseline as SBML."""

from __future__ import annotations

from collections.abc import Iterator

from seir_cli.equations.system import System
from seir_cli.errors import InputError, listing, shorten
from seir_cli.expressions.syntax import to_text
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.runtime.batch import Batch
from seir_cli.sbml.exporting.actions import UnheldSystem
from seir_cli.sbml.exporting.assembly import Assembly
from seir_cli.sbml.exporting.writer import Writer
from seir_cli.sbml.library import first_error, libsbml
from seir_cli.sbml.words import Converted
from seir_cli.scenario.addresses import with_values
from seir_cli.scenario.records import Scenario
from seir_cli.version import __version__

_STUDIES = ("what_if", "sweep", "uncertain", "draws", "fit", "forecast", "sliders")
_AN_INSTANT = 1e-9  # of the run


def convert(scenario: Scenario) -> Converted:
    system = UnheldSystem(scenario)
    assembly = Assembly(system)
    _try_a_run(system)
    time, end = scenario.time, system.number(system.end)
    span = f"Run it from {time.describe(0)} to {time.describe(end)}."
    source = scenario.source and f"Source: {scenario.source}"
    notes = [scenario.description, source, f"Exported by seir {__version__}. {span}"]
    writer = Writer(assembly.model, assembly.conventions.at_start, assembly.cells.count)
    text = writer.text(scenario, notes)
    if fault := first_error(libsbml.readSBMLFromString(text)):
        fix = "Look for a number near 1e308, or 1e-308."
        raise InputError(f"SBML cannot say this scenario: {fault[0]}", scenario.model.place, fix)
    return Converted(text, list(_notices(system, assembly, span)))


def _notices(system: System, assembly: Assembly, span: str) -> Iterator[str]:
    scenario = system.scenario
    left = [f"'{key}'" for key in _STUDIES if key in scenario.document]
    yield f"SBML holds only the model: no {listing(['metrics', *left])} or span of time. {span}"
    if off := [name for name in system.written_interventions if name not in scenario.interventions]:
        yield f"switched off, and so left out: {listing(off)}."
    if not scenario.solver.is_adaptive:
        yield f"other solvers will agree with --method auto, not with {scenario.solver.method}."
    if renamed := [f"{name} as {own}" for name, own in assembly.own.items() if name != own]:
        yield f"SBML's ids are plain ASCII, so it has {listing(renamed)}."


def _try_a_run(system: System) -> None:
    """Other solvers would go on where it fails, and switch without end where it slides."""
    scenario = system.scenario
    if not scenario.solver.is_adaptive:
        scenario = with_values(scenario, {"solver.method": "auto"})

    def time_held(own: System) -> dict[str, Node]:
        held = {x: g.as_number(g.anywhere(x.slides > 0)) for x in own.sliding.surfaces}
        return {str(x.number): own.total_of_held(y, controlled=False) for x, y in held.items()}

    end = system.number(system.end)
    batch = Batch(scenario, record=time_held, times=[end], metrics=False)
    (outcome := batch.run()).raise_first_error()
    for surface in batch.system.sliding.surfaces:
        if outcome.series[str(surface.number)].max() > _AN_INSTANT * end:
            call, place = batch.system.lowering.comparisons.get(surface.comparison, (None, None))
            limit = shorten(to_text(call)) if call else "a comparison"
            cause = f"the run is held at the hard capacity {limit}, which SBML cannot say."
            fix = "Let the rate change gradually, like min(need, 10 * (beds - C))."
            raise InputError(cause, place or scenario.model.place, fix)
