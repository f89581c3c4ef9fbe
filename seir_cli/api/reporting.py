"""What `Scenario.report` does: the runs, any fit and ensemble, and the page of them all."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from typing import Any, TypeAlias

from seir_cli.errors import InputError, SeirError
from seir_cli.report.document import Document, Host, Picture, Severity, Table
from seir_cli.report.figures import flow_diagram
from seir_cli.report.page.findings import findings
from seir_cli.report.page.layout import Page, Part
from seir_cli.report.views import check
from seir_cli.report.views import run as run_view
from seir_cli.reproduction import infection
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies import sliders
from seir_cli.studies.run.study import Run, simulate_all
from seir_cli.studies.values import value_at

FILES = ("report.html",)
Study: TypeAlias = Callable[[], Document]


class Within(Host):
    """For a study that is part of another: it shares the progress and the warnings."""

    def __init__(self, outer: Document) -> None:
        self._outer = outer

    def tell(self, severity: Severity, message: str) -> None:
        if severity is Severity.WARNING:
            self._outer.warn(message)

    def progress(
        self, task: str, total: float | None
    ) -> AbstractContextManager[Callable[[float], None]]:
        return self._outer.progress(task, total)


def run(
    document: Document,
    scenario: Scenario,
    ranges: Mapping[str, str],
    engine: str,
    fit: Study,
    ensemble: Study | None,
) -> None:
    asked = sliders.given(scenario, ranges) or sliders.written(scenario)
    runs, warnings = simulate_all(scenario, engine)
    document.warn(*warnings)
    chosen = asked or sliders.picked(scenario)
    page = Page(runs, chosen)
    parts = _of_runs(runs)
    caveats: list[str] = []
    if "fit" in scenario.document:
        parts.append(_fit(document, scenario, fit, caveats))
    spread = ensemble() if ensemble else None
    if spread:
        described = {
            "bands": "The compartments over time, with bands",
            "what_ifs": "Each what-if's difference from the baseline, with bands",
        }
        parts.append(Part("Uncertainty", _untitled(spread), _pictures(spread, described)))
    parts.append(_assumptions(runs[BASELINE]))
    document.write(
        FILES[0], page.text(document.remarks, [*caveats, *findings(runs, spread)], parts)
    )
    is_live = not page.script.obstacle
    document.fields |= run_view.fields(runs) | {
        "live": is_live,
        "sliders": [
            {"address": x.address, "low": x.low, "high": x.high, "value": x.value}
            for x in chosen
            if is_live
        ],
    }
    document.say(scenario.name)
    if is_live:
        rows = [(x.address, x.low, x.value, x.high) for x in chosen]
        document.table(["slider", "from", "starts at", "to"], rows)
    else:
        document.warn(f"the page has no sliders: {page.script.obstacle}.")


def _of_runs(runs: Mapping[str, Run]) -> list[Part]:
    schedule = Document("run")
    run_view.schedule_table(schedule, runs)
    return [Part("Schedule", schedule.blocks)] if schedule.blocks else []


def _fit(document: Document, scenario: Scenario, fit: Study, caveats: list[str]) -> Part:
    title = "Fit to the data"
    try:
        found = fit()
    except SeirError as error:
        document.warn(f"the page has no fit: {error}")
        return Part(title, ["There is no fit; see the warnings."])
    estimates: Any = found.fields["estimates"]
    if not all(
        math.isclose(value_at(scenario, a), x["value"], rel_tol=0.01) for a, x in estimates.items()
    ):
        caveats.append("These results use the values as written, not those of the best fit below.")
    blocks = [x for x in _untitled(found) if isinstance(x, Table) or "--posterior" not in x]
    apart = "This fit stands apart: the rest of the page uses the scenario's values as written."
    return Part(title, [apart, *blocks], _pictures(found, {"fit": "The data and the fitted model"}))


def _assumptions(run: Run) -> Part:
    checked = Document("check")
    check.show(checked, run.scenario)
    part = Part("Assumptions", checked.blocks[1:-1])
    if run.scenario.model.flows and len(run.compartments) <= flow_diagram.MOST_COMPARTMENTS:
        found = None
        with suppress(InputError):  # not every model has infections
            found = infection.infer(run.system)
        diagram = Picture("flows", lambda: flow_diagram.draw(run.system, found))
        part.pictures.append((diagram, "The compartments, and the flows between them"))
    return part


def _untitled(document: Document) -> list[str | Table]:
    """Its blocks, without the scenario's name that opens them."""
    first, *rest = document.blocks
    return [first.partition("\n")[2] if isinstance(first, str) else first, *rest]


def _pictures(document: Document, described: Mapping[str, str]) -> list[tuple[Picture, str]]:
    attached: Iterable[object] = document.attachments(pictures=True)
    pictures = (each for each in attached if isinstance(each, Picture))
    return [(each, described[each.name]) for each in pictures if each.name in described]
