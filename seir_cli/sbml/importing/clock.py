"""Triggers on the clock. A scenario takes `t > 5` to hold from 5 on, and SBML only after 5."""

from __future__ import annotations

import math
from collections.abc import Collection

from seir_cli.expressions.syntax import Call, Expr, Name, Number, descendants
from seir_cli.sbml.importing import algebra
from seir_cli.sbml.importing.dependence import Dependence
from seir_cli.sbml.importing.records import Event

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}
_BEYOND_A_TIE = 1e-11


def threshold(trigger: Expr, dependence: Dependence) -> tuple[str, Expr] | None:
    """The sign and the time, if it asks whether a fixed time has come."""
    match trigger:
        case Call(sign, (Name("t"), time)) if sign in (">", ">=", "=="):
            pass
        case Call(sign, (time, Name("t"))) if sign in ("<", "<=", "=="):
            sign = _MIRRORED[sign]
        case _:
            return None
    is_fixed = not dependence.changes(time) and math.isfinite(dependence.at_start(time))
    return (sign, time) if is_fixed else None


def paced(trigger: Expr, dependence: Dependence) -> dict[Expr, float]:
    """Its comparisons that the clock alone drives, with their pace."""
    parts = (part for part in descendants(trigger) if algebra.is_call(part, *algebra.OPPOSITES))
    return {part: pace for part in parts if (pace := dependence.pace(part))}


def could_show(event: Event, dependence: Dependence, visible: Collection[str]) -> bool:
    """Whether it could matter that the event comes at its time, and not just after."""
    parts = list(filter(dependence.changes, algebra.terms_of("and", event.trigger)))
    is_plain = len(parts) == 1 and threshold(parts[0], dependence)
    if paced(event.trigger, dependence) and not is_plain:
        return True
    reads_time = "t" in dependence.read_by(event.assignments.values())
    return reads_time or not event.assignments.keys().isdisjoint(visible)


def shortest_moment(events: Collection[Event], dependence: Dependence, end: float) -> float:
    """A power of ten that the engine tells from nothing, even on a clock like t + 2020."""
    sizes = [end]
    for event in events:
        for part, pace in paced(event.trigger, dependence).items():
            clocks = (x for x in descendants(part) if dependence.moves(x))
            sizes += (abs(dependence.at_start(x) / pace) for x in clocks)
    return float(f"1e{math.ceil(math.log10(_BEYOND_A_TIE * max(filter(math.isfinite, sizes))))}")


def delayed(part: Expr, dependence: Dependence, moment: Expr) -> Expr:
    """`t > 5` and `t <= 5` turn a moment after 5."""
    is_ordering = isinstance(part, Call) and part.function in ("<", "<=", ">", ">=")
    if not (isinstance(part, Call) and is_ordering and (pace := dependence.pace(part))):
        return part
    sign, (rising, other) = part.function, part.args
    if pace < 0:
        sign, rising, other = _MIRRORED[sign], other, rising
    if sign not in (">", "<="):
        return part
    later = algebra.total(other, algebra.times(Number(abs(pace)), moment))
    return algebra.call(">=" if sign == ">" else "<", rising, later)
