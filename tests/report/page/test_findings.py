"""What a page says, and what it refuses, read without a browser."""

import base64
import html
import re

import numpy as np
import pytest

import seir_cli
from seir_cli import InputError
from seir_cli.report.page.charts import outline
from tests.kit import meter

pytestmark = pytest.mark.filterwarnings("ignore::seir_cli.ScenarioWarning")


@pytest.fixture
def page(tmp_path):
    def written(scenario):
        scenario.report().save(tmp_path / "page")
        return html.unescape((tmp_path / "page" / "report.html").read_text("utf-8"))

    return written


def test_a_what_if_that_moves_only_moments_is_told_by_them(page):
    sections = {"metrics": {"full": "first_time(x > 150)"}, "what_if": {"fast": {"p": 3}}}
    assert "“fast”?</b> full: day 50, against never." in page(seir_cli.loads(meter(**sections)))


def test_an_interval_is_given_only_for_what_every_run_has(page):
    metrics = {"then": "at(x, first_time(x > 90))", "last": "final(x) / 100"}
    text = page(seir_cli.loads(meter(metrics=metrics, uncertain={"p": "uniform(0.5, 1.5)"})))
    assert "<li>then: 90.</li>" in text
    ends = re.search(r"last: 1; with uncertain values drawn, (\S+) to (\S+) in 95%", text).groups()
    assert list(map(float, ends)) == pytest.approx([0.525, 1.475], abs=0.01)


def test_with_the_only_uncertain_value_given_there_are_no_bands(page):
    scenario = seir_cli.loads(meter(uncertain={"p": "uniform(0, 2)"})).with_values({"p": 3})
    text = page(scenario)
    assert "is at its highest, 300, when the run ends" in text
    assert "<h2>Uncertainty" not in text


def test_values_that_are_not_the_fit_s_are_pointed_out(page):
    caveat, scenario = "not those of the best fit", seir_cli.load("boarding_school")
    assert caveat in page(scenario)
    text = page(scenario.fit(posterior=True).scenario)
    assert "with 1,000 of its 16,384 draws" in text
    assert len(text) < 500_000
    assert caveat not in page(scenario.fit().scenario)
    download = base64.b64decode(re.search(r"application/yaml;base64,([^\"]*)", text)[1]).decode()
    assert seir_cli.loads(download).name == scenario.name


def test_a_key_that_is_left_out_cannot_slide_beside_what_it_follows():
    pause = {"pause": {"start": 10, "duration": 30, "scale": {"p": 0}}}
    scenario = seir_cli.loads(meter(interventions=pause))
    with pytest.raises(InputError, match=r"leaves 'pause\.end' to follow 'pause\.start'"):
        scenario.report(sliders={"pause.start": (0, 20), "pause.end": (30, 60)})
    assert scenario.report(sliders={"p": (0, 2), "pause.end": (30, 60)}).summary["live"]


def test_moments_are_compared_by_the_calendar(page):
    sections = {"time": {"start": "2020-03-01", "end": 100}, "metrics": {"m": "first_time(x > 50)"}}
    scenario = seir_cli.loads(meter(what_if={"early": {"time.start": "2020-02-10"}}, **sections))
    assert "<small>2020-03-31</small><small>-20</small>" in page(scenario)


def test_no_spike_is_thinned_away():
    values = np.zeros(36_501)
    values[[7, 20_011]] = 5, -3
    rows = outline(values)
    assert {0, 7, 20_011, 36_500} <= set(rows.tolist())
    assert len(rows) < 1300
