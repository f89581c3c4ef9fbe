"""The reference: what a scenario's results should be, going by the documentation alone.

Nothing in this folder imports the package that it checks.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tests.generated.reference.formulas import name_of, parse
from tests.generated.reference.generations import Generations
from tests.generated.reference.metrics import Metrics
from tests.generated.reference.mode import Mode
from tests.generated.reference.model import Model
from tests.generated.reference.schedule import Schedule
from tests.generated.reference.simulation import LeftOpen, Order, Simulation
from tests.generated.reference.switches import Switches, Unsolved


@dataclass(frozen=True)
class Answer:
    quantities: dict  # (kind, name): array. A moment that never came is infinite.
    left_open: dict  # (kind, name): why the documentation does not fix it
    order_matters: bool  # interventions start together, and their order in the file may decide
    slides: bool
    slides_on_a_rounding: bool  # on a jump of `floor`, `ceil` or `mod`, which seir refuses
    grazes: bool  # the sides of a trigger touch without crossing, so rounding decides if it acts


def solve(case, *, nudge=0.0, order=Order.PLAN_FIRST):
    """Raises `Unsolved` if it cannot. `nudge` changes each rate by up to that share."""
    model = Model(case, nudge)
    schedule = Schedule(model)
    metrics = Metrics(case.document.get("metrics", {}), model, tilt=nudge)
    run = metrics.run = Simulation(case, model, schedule, order).run()

    if any(len({piece.mode.signs[k] for piece in run.pieces}) > 1 for k in model.graph.fences):
        raise Unsolved("a `floor` or a `ceil` counts too far")

    every = model.outset.number(case.document["time"].get("every", 1))
    times = np.append(np.arange(math.ceil(model.end / every - 1e-9)) * every, model.end)
    states = np.array([run.piece_at(t).curve(t) for t in times])
    quantities, left_open = {("rows", "t"): times}, {}
    for name, places in model.places.items():
        quantities["compartment", name] = states[:, places[..., 0]].sum(axis=1)
    for name, nodes in model.shown.items():
        quantities["shown", name] = _curve(nodes[..., 0], run, times, states)
    if "Rt" in case.document.get("show", []):
        rt = Generations(model, case.spread).reproduction_number
        rows = zip(times.tolist(), states, strict=True)
        quantities["shown", "Rt"] = np.array([rt(t, y, run.piece_at(t).mode) for t, y in rows])
    for name, place in model.passed.items():
        quantities["flow", name] = states[:, place]
    for name in model.interventions:
        for action in ("start", "end"):
            moments = [t for t, *event in schedule.events if event == [name, action]]
            quantities[action, name] = np.array(moments)
    for name in case.document.get("metrics", {}):
        try:
            quantities["metric", name] = np.array(metrics.number(name))
        except LeftOpen as reason:
            left_open["metric", name] = str(reason)
    slides = any(piece.mode.sliding for piece in run.pieces)
    lasting = [piece.mode.sliding for piece in run.pieces if piece.end > piece.start]
    on_a_rounding = any(map(model.graph.roundings.intersection, lasting))
    triggers = [node for each in schedule.interventions for node in each.conditions]
    grazes = any(node.switches & run.switches.grazed for node in triggers)
    return Answer(quantities, left_open, schedule.order_matters, slides, on_a_rounding, grazes)


def threshold(case):
    """R0 and the early growth rate, at t = 0 and with everyone susceptible."""
    model = Model(case)
    gone = {*model.people, *case.spread.infected}
    initial = {key: text for key, text in model.initial.items() if name_of(parse(key)) not in gone}
    initial["S"] = "population"
    sections = {"initial": initial, "interventions": {}, "solver": "auto"}
    model = Model(replace(case, document=case.document | sections))
    y, switches = model.initial_state(), Switches(model)
    mode, _ = switches.settle(0.0, y, Mode((0,) * switches.count), {}, None)
    generations, moment = Generations(model, case.spread), (0.0, y, mode)
    return generations.reproduction_number(*moment), generations.growth_rate(*moment)


def _curve(nodes, run, times, states):
    function, rows = run.model.graph.function(list(nodes.flat)), []
    for t, y in zip(times.tolist(), states, strict=True):
        mode = run.piece_at(t).mode
        rows.append(function(t, y.tolist(), mode, run.switches.shares(t, y, mode)))
    return np.array(rows, float).reshape(len(times), *nodes.shape)
