"""Quasi-random draws of the uncertain inputs, which a baseline and its what-ifs share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from seir_cli.diagnostics import distributions
from seir_cli.diagnostics.distributions import Law
from seir_cli.equations import variables
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array, Node
from seir_cli.runtime.batch import Batch
from seir_cli.scenario.addresses import entry_at, is_varied, locate, runs_of, with_varied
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
    laws: dict[str, Law]
    rows: list[int]

    def values(self, points: Array) -> Array:
        pairs = zip(self.laws.values(), points[self.rows], strict=True)
        return np.array([law.quantiles(row) for law, row in pairs]).reshape(-1, points.shape[1])


def variants(scenario: Scenario) -> dict[str, Variant]:
    """The baseline and its what-ifs. A value that a what-if gives is not drawn in it."""
    addresses, found = list(scenario.uncertain), {}
    opened = runs_of(with_varied(scenario, addresses))
    for name, written in runs_of(scenario).items():
        laws = {
            address: law
            for address, law in distributions.laws(written).items()
            if is_varied(opened[name], address) or _rests_on_itself(scenario, address)
        }
        rows = [addresses.index(address) for address in laws]
        found[name] = Variant(written, with_varied(opened[name], laws), laws, rows)
    return found


def _rests_on_itself(scenario: Scenario, address: str) -> bool:
    """With `R0: normal(R0, 0.3)`, a new value for R0 moves its distribution."""
    path = locate(scenario.document, address, None)
    names = distributions.names_behind(scenario, scenario.uncertain[address])
    return path[0] in ("parameters", "model") and path[-1] in names


def with_settled(scenario: Scenario, settled: Iterable[str]) -> Scenario:
    """The scenario without the distributions of those addresses that were given a value."""
    document = scenario.document
    paths = {locate(document, address, None) for address in settled}
    fixed = [
        address
        for address, written in scenario.uncertain.items()
        if locate(document, address, written.place) in paths
        and not _rests_on_itself(scenario, address)
    ]
    section = document.section("uncertain")
    kept = Section(dict(uncertain.flattened(section)), section.place).without(*fixed)
    notices = [*scenario.notices, *(f"{a} was given a value, so it is not drawn." for a in fixed)]
    return build(document.put(["uncertain"], kept), scenario.stem, notices) if fixed else scenario


def warnings(scenario: Scenario, batches: Iterable[Batch]) -> Iterator[str]:
    """Warnings of draws that do more, or less, than is likely meant. `batches` vary them."""
    used = g.symbols_in(*(node for batch in batches for node in _what_matters(batch)))
    for address in scenario.uncertain:
        if variables.varied(address) not in used:
            yield (
                f"'{address}' is drawn to no effect: nothing uses it, or what does is drawn "
                "by itself or switched off."
            )
        if not isinstance(entry_at(scenario, address), Text | None):
            yield (
                f"'{address}' is drawn as one number, which replaces its whole table. To keep "
                "the table, multiply it by a parameter and draw that."
            )
    opened = with_varied(scenario, scenario.uncertain)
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
