"""Quasi-random draws of the uncertain inputs, which a baseline and its what-ifs share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seir_cli.diagnostics import distributions
from seir_cli.diagnostics.laws import Column, Law
from seir_cli.equations import variables
from seir_cli.errors import listing
from seir_cli.expressions.syntax import names_in
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.runtime.batch import Batch
from seir_cli.scenario import draws as table
from seir_cli.scenario.addresses import (
    entry_at,
    is_varied,
    locate,
    runs_of,
    with_entries,
    with_varied,
)
from seir_cli.scenario.build import build
from seir_cli.scenario.document import Section, Text
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.sections import uncertain

EXAMPLE = "Add a section like uncertain: {beta: 'uniform(0.2, 0.4)'}"
_BITS = 30


@dataclass(frozen=True)
class Piece:
    """A chunk's place among the others, and its points in the unit cube: one column a run."""

    index: int
    first_run: int
    points: Array


def pieces(dimensions: int, runs: int, size: int, seed: int) -> Iterator[Piece]:
    """A scrambled Sobol sequence, whose points do not depend on `size`."""
    sequence = None
    if dimensions:
        from scipy.stats import qmc

        sequence = qmc.Sobol(dimensions, bits=_BITS, rng=np.random.default_rng(seed))
    for index, first in enumerate(range(0, runs, size)):
        count = min(size, runs - first)
        points = np.empty((count, 0))
        if sequence:
            # SciPy objects to a first request that is not a power of 2, though any number is sound.
            points = np.concatenate([sequence.random(1), sequence.random(count - 1)])
        # The middle of each cell: a share of exactly 0 would be an infinite value.
        yield Piece(index, first, points.T + 0.5 ** (_BITS + 1))


@dataclass(frozen=True)
class Variant:
    """One run of a scenario: as `written`, and with the addresses of its `laws` left `open`.

    `rows` says which coordinate of a point each of the laws takes.
    """

    written: Scenario
    open: Scenario
    laws: dict[str, Law | Column]
    rows: list[int]

    def values(self, points: Array) -> Array:
        pairs = zip(self.laws.values(), points[self.rows], strict=True)
        return np.array([law.quantiles(row) for law, row in pairs]).reshape(-1, points.shape[1])


def variants(scenario: Scenario) -> dict[str, Variant]:
    """The baseline and its what-ifs. A value that a what-if gives is not drawn in it."""
    columns, found = distributions.columns(scenario), {}
    addresses = [*scenario.uncertain, *columns]
    opened = runs_of(with_varied(scenario, addresses))
    for name, written in runs_of(scenario).items():
        given: dict[str, Law | Column] = {**distributions.laws(written), **columns}
        laws = {
            address: law
            for address, law in given.items()
            if is_varied(opened[name], address) or _rests_on_itself(scenario, address)
        }
        rows = [addresses.index(address) for address in laws]
        found[name] = Variant(written, with_varied(opened[name], laws), laws, rows)
    return found


def _rests_on_itself(scenario: Scenario, address: str) -> bool:
    """With `R0: normal(R0, 0.3)`, a new value for R0 moves its distribution."""
    path = locate(scenario.document, address, None)
    return path[0] in ("parameters", "model") and any(
        locate(scenario.document, other, None) == path
        and path[-1] in distributions.names_behind(scenario, written)
        for other, written in scenario.uncertain.items()
    )


def with_settled(scenario: Scenario, settled: Iterable[str]) -> Scenario:
    """The scenario without the distributions and draws of addresses that were given a value."""
    settled = [address for address in settled if not _rests_on_itself(scenario, address)]
    changed, fixed = without(scenario, settled)
    notices = (f"{address} was given a value, so it is not drawn." for address in fixed)
    return replace(changed, notices=(*changed.notices, *notices))


def without(scenario: Scenario, addresses: Sequence[str]) -> tuple[Scenario, list[str]]:
    """The scenario that draws none of these, and those of them that it did draw."""
    kept = without_columns(scenario, addresses)
    gone = [address for address in _columns(scenario) if address not in _columns(kept)]
    if uncertain_gone := displaced(scenario, scenario.uncertain, addresses):
        section = kept.document.section("uncertain")
        rest = Section(dict(uncertain.flattened(section)), section.place).without(*uncertain_gone)
        kept = build(kept.document.put(["uncertain"], rest), scenario.stem, scenario.notices)
    return kept, [*uncertain_gone, *gone]


def without_columns(scenario: Scenario, addresses: Sequence[str]) -> Scenario:
    columns = _columns(scenario)
    if not (gone := displaced(scenario, columns, addresses)):
        return scenario
    kept = {address: values for address, values in columns.items() if address not in gone}
    return replace(scenario, document=table.with_table(scenario.document, kept))


def _columns(scenario: Scenario) -> dict[str, Array]:
    is_read = isinstance(scenario.document.entries.get(table.KEY), Section)
    return table.read(scenario.document, []) if is_read else {}


def displaced(scenario: Scenario, names: Iterable[str], addresses: Sequence[str]) -> list[str]:
    """The names whose draws the values at these addresses would displace, as in a what-if."""
    document = scenario.document
    names = [name for name in names if table.is_address(document, name)]
    by_path = {locate(document, a, None): (a, entry_at(scenario, a)) for a in addresses}
    given = {address: entry for address, entry in by_path.values() if entry is not None}
    if not names or not given:
        return []
    settled = with_entries(with_varied(scenario, names), given)
    return [name for name in names if not is_varied(settled, name)]


def warnings(scenario: Scenario, drawn: Sequence[str], batches: Iterable[Batch]) -> Iterator[str]:
    """Warnings of draws that do more, or less, than is likely meant. `batches` vary them."""
    used = g.symbols_in(*(node for batch in batches for node in _what_matters(batch)))
    for address in drawn:
        # A fit also estimates what only its data show, such as the share that is reported.
        is_of_a_fit = "fit" in scenario.document and address not in scenario.uncertain
        if variables.varied(address) not in used and not is_of_a_fit:
            yield (
                f"'{address}' is drawn to no effect: nothing uses it, or what does is drawn "
                "by itself or switched off."
            )
        written = scenario.parameters.get(address)
        if written and address not in scenario.uncertain and (used_names := names_in(written)):
            yield f"'{address}' is drawn, so it does not follow {listing(used_names)}."
        if not isinstance(entry_at(scenario, address), Text | None):
            yield (
                f"'{address}' is drawn as one number, which replaces its whole table. To keep "
                "the table, multiply it by a parameter and draw that."
            )
    opened = with_varied(scenario, drawn)
    yield from (notice for notice in opened.notices if notice not in scenario.notices)


def _what_matters(batch: Batch) -> Iterator[Node]:
    system = batch.system
    yield from (system.end, *system.solver.values())
    yield from (*system.initial.values(), *system.derivatives.values())
    yield from (*system.comparisons, *batch.metrics.deferred.values())
    yield from (metric.value for metric in batch.metrics.by_name.values())
    yield from (option for plan in system.interventions for option in plan.options.values())
    yield from (*(move.rate for move in system.moves), *(x.value for x in system.assignments))
    for probe in batch.probes:
        yield from (value for value in vars(probe).values() if isinstance(value, Node))
