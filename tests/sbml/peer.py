"""An exported scenario, as libsbml, libRoadRunner and `seir import` see it."""

import warnings

import libsbml
import numpy as np
import roadrunner

import seir_cli


def errors_in(path):
    document = libsbml.readSBMLFromFile(str(path))
    document.checkConsistency()
    found = map(document.getError, range(document.getNumErrors()))
    return [error.getMessage() for error in found if error.isError() or error.isFatal()]


def solved(model, times, names):
    """`model` is a path or the text."""
    runner = roadrunner.RoadRunner(str(model))
    runner.integrator.relative_tolerance = 1e-12
    runner.integrator.absolute_tolerance = 1e-13
    runner.integrator.maximum_num_steps = 1_000_000
    runner.integrator.maximum_time_step = times[-1] / 2000
    table = runner.simulate(times=list(times), selections=list(names))
    return dict(zip(names, np.array(table).T, strict=True))


def totals(result):
    return {name: x.reshape(len(x), -1).sum(axis=1) for name, x in result.compartments.items()}


def worst_gap(found, wanted):
    """As a share of each curve's height."""
    gaps = [abs(found[name] - x).max() / (abs(x).max() or 1) for name, x in wanted.items()]
    return np.max(gaps)


def round_trip(scenario, folder, every=None):
    """How far libRoadRunner, and the file imported again, are from the scenario's own run."""
    model, again = folder / "model.xml", folder / "again.yaml"
    with warnings.catch_warnings(action="ignore"):
        scenario = scenario.with_values({"solver.method": "auto"})
        scenario = scenario.with_values({"time.every": every}) if every else scenario
        scenario.export(model, force=True)
        assert errors_in(model) == []
        wanted = totals(result := scenario.run())
        imported = seir_cli.import_sbml(model, again, end=result.t[-1], force=True)
        back = imported.with_values({"time.every": result.t[1]}).run()
    return worst_gap(solved(model, result.t, wanted), wanted), worst_gap(back, wanted)
