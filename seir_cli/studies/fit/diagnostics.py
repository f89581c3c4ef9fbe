"""Reasons not to take a fit at face value: in its matches, its search and its estimates."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from seir_cli.errors import listing
from seir_cli.expressions.syntax import Name, Select
from seir_cli.kernel.graph import Array
from seir_cli.scenario.fit import Fit
from seir_cli.studies.fit.bounds import Box
from seir_cli.studies.fit.objective import Objective
from seir_cli.studies.fit.observable import Quantity
from seir_cli.studies.fit.predictor import Predictor
from seir_cli.studies.fit.profiles import spreads
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.fit.search import Solution

# An interval is wide if it spans this factor or, on a linear scale, this share of its bounds.
_WIDE_FACTOR, _WIDE_SHARE = 2, 0.25
# How much narrower it would be with the others known, for them to take the blame.
_TANGLED = 8
_STEADY_COMBINATION = 0.25


def about_matches(
    series: Sequence[Rows], compartments: Sequence[str], loss: str, intervals: bool
) -> Iterator[str]:
    """Columns matched to the wrong kind of expression, and totals that intervals cannot take."""
    yield from filter(None, (_mismatch(rows, compartments) for rows in series))
    totals = [
        f"'{r.series.name}'"
        for r in series
        if r.kind is Quantity.CUMULATIVE and r.series.cumulative
    ]
    if totals and intervals:
        yield (
            f"running totals ({listing(totals)}) carry each day's error into every later row, but "
            f"{loss} takes the errors to be independent, so the intervals are too narrow. For "
            "sound ones, fit their gains to new(FLOW) with --loss negbin: write "
            "{column: NAME, cumulative: true}."
        )


def _mismatch(rows: Rows, compartments: Sequence[str]) -> str | None:
    series, expression = rows.series, rows.expression
    if rows.kind is Quantity.CUMULATIVE and not series.cumulative:
        return (
            f"'{series.name}' does not look like a running total, but {expression} is one. "
            "Match counts per period to new(FLOW)."
        )
    if rows.kind is Quantity.INCIDENCE and series.cumulative:
        return (
            f"'{series.name}' looks like a running total, but {expression} counts one period, and "
            f"is fitted to it as it stands. If it is a total, write {{column: {series.name}, "
            "cumulative: true}."
        )
    if rows.kind is Quantity.RATE:
        return (
            f"{expression} is the flow's rate at one moment. For a count over each reporting "
            f"period, observe new({expression})."
        )
    # A level that has only risen so far has the shape of a total, so the name must say so too.
    if (
        rows.kind is Quantity.LEVEL
        and series.cumulative
        and re.search("(?i)total|[ck]umul", series.name)
    ):
        return (
            f"'{series.name}' looks like a running total, but {expression} can fall as well as "
            "rise. Match it to a compartment that adds up, or new cases to new(FLOW)."
        )
    expr = rows.observed.expression.expr
    whole = expr.value if isinstance(expr, Select) else expr
    if series.is_named_new and isinstance(whole, Name) and whole.name in compartments:
        return (
            f"'{series.name}' looks like a count for each period, but {expression} is how many "
            "there are at one moment. Match it to new(FLOW)."
        )
    return None


def about_search(
    found: Solution, optimizer: str, losses: Sequence[float], predictor: Predictor
) -> Iterator[str]:
    if predictor.skipped_stiff:
        yield (
            "some values within the bounds make the model too stiff to solve, and were passed "
            "over. Narrow the bounds of its rates or, if such rates may be true, make one of "
            "them the first guess."
        )
    if optimizer == "global" and predictor.scouts_slowly:
        yield "the model is stiff, so the search tried few points, and may have missed a minimum."
    if optimizer != "global":
        yield (
            "Nelder-Mead stops in the first minimum that it meets"
            f"{', and there is a lower loss nearby' if found.beaten else ''}. "
            "Leave out --optimizer to search all within the bounds."
        )
    if found.at_edge:
        yield (
            "the model cannot be run just beyond these estimates, so they may not be the best, "
            "and have no intervals. Set bounds that keep clear of the values at which it fails."
        )
    elif not found.ends.settled[0] or (found.beaten and optimizer == "global"):
        yield (
            "the search had not settled when it stopped, so a slightly better fit may exist. "
            "Fit fitted.yaml to go on from here, or estimate fewer values."
        )
    if others := losses[1:]:
        is_rival = others[0] < losses[0] + found.allowance
        verdict = (
            "The data cannot choose between the best two."
            if is_rival
            else "See whether another tells a likelier story."
        )
        yield (
            f"the loss has {'at least ' * (len(others) > 2)}{len(losses)} distinct minima, and the "
            f"estimates are those of the lowest. {verdict}"
        )


def about_estimates(objective: Objective, found: Solution, fit: Fit) -> Iterator[str]:
    """Estimates that the bounds decide, or that the data do not."""
    for index, unknown in enumerate(fit.unknowns):
        name, top = unknown.address, float(objective.box.top[index])
        bounds = {0.0: f"lower bound, {unknown.low.text}", top: f"upper bound, {unknown.high.text}"}
        walks = [walk for walk in found.walks if walk.index == index]
        open_ends = [bounds[walk.bound] for walk in walks if walk.end == walk.bound]
        if index in found.idle:
            yield f"{name} has no effect on these data, and is left at its first guess."
        elif bound := bounds.get(float(found.point[index])):
            yield (
                f"the estimate of {name} lies on its {bound}. Widen the bound if it can be; "
                "otherwise the model may not suit the data."
            )
        elif open_ends:
            ends = ", and its ".join(open_ends)
            yield f"the interval of {name} ends at its {ends}: the data set no limit there."
        for walk in walks:
            if walk.end is None:
                yield (
                    f"an end of the interval of {name} was not found, so it is given as the "
                    f"{bounds[walk.bound]}."
                )
    names = [unknown.address for unknown in fit.unknowns]
    yield from _entanglements(objective, found, names)


def _entanglements(objective: Objective, found: Solution, names: Sequence[str]) -> Iterator[str]:
    box, point = objective.box, found.point
    free, alone = spreads(objective, point, found.allowance)
    slopes, value = box.slopes(point), box.values(point)
    if found.walks:
        low, high = found.interval_ends(box)
    else:
        low, high = np.clip([value - free * slopes, value + free * slopes], box.low, box.high)
    tangled = _is_wide(box, low, high) & (high - low > _TANGLED * 2 * alone * slopes)
    group = [i for i in range(len(names)) if tangled[i] and i not in found.idle]
    if len(group) < 2:
        return
    known = [
        combination.format(names[i], names[j])
        for i, j in combinations(group, 2)
        if (combination := _steady_combination(box, found, i, j))
    ]
    members = f"{', '.join(names[i] for i in group[:-1])} and {names[group[-1]]}"
    verb = "is" if len(known) == 1 else "are"
    reason = f"only {listing(known, 6)} {verb} determined" if known else "one makes up for another"
    yield f"the data cannot tell {members} apart: {reason}. Fix one of them, or observe more."


def _is_wide(box: Box, low: Array, high: Array) -> NDArray[np.bool_]:
    linear = high - low > _WIDE_SHARE * (box.high - box.low)
    return linear | (box.is_log & (high > _WIDE_FACTOR * low))


def _steady_combination(box: Box, found: Solution, i: int, j: int) -> str | None:
    """The sum, difference, product or ratio that hardly moves along both profiles."""
    path = [point for walk in found.walks if walk.index in (i, j) for point in walk.path]
    if not path:
        return None
    a, b = box.values(np.array(path))[:, [i, j]].T
    candidates = [("{} + {}", a, b), ("{} - {}", a, -b), ("{1} - {0}", -a, b)]
    del candidates[2 if a[0] >= b[0] else 1]
    if (positive := (a > 0) & (b > 0)).any():
        a, b = np.log(a[positive]), np.log(b[positive])
        candidates += [("{} * {}", a, b), ("{} / {}", a, -b)]
    wobble, form = min(
        (np.ptp(x + y) / least if (least := min(np.ptp(x), np.ptp(y))) else np.inf, form)
        for form, x, y in candidates
    )
    return form if wobble < _STEADY_COMBINATION else None
