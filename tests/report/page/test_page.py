"""What a reader can do with the page, and what it says when it cannot follow."""

import base64

import pytest

import seir_cli
from seir_cli import limits
from seir_cli.report import number
from seir_cli.report.page.live import asset
from seir_cli.report.views.metrics import change
from tests import kit
from tests.report.page.reader import results, write

SECTIONS = {
    "end": 100,
    "metrics": {"top": "peak(I)", "day": "peak_time(I)", "share": "final(R) / 1000"},
    "interventions": {"lockdown": {"start": 20, "end": 50, "scale": {"beta": 0.4}}},
    "what_if": {"none": {"lockdown.enabled": False}, "fast": {"beta": 0.5}},
}
SLIDERS = {"beta": (0.1, 0.6), "lockdown.start": (0, 40), "initial.I": (1, 50)}


def sir(**sections):
    return seir_cli.loads(kit.sir(**SECTIONS | sections))


@pytest.fixture(scope="module")
def scenario():
    return sir()


@pytest.fixture(scope="module")
def path(scenario, tmp_path_factory):
    return write(scenario, tmp_path_factory.mktemp("page"), SLIDERS)


@pytest.fixture
def opened(reader, path):
    return reader.open(path)


def assert_is_blank(reader):
    assert set(reader.metrics().values()) == {None}
    assert set(reader.page.locator("td[data-name] > *").all_text_contents()) <= {"-", ""}
    assert reader.page.locator("[data-series]:not([d=''])").count() == 0


def test_it_reads_without_javascript(without_script, scenario, path):
    page, expected = without_script, results(scenario)["baseline"].metrics
    page.goto(path.as_uri())
    assert "The sliders need JavaScript" in page.inner_text(".controls")
    assert page.locator("input:enabled, button:enabled").count() == 0
    assert page.locator(".findings li").first.is_visible()
    for name, value in expected.items():
        figure = page.locator(f"[data-metric={name}]")
        assert figure.inner_text() == number(value, 4)
        assert float(figure.get_attribute("data-value")) == pytest.approx(value, rel=1e-12)
    curves = page.locator("[data-series]").all()
    assert curves and all(curve.bounding_box()["width"] > 300 for curve in curves)


def test_it_asks_for_nothing_but_itself(opened, path):
    opened.slide({"beta": 0.4})
    assert [url for url in opened.requests if not url.startswith("data:")] == [path.as_uri()]
    links = opened.page.eval_on_selector_all(
        "[src], [href]", "all => all.map(x => x.getAttribute('src') ?? x.getAttribute('href'))"
    )
    assert links and all(link.startswith(("data:", "#")) for link in links)


def test_the_script_writes_numbers_as_python_does(reader):
    values = [0, 1, -2.5, 0.1, 1 / 3, 999.96, 9999.5, 16963370.2, 1e-4, 9.9996e-5, 3e-111, 1e15]
    ties = [12.125, 1000.5, 0.15625, 1.0005, 2.0625, 10.005, 0.12345]
    written = reader.page.evaluate(
        f"all => {{{asset('format.js')}; return all.map((x) => number(x))}}", values + ties
    )
    assert written == [number(x, 4) for x in values + ties]


def test_the_script_writes_changes_as_python_does(reader):
    pairs = [(1, 1), (1, 1.5), (8, 2), (1, 138.2), (0, 3), (1, 1e-4), (-2, -3), (None, 1), (5, 0)]
    cases = [[*pair, is_moment] for pair in pairs for is_moment in (False, True)]
    written = reader.page.evaluate(
        f"all => {{{asset('format.js')}; return all.map((x) => change(...x))}}", cases
    )
    assert written == [change(*case) for case in cases]


@pytest.mark.parametrize(
    "text", ["</script><img src=x>", "<!--<script>", "\"'><b id=x>&amp; `${x}` \\"]
)
def test_a_users_text_stays_text(show, text):
    scenario = sir(
        name=text,
        description=text,
        source=text,
        labels=dict.fromkeys(["I", "beta", "top", "infection"], text),
        interventions={text: SECTIONS["interventions"]["lockdown"]},
        what_if={text: {"gamma": 0.2}},
    )
    reader = show(scenario, {"beta": (0.1, 0.6), f"{text}.start": (0, 40)})
    page = reader.page
    assert page.title() == text
    for place in "h1", "header p", "footer p", ".slider label", ".keys", ".metrics tbody th":
        assert any(text in each for each in page.locator(place).all_text_contents()), place
    assert page.locator("script").count() == 1
    assert page.locator("#x, img:not([src^='data:'])").count() == 0
    reader.assert_follows(scenario, {"beta": 0.4, f"{text}.start": 11})


def test_names_that_javascript_has_a_use_for(show):
    names = ["constructor", "toString", "m", "function", "PAGE"]
    scenario = sir(
        beta=" * ".join(["0.3", *names]),
        parameters=dict.fromkeys(names, 1),
        metrics={"length": "peak(I)", "valueOf": "final(R)"},
        what_if={"__proto__": {"gamma": 0.2}},
    )
    reader = show(scenario, dict.fromkeys(names, (0.5, 2)))
    reader.assert_follows(scenario, dict.fromkeys(names, 1.1))


@pytest.mark.parametrize("text", ["", "fast", "1,500", "1/0", "1e999", "1/2/3", "2020-03-01"])
def test_text_that_is_no_number(opened, scenario, text):
    opened.box("beta").fill(text)
    assert opened.status() == "beta needs a number, like 0.25 or 1/7."
    assert_is_blank(opened)
    opened.box("beta").fill("2/5")
    assert opened.status() == ""
    opened.assert_shows(scenario, {"beta": 0.4})


def test_a_typed_value_may_lie_outside_the_range(opened, scenario):
    opened.box("beta").fill("0.9")
    assert opened.sliders()["beta"] == [0.1, 0.9, 0.9]
    opened.assert_shows(scenario, {"beta": 0.9})


def test_a_value_that_no_run_can_take(opened, scenario):
    opened.box("initial.I").fill("-5")
    assert opened.status().startswith("With these values: no result, because ")
    assert "undefined" not in opened.status()
    assert_is_blank(opened)
    opened.assert_follows(scenario, {"initial.I": 5})
    assert opened.status() == ""


def test_a_value_that_only_some_runs_cannot_take(opened):
    opened.box("lockdown.start").fill("70")
    assert opened.status().startswith("In baseline, fast: no result, because ")
    assert {run for (run, _), x in opened.metrics().items() if x is not None} == {"none"}


def test_a_metric_that_has_no_value(show):
    reader = show(sir(metrics={"odd": "log(gamma - 0.05) * final(R)"}), {"gamma": (0.01, 0.2)})
    reader.slide({"gamma": 0.02})
    assert "odd" in reader.status()
    assert_is_blank(reader)


def test_a_doubtful_result_says_so(show):
    reader = show(sir(solver={"method": "euler", "step": 1}), {"gamma": (0.05, 2)})
    reader.slide({"gamma": 1.5})
    assert "negative" in reader.status()


def test_work_that_takes_too_long_is_given_up(opened):
    opened.page.evaluate("() => { let now = 0; performance.now = () => (now += 5000) }")
    opened.slide({"beta": 0.4})
    assert "take too long for a page" in opened.status()
    assert_is_blank(opened)


def test_reset(opened, scenario):
    sliders, shown = opened.sliders(), opened.page.inner_html(".live > div:last-child")
    opened.slide({"lockdown.start": 5})
    opened.box("beta").fill("0.9")
    opened.box("initial.I").fill("many")
    opened.page.click("#reset")
    assert (opened.sliders(), opened.status()) == (sliders, "")
    assert opened.box("initial.I").input_value() == "1"
    assert opened.page.inner_html(".live > div:last-child") == shown
    opened.assert_shows(scenario)


def test_the_keyboard_alone(opened, scenario):
    press, focused = opened.page.keyboard.press, opened.page.locator(":focus")

    def tab_to(selector):
        for _ in range(20):
            press("Tab")
            if opened.page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("[name=beta]")
    press("ArrowRight")
    assert opened.box("beta").input_value() == "0.305"
    opened.assert_shows(scenario, {"beta": 0.305})
    press("End")
    opened.assert_shows(scenario, {"beta": 0.6})
    tab_to("#reset")
    press("Enter")
    opened.assert_shows(scenario)
    tab_to(".plot")
    assert "over time" in focused.get_attribute("aria-label")
    press("ArrowRight")
    assert opened.page.text_content(".chart time") == "day 2"
    assert opened.page.text_content(".keys b") == number(results(scenario)["baseline"]["S"][2], 4)


def test_long_words_do_not_widen_a_phones_page(reader, show):
    word = "Wordy" * 12
    reader.page.set_viewport_size({"width": 360, "height": 740})
    labels = dict.fromkeys(["I", "beta", "top"], word)
    show(sir(name=word, description=word, labels=labels, what_if={word: {"gamma": 0.2}}))
    assert reader.page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize(
    ("solver", "limit", "cause"),
    [
        ("lsoda", None, "this method or metric needs Python"),
        ("auto", "LIVE_BYTES", "the model is too large to run in a page"),
        ("auto", "LIVE_VALUES", "the model is too large to run in a page"),
    ],
)
def test_a_page_that_cannot_be_live_says_why(show, monkeypatch, solver, limit, cause):
    if limit:
        monkeypatch.setattr(limits, limit, 100)
    reader = show(scenario := sir(solver=solver), SLIDERS)
    assert f"This page has no sliders: {cause}." in reader.page.inner_text("main")
    assert reader.page.locator("input, .fixed").count() == 0
    reader.assert_shows(scenario)
    reader.page.locator(".plot").first.hover()
    assert reader.page.text_content(".chart time") == "day 50"
    assert reader.page.text_content(".keys b") == number(results(scenario)["baseline"]["S"][50], 4)


def test_the_downloaded_scenario_gives_the_same_results(reader, tmp_path):
    reader.open(write(seir_cli.load("regions").with_values({"time.end": 90}), tmp_path))
    link = reader.page.get_attribute("a[download='scenario.yaml']", "href")
    (saved := tmp_path / "scenario.yaml").write_bytes(base64.b64decode(link.partition(",")[2]))
    reader.assert_shows(seir_cli.load(saved))
