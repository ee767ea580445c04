"""Every list, record, form and page of the staff site, on the sample's worked year."""

import re
from collections import Counter
from datetime import date
from html.parser import HTMLParser

import pytest
from django.contrib import admin
from django.core.management import call_command
from django.db import connection
from django.test import RequestFactory
from django.test.utils import CaptureQueriesContext

from hikaseki.backoffice._places import Menu
from hikaseki.backoffice.navigation import SECTIONS
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.contracts.models import Holder, Retailer
from hikaseki.core.admin.columns import add_url, admin_url
from tests.support.sample import load_sample

LIST_BUDGET = 12
PAGE_BUDGET = 35
# These ask each holder, plan or kind of notice in turn, but never each contract.
GATHERING_BUDGET = 280
GATHERING = {
    "/admin/",
    "/admin/close/year/",
    "/admin/certificates/position/",
    "/admin/notices/due/",
    "/admin/shortfall/",
    "/admin/backoffice/sweep/calendar/",
}
MOST_REPEATS = 6
LARGE_TABLES = r"\w+_(contract|customer|site|reading|charge|notice|delivery|coverage)"
# Two English words in a row, or one that starts a sentence or label.
ENGLISH = re.compile(r"(?<![\w@./-])(?:[A-Za-z][a-z]+ [a-z]{2,}|[A-Z][a-z]{3,})(?![A-Za-z@_-])")
NAMES = {"Admin", "Hikaseki", "English", "Excel", "Scope", "Shift", "Webhook"}
KANA = re.compile(r"[ぁ-んァ-ヶ一-龠]")


class VisibleText(HTMLParser):
    """What a user reads: text, placeholders and tooltips, but no icon names or code."""

    def __init__(self, html):
        super().__init__()
        self.parts, self._hidden = [], None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        named = dict(attrs)
        self.parts += [named.get(name) or "" for name in ("placeholder", "title", "aria-label")]
        if tag in ("script", "style", "code", "pre") or "material-symbols" in (
            named.get("class") or ""
        ):
            self._hidden = tag

    def handle_endtag(self, tag):
        if tag == self._hidden:
            self._hidden = None

    def handle_data(self, data):
        if not self._hidden:
            self.parts.append(data)


def addresses(user):
    request = RequestFactory().get("/admin/")
    request.user = user
    yield from (tab.link for task in Menu(SECTIONS, request).tasks for tab in task.tabs)
    yield "/admin/find/?q=株式会社"
    for model, model_admin in admin.site._registry.items():
        if record := model_admin.get_queryset(request).first():
            yield admin_url(record)
            if hasattr(model, "history"):
                yield admin_url(record).replace("/change/", "/history/")
        if model_admin.has_add_permission(request):
            yield add_url(model)


def query_faults(address, queries):
    is_list = address.count("/") == 4 and any(
        address.endswith(f"/{model._meta.model_name}/") for model in admin.site._registry
    )
    budget = GATHERING_BUDGET if address in GATHERING else LIST_BUDGET if is_list else PAGE_BUDGET
    if len(queries) > budget:
        yield f"{len(queries)} queries, over its budget of {budget}"
    shapes = Counter(re.sub(r"\d+|'[^']*'", "?", query["sql"]) for query in queries)
    for shape, times in shapes.items():
        if times > MOST_REPEATS and address not in GATHERING:
            yield f"{times} times: {shape[:120]}"
        if re.match(rf'SELECT COUNT\(\*\) AS "__count" FROM "({LARGE_TABLES})"$', shape):
            yield f"a full count: {shape}"


@pytest.fixture
def worked_year(plans, time_machine):
    time_machine.move_to("2026-07-02 03:00Z")
    load_sample()
    call_command("allocate", "2025", "--confirm", "--as-of=2026-06-10")
    call_command("notify_shortfall", "2025", "--ground=procurement", "--as-of=2026-06-11")
    call_command("settle", "2025", "--as-of=2026-07-01")
    run_due_jobs(as_of=date(2026, 7, 1))


def test_every_page_keeps_its_query_budget_and_its_language(worked_year, admin_user, admin_client):
    faults = []
    everywhere = list(addresses(admin_user))

    for address in everywhere:
        with CaptureQueriesContext(connection) as queries:
            response = admin_client.get(address, follow=True)
        assert response.status_code == 200, address
        english = set(ENGLISH.findall("\n".join(VisibleText(response.text).parts))) - NAMES
        faults += [f"{address}: {fault}" for fault in (*query_faults(address, queries), *english)]

    companies = {each.name for model in (Retailer, Holder) for each in model.objects.all()}
    admin_client.cookies["django_language"] = "en"
    for address in filter(
        lambda address: "/change/" not in address and "/history/" not in address, everywhere
    ):
        page = admin_client.get(address, follow=True).text
        labels = re.findall(r"<(label|button|thead)\b(.*?)</\1>", page, re.DOTALL)
        texts = [part for _, html in labels for part in VisibleText(f"<p {html}").parts]
        faults += [
            f"{address}: {text.strip()}"
            for text in texts
            if KANA.search(text) and "日本語" not in text and text.strip() not in companies
        ]

    assert len(everywhere) > 80
    assert not faults, "\n".join(faults)
