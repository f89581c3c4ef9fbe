"""A page in Chromium, used as its reader uses it."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import pytest

from seir_cli import limits
from seir_cli.api.results import ScenarioWarning
from seir_cli.scenario.records import BASELINE

_SLIDE = """([name, value]) => {
  const range = document.getElementsByName(name)[0];
  range.value = value;
  range.dispatchEvent(new Event("input"));
  return +range.value;
}"""
_SLIDERS = """all => all.map(x => [x.name, [+x.min, +x.value, +x.max]])"""
_METRICS = """all => all.map(x => {
  return [x.parentNode.dataset.run, x.parentNode.dataset.name, x.dataset.value];
})"""


def write(scenario, folder, sliders=None):
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
        scenario.report(sliders=sliders, workers=1).save(folder)
    return folder / "report.html"


def results(scenario, values=()):
    """By run, as Python gives them."""
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
        result = scenario.with_values(dict(values)).run(what_ifs=True)
    return {BASELINE: result, **result.what_ifs}


@dataclass
class Reader:
    page: Any
    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)

    def __post_init__(self):
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        # What the page's own policy blocks is told only to the console.
        self.page.on("console", lambda message: self.errors.append(message.text))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def open(self, path):
        self.page.goto(path.as_uri())
        self._wait()
        return self

    def _wait(self):
        from playwright.sync_api import expect

        expect(self.page.locator("#status", has_text="Working…")).to_have_count(0, timeout=120_000)

    def status(self):
        self._wait()
        return self.page.text_content("#status")

    def sliders(self):
        """The low end, the value and the high end of each."""
        return dict(self.page.eval_on_selector_all("input[type=range]", _SLIDERS))

    def slide(self, values):
        taken = {name: self.page.evaluate(_SLIDE, [name, x]) for name, x in values.items()}
        assert taken == pytest.approx(values, rel=1e-13), "a slider did not take its value"

    def box(self, address):
        return self.page.locator(f'.slider:has([name="{address}"]) input[type=text]')

    def metrics(self):
        self._wait()
        cells = "td[data-name][data-run] > span[data-value]"
        found = self.page.eval_on_selector_all(cells, _METRICS)
        return {(run, name): float(text) if text else None for run, name, text in found}

    def assert_shows(self, scenario, values=()):
        runs = results(scenario, values).items()
        expected = {(run, name): x for run, each in runs for name, x in each.metrics.items()}
        assert expected
        found = self.metrics()
        assert found.keys() == expected.keys()
        for key, x in expected.items():
            near = None if x is None else pytest.approx(x, rel=1e-6)
            assert found[key] == near, f"{key}: {found[key]}, not {x}. {self.status()}"

    def assert_follows(self, scenario, values):
        self.slide(values)
        self.assert_shows(scenario, values)


def moved(sliders):
    """Each a fifth of the way to its further end."""
    return {
        name: float(f"{x + (max(low, high, key=lambda end: abs(end - x)) - x) / 5:.6g}")
        for name, (low, x, high) in sliders.items()
    }


def within(case):
    """Sliders for a generated scenario, and a valid value for each."""
    policies = case.document.get("interventions", {}).items()
    off = {name for name, policy in policies if not policy.get("enabled", True)}
    sliders = {x: ends for x, ends in case.ranges.items() if x.partition(".")[0] not in off}
    sliders = dict(list(sliders.items())[: limits.SLIDERS])
    return sliders, {x: float(f"{a + 0.37 * (b - a):.6g}") for x, (a, b) in sliders.items()}
