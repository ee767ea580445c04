"""The sidebar's tasks, their tabs, and the links from a record to its lists."""

import html
import re

import pytest
from django.contrib import admin
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.backoffice._related import OWNED
from hikaseki.core.admin.columns import admin_url
from tests.access import table
from tests.support.billing import add_cycles
from tests.support.book import make_contract
from tests.support.certificates import make_facility
from tests.support.matching import record_load
from tests.support.users import make_staff, signed_in

# What a browser or a form asks for by itself, and the pages for signing in and out.
NOT_LINKED = {"login", "logout", "password_change", "password_change_done", "jsi18n", "search"}
# Buttons that a page shows once there is something to do, which the browser tests press.
WHEN_DUE = {
    "notify_shortfall": "shortfall",
    "decide_not_to_notify": "shortfall",
    "settle": "shortfall",
    "release_transfers": "shortfall",
    "notices_withheld": "notices_due",
}


def links_in(text):
    return {html.unescape(link) for link in re.findall(r'href="(/admin/[^"#]*)"', text)}


def entries(response):
    return [item for group in response.context["sidebar_navigation"] for item in group["items"]]


def marked(response):
    return [str(item["title"]) for item in entries(response) if item["active"]]


def part(response, css_class):
    found = re.search(rf'<nav class="{css_class}".*?</nav>', response.text, re.DOTALL)
    return found[0] if found else ""


def open_to(role):
    """The lists and pages that need no record, by the access table."""
    for name, rule in table.all_rules():
        short = name.removeprefix("admin:")
        is_page = short != name and not (rule.args or rule.query or name.endswith("_add"))
        if is_page and role.code in (rule.get or ()) and short not in NOT_LINKED:
            yield reverse(f"admin:{WHEN_DUE.get(short, short)}")


@pytest.mark.parametrize("role", roles.ROLES, ids=lambda role: role.code)
def test_links_lead_from_the_sidebar_to_all_that_a_role_may_open(plans, role):
    record_load(make_contract("ntt-ae-value"), [1000])
    client = signed_in(make_staff(role))
    missing, linked, tabs = set(open_to(role)), set(), {}

    def visit(address, title):
        page = client.get(address, follow=True)
        assert page.status_code == 200, address
        assert marked(page) == [title], address
        linked.update(link.partition("?")[0] for link in links_in(page.text))
        return page

    for entry in entries(client.get("/admin/")):
        page = visit(entry["link"], str(entry["title"]))
        tabs |= dict.fromkeys(links_in(part(page, "task-tabs")) - {entry["link"]}, entry["title"])
    for address, title in tabs.items():
        # One role opens every tab. The others go on only until all is found.
        if role is roles.ADMINISTRATOR or missing - linked:
            visit(address, str(title))

    assert len(missing) > 50
    assert missing - linked == set()


def test_the_sidebar_is_short_and_no_entry_resembles_another(plans, admin_client):
    for language in ("ja", "en"):
        admin_client.cookies["django_language"] = language
        titles = [str(entry["title"]) for entry in entries(admin_client.get("/admin/"))]

        assert len(titles) <= 22
        assert len({title[: 3 if language == "ja" else 10] for title in titles}) == len(titles)


def test_a_step_and_a_record_mark_their_task_and_start_their_breadcrumbs_there(plans, admin_client):
    site = make_contract("ntt-ae-value").site
    admin_client.cookies["django_language"] = "en"

    for address, task in {
        admin_url(site): "Manage contracts",
        reverse("admin:allocate"): "Allocate to contracts",
        reverse("admin:notices_withheld"): "Send notices",
        reverse("admin:billing_lossrate_add"): "Set plans and rates",
    }.items():
        page = admin_client.get(address)
        assert marked(page) == [task]
        assert re.search(r'class="crumb"[^>]*>([^<]*)', page.text)[1] == task


def test_a_records_related_lists_hold_its_rows_alone_and_count_them(plans, admin_client):
    contract, other = make_contract("ntt-ae-value"), make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100] * 3)
    add_cycles(other, "2025-04", [100])

    related = part(admin_client.get(admin_url(contract.site)), "related-lists")

    link, count = re.search(r'href="(/admin/billing/reading/[^"]*)".*?">(\d+)<', related).groups()
    assert count == "3"
    assert admin_client.get(link).context["cl"].result_count == 3


def test_every_related_list_accepts_its_filter(rf):
    lists = {model._meta.label_lower: each for model, each in admin.site._registry.items()}
    for owner, keys in OWNED.items():
        for label, _dot, field in (key.rpartition(".") for key in keys):
            assert lists[label].opts.get_field(field).related_model._meta.label_lower == owner
            assert lists[label].lookup_allowed(f"{field}__id__exact", "1", rf.get("/"))


def test_deleting_reads_as_japanese(plans, admin_client):
    address = admin_url(make_facility())

    assert ">この発電設備を削除<" in admin_client.get(address).text
    assert ">削除する<" in admin_client.get(address.replace("/change/", "/delete/")).text
