"""The calendar and the year-end close are kept between loads, and are never stale."""

import pytest
from django.db import connection, transaction
from django.urls import reverse
from django.utils import translation

from hikaseki.backoffice import roles
from hikaseki.contracts.models import Plan, Retailer
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core._kept_reports import ReportStore
from hikaseki.core._read_once import one_report, read_once
from hikaseki.core._rechecked import while_unchanged
from hikaseki.core._scoping import Scope, current_scope, seeing_as
from tests.support import shortfall
from tests.support.billing import bill
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.django_db(transaction=True)


def test_a_report_is_kept_for_its_scope_and_language_until_what_it_read_changes():
    made = []

    @while_unchanged
    def report():
        made.append(Retailer.objects.count())
        return [made[-1], current_scope(), translation.get_language()]

    report().clear()
    make_staff(roles.ADMINISTRATOR)
    assert (report(), report(), made) == ([0, None, "ja"], [0, None, "ja"], [0])
    scope = Scope(frozenset(), frozenset(), None)
    with seeing_as(scope):
        assert report() == [0, scope, "ja"]
    with translation.override("en"):
        assert report() == [0, None, "en"]
    with transaction.atomic():
        Retailer.objects.create(code="one", name="一")
        assert report()[0] == 1
        Retailer.objects.create(code="two", name="二")
        assert report()[0] == 2
        transaction.set_rollback(True)
    assert report()[0] == 0


def test_it_notices_changes_to_kept_figures_and_to_what_was_read_before_it():
    store = ReportStore("kept-pages")
    names = read_once(lambda: list(Retailer.objects.values_list("name", flat=True).iterator()))
    report = while_unchanged(lambda: (names(), (kept := store.read("key")) and kept.value))
    with one_report():
        assert (names(), report()) == ([], ([], None))
    Retailer.objects.create(code="one", name="一")
    assert report() == (["一"], None)
    store.refresh("key", lambda: 7)
    assert report() == (["一"], 7)


def test_the_pages_show_an_edit_in_sql_at_once_and_only_to_those_who_may_see_it(
    plans, time_machine
):
    time_machine.move_to("2026-06-10 03:00Z")
    shortfall.used(1000)
    bill("2025-05")
    outsider = make_staff(roles.ADMINISTRATOR, "outsider")
    limit_user(user=outsider, retailers=[Plan.objects.get(code="kiwami").retailer])
    staff, limited = signed_in(make_staff(roles.ADMINISTRATOR)), signed_in(outsider)
    for name in ("backoffice_sweep_calendar", "year_end_close"):
        page = reverse(f"admin:{name}")
        assert name.upper() not in staff.get(page).text
        with connection.cursor() as cursor:
            cursor.execute("UPDATE contracts_holder SET name = %s", [name.upper()])
        assert name.upper() in staff.get(page).text
        assert name.upper() not in limited.get(page, follow=True).text
