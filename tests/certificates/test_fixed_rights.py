"""Fixing certificates' rights in the registry: the worksheet, and the warning afterwards."""

import io

import openpyxl
import pytest
from django.core.management import call_command
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.certificates.operations.stock import save_lot
from hikaseki.certificates.queries._fixed_rights import fixed_kwh_moved
from hikaseki.certificates.queries.freshness import out_of_date_reasons
from hikaseki.core.admin.columns import admin_url
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.book import day
from tests.support.certificates import allocate, withdraw
from tests.support.files import places_of, problems_of
from tests.support.sample import exported
from tests.support.users import make_staff, signed_in


@pytest.fixture
def year(plans):
    """One customer's two sites and another's one, 600 kWh in all, covered by one lot."""
    first = billed_contract("C1", 100)
    second = billed_contract("C2", 200, customer=first.customer)
    billed_contract("C3", 300)
    lot = tracked("L1", 600, registry_reference="R-77")
    return first, second, lot, allocate()


def fix(lot):
    lot.rights_fixed_on = day("2026-06-10")
    save_lot(lot=lot)


def test_the_worksheet_has_a_row_for_each_customer_and_lot(year):
    first, _second, lot, allocation = year
    fix(lot)
    assert out_of_date_reasons(allocation=allocation, as_of=day("2026-06-11")) == []
    rows = exported("rights-worksheet", year=2025)
    assert [(row["登録簿番号"], row["割当量"], row["権利確定日"]) for row in rows] == [
        ("R-77", "300", "2026-06-10")
    ] * 2
    assert rows[0]["お客さま番号"] == first.customer.number

    withdraw(lot, 300)
    page = reverse("admin:certificates_allocation_worksheet", args=[allocation.pk])
    file = signed_in(make_staff(roles.VIEWER)).get(page).getvalue()
    headers, *body = openpyxl.load_workbook(io.BytesIO(file)).active.values
    assert [row[headers.index("割当量")] for row in body] == [150, 150]


def test_a_draft_that_takes_fixed_kwh_from_a_customer_warns(year):
    first, _second, lot, _allocation = year
    correct(first, 60)
    assert not fixed_kwh_moved(allocate(confirm=False))
    fix(lot)
    output = io.StringIO()
    call_command("allocate", "2025", "--holder=ennet", "--as-of=2026-06-10", stdout=output)
    assert "権利確定済みの 40 kWh" in output.getvalue()
    draft = allocate(confirm=False)
    assert fixed_kwh_moved(draft) == {(first.customer_id, "L1"): 40}
    assert "権利確定済みの 40 kWh" in signed_in(make_staff(roles.VIEWER)).get(admin_url(draft)).text


def test_a_move_between_one_customer_s_sites_is_no_move(year):
    first, second, lot, _allocation = year
    fix(lot)
    correct(first, 60, billed=False)
    correct(second, 240)
    draft = allocate(confirm=False)
    assert (draft.moved_kwh, fixed_kwh_moved(draft)) == (40, {})


def test_rights_cannot_be_fixed_before_the_lot_was_acquired(plans):
    file = "証書番号,保有者,種別,年度,電力量,取得日,権利確定日\n"
    file += "L1,ennet,FIT,2025,1,2025-09-01,2025-06-20"
    assert places_of(problems_of("lots", file)) == [(2, "権利確定日")]
