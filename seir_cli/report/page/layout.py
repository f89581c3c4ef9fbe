"""The page, from its title to the scenario to download."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from seir_cli.report import number
from seir_cli.report.document import Picture, Severity, Table
from seir_cli.report.page import charts, live
from seir_cli.report.page.findings import DIGITS, change_from_baseline
from seir_cli.report.page.markup import Content, Markup, joined, tag
from seir_cli.report.render import html
from seir_cli.report.views import opening
from seir_cli.scenario import draws
from seir_cli.scenario.addresses import locate
from seir_cli.scenario.document import to_yaml
from seir_cli.scenario.records import BASELINE, Scenario
from seir_cli.studies.run.study import Run
from seir_cli.studies.sliders import Slider
from seir_cli.version import __version__

_PARTS = {"start": "start", "end": "end", "scale": "factor on", "set": "value of"}
_ONLY_A_DELAY = "Where an outbreak is not over when the run ends, a change may be only a delay."
_MOST_DRAWS = 1000


@dataclass
class Part:
    """A section that does not follow the sliders. `pictures` come with their descriptions."""

    title: str
    blocks: list[str | Table]
    pictures: list[tuple[Picture, str]] = field(default_factory=list)


class Page:
    def __init__(self, runs: Mapping[str, Run], sliders: Sequence[Slider]) -> None:
        self._runs, self._sliders = runs, sliders
        self._scenario = scenario = runs[BASELINE].scenario
        ends = [x.high for x in sliders if locate(scenario.document, x.address, None)[0] == "time"]
        ends += [x.times[-1] + x.scenario.time.days_after(scenario.time) for x in runs.values()]
        end = float(max(ends))
        self._charts = charts.Charts(runs, end)
        self._own = charts.of_baseline(runs[BASELINE])
        self._compared = charts.of_what_ifs(runs) if len(runs) > 1 else []
        self.script = live.script(runs, sliders, [*self._own, *self._compared], end)

    def text(
        self, remarks: Mapping[str, Severity], findings: Iterable[Content], parts: Sequence[Part]
    ) -> str:
        scenario, script = self._scenario, self.script.text
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        head = tag(
            "head",
            tag("meta", charset="utf-8"),
            tag(
                "meta",
                http_equiv="Content-Security-Policy",
                content=f"{policy}script-src 'sha256-{digest}'",
            ),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("title", scenario.name),
            tag("style", Markup(live.asset("page.css"))),
        )
        system = self._runs[BASELINE].system
        facts = opening.population(system), opening.period(system), opening.method(scenario)
        introduction = tag("p", scenario.description), tag("p.note", " ".join(facts))
        main = tag(
            "main",
            self._findings(remarks, findings),
            self._results(),
            self._remarks(remarks),
            map(self._part, parts),
        )
        header = tag("header", tag("h1", scenario.name), introduction)
        body = tag("body", header, main, self._footer(), tag("script", Markup(script)))
        return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"

    def _heading(self, title: str) -> Markup:
        mark = None if self.script.obstacle else tag("span.fixed", "does not follow the sliders")
        return tag("h2", title, " ", mark)

    def _findings(self, remarks: Mapping[str, Severity], findings: Iterable[Content]) -> Markup:
        items = [tag("li", text) for text in findings]
        if count := list(remarks.values()).count(Severity.WARNING):
            link = tag("a", "a warning" if count == 1 else f"{count} warnings", href="#warnings")
            items.append(tag("li", "These results come with ", link, "."))
        return tag("section.findings", self._heading("Findings"), tag("ul", items))

    def _results(self) -> Markup:
        draw, has_what_ifs = self._charts.draw, bool(self._compared)
        notes = ["Curves add up all groups."] if self._scenario.groups else []
        if policies := self._charts.policies(BASELINE):
            notes.append(f"Shading shows when a policy acts: {', '.join(policies)}.")
        results: list[Content] = [
            tag("h2", "The baseline" if has_what_ifs else "The run"),
            map(draw, self._own),
            tag("p.note", " ".join(notes)) if notes else None,
            [tag("h2", "What-ifs"), map(draw, self._compared)] if has_what_ifs else None,
            self._charts.timeline() if has_what_ifs or policies[1:] else None,
            tag("h2", "Figures"),
            self._metrics(),
            tag("p.note", _ONLY_A_DELAY) if has_what_ifs else None,
        ]
        if obstacle := self.script.obstacle:
            return tag("section", tag("p.note", f"This page has no sliders: {obstacle}."), results)
        return tag("section.live", self._controls(), tag("div", results))

    def _controls(self) -> Markup:
        kept = "A what-if keeps any value that it sets itself." if self._compared else None
        return tag(
            "div.controls",
            tag("h2", "Try other values"),
            tag(
                "noscript",
                tag("p.note", "The sliders need JavaScript. Open this file in a browser."),
            ),
            tag("p", id="status", role="status"),
            (self._slider(index, slider) for index, slider in enumerate(self._sliders)),
            tag("button", "Reset", id="reset", type="button", disabled=""),
            tag(
                "p.note.screen", "Point at a chart, or use the arrow keys on it, for values. ", kept
            ),
        )

    def _slider(self, index: int, slider: Slider) -> Markup:
        title, address = _title(self._scenario, slider.address), slider.address
        details = [address] * (title != address)
        details += [f"{slider.formula} until moved"] if slider.formula else []
        common = {"autocomplete": "off", "disabled": ""}
        return tag(
            "div.slider",
            tag("label", title, tag("small", " · ".join(details), tag("time")), for_=f"s{index}"),
            tag("input", type="text", value=f"{slider.value:.6g}", aria_label=title, **common),
            tag(
                "input",
                type="range",
                id=f"s{index}",
                name=address,
                min=slider.low,
                max=slider.high,
                step="any",
                value=slider.value,
                **common,
            ),
        )

    def _metrics(self) -> Markup:
        headers = (tag("th", name, scope="col") for name in ["", *self._runs])
        rows = (
            tag("tr", tag("th", self._scenario.label(name), scope="row"), self._cells(name))
            for name in self._runs[BASELINE].metrics
        )
        return _scrolling(
            tag("table.metrics", tag("thead", tag("tr", headers)), tag("tbody", rows))
        )

    def _cells(self, metric: str) -> Iterator[Markup]:
        is_moment = self._scenario.is_moment(metric)
        for name, run in self._runs.items():
            value = run.metrics[metric]
            figure = tag(
                "span",
                "never" if value is None and is_moment else number(value, DIGITS),
                data_metric=metric if name == BASELINE else None,
                data_value="" if value is None else value,
            )
            date = run.scenario.time.date_of(value) if is_moment and value is not None else None
            text = change_from_baseline(self._runs, name, metric)
            difference = None if name == BASELINE else tag("small", text)
            yield tag(
                "td",
                figure,
                tag("small", str(date or "")),
                difference,
                data_name=metric,
                data_run=name,
            )

    def _remarks(self, remarks: Mapping[str, Severity]) -> Markup | None:
        items = [tag("li", tag("b", f"{kind}: "), text) for text, kind in remarks.items()]
        heading = self._heading("Warnings and notes")
        return tag("section", heading, tag("ul.warnings", items), id="warnings") if items else None

    def _part(self, part: Part) -> Markup:
        pictures = (
            _scrolling(Markup(html.image(picture, text))) for picture, text in part.pictures
        )
        return tag("section", self._heading(part.title), pictures, _blocks(part.blocks))

    def _footer(self) -> Markup:
        scenario = self._scenario
        document, how = scenario.document, "as written"
        table = draws.read(document, []) if draws.KEY in document else {}
        if (count := max(map(len, table.values()), default=0)) > _MOST_DRAWS:
            rows = np.linspace(0, count - 1, _MOST_DRAWS).astype(int)
            document = draws.with_table(document, {name: x[rows] for name, x in table.items()})
            how = f"with {_MOST_DRAWS:,} of its {count:,} draws"
        encoded = base64.b64encode(to_yaml(document).encode(errors="replace")).decode()
        link = tag(
            "a",
            "Download the scenario",
            download="scenario.yaml",
            href=f"data:application/yaml;base64,{encoded}",
        )
        return tag(
            "footer",
            tag("p", f"Source: {scenario.source}") if scenario.source else None,
            tag("p", f"Made by seir {__version__}."),
            tag("p.screen", link, f", {how}, and repeat it with seir run scenario.yaml."),
        )


def _title(scenario: Scenario, address: str) -> str:
    match locate(scenario.document, address, None):
        case ("interventions", policy, key, *changed):
            return f"{policy}: " + " ".join([_PARTS.get(key, key), *map(scenario.label, changed)])
        case ("initial", name):
            return f"{scenario.label(name)} at the start"
        case ("parameters", name) | ("model", "define", name):
            return scenario.label(name)
    return address


def _scrolling(wide: Markup) -> Markup:
    return tag("div.wide", wide)


def _blocks(blocks: Iterable[str | Table]) -> Markup:
    return joined(
        _scrolling(Markup(html.block(each)))
        if isinstance(each, Table)
        else Markup(html.block(each))
        for each in blocks
    )
