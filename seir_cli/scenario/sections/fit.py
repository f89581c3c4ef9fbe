"""The `fit` section: what is observed, where its data are, and what is estimated."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from seir_cli import limits
from seir_cli.data.cells import Sheet
from seir_cli.data.formats import frames
from seir_cli.data.options import Calendar, Dated, ReadOptions
from seir_cli.errors import InputError, Place, shorten
from seir_cli.expressions.syntax import Call, Number, names_in, names_reached
from seir_cli.scenario import values
from seir_cli.scenario.addresses import locate, refuse_count, takes_numbers
from seir_cli.scenario.document import Entry, Items, Section, Text, as_text, as_texts
from seir_cli.scenario.records import Distribution, Scenario, Setting
from seir_cli.scenario.sections import uncertain

LOSSES = ("squares", "poisson", "negbin")
_OPTION_KEYS = ("date_column", "date_format", "weeks", "dated", "count", "sum")
SOURCE_KEYS = ("data", "where", *_OPTION_KEYS)
FIT_KEYS = (*SOURCE_KEYS, "from", "to", "observe", "estimate", "priors", "loss")
OVERDISPERSION = "overdispersion"
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
SERIES_KEYS = ("column", "weight", "cumulative", *SOURCE_KEYS)


@dataclass(frozen=True)
class Source:
    """A file and its rows. The `borrowed` keys of `where` were written for another file."""

    data: str = ""
    options: ReadOptions = field(default_factory=ReadOptions)
    borrowed: frozenset[str] = frozenset()
    place: Place | None = field(default=None, compare=False)

    @property
    def where(self) -> Mapping[str, str]:
        return self.options.where

    def selecting(self, where: Mapping[str, str], borrowed: frozenset[str]) -> Source:
        return replace(self, options=replace(self.options, where=where), borrowed=borrowed)


@dataclass(frozen=True)
class Observed:
    """`cumulative` says that the column is a running total, whose gains `new(...)` is to match."""

    expression: Setting
    column: str
    weight: float
    source: Source
    cumulative: bool = False


@dataclass(frozen=True)
class Unknown:
    address: str
    low: Text
    high: Text


@dataclass(frozen=True)
class Fit:
    """`first` and `last` are `from` and `to`, as written."""

    observed: tuple[Observed, ...]
    unknowns: tuple[Unknown, ...]
    priors: dict[str, Distribution]
    loss: str
    first: str
    last: str
    shared_data: str
    place: Place
    notices: tuple[str, ...] = ()
    refresh: bool = False
    frame: Sheet | None = None  # Stands for the file `frames.NAME`.


def read_fit(scenario: Scenario) -> Fit:
    """Checks all that can be checked without the data."""
    example = "fit: {data: cases.csv, observe: {I: cases}, estimate: {beta: [0, 2]}}"
    scenario.document.require("fit", "a scenario that is to be fitted", example)
    section = scenario.document.section("fit")
    section.allow(FIT_KEYS, "'fit'")
    shared = _source(section, Source(place=section.place))
    observe = _filled(section, "observe", "observe: {new(infection): cases}")
    estimate = _filled(section, "estimate", "estimate: {beta: [0, 2]}")
    loss = section.text("loss", LOSSES[0]).lower()
    if "loss" in section:
        values.check_known(loss, LOSSES, "a loss", section.place_of("loss"))
    unknowns = _unknowns(scenario, estimate)
    return Fit(
        observed=tuple(_observed(scenario, observe, key, shared) for key in observe),
        unknowns=unknowns,
        priors=_priors(scenario, section.section("priors"), unknowns),
        loss=loss,
        first=section.text("from"),
        last=section.text("to"),
        shared_data=shared.data,
        place=section.place,
    )


def _filled(parent: Section, key: str, example: str) -> Section:
    parent.require(key, "'fit'", example)
    section = parent.section(key)
    if not 0 < len(section.entries) <= limits.FIT_ENTRIES:
        cause = f"'{key}' needs 1 to {limits.FIT_ENTRIES} entries."
        raise InputError(cause, parent.place_of(key), f"Write it like {example}.")
    return section


def _source(section: Section, shared: Source) -> Source:
    """What a series leaves out, it takes from the section as a whole."""
    where = section.section("where")
    own = {key: where.text(key) for key in where}
    kept = _without(shared.where, own)
    data = section.text("data", shared.data)
    is_other = bool(shared.data) and data != shared.data
    options = ReadOptions() if is_other else shared.options
    given: dict[str, Any] = {
        key: _option(section, key) for key in _OPTION_KEYS if section.text(key)
    }
    return Source(
        data=data,
        options=replace(options, where=kept | own, **given),
        borrowed=frozenset(kept if is_other else ()),
        place=section.place_of("data") if "data" in section else shared.place,
    )


def _option(section: Section, key: str) -> str | bool:
    text = section.text(key)
    if key in ("count", "sum", "cumulative"):
        if text.lower() not in _TRUTH:
            cause = f"'{key}' is '{shorten(text)}', but must be true or false."
            raise InputError(cause, section.place_of(key), f"Write {key}: true, or leave it out.")
        return _TRUTH[text.lower()]
    if choices := {"weeks": Calendar, "dated": Dated}.get(key):
        known = [choice.value for choice in choices]
        return choices(
            values.check_known(text.lower(), known, f"a choice of '{key}'", section.place_of(key))
        )
    return text


def _without(where: Mapping[str, str], keys: Mapping[str, str]) -> dict[str, str]:
    folded = {key.casefold() for key in keys}
    return {key: value for key, value in where.items() if key.casefold() not in folded}


def _observed(scenario: Scenario, observe: Section, key: str, shared: Source) -> Observed:
    expression = values.expression(Text(key, observe.place_of(key)), key)
    model = scenario.model
    known = [*model.compartments, *model.flows, *model.definitions, *scenario.parameters]
    for name in names_in(expression):
        kind = "a compartment, flow, definition or parameter"
        values.check_known(name, [*known, "N", "t", "pi"], kind, expression.place)
    entry = observe[key]
    series = entry if isinstance(entry, Section) else Section({"column": entry}, entry.place)
    series.allow(SERIES_KEYS, f"the series '{shorten(key)}'")
    if not series.text("column"):
        fix = f"Name the column of the data, like {shorten(key)}: cases."
        raise InputError(f"'{shorten(key)}' is matched to no column.", expression.place, fix)
    weight = _weight(as_text(series["weight"], "weight")) if "weight" in series else 1.0
    source = _source(series, shared)
    if source.options.count and source.options.sum:
        cause = "rows are either counted or added, but 'count' and 'sum' are both true."
        raise InputError(cause, expression.place, "Set one of them to false.")
    cumulative = bool(series.text("cumulative") and _option(series, "cumulative"))
    return Observed(expression, series.text("column"), weight, source, cumulative)


def _weight(written: Text) -> float:
    match values.expression(written, "weight").expr:
        case Number(value=weight):
            pass
        case Call(function="/", args=(Number(value=part), Number(value=whole))) if whole:
            weight = part / whole
        case _:
            weight = math.nan
    if not 0 < weight < math.inf:
        fix = "Write it like 5, 0.2 or 1/3."
        raise InputError("a weight must be a number above 0.", written.place, fix)
    return weight


def _unknowns(scenario: Scenario, estimate: Section) -> tuple[Unknown, ...]:
    found: dict[tuple[str, ...], Unknown] = {}
    for address in estimate:
        place, bounds = estimate.place_of(address), estimate[address]
        path = locate(scenario.document, address, place)
        refuse_count(scenario, address, place)
        is_of_run = path[0] in ("time", "solver") or path[::2] == ("interventions", "enabled")
        if is_of_run or not takes_numbers(scenario, address, place):
            fix = "Estimate a parameter, an initial value, or an intervention's time or strength."
            raise InputError(f"'{address}' is not a quantity of the model.", place, fix)
        if path in found:
            raise InputError(f"'{address}' is estimated twice.", place, "Keep one of them.")
        if not isinstance(bounds, Items) or len(bounds.items) != 2:
            fix = f"Write {address}: [lowest, highest]. The first guess is the scenario's value."
            raise InputError(f"'{address}' needs two bounds.", place, fix)
        low, high = as_texts(bounds, address)
        for bound in low, high:
            values.moment(bound, f"a bound of {address}")
        found[path] = Unknown(address, low, high)
    return tuple(found.values())


def _priors(
    scenario: Scenario, section: Section, unknowns: Sequence[Unknown]
) -> dict[str, Distribution]:
    """By the address as `estimate` spells it."""
    spelled = {locate(scenario.document, each.address, None): each.address for each in unknowns}
    estimated = {path[-1] for path in spelled if path[0] in ("parameters", "model")}
    found: dict[str, Distribution] = {}
    for name, written in uncertain.read(section).items():
        if name == "dispersion" and name not in scenario.parameters:
            fix = f"Give the prior of {OVERDISPERSION}, which is 1 / dispersion."
            raise InputError("the dispersion takes no prior itself.", written.place, fix)
        if name != OVERDISPERSION or name in spelled.values():
            if (path := locate(scenario.document, name, written.place)) not in spelled:
                fix = f"Add {name}: [lowest, highest] under 'estimate', or take the prior out."
                raise InputError(f"'{name}' has a prior, but is not estimated.", written.place, fix)
            name = spelled[path]
        if found.setdefault(name, written) is not written:
            raise InputError(f"'{name}' has two priors.", written.place, "Keep one of them.")
        used = [each for setting in written.arguments.values() for each in names_in(setting)]
        named = scenario.parameters | scenario.model.definitions
        for other in sorted(names_reached(used, named) & estimated):
            cause = f"the prior of '{name}' rests on '{other}', which is estimated."
            raise InputError(cause, written.place, "Write the prior with numbers.")
    return found


def with_data(fit: Fit, given: str | Sheet) -> Fit:
    """Another file in place of the shared one. Series with a file of their own keep it."""
    frame, data = (None, given) if isinstance(given, str) else (given, frames.NAME)
    place = Place(f"--data {shorten(data)}")
    files = {series.source.data for series in fit.observed}
    replaced = files.pop() if len(files) == 1 else fit.shared_data
    if files and replaced not in files:
        fix = "Change 'data' of each series in the scenario."
        raise InputError("every series names a file of its own.", place, fix)
    data = data if frame or "://" in data else Path(data).expanduser().absolute().as_posix()
    observed, notices = [], list(fit.notices)
    for series in fit.observed:
        source = series.source
        if source.data == replaced:
            borrowed = frozenset(source.where) if replaced else source.borrowed
            source = replace(source, data=data, borrowed=borrowed, place=place)
        else:
            notices.append(f"{series.expression.text} keeps its own data, {source.data}.")
        observed.append(replace(series, source=source))
    changed = replace(fit, observed=tuple(observed), shared_data=data, notices=tuple(notices))
    return replace(changed, frame=frame)


def with_where(fit: Fit, where: Mapping[str, str]) -> Fit:
    """Other rows for every series."""
    for key, value in where.items():
        written = {
            wanted.casefold()
            for series in fit.observed
            for name, wanted in series.source.where.items()
            if name.casefold() == key.casefold()
        }
        if len(written) > 1:
            cause = f"the series select different values of '{shorten(key)}'."
            fix = "Change 'where' of each series in the scenario."
            raise InputError(cause, Place(shorten(f"--where {key}={value}")), fix)
    observed = []
    for series in fit.observed:
        kept = _without(series.source.where, where)
        source = series.source.selecting(
            kept | dict(where), series.source.borrowed.intersection(kept)
        )
        observed.append(replace(series, source=source))
    return replace(fit, observed=tuple(observed))


def with_options(fit: Fit, options: ReadOptions) -> Fit:
    """Says how the shared file is read. What `options` leave open stays as it was."""
    given = {key: value for key in _OPTION_KEYS if (value := getattr(options, key))}
    if options.pools_rows:
        given |= {"count": options.count, "sum": options.sum}
    files = {series.source.data for series in fit.observed}
    observed = []
    for series in fit.observed:
        source = series.source
        if source.data == fit.shared_data or fit.shared_data not in files:
            source = replace(source, options=replace(source.options, **given))
        observed.append(replace(series, source=source))
    return replace(fit, observed=tuple(observed))


def to_section(fit: Fit) -> Section:
    """The section that `read_fit` reads back to the same fit."""

    def texts(given: Mapping[str, str]) -> dict[str, Entry]:
        return {key: Text(text, fit.place) for key, text in given.items() if text}

    def written(value: object) -> str:
        return "true" if value is True else str(value or "")

    def keys_of(source: Source) -> dict[str, Entry]:
        where = {key: Text(text, fit.place) for key, text in source.where.items()}
        options = {key: written(getattr(source.options, key)) for key in _OPTION_KEYS}
        rows = {"where": Section(dict(where), fit.place)} if where else {}
        return texts({"data": source.data}) | rows | texts(options)

    sources = [keys_of(series.source) for series in fit.observed]
    shared = {k: v for k, v in sources[0].items() if all(s.get(k) == v for s in sources)}
    observe: dict[str, Entry] = {}
    for series, source in zip(fit.observed, sources, strict=True):
        weight = "" if series.weight == 1 else repr(series.weight).removesuffix(".0")
        own = texts(
            {"column": series.column, "weight": weight, "cumulative": written(series.cumulative)}
        )
        own |= {key: value for key, value in source.items() if key not in shared}
        observe[series.expression.text] = Section(own, fit.place) if len(own) > 1 else own["column"]
    bounds: dict[str, Entry] = {u.address: Items((u.low, u.high), fit.place) for u in fit.unknowns}
    lists = {"observe": Section(observe, fit.place), "estimate": Section(bounds, fit.place)}
    if fit.priors:
        lists["priors"] = Section(texts({a: x.text for a, x in fit.priors.items()}), fit.place)
    span = texts({"from": fit.first, "to": fit.last})
    return Section(shared | span | lists | texts({"loss": fit.loss}), fit.place)
