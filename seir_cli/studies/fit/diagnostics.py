"""Warnings about a fit: how columns match expressions, the search, and the estimates."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from seir_cli.errors import listing
from seir_cli.expressions.syntax import Name, Select
from seir_cli.kernel.graph import Array
from seir_cli.scenario.sections.fit import Fit
from seir_cli.studies.fit.bounds import Bounds
from seir_cli.studies.fit.objective import Objective
from seir_cli.studies.fit.observable import Quantity
from seir_cli.studies.fit.predictor import Predictor
from seir_cli.studies.fit.profiles import wald_half_widths
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.fit.search import Solution

# An interval is wide if it spans this factor or, on a linear scale, this fraction of its bounds.
_WIDE_FACTOR, _WIDE_FRACTION = 2, 0.25
# An unknown is confounded if its interval would be this much narrower with the others known.
_CONFOUNDED = 8
_IDENTIFIED = 0.25


def about_matches(
    series: Sequence[Rows], compartments: Sequence[str], loss: str, intervals: bool
) -> Iterator[str]:
    """Columns matched to the wrong kind of expression, and totals that intervals cannot take."""
    yield from filter(None, (_mismatch(rows, compartments) for rows in series))
    cumulative = [rows.series for rows in series if rows.kind is Quantity.CUMULATIVE]
    totals = [f"'{each.name}'" for each in cumulative if each.cumulative]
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
    is_named_total = re.search("(?i)total|[ck]umul", series.name)
    if rows.kind is Quantity.LEVEL and series.cumulative and is_named_total:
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
    if predictor.ran_out_of_steps:
        yield (
            "some values within the bounds need too many steps, and were passed over. Narrow the "
            "bounds of the model's rates; and if it is stiff, use --method auto."
        )
    if optimizer != "global":
        yield (
            "Nelder-Mead stops in the first minimum that it meets"
            f"{', and there is a lower loss nearby' if found.found_lower else ''}. "
            "Leave out --optimizer to search all within the bounds."
        )
    if found.at_edge:
        yield (
            "the model cannot be run just beyond these estimates, so they may not be the best, "
            "and have no intervals. Set bounds that keep clear of the values at which it fails."
        )
    elif not found.minima.converged[0] or (found.found_lower and optimizer == "global"):
        yield (
            "the search had not settled when it stopped, so a slightly better fit may exist. "
            "Fit fitted.yaml to go on from here, or estimate fewer values."
        )
    if others := losses[1:]:
        verdict = "See whether another tells a likelier story."
        if others[0] < losses[0] + found.cutoff:
            verdict = "The data cannot choose between the best two."
        yield (
            f"the loss has {'at least ' * (len(others) > 2)}{len(losses)} distinct minima, and the "
            f"estimates are those of the lowest. {verdict}"
        )


def about_estimates(objective: Objective, found: Solution, fit: Fit) -> Iterator[str]:
    """Estimates that lie on a bound, or that the data do not identify."""
    for index, unknown in enumerate(fit.unknowns):
        name, top = unknown.address, float(objective.bounds.top[index])
        named = {0.0: f"lower bound, {unknown.low.text}", top: f"upper bound, {unknown.high.text}"}
        profiles = [side for side in found.profiles if side.index == index]
        open_ends = [named[side.bound] for side in profiles if side.end == side.bound]
        if index in found.inactive:
            yield f"{name} has no effect on these data, and is left at its first guess."
        elif bound := named.get(float(found.point[index])):
            yield (
                f"the estimate of {name} lies on its {bound}. Widen the bound if it can be; "
                "otherwise the model may not suit the data."
            )
        elif open_ends:
            ends = ", and its ".join(open_ends)
            yield f"the interval of {name} ends at its {ends}: the data set no limit there."
        for side in profiles:
            if side.end is None:
                yield (
                    f"an end of the interval of {name} was not found, so it is given as the "
                    f"{named[side.bound]}."
                )
    names = [unknown.address for unknown in fit.unknowns]
    yield from _confounding(objective, found, names)


def _confounding(objective: Objective, found: Solution, names: Sequence[str]) -> Iterator[str]:
    bounds, point = objective.bounds, found.point
    marginal, conditional = wald_half_widths(objective, point, found.cutoff)
    slopes, value = bounds.slopes(point), bounds.values(point)
    if found.profiles:
        low, high = found.interval_ends(bounds)
    else:
        margin = marginal * slopes
        low, high = np.clip([value - margin, value + margin], bounds.low, bounds.high)
    confounded = _is_wide(bounds, low, high) & (high - low > _CONFOUNDED * 2 * conditional * slopes)
    group = [i for i in range(len(names)) if confounded[i] and i not in found.inactive]
    if len(group) < 2:
        return
    known = [
        combination.format(names[i], names[j])
        for i, j in combinations(group, 2)
        if (combination := _identified_combination(bounds, found, i, j))
    ]
    members = f"{', '.join(names[i] for i in group[:-1])} and {names[group[-1]]}"
    verb = "is" if len(known) == 1 else "are"
    reason = f"only {listing(known, 6)} {verb} determined" if known else "one makes up for another"
    yield f"the data cannot tell {members} apart: {reason}. Fix one of them, or observe more."


def _is_wide(bounds: Bounds, low: Array, high: Array) -> NDArray[np.bool_]:
    linear = high - low > _WIDE_FRACTION * (bounds.high - bounds.low)
    return linear | (bounds.is_log & (high > _WIDE_FACTOR * low))


def _identified_combination(bounds: Bounds, found: Solution, i: int, j: int) -> str | None:
    """The sum, difference, product or ratio that hardly moves along both profiles."""
    path = [point for side in found.profiles if side.index in (i, j) for point in side.path]
    if not path:
        return None
    a, b = bounds.values(np.array(path))[:, [i, j]].T
    candidates = [("{} + {}", a, b), ("{} - {}", a, -b), ("{1} - {0}", -a, b)]
    del candidates[2 if a[0] >= b[0] else 1]
    if (positive := (a > 0) & (b > 0)).any():
        a, b = np.log(a[positive]), np.log(b[positive])
        candidates += [("{} * {}", a, b), ("{} / {}", a, -b)]
    variation, form = min(
        (np.ptp(x + y) / least if (least := min(np.ptp(x), np.ptp(y))) else np.inf, form)
        for form, x, y in candidates
    )
    return form if variation < _IDENTIFIED else None
