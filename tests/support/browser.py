import pytest
from django.db import connections
from playwright.sync_api import sync_playwright

from tests.support.needs import program

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


@pytest.fixture
def browser(live_server, monkeypatch):
    # Playwright's event loop makes Django take this thread for an async one.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    chromium = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()
        # Inside that loop Django opens a connection of its own, which would outlive the test.
        connections.close_all()


@pytest.fixture
def page(browser, live_server):
    """A page on the live server. Any console error fails the test."""
    context = browser.new_context(
        base_url=live_server.url, locale="ja-JP", viewport={"width": 1440, "height": 900}
    )
    context.set_default_timeout(60_000)
    page = context.new_page()
    errors = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page
    context.close()
    assert errors == []
