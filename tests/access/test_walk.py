"""Every URL, as every kind of visitor, against `table`."""

import logging
import re
from contextlib import contextmanager

import pytest
import time_machine
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import connection, transaction
from django.http import Http404, HttpResponse
from django.template import Template
from django.test import Client
from django.urls import URLPattern, get_resolver, reverse
from django.utils.deprecation import MiddlewareMixin
from django.views.generic import RedirectView

from hikaseki.backoffice import roles
from hikaseki.core import kinds
from hikaseki.portal.queries.access import accounts_of
from tests.access import table
from tests.access.world import TODAY, World
from tests.support.book import make_contract
from tests.support.portal import noon
from tests.support.users import make_portal_user, make_staff, signed_in

SIGN_IN_PAGES = ("/accounts/login/", "/admin/login/")
REFUSALS = {PermissionDenied: 403, Http404: 404}
WRITE = re.compile(r'(?:INSERT INTO|UPDATE|DELETE FROM) "(\w+)"')
# A GET may keep a session, and note that a notice was opened.
WRITTEN_BY_READING = {"django_session", "notices_delivery"}


def patterns(found=None, namespace=""):
    for entry in get_resolver().url_patterns if found is None else found:
        if isinstance(entry, URLPattern):
            yield entry.name and namespace + entry.name, entry
        else:
            inner = f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            yield from patterns(entry.url_patterns, inner)


def test_the_table_knows_every_url_and_every_kind_of_import():
    assert {name for name, _ in patterns() if name} == {name for name, _ in table.all_rules()}
    assert {*" ".join(table.IMPORTS.values()).split()} == {*kinds.import_kinds()}
    # The admin's own nameless patterns only redirect: to a record's page, or to add a slash.
    for name, pattern in patterns():
        view = pattern.callback
        redirects = getattr(view, "view_class", None) is RedirectView
        assert name or redirects or view.__wrapped__ == admin.site.catch_all_view, pattern


class DrawOnRequest(MiddlewareMixin):
    """A page's status is settled before it is drawn, so each is drawn for one visitor only.

    A refusal's page is the same at every URL, so it is drawn once for each visitor.
    """

    def __init__(self, get_response):
        super().__init__(get_response)
        self.drawn = set()

    def process_exception(self, request, exception):
        if status := REFUSALS.get(type(exception)):
            if status in self.drawn and "X-Draw" not in request.headers:
                return HttpResponse(status=status)
            self.drawn.add(status)
        return None

    def process_template_response(self, request, response):
        if "X-Draw" not in request.headers:
            response.content = b""
        return response


class KnowStaffOnce(MiddlewareMixin):
    """A client has middleware of its own, so its user and their permissions are read once."""

    user = None

    def process_request(self, request):
        if request.path.startswith("/admin/"):
            request.user = self.user = self.user or request.user


@pytest.fixture
def world(plans, settings, caplog, monkeypatch):
    # Django's test client would copy the context of every template that a page includes.
    monkeypatch.setattr(Template, "_render", lambda self, context: self.nodelist.render(context))
    # Each of thousands of refusals would be logged with its traceback.
    caplog.set_level(logging.ERROR, "django.request")
    settings.MIDDLEWARE = [
        *settings.MIDDLEWARE,
        "tests.access.test_walk.DrawOnRequest",
        "tests.access.test_walk.KnowStaffOnce",
    ]
    with time_machine.travel(noon(TODAY)):
        yield World()


@pytest.fixture
def visitors(world):
    """From the least trusted to the most."""
    users = {
        "other customer": make_portal_user(make_contract(world.plan.code, "2026-08-01").customer),
        "owner": make_portal_user(world.customer, role="administrator"),
        "no role": User.objects.create_user("no-role", password="unused", is_staff=True),
        **{role.code: make_staff(role) for role in roles.ROLES},
        "superuser": User.objects.create_superuser("root", password="unused"),
    }
    world.form = {"account": accounts_of(users["owner"])[0].key}
    return {"anonymous": Client(), **{name: signed_in(user) for name, user in users.items()}}


@contextmanager
def undone(client):
    """Yields the tables written to, and leaves the database and the client as they were."""
    written = set()

    def watch(execute, sql, params, many, context):
        written.update(WRITE.findall(sql))
        return execute(sql, params, many, context)

    cookies = {name: morsel.value for name, morsel in client.cookies.items()}
    with transaction.atomic(), connection.execute_wrapper(watch):
        yield written
        transaction.set_rollback(True)
    client.cookies.clear()
    client.cookies.load(cookies)


def problem(client, method, url, *, may, form, draw, only_reads):
    client.raise_request_exception = False
    with undone(client) as written:
        if method == "GET":
            response = client.get(url, headers={"X-Draw": "1"} if draw else {})
        else:
            response = client.post(url, form)
    status, target = response.status_code, response.get("Location", "")
    is_refused = status in (403, 404, 405) or target.startswith(SIGN_IN_PAGES)
    # The jobs' health check rightly reports that no scheduler runs here.
    if is_refused == may or (status >= 400 and not is_refused and url != "/health/jobs/"):
        return f"answered {status} {target} {response.exc_info[1] if response.exc_info else ''}"
    changed = written - WRITTEN_BY_READING - ({"core_job"} if only_reads and may else set())
    if changed and (method == "GET" or only_reads or not may):
        return f"wrote to {changed}"
    return ""


def visits(rule, url, names):
    """Who asks how, and whether they may. A form is sent by those who must be refused."""
    readers = rule.get or table.NOBODY
    writers = readers if rule.post is None else rule.post
    for name in names:
        if name == "superuser":
            if not writers and url.startswith("/admin/"):
                yield name, "POST", rule.post_only_reads
            continue
        if name == "owner" and url.startswith("/admin/"):
            continue
        yield name, "GET", name in readers
        if rule.get is None:
            yield name, "POST", name in writers
        elif name not in writers and (name in readers or name in ("other customer", "viewer")):
            yield name, "POST", rule.post_only_reads and name in readers


@pytest.mark.parametrize(
    "rules",
    [table.PUBLIC_AND_PORTAL.items, table.model_rules, table.staff_page_rules],
    ids=["public and portal", "models", "staff pages"],
)
def test_each_url_admits_only_those_the_table_names(world, visitors, rules):
    problems = []
    for name, rule in rules():
        url = reverse(name, args=[world.value(word) for word in rule.args.split()])
        url += f"?{world.value(rule.query)}" if rule.query else ""
        draw = True
        for visitor, method, may in visits(rule, url, visitors):
            how = {"form": world.form, "draw": draw and may, "only_reads": rule.post_only_reads}
            if found := problem(visitors[visitor], method, url, may=may, **how):
                problems.append(f"{method} {url} as {visitor} {found}")
            draw = draw and not may
    assert not problems, "\n".join(problems)
