"""Forecasts from one origin or many: each variant's, their blend, and the what-ifs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seir_cli.errors import SeirError, listing
from seir_cli.kernel.graph import Array
from seir_cli.runtime.parallel import map_in_order
from seir_cli.scenario.addresses import runs_of, with_entries
from seir_cli.scenario.edits import flattened
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies.fit.rows import Rows
from seir_cli.studies.forecast import paths
from seir_cli.studies.forecast.filtering import Filter, Setup
from seir_cli.studies.forecast.model import Model, week_of
from seir_cli.studies.forecast.particles import Particles
from seir_cli.studies.forecast.scores import Scores, flat_baseline
from seir_cli.studies.uncertainty.draws import displaced, without

_MANY_FAIL, _RECENT = 0.01, 3


@dataclass(frozen=True)
class Fan:
    """One series from one origin, as quantiles: `(times, levels)`, and `(weeks, levels)`.

    `change` is that of the expected reports against the baseline, particle by particle: in their
    sum if they are new cases, and else at the end.
    """

    times: Array
    quantiles: Array
    weekly: Array
    change: Array

    @classmethod
    def blended(cls, fans: Sequence[Fan]) -> Fan:
        """Each quantile is the mean of the variants'."""
        parts = zip(*((x.quantiles, x.weekly, x.change) for x in fans), strict=True)
        return cls(fans[0].times, *(np.mean(part, axis=0) for part in parts))


@dataclass(frozen=True)
class Forecasts:
    """`fans` has for each origin, by the run's name, a fan for each series."""

    scenario: Scenario
    series: list[Rows]
    origins: list[float]
    fans: list[dict[str, list[Fan]]]
    engine: str

    @property
    def period(self) -> float:
        """The shortest of the series', in which horizons are counted."""
        return min(rows.series.period for rows in self.series)

    def scored(self) -> tuple[Array, Array, Array, Array]:
        """For each forecast whose outcome is known: its horizon, quantiles, baseline and truth."""
        found: list[tuple[object, ...]] = []
        for origin, fans in zip(self.origins, self.fans, strict=True):
            for rows, fan in zip(self.series, fans[BASELINE], strict=True):
                past = rows.only(rows.times <= origin)
                is_whole = np.isclose(rows.per_period, rows.values)
                truths = dict(
                    zip(rows.times[is_whole].round(9), rows.values[is_whole], strict=True)
                )
                known = [
                    i
                    for i, t in enumerate(fan.times)
                    if t in truths and np.isfinite(fan.quantiles[i]).all()
                ]
                if known and past.times.size:
                    ahead = np.round((fan.times[known] - past.times[-1]) / rows.series.period)
                    flat = flat_baseline(past, ahead.astype(int).tolist())
                    found += zip(
                        np.round((fan.times[known] - origin) / self.period).astype(int) - 1,
                        fan.quantiles[known],
                        flat,
                        map(truths.get, fan.times[known]),
                        strict=True,
                    )
        horizons, own, flat, truth = (np.array([each[i] for each in found]) for i in range(4))
        return horizons, own, flat, truth

    def scores(self) -> tuple[Scores, dict[int, Scores]] | None:
        """Of all, and by horizon."""
        horizons, *columns = self.scored()
        if not horizons.size:
            return None
        by_horizon = {
            int(h): Scores.of(*(x[horizons == h] for x in columns)) for h in np.unique(horizons)
        }
        return Scores.of(*columns), by_horizon


def forecast(
    scenario: Scenario,
    setup: Setup,
    origins: list[float],
    weeks: int,
    with_what_ifs: bool,
    advance: Callable[[float], None],
) -> Forecasts:
    def of_variant(
        numbered: tuple[int, str],
    ) -> tuple[Filter, list[dict[str, list[Fan]]], list[str]]:
        number, name = numbered
        try:
            variant = _variant(scenario, setup, number, name)
            warnings: list[str] = []
            models = {BASELINE: variant.model}
            models |= _what_ifs(variant, warnings) if with_what_ifs else {}
            fans = []
            for particles in variant.at_origins(origins):
                warnings += _about_what_ifs(
                    variant, particles, models, setup.forecast.blend.get(name, {})
                )
                fans.append(_fans(variant, particles, models, weeks, warnings))
                advance(1)
        except SeirError as error:
            raise error.prefixed(f"in the variant '{name}': " * bool(name)) from None
        return variant, fans, warnings

    names = list(setup.forecast.blend) or [""]
    variants, fans, warnings = zip(
        *map_in_order(of_variant, enumerate(names), setup.workers), strict=True
    )
    setup.remarks.warn(
        *(text for own in warnings for text in own), *_about_losses(variants, origins)
    )
    blended = [
        {
            run: [Fan.blended(each) for each in zip(*(own[run] for own in alike), strict=True)]
            for run in alike[0]
        }
        for alike in zip(*fans, strict=True)
    ]
    return Forecasts(scenario, setup.series, origins, blended, variants[0].model.engine)


def _variant(scenario: Scenario, setup: Setup, number: int, name: str) -> Filter:
    """What a variant gives a value is neither estimated nor drawn in it."""
    changes = setup.forecast.blend.get(name, {})
    own, given = with_entries(scenario, changes), list(changes)
    held = displaced(own, [*(x.address for x in setup.fit.unknowns), *setup.table], given)
    fit = replace(setup.fit, unknowns=tuple(x for x in setup.fit.unknowns if x.address not in held))
    table = {address: values for address, values in setup.table.items() if address not in held}
    return Filter(replace(setup, table=table), without(own, given)[0], fit, number)


def _what_ifs(variant: Filter, warnings: list[str]) -> dict[str, Model]:
    found, shapes = {}, variant.model.system.lowering.shapes
    for name, opened in list(runs_of(variant.opened).items())[1:]:
        model = variant.model_of(opened)
        if (
            model.system.lowering.shapes == shapes
            and opened.time.start == variant.opened.time.start
        ):
            found[name] = model
        else:
            warnings.append(
                f"the what-if '{name}' is left out: with other stages or another start, it cannot "
                "go on from the present state."
            )
    return found


def _about_what_ifs(
    variant: Filter, particles: Particles, runs: Iterable[str], own_values: Iterable[str]
) -> Iterator[str]:
    """Values that mean something else in a forecast than in a run."""
    scenario = variant.scenario
    for run in filter(scenario.what_ifs.__contains__, runs):
        changed = with_entries(scenario, scenario.what_ifs[run])
        given = [
            address for address, _ in flattened(scenario.document, scenario.what_ifs[run].items())
        ]
        for name in displaced(changed, particles.logs, given):
            factor = math.exp(np.median(particles.logs[name]))
            yield (
                f"in '{run}', the new {name} is still multiplied by the drift that the data have "
                f"shown{'' if variant.setup.forecast.blend else f', now about {factor:.2g}'}. To "
                "change today's value by a share, use an intervention's 'scale'; to fix it, 'set'."
            )
        for address in displaced(changed, own_values, given):
            yield (
                f"in '{run}', {address} replaces the variants' own values, which may have an "
                "effect by itself. To change them all by a share, use an intervention's 'scale'."
            )


def _fans(
    variant: Filter, particles: Particles, models: dict[str, Model], weeks: int, warnings: list[str]
) -> dict[str, list[Fan]]:
    found: dict[str, list[Fan]] = {}
    week, first = week_of(variant.scenario), None
    for name, model in models.items():
        own = paths.paths(branch := particles.under(model), variant, weeks)
        where = "" if name == BASELINE else f"in '{name}': "
        if branch.lanes.failed.all():
            raise branch.lanes.first_error().prefixed(f"{where}every run failed. In the first: ")
        if branch.lanes.failed.mean() > _MANY_FAIL:
            cause = branch.lanes.first_error().cause
            warnings.append(f"{where}some runs failed, so the forecast may be biased: {cause}")
        first = first or own
        found[name] = [
            Fan(
                x.times,
                paths.quantiles(x.reports),
                paths.quantiles(paths.by_week(rows, x.reports, week)),
                paths.quantiles(paths.change(rows, x, base))[0],
            )
            for rows, x, base in zip(variant.setup.series, own, first, strict=True)
        ]
    return found


def _about_losses(variants: Sequence[Filter], origins: list[float]) -> Iterator[str]:
    """Reports that no variant could follow. After a few more, the filter has caught up."""
    rows, time = variants[0].setup.series[0], variants[0].scenario.time
    recent = origins[0] - _RECENT * rows.series.period
    lost = set.intersection(*(set(variant.lost) for variant in variants))
    if times := sorted(t for t in lost if t > recent):
        yield (
            f"the reports of {listing(map(time.describe, times), 3)} lay far outside what the "
            "model expected, so forecasts just after may be poor and too sure. Check those rows, "
            "or let values drift more."
        )
