"""What `Scenario.fit` does with its keywords: the fit, any posterior, and their views."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from seir_cli.api import arguments
from seir_cli.api.arguments import Length, Moment
from seir_cli.data.cells import Sheet
from seir_cli.errors import InputError, Place, listing
from seir_cli.report.document import Document
from seir_cli.report.views import fit as fit_view
from seir_cli.report.views import posterior as posterior_view
from seir_cli.scenario import draws
from seir_cli.scenario.addresses import with_values
from seir_cli.scenario.build import build
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections.fit import (
    LOSSES,
    OVERDISPERSION,
    Fit,
    read_fit,
    with_data,
    with_options,
    with_where,
)
from seir_cli.studies.fit.projection import project
from seir_cli.studies.fit.study import Fitted, estimate
from seir_cli.studies.posterior.study import sample_posterior
from seir_cli.studies.uncertainty.draws import without

# The arguments of `read_options`, but for the unit.
_Reading: TypeAlias = tuple[Any, str | None, str | None, str | None, str | None, bool, bool]
FILES = (*fit_view.FILES, *posterior_view.FILES)


class Search(NamedTuple):
    seed: int
    optimizer: str
    holdout: float
    engine: str
    workers: int | None

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        seed: int,
        optimizer: str,
        holdout: Length | None,
        engine: str,
        workers: int | None,
    ) -> Search:
        held = 0 if holdout is None else arguments.length("holdout", holdout, scenario.time.unit)
        if holdout is not None and not held > 0:
            raise InputError("this must be above 0.", Place(f"--holdout {held:g}"), "Try 7.")
        seed = arguments.whole_number("seed", seed, 0)
        return cls(seed, optimizer, held, engine, arguments.workers(workers))


def section(
    scenario: Scenario,
    frame: Sheet | None,
    data: Any,
    reading: _Reading,
    from_: Moment,
    to: Moment,
    loss: str | None,
    refresh: bool,
) -> Fit:
    """The `fit` section as the keywords change it."""
    unit = scenario.time.unit
    fit = replace(read_fit(scenario), frame=frame, refresh=refresh)
    if data is not None:
        fit = with_data(fit, arguments.data_source(data, unit))
    options = arguments.read_options(*reading, unit)
    fit = with_options(with_where(fit, options.where), options)
    kept = [
        f"the scenario's '{key}: {text}' applies to these data too."
        for key, given, text in (("from", from_, fit.first), ("to", to, fit.last))
        if text and given is None and data is not None and fit.frame
    ]
    return replace(
        fit,
        first=fit.first if from_ is None else str(arguments.bound(from_)),
        last=fit.last if to is None else str(arguments.bound(to)),
        loss=fit.loss if loss is None else arguments.choice("loss", loss, LOSSES),
        notices=(*kept, *fit.notices),
    )


def run(
    document: Document,
    scenario: Scenario,
    fit: Fit,
    search: Search,
    intervals: bool,
    posterior: bool,
) -> Scenario:
    """Fills the document, and returns the fitted scenario."""
    _check_priors(document, fit, posterior)
    if draws.KEY in scenario.document:
        document.notice("the scenario's draws belong to an earlier fit, and are not passed on.")
        scenario = build(scenario.document.without(draws.KEY), scenario.stem)
    with document.progress("Fitting") as advance:
        fitted = estimate(
            scenario, fit, document, intervals=intervals, on_runs=advance, **search._asdict()
        )
    if posterior:
        return _with_posterior(document, fitted, search)
    fit_view.show(document, fitted, project(fitted, search.engine))
    return fitted.scenario


def _check_priors(document: Document, fit: Fit, posterior: bool) -> None:
    is_estimated = any(unknown.address == OVERDISPERSION for unknown in fit.unknowns)
    if posterior and is_estimated and fit.loss == "negbin":
        cause = f"'{OVERDISPERSION}' is estimated, and is the name of the loss's own unknown too."
        raise InputError(cause, fit.place, "Rename the parameter.")
    if fit.priors and not posterior:
        document.notice("only --posterior uses the priors. These estimates rest on the data alone.")
    elif OVERDISPERSION in fit.priors and not is_estimated and fit.loss != "negbin":
        document.warn(f"the prior of {OVERDISPERSION} has no effect: only negbin has one.")


def _with_posterior(document: Document, fitted: Fitted, search: Search) -> Scenario:
    scenario, replaced = without(fitted.scenario, list(fitted.estimates))
    if replaced:
        document.notice(
            f"in fitted.yaml, the draws take the place of {listing(replaced)} under 'uncertain'. "
            "To let such a distribution inform the fit, write it under 'priors'."
        )
    if scenario.uncertain:
        document.notice(
            f"the posterior holds {listing(scenario.uncertain)} at the scenario's value. An "
            "ensemble draws that too, apart from the estimates, so its runs may not fit the data."
        )
    fitted = replace(fitted, scenario=scenario)
    projection = project(fitted, search.engine)
    with document.progress("Sampling") as advance:
        found = sample_posterior(
            fitted,
            document,
            seed=search.seed,
            engine=search.engine,
            workers=search.workers,
            on_runs=advance,
        )
    if fitted.fit.priors.keys() & fitted.estimates.keys():
        document.notice(
            "the best fit rests on the data alone. fitted.yaml holds the most probable draw in "
            "its place, which the priors shape too."
        )
        scenario = with_values(
            scenario, dict(zip(fitted.estimates, found.most_probable(), strict=False))
        )
    fit_view.show(document, replace(fitted, scenario=scenario), projection, posterior_view.TABLE)
    posterior_view.show(document, fitted, projection, found, search.engine)
    return build(draws.with_table(scenario.document, found.estimates), scenario.stem)
