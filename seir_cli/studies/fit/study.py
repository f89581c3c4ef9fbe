"""A whole fit: from a scenario and its data to estimates, intervals and warnings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from seir_cli.diagnostics import review
from seir_cli.errors import ComputationError, InputError, Place, SeirError, listing
from seir_cli.expressions.syntax import names_followed, names_in
from seir_cli.kernel.graph import Array
from seir_cli.scenario import build
from seir_cli.scenario.addresses import locate, with_values
from seir_cli.scenario.records import Scenario, Timetable
from seir_cli.scenario.sections.fit import Fit, to_section
from seir_cli.scenario.values import check_known
from seir_cli.studies.fit import diagnostics, residual_checks, search
from seir_cli.studies.fit.bounds import Bounds
from seir_cli.studies.fit.levenberg_marquardt import Minima
from seir_cli.studies.fit.losses import LOSSES
from seir_cli.studies.fit.objective import DISPERSIONS, Objective
from seir_cli.studies.fit.predictor import Predictor
from seir_cli.studies.fit.profiles import find_intervals
from seir_cli.studies.fit.rows import Remarks, Rows, hold_out, read_rows
from seir_cli.studies.values import is_time, read_numbers, value_at

OPTIMIZERS = ("global", "nelder-mead")
_TYPICAL_RUNS = 20_000
_FIRST_DISPERSION = 5.0
_MOST_MINIMA, _MOST_RESTARTS = 4, 3


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` end the 95% interval; they are None if there is none."""

    value: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Minimum:
    values: dict[str, float]
    loss: float


@dataclass(frozen=True)
class Fitted:
    """`scenario` holds the estimates. `minima` starts with them; `held_out` are rows not fitted.

    `ends` are the points at which the descents of the `objective` ended.
    """

    scenario: Scenario
    fit: Fit
    engine: str
    estimates: dict[str, Estimate]
    dispersion: Estimate | None
    minima: list[Minimum]
    series: list[Rows]
    held_out: list[Rows]
    objective: Objective
    ends: Array

    @property
    def loss(self) -> float:
        return self.minima[0].loss


def estimate(
    scenario: Scenario,
    fit: Fit,
    remarks: Remarks,
    *,
    seed: int,
    optimizer: str = "global",
    intervals: bool = True,
    holdout: float = 0,
    until: float | None = None,
    engine: str = "auto",
    workers: int | None = None,
    on_runs: Callable[[float], None] = lambda _: None,
) -> Fitted:
    """`holdout` is in the scenario's unit of time. Rows after `until` are not even held out.

    `on_runs` is given the size of each batch.
    """
    check_known(optimizer, OPTIMIZERS, "an optimizer", None)
    remarks.notice(*fit.notices)
    system = review.validated(scenario)
    bounds = bounds_of(scenario, fit, remarks)
    series = read_rows(system, fit, remarks)
    if until is not None:
        series = [rows.only(rows.times <= until) for rows in series if rows.times[0] <= until]
    series, held_out = hold_out(series, holdout)
    fit = replace(fit, observed=tuple(rows.observed for rows in series))
    _require_enough_rows(series, len(bounds.top), fit.place)
    compartments = scenario.model.compartments
    remarks.warn(*diagnostics.about_matches(series, compartments, fit.loss, intervals))

    addresses = [unknown.address for unknown in fit.unknowns]
    predictor = Predictor(system, addresses, series, engine, _TYPICAL_RUNS, workers)
    if predictor.is_slow:
        remarks.notice(
            "LSODA takes its runs one at a time, so this fit may take minutes. --no-intervals "
            "saves much of that."
        )
    objective = Objective(predictor, LOSSES[fit.loss](series), bounds, on_runs)
    found = _solve(objective, series, optimizer, intervals, np.random.default_rng(seed))
    kept = search.distinct_minima(objective, found.minima, found.cutoff)[:_MOST_MINIMA]
    values = bounds.values(found.minima.points)[kept].tolist()
    losses = found.minima.losses[kept].tolist()
    minima = [
        Minimum(dict(zip(addresses, row, strict=False)), loss)
        for row, loss in zip(values, losses, strict=True)
    ]
    ends = found.interval_ends(bounds).T.tolist() if found.profiles else [[]] * len(bounds.top)
    estimates = [Estimate(value, *pair) for value, pair in zip(values[0], ends, strict=True)]
    remarks.warn(
        *diagnostics.about_search(found, optimizer, losses, predictor),
        *diagnostics.about_estimates(objective, found, fit),
        *residual_checks.about_residuals(objective, found, series, fit.loss),
    )
    fitted = with_values(scenario, minima[0].values)
    return Fitted(
        scenario=build.build(fitted.document.put(["fit"], to_section(fit)), scenario.stem),
        fit=fit,
        engine=predictor.engine,
        estimates=dict(zip(addresses, estimates, strict=False)),
        dispersion=estimates[-1] if objective.loss.has_dispersion else None,
        minima=minima,
        series=series,
        held_out=held_out,
        objective=objective,
        ends=found.minima.points[np.isfinite(found.minima.losses)],
    )


def bounds_of(scenario: Scenario, fit: Fit, remarks: Remarks) -> Bounds:
    rows = []
    for unknown in fit.unknowns:
        address, place = unknown.address, unknown.low.place
        low, high = read_numbers(scenario, [unknown.low.text, unknown.high.text], place)
        if not low < high:
            fix = "Write [lowest, highest]. To hold a value, take it out of 'estimate'."
            raise InputError(f"the bounds of '{address}' leave no room.", place, fix)
        guess = _first_guess(scenario, address, place, remarks)
        if not low <= guess <= high:
            remarks.notice(
                f"{address} is {guess:,.6g} in the scenario, outside its bounds, so the search "
                "starts from the nearer bound."
            )
        rows.append((low, high, min(max(guess, low), high), is_time(scenario, address)))
    if LOSSES[fit.loss].has_dispersion:
        rows.append((*DISPERSIONS, _FIRST_DISPERSION, False))
    lows, highs, guesses, times = np.array(rows).reshape(-1, 4).T
    return Bounds(lows, highs, guesses, times > 0)


def _first_guess(scenario: Scenario, address: str, place: Place, remarks: Remarks) -> float:
    section, name, *inner = locate(scenario.document, address, place)
    if section == "parameters" and not inner and (written := scenario.parameters.get(name)):
        if isinstance(written.expr, Timetable) or "t" in names_followed(written):
            cause = f"'{address}' changes with time, and an estimate would make it a constant."
            fix = f"Estimate a parameter that it uses, or one entry, like {address}.steps.30."
            raise InputError(cause, place, fix)
        if used := [each for each in names_in(written) if each in scenario.parameters]:
            remarks.notice(
                f"the estimate of {address} takes the place of '{written.text}', so it no longer "
                f"follows {listing(used)}."
            )
    try:
        return value_at(scenario, address)
    except InputError as error:
        raise InputError(error.cause, place, error.fix) from None


def _require_enough_rows(series: list[Rows], unknowns: int, place: Place) -> None:
    if (count := sum(len(rows.times) for rows in series)) <= unknowns:
        cause = f"there must be more rows than unknowns, but there are {count} and {unknowns}."
        raise InputError(cause, place, "Use more data, or estimate less.")


def _solve(
    objective: Objective,
    series: list[Rows],
    optimizer: str,
    intervals: bool,
    rng: np.random.Generator,
) -> search.Solution:
    is_global = optimizer == "global"
    if is_global:
        ends = search.search_globally(objective, rng)
    elif np.isfinite(objective.of_values(objective.bounds.guess)):
        ends = search.search_by_simplex(objective)
    else:
        raise _nothing_fits(objective, series, "Nelder-Mead cannot start")
    if not np.isfinite(ends.losses[0]):
        raise _nothing_fits(objective, series, "no values within the bounds fit the data")
    if search.is_at_edge(objective, ends.points[0]):
        # Descents halt anywhere along such an edge, so profiles and other minima would be false.
        cutoff = objective.loss.cutoff(ends.losses[0], ends.points.shape[1])
        return search.Solution(ends[:1], cutoff, inactive=[], profiles=[], at_edge=True)
    for restarts_left in range(_MOST_RESTARTS, -1, -1):
        cutoff = objective.loss.cutoff(ends.losses[0], ends.points.shape[1])
        point, inactive = search.snapped_to_bounds(objective, ends.points[0], cutoff)
        points = np.vstack([point, ends.points[1:]])
        ends = Minima(points, np.append(objective(point), ends.losses[1:]), ends.converged)
        profiles, better = find_intervals(objective, ends, cutoff) if intervals else ([], None)
        if better is None or not is_global or not restarts_left:
            break
        ends = search.polish(objective, np.vstack([better, points]))
    return search.Solution(ends, cutoff, inactive, profiles, found_lower=better is not None)


def _nothing_fits(objective: Objective, series: list[Rows], fault: str) -> SeirError:
    """Says what goes wrong at the first guess, which is the likely trouble everywhere."""
    predictor, guess = objective.predictor, objective.bounds.guess[None]
    try:
        predictor.raise_failure(guess[0, : objective.model_unknowns])
    except SeirError as error:
        return error.prefixed(f"{fault}. At the first guess, ")
    predicted = objective.predict(guess)[0]
    residuals = objective.with_residuals(objective.bounds.points(guess))[1][0]
    parts = zip(series, predictor.by_series(predicted), predictor.by_series(residuals), strict=True)
    for rows, model, residual in parts:
        for row in np.flatnonzero(~np.isfinite(residual)).tolist():
            return ComputationError(
                f"{fault}. At the first guess, {rows.expression} is {model[row]:g} on "
                f"{rows.label(row)}, which cannot give the {rows.values[row]:,.10g} reported.",
                rows.observed.expression.place,
                "Start the run earlier, give it initial cases, leave early rows out with --from, "
                "or use --loss squares.",
            )
    return ComputationError(f"{fault}: the loss overflows.", None, "Narrow the bounds.")
