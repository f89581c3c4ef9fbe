"""What every command does first: load the scenario as the command line changes it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from seir_cli.commands.options import Output, pairs
from seir_cli.errors import Place

if TYPE_CHECKING:
    from seir_cli.report import Report
    from seir_cli.scenario.records import Scenario

DEFAULT_SCENARIO = "brazos"


def load(
    name: str | None,
    changes: list[str] | None = None,
    metrics: list[str] | None = None,
    method: str | None = None,
    step: str | None = None,
) -> Scenario:
    from dataclasses import replace

    from seir_cli.reproduction.default_metrics import with_infections
    from seir_cli.scenario import addresses, catalog, loader

    written = [(a, value, f"--set {a}={value}") for a, value in pairs("--set", changes).items()]
    for key, value in ("method", method), ("step", step):
        if value is not None:
            written.append((f"solver.{key}", value, f"--{key} {value}"))
    entries = [(a, addresses.read_value(v, Place.of_option(flag))) for a, v, flag in written]
    scenario = loader.load(name or catalog.scenarios()[DEFAULT_SCENARIO], entries)
    if metrics:
        scenario = addresses.with_metrics(scenario, pairs("--metric", metrics), "--metric")
    if name is None:
        notice = f"no scenario was named, so this is the bundled '{DEFAULT_SCENARIO}'."
        scenario = replace(scenario, notices=(notice, *scenario.notices))
    return with_infections(scenario)


def introduce(report: Report, scenario: Scenario, what_ifs: bool = False) -> None:
    """Validates the scenario, passes on what there is to say of it, and records it."""
    from seir_cli.diagnostics import review
    from seir_cli.scenario.document import to_plain

    warnings = review.review(scenario, what_ifs)
    report.notice(*review.notices(scenario))
    report.warn(*warnings)
    report.scenario = to_plain(scenario.document)


@contextmanager
def reporting(
    command: str, scenario: Scenario, output: Output, writes: Iterable[str], what_ifs: bool = False
) -> Iterator[Report]:
    """A report on an introduced scenario; its files appear only if the block succeeds."""
    from seir_cli.report import Report

    with Report(command, scenario.stem, writes=writes, **output._asdict()) as report:
        introduce(report, scenario, what_ifs)
        yield report
