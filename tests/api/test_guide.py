"""The guide's monthly client, and the docs page, against a real server."""

import re
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from urllib.request import urlopen

import pytest

from hikaseki.billing.models import BillingRun
from tests.api.test_hand_off import Book
from tests.support.api import make_caller
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.installed import install_plans_and_tax_rates

GUIDE = Path(__file__).parents[2] / "docs/api.md"


class Crash(Exception):
    pass


def crashing_at(moment):
    """An `urlopen` that dies before its nth request, or on getting that answer. Pages are short."""
    moments = count()

    def pass_moment():
        if next(moments) == moment:
            raise Crash

    def send(request):
        if request.full_url.endswith("/lines"):
            request.full_url += "?limit=2"
        pass_moment()
        answer = urlopen(request)
        try:
            pass_moment()
        except Crash:
            answer.close()
            raise
        return answer

    return send


def test_the_guides_client_takes_each_line_once_wherever_it_crashes(live_server, tmp_path):
    install_plans_and_tax_rates()
    contracts, secret, client = Book().contracts, make_caller().secret, {}
    exec(re.search(r"```python\n(import json.*?)```", GUIDE.read_text(), re.DOTALL)[1], client)
    database = tmp_path / "main-billing.sqlite3"

    def take(moment=None):
        client["urlopen"] = crashing_at(moment)
        client["take_charges"](f"{live_server.url}/api/v1", secret, database)

    take()
    # A month takes four requests: the list, two pages and the acknowledgement.
    for moment, month in enumerate(range(5, 13)):
        for contract in contracts:
            add_cycles(contract, f"2026-{month:02}", [100])
        bill(f"2026-{month + 1:02}" if month < 12 else "2027-01")
        with pytest.raises(Crash):
            take(moment)
        take()

    with closing(sqlite3.connect(database)) as db:
        taken = db.execute("SELECT count(*), sum(amount), min(billable) FROM line").fetchone()
    assert taken == (27, 3780 + 8 * (115 + 110 + 115), 1)
    assert not BillingRun.objects.filter(handed_over_at=None).exists()


def test_the_docs_page_tries_a_route_with_nothing_from_another_host(page, live_server):
    install_plans_and_tax_rates()
    number, secret, asked = make_contract("kiwami").number, make_caller().secret, []
    page.on("request", lambda request: asked.append(request.url))

    page.goto("/api/v1/docs")
    page.get_by_role("button", name="Authorize").first.click()
    page.locator(".modal-ux input").fill(secret)
    page.locator(".modal-ux .authorize").click()
    page.locator(".modal-ux .btn-done").click()
    route = page.locator("[id$=-list_contracts]")
    route.locator(".opblock-summary-control").click()
    route.get_by_role("button", name="Try it out").click()
    route.get_by_role("button", name="Execute").click()

    route.locator(".live-responses-table").get_by_text(number).wait_for()
    page.mouse.wheel(0, -9999)
    page.wait_for_timeout(500)
    assert [url for url in asked if not url.startswith((live_server.url, "data:"))] == []
