"""The sentences that a run opens with: what it is about, who, when, and how it was solved."""

from __future__ import annotations

import datetime

from seir_cli.equations.system import System
from seir_cli.methods import DEFAULT_STEP
from seir_cli.report import number
from seir_cli.scenario.records import Scenario, Time

_DAYS_A_YEAR, _FEWEST_YEARS = 365, 2
_METHODS = {
    "auto": "a method chosen to suit the model",
    "dopri5": "a Runge-Kutta method of order 5",
    "dop853": "a Runge-Kutta method of order 8",
    "rodas5p": "a method for stiff models",
    "lsoda": "a multistep method",
    "euler": "Euler's method",
    "heun": "Heun's method",
    "rk4": "the classic Runge-Kutta method",
    "pece": "a predictor-corrector method",
}


def lines(system: System) -> list[str]:
    """The title first. `system` is a run's, or `System(scenario)`."""
    scenario = system.scenario
    told = [scenario.name, scenario.description.strip(), population(system), period(system)]
    return [*filter(None, told), method(scenario)]


def population(system: System) -> str:
    """What N adds up by default, and so no mosquitoes. Empty for a model of equations alone."""
    scenario = system.scenario
    if not (scenario.model.counted and scenario.model.people):
        return ""
    initial = system.evaluate([system.initial[name] for name in scenario.model.people])
    size = float(sum(values.sum() for values in initial))
    whole = round(size) if size >= 1000 else size
    text = "in shares of the whole" if abs(size - 1) < 0.02 else f"{number(whole)} at the start"
    axes = [f"{axis} ({len(own):,} groups)" for axis, own in scenario.groups.items() if own[1:]]
    return f"Population: {text}{', by ' + ' and '.join(axes) if axes else ''}."


def period(system: System) -> str:
    time, end = system.scenario.time, system.number(system.end)
    if not time.units:
        return f"Period: from t = 0 to t = {number(end)}."
    length = _length(time, number(end))
    if time.unit == "day" and end >= _FEWEST_YEARS * _DAYS_A_YEAR:
        about = "about " if end % _DAYS_A_YEAR else ""
        length += f", or {about}{number(round(end / _DAYS_A_YEAR, 1))} years"
    if time.start and (last := time.date_of(end)):
        return f"Period: {_date(time.start)} to {_date(last)} ({length})."
    return f"Period: {length}."


def method(scenario: Scenario) -> str:
    solver = scenario.solver
    words = _METHODS.get(solver.method)
    what = f"Solved by {words} ({solver.method})" if words else f"Solved by {solver.method}"
    if not solver.is_adaptive:
        step = solver.options["step"].text if "step" in solver.options else number(DEFAULT_STEP)
        return f"{what}, in steps of {_length(scenario.time, step)}."
    tolerances = "".join(f", {key} {each.text}" for key, each in solver.options.items())
    return f"{what}, in steps of varying length{tolerances}."


def _length(time: Time, amount: str) -> str:
    if not time.units or time.unit in amount:
        return amount
    return f"{amount} {time.unit if amount == '1' else time.units}"


def _date(date: datetime.date) -> str:
    return f"{date.day} {date:%B} {date.year}"
