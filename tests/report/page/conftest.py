import shutil

import pytest

from tests.report.page.reader import Reader, write


@pytest.fixture(scope="package")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH; install Debian's package")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="package")
def tab(browser):
    """Shared, since a new one takes longer than most tests."""
    return Reader(browser.new_page())


@pytest.fixture
def reader(tab):
    """No page may raise an error, or ask for anything but itself."""
    tab.errors.clear()
    tab.requests.clear()
    tab.page.set_viewport_size({"width": 1280, "height": 900})
    yield tab
    assert tab.errors == []
    asked = [url for url in tab.requests if not url.startswith("data:")]
    assert all(url.startswith("file:") and url.endswith("/report.html") for url in asked), asked


@pytest.fixture(scope="package")
def without_script(browser):
    return browser.new_page(java_script_enabled=False)


@pytest.fixture
def show(reader, tmp_path):
    return lambda scenario, sliders=None: reader.open(write(scenario, tmp_path, sliders))
