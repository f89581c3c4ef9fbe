"""What `Scenario.forecast` does with its keywords."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seir_cli import limits
from seir_cli.api import arguments
from seir_cli.api.arguments import Moment
from seir_cli.api.fitting import Search
from seir_cli.diagnostics import distributions
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place, listing
from seir_cli.expressions.syntax import names_in
from seir_cli.kernel.graph import Array
from seir_cli.report.document import Document
from seir_cli.report.views import forecast as view
from seir_cli.scenario import draws
from seir_cli.scenario.addresses import locate, takes_numbers
from seir_cli.scenario.build import build
from seir_cli.scenario.edits import flattened
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.fit import OVERDISPERSION, Fit, read_fit
from seir_cli.scenario.sections.forecast import Forecast, read_forecast
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.forecast import span
from seir_cli.studies.forecast.filtering import Setup
from seir_cli.studies.forecast.study import forecast
from seir_cli.studies.uncertainty.draws import displaced, without

FILES = view.FILES


class Question(NamedTuple):
    """`given` are the addresses that were given a value, and so are held at it."""

    weeks: int
    as_of: str | None
    backtest: tuple[str, str] | None
    hub: view.Hub
    given: tuple[str, ...]

    @classmethod
    def of(
        cls,
        ahead: int,
        as_of: Moment,
        backtest: str | tuple[Moment, Moment] | None,
        target: str | None,
        location: str | None,
        given: tuple[str, ...],
    ) -> Question:
        weeks = arguments.whole_number("ahead", ahead, 1, limits.WEEKS_AHEAD)
        ends = backtest.split(":") if isinstance(backtest, str) else backtest
        if ends is not None and (
            len(ends) != 2 or not all(str(end or "").strip() or end == 0 for end in ends)
        ):
            fix = "Write it like --backtest 2023-10-07:2024-04-20."
            raise InputError("this needs two dates.", Place(f"--backtest {backtest}"), fix)
        between = None if ends is None else (_text(ends[0]), _text(ends[1]))
        hub = view.Hub(*(None if x is None else arguments.cell(x) for x in (target, location)))
        return cls(weeks, None if as_of is None else _text(as_of), between, hub, given)


def _text(moment: Moment) -> str:
    return str(arguments.bound(moment)).strip()


def run(document: Document, scenario: Scenario, fit: Fit, search: Search, asked: Question) -> None:
    section = read_forecast(scenario)
    _refuse_clashes(fit, section, search, asked)
    document.notice(*fit.notices)
    if held := displaced(scenario, [x.address for x in fit.unknowns], asked.given):
        document.notice(f"not estimated, since a value was given: {listing(held)}.")
        fit = replace(fit, unknowns=tuple(x for x in fit.unknowns if x.address not in held))
    section = _without_given(document, scenario, section, asked.given)
    document.warn(*_ends_of_drift(scenario, section))
    is_cut_short = fit.last != read_fit(scenario).last
    is_in_the_past = bool(asked.as_of or asked.backtest or search.holdout or is_cut_short)
    table = _table(document, scenario, fit, section, is_in_the_past)
    scenario = build(scenario.document.without(draws.KEY), scenario.stem)
    scenario, _ = without(scenario, [unknown.address for unknown in fit.unknowns])
    scenario, series = span.read(scenario, fit, section.starts_with_data, document)
    if not section.drift:
        document.notice(
            "nothing drifts, so the forecast takes the model to hold exactly, and will be too sure "
            "of real counts. To allow for change, add forecast: {drift: {beta: 0.1}}."
        )
    origins = _origins(series, search, asked).tolist()
    span.require_same_period(series, (origins[0], origins[-1]))
    setup = Setup(
        fit,
        section,
        series,
        table,
        search.seed,
        search.engine,
        search.optimizer,
        search.workers,
        document,
    )
    with document.progress("Forecasting", len(origins) * max(len(section.blend), 1)) as advance:
        result = forecast(scenario, setup, origins, asked.weeks, not asked.backtest, advance)
    (view.show_backtest if asked.backtest else view.show)(document, result, section, asked.hub)


def _refuse_clashes(fit: Fit, section: Forecast, search: Search, asked: Question) -> None:
    cuts = {"--as-of": asked.as_of, "--backtest": asked.backtest, "--holdout": search.holdout}
    if len(given := [flag for flag, value in cuts.items() if value]) > 1:
        raise InputError(f"{' and '.join(given)} both say where the data end.", None, "Keep one.")
    if asked.hub.target and len(fit.observed) > 1:
        cause = "this names one target, but several series are observed."
        raise InputError(cause, Place("--hub-target"), "Leave it out: each gets its column's name.")
    if section.drift and search.optimizer != "global":
        cause = "where values drift, a forecast makes no search for a best fit."
        raise InputError(cause, Place(f"--optimizer {search.optimizer}"), "Leave it out.")
    if section.starts_with_data and "time.start" in asked.given:
        cause = "this scenario's forecasts start with the data, whatever time.start is."
        raise InputError(cause, Place("--set time.start"), "To leave early rows out, use --from.")


def _without_given(
    document: Document, scenario: Scenario, section: Forecast, given: Sequence[str]
) -> Forecast:
    """A value from `--set` holds in every variant."""
    blend = {}
    for name, changes in section.blend.items():
        flat = dict(flattened(scenario.document, changes.items()))
        numbers = [address for address in flat if takes_numbers(scenario, address)]
        paths = {locate(scenario.document, address, None) for address in given}
        held = displaced(scenario, numbers, given)
        held += [x for x in flat if x not in held and locate(scenario.document, x, None) in paths]
        if held:
            document.notice(f"the variants' own {listing(held)} gave way to the given value.")
        blend[name] = {address: value for address, value in flat.items() if address not in held}
    return replace(section, blend=blend)


def _ends_of_drift(scenario: Scenario, section: Forecast) -> Iterator[str]:
    for name, each in System(scenario).scenario.interventions.items():
        fixed = [change for change in each.sets if change.name not in names_in(change.value)]
        for change in (x for x in (*fixed, *each.assigns) if x.name in section.drift):
            yield (
                f"'{name}' gives {change.name} a value that does not drift, so the forecast may be "
                f"far too sure. Use 'scale', or multiply {change.name} by a parameter that drifts."
            )


def _table(
    document: Document, scenario: Scenario, fit: Fit, section: Forecast, is_in_the_past: bool
) -> dict[str, Array]:
    if draws.KEY not in scenario.document:
        return {}
    if is_in_the_past:
        document.notice("the draws are ignored, since they may rest on later rows.")
        return {}
    table = {name: column.values for name, column in distributions.columns(scenario).items()}
    spread = draws.read(scenario.document, []).get(OVERDISPERSION)
    if table and fit.loss == "negbin" and spread is not None:
        table[OVERDISPERSION] = spread
    if table and section.drift:
        document.notice("the runs start from the draws, and then drift to follow the data.")
    elif table:
        document.notice("the draws are taken as they are. After new rows, fit them again.")
    return table


def _origins(series: list[Rows], search: Search, asked: Question) -> Array:
    if asked.backtest:
        return span.times_between(series, *asked.backtest, "--backtest")
    times = span.times_between(series, None, asked.as_of, "--as-of")
    if not (kept := times[times <= times[-1] - search.holdout + 1e-9]).size:
        raise InputError(
            "this leaves no rows.", Place(f"--holdout {search.holdout:g}"), "Hold out less."
        )
    return np.array(kept[-1:])
