import pytest
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.certificates.models import Allocation, Lot, Withdrawal
from hikaseki.core.admin.columns import add_url, admin_url
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.certificates import allocate
from tests.support.notices import sweep
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def manager(time_machine):
    time_machine.move_to("2026-07-10 03:00 +0000")
    return signed_in(make_staff(roles.CERTIFICATE_MANAGER))


def test_a_double_is_warned_of_withdrawn_and_the_withdrawal_taken_back(manager):
    lot = tracked("L1", 100)
    again = {"number": "L1B", "holder": lot.holder_id, "kind": "fit", "year": 2025, "kwh": 100}
    again |= {"acquired_on": "2025-09-01", "facility": lot.facility_id}
    assert "L1B は L1 の二重登録" in manager.post(add_url(Lot), again, follow=True).text
    assert "L1 は L1B の二重登録" in manager.get(admin_url(lot)).text

    double = Lot.objects.get(number="L1B")
    form = manager.get(reverse("admin:certificates_lot_withdraw", args=[double.pk])).url
    entry = {"lot": double.pk, "withdrawn_on": "2026-07-10", "reason": "error"}
    assert "残り100 kWhまで" in manager.post(form, entry | {"kwh": 101}).text
    assert manager.post(form, entry).url == admin_url(double)
    assert "二重登録" not in manager.get(admin_url(lot)).text
    assert manager.post(form, entry).context["errors"]

    withdrawal = Withdrawal.objects.get(kwh=100)
    deletion = reverse("admin:certificates_withdrawal_delete", args=[withdrawal.pk])
    manager.post(deletion, {"post": "yes"})
    assert Lot.objects.get(number="L1B").withdrawn_kwh == 0


def test_a_draft_says_that_lots_expired_and_one_made_in_time_can_be_recorded(manager):
    billed_contract("A", 100)
    choice = {"holder": tracked("L", 500).holder_id, "year": 2025}

    def draft(**fields):
        return manager.post(reverse("admin:allocate"), choice | fields, follow=True).text

    assert "未使用の証書（500 kWh）" in draft()
    assert "両方を入力" in draft(made_on="2026-06-25")
    review = draft(made_on="2026-06-25", late_reason="<b>入力漏れ")
    assert "理由：&lt;b&gt;入力漏れ" in review
    assert "未使用の証書" not in review
    assert Allocation.objects.get().shortfall_kwh == 0


def test_a_rebalancing_shows_its_corrections_before_it_is_confirmed(manager):
    contract, _other = (billed_contract(number, 100, last_day="2025-04-30") for number in "AB")
    lot = tracked("L", 100, expires_on="2026-12-31")
    allocate()
    sweep("2026-07-01")
    correct(contract, 300)
    choice = {"holder": lot.holder_id, "year": 2025}
    for fields, count in [({}, 1), ({"rebalance": "on"}, 2)]:
        review = manager.post(reverse("admin:allocate"), choice | fields, follow=True)
        assert f"訂正になる通知：{count}件" in review.text
