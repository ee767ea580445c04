import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.certificates.models import Allocation, AllocationLine, Coverage, Facility, Lot
from hikaseki.certificates.queries import reports
from hikaseki.core.admin.columns import admin_url, list_url
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.certificates import allocate
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture(autouse=True)
def _in_june(time_machine):
    time_machine.move_to("2026-06-10 03:00 +0000")


@pytest.fixture
def manager():
    return signed_in(make_staff(roles.CERTIFICATE_MANAGER))


def action(name, allocation):
    return reverse(f"admin:certificates_allocation_{name}", args=[allocation.pk])


def test_a_manager_drafts_and_only_an_approver_confirms(manager):
    contract, lot = billed_contract("A", 1500), tracked("L", 1000)
    approver = signed_in(make_staff(roles.APPROVER))
    choice = {"holder": lot.holder_id, "year": 2025}
    assert approver.post(reverse("admin:allocate"), choice).status_code == 403
    review = manager.post(reverse("admin:allocate"), choice, follow=True)
    assert "未着または保留の契約が1件" in review.text
    assert contract.customer.name in review.text

    draft = Allocation.objects.get()
    assert manager.post(action("confirm", draft)).status_code == 403
    assert approver.get(action("confirm", draft)).status_code == 200
    assert not Allocation.objects.current().exists()
    approver.post(action("confirm", draft))
    assert Allocation.objects.current().get().confirmed_by.groups.get().name == "承認者"
    assert "破棄できません" in manager.post(action("discard", draft)).text


def test_a_stale_draft_says_why_and_can_be_discarded(manager):
    billed_contract("A", 100)
    draft = allocate(confirm=False)
    tracked("LATE", 100)
    page = signed_in(make_staff(roles.APPROVER)).post(action("confirm", draft))
    assert "証書または発電設備に追加・変更がありました" in page.text
    manager.post(action("discard", draft))
    assert not Allocation.objects.exists()


def test_tracing_goes_both_ways_and_reaches_old_versions(manager):
    one, other = billed_contract("A", 100), billed_contract("B", 50)
    lot = tracked("L1", 120)
    tracked("L2", 100)
    old = allocate()
    correct(other, 10)
    new = allocate()

    def rows(model, **filters):
        page = manager.get(list_url(model, **filters))
        return sorted(map(str, page.context["cl"].result_list))

    assert rows(AllocationLine, lot=lot.pk, allocation=old.pk) == ["A L1", "B L1"]
    assert rows(AllocationLine, customer=other.customer_id, allocation=old.pk) == ["B L1", "B L2"]
    assert rows(AllocationLine, contract=one.pk) == ["A L1"]
    assert rows(Coverage, allocation=new.pk, changed_since=old.pk) == ["B"]
    assert rows(Coverage, result="shortfall") == []
    assert "新しい版に置き換えられています" in manager.get(admin_url(old)).text
    for nonsense in ("x", "9" * 30, "999"):
        assert manager.get(list_url(AllocationLine, lot=nonsense)).status_code == 302


def test_the_lot_form_refuses_less_than_is_allocated(manager):
    billed_contract("A", 60)
    lot = tracked("L", 100)
    allocate()
    form = {"number": "L", "holder": lot.holder_id, "kind": "fit", "year": 2025}
    form |= {"acquired_on": "2025-09-01", "facility": lot.facility_id}
    assert "割当済みの 60 kWh" in manager.post(admin_url(lot), {**form, "kwh": 59}).text
    assert manager.post(admin_url(lot), {**form, "kwh": 60}).status_code == 302
    manager.post(reverse("admin:certificates_lot_delete", args=[lot.pk]), {"post": "yes"})
    assert Lot.objects.values_list("kwh", "allocated_kwh").get() == (60, 60)


def test_a_large_books_reports_are_worked_out_on_request(manager, monkeypatch):
    monkeypatch.setattr(reports, "LIVE_UP_TO_CONTRACTS", 0)
    billed_contract("A", 1234, non_fit_only=True)
    pages = {
        reverse("admin:position"): "非FIT(再エネ指定) / トラッキング付き",
        admin_url(allocate()): "未請求の期間あり",
    }
    for url, finding in pages.items():
        assert finding not in manager.get(url).text
        assert finding in manager.post(url, follow=True).text


def test_the_position_page_takes_an_empty_book_and_a_bad_address(manager):
    page = manager.get(reverse("admin:position"), {"year": "x", "holder": "9" * 30})
    assert "証書もまだありません" in page.text


def test_no_page_makes_more_queries_for_more_rows(manager):
    def queries(numbers):
        for number in numbers:
            billed_contract(f"C{number}", 100, facility_code=f"F{number}")
            tracked(f"L{number}", 50)
        urls = [admin_url(allocate()), reverse("admin:position")]
        urls += map(list_url, (Lot, Facility, Allocation, Coverage, AllocationLine))
        with CaptureQueriesContext(connection) as made:
            assert {manager.get(url).status_code for url in urls} == {200}
        return len(made)

    assert queries([1]) >= queries([2, 3, 4, 5])
