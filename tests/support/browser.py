import asyncio
from unittest.mock import patch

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
# With no graphics card, imitating one takes longer than drawing without.
FRUGAL = ["--disable-gpu", "--disable-gpu-rasterization", "--disable-software-rasterizer"]


@pytest.fixture(scope="session")
def live_server(request):
    """WhiteNoise serves the static files, as in production, so the browser may keep them."""
    with patch("django.contrib.staticfiles.handlers.StaticFilesHandler", lambda site: site):
        return request.getfixturevalue("live_server")


@pytest.fixture(scope="session")
def _chromium():
    """Started once. Playwright's event loop is put aside for the tests that use no browser."""
    chromium = program("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET + FRUGAL)
        loop = asyncio.get_running_loop()
        asyncio._set_running_loop(None)
        yield browser, loop
        asyncio._set_running_loop(loop)
        browser.close()


@pytest.fixture
def browser(_chromium, live_server, monkeypatch):
    # The loop makes Django take this thread for an async one.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    browser, loop = _chromium
    asyncio._set_running_loop(loop)
    yield browser
    try:
        for context in browser.contexts:
            context.close()
        # Inside that loop Django opens a connection of its own, which would outlive the test.
        connections.close_all()
    finally:
        asyncio._set_running_loop(None)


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
