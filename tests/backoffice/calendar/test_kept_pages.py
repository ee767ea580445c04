"""The calendar and the year-end close are kept between loads, and are never stale."""

import pytest
from django.db import connection, transaction
from django.urls import reverse
from django.utils import translation

from hikaseki.backoffice import roles
from hikaseki.contracts.models import Plan, Retailer
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core._read_once import until_next_write
from hikaseki.core._scoping import Scope, current_scope, seeing_as
from tests.support import shortfall
from tests.support.billing import bill
from tests.support.users import make_staff, signed_in

pytestmark = [pytest.mark.postgresql, pytest.mark.django_db(transaction=True)]


def test_a_report_is_kept_for_its_scope_and_language_until_a_write():
    @until_next_write
    def report():
        return [Retailer.objects.count(), current_scope(), translation.get_language()]

    # Other tests' writes to the same server may come between two calls.
    assert any(report() is report() for _attempt in range(500))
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
    assert report()[0] == 2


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
