"""One server and one browser for all of the tests of the page."""

import os

import pytest
from page_server import Server, Tab
from page_user import LAPTOP, User, browser_path
from playwright.sync_api import sync_playwright

NO_BROWSER = (
    "The page was not tested in a browser, because none was found. Install Chromium, or name a "
    "browser in BAYESGAUGE_BROWSER."
)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    started = Server(tmp_path_factory.mktemp("scratch"))
    yield started
    started.stop()


@pytest.fixture
def tab(server):
    opened = Tab(server)
    yield opened
    opened.call("DELETE", "")


@pytest.fixture(scope="module")
def browser():
    """For one module only, since Playwright keeps an event loop running while it is open."""
    if not browser_path():
        (pytest.fail if os.environ.get("BAYESGAUGE_NEEDS_BROWSER") else pytest.skip)(NO_BROWSER)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser_path())


@pytest.fixture
def new_user(browser, server):
    users = []

    def arrive(context=None, viewport=LAPTOP, **device):
        context = context or browser.new_context(viewport=viewport, **device)
        users.append(User(context, server.address))
        return users[-1]

    yield arrive
    for context in {user.page.context for user in users}:
        context.close()
    assert [fault for user in users for fault in user.faults] == []


@pytest.fixture
def user(new_user):
    return new_user()
