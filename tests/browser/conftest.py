import os
from contextlib import suppress

import pytest
from playwright.sync_api import Error, sync_playwright

from tests.browser.driver import SCREEN, Visitor, launch_chromium, serving


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        # The shell draws no window for each visitor. The benchmarks time the whole browser.
        chromium = launch_chromium(playwright, prefer=["chromium-headless-shell"])
        if chromium is None:
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop("no browser: install Chromium, or run `playwright install chromium`")
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    """One server for many tests. It is in shared mode, so each new visitor starts with nothing."""
    with serving(tmp_path_factory.mktemp("server"), "--public-name", "localhost") as running:
        yield running


@pytest.fixture
def new_visitor(browser, request):
    """Makes visitors of the usual server or another. Options such as color_scheme go to Playwright."""
    made = []

    def make(server=None, **context_options):
        made.append(Visitor(browser, server or request.getfixturevalue("server"), **context_options))
        return made[-1]

    yield make
    for each in made:
        each.context.close()


@pytest.fixture(scope="session")
def _regular(browser, server):
    return Visitor(browser, server)


@pytest.fixture
def visitor(_regular):
    """New to the server, but in a tab that has compiled the page's scripts, which saves a third."""
    tab = _regular.page
    yield _regular
    with suppress(Error):  # a fit that is left running would hold up the next test's
        tab.get_by_role("button", name="Cancel", exact=True).evaluate_all(
            "all => all.forEach(b => b.click())"
        )
    for page in _regular.context.pages:
        if page is not tab:
            page.close()
    tab.goto("about:blank")
    tab.set_viewport_size(SCREEN)
    _regular.context.clear_cookies()
    _regular.page = tab
