"""The page of each bundled scenario."""

from pathlib import Path

import pytest

import seir_cli
from tests.report.page.reader import moved, write

NAMES = sorted(path.stem for path in (Path(__file__).parents[3] / "scenarios").glob("*.yaml"))
WITHOUT_PARAMETERS = {"sfu_euler": {"initial.u": (0, 1)}}
TEXTS = "table.metrics td > *, .grid i, .keys li"


@pytest.mark.parametrize("name", NAMES)
def test_a_page(reader, without_script, tmp_path, name):
    """All in one test, since writing the page takes most of the time."""
    scenario = seir_cli.load(name)
    path = write(scenario, tmp_path, WITHOUT_PARAMETERS.get(name))
    assert path.stat().st_size < 500_000
    reader.page.set_viewport_size({"width": 360, "height": 740})
    reader.open(path)
    assert reader.page.evaluate("document.documentElement.scrollWidth") <= 360
    without_script.goto(path.as_uri())
    written = without_script.locator(TEXTS).all_text_contents()
    assert reader.page.locator(TEXTS).all_text_contents() == written
    before, values = reader.metrics(), moved(reader.sliders())
    reader.assert_follows(scenario, values)
    assert reader.metrics() != before
