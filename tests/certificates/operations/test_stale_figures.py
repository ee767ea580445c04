"""No money leaves, and no liability is taken on, for figures known to be stale."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.models import Reading
from hikaseki.certificates.models import Lot, ShortfallDeclaration, TransferFile
from hikaseki.certificates.operations import transfers
from hikaseki.certificates.operations.accounts import approve_account
from hikaseki.certificates.queries._loose_ends import obligations
from hikaseki.contracts.models import Contract
from hikaseki.contracts.operations.contracts import save_terms
from hikaseki.core.errors import Refusal
from hikaseki.notices.operations import shortfall
from tests.support.allocating import correct
from tests.support.billing import add_cycles, bill
from tests.support.book import make_customer
from tests.support.certificates import withdraw
from tests.support.shortfall import (
    add_account,
    add_payer,
    allocate_with,
    notify,
    release,
    settle,
    settled_contract,
    used,
)
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")

TODAY = date(2026, 8, 20)


def reprice(contract):
    terms = contract.terms.get()
    terms.unit_price = Decimal("1.40")
    save_terms(terms=terms)


# Each with what staff are told to do, and the yen owed once that is done: (price + 0.1) × kWh.
SLIPS = {
    "billed": (lambda c: correct(c, 900), "再割当|割当をやり直", 375),
    "unbilled": (lambda c: correct(c, 900, billed=False), "まだ請求", 375),
    "higher": (lambda c: correct(c, 1100), "再割当|割当をやり直", 625),
    "late reading": (lambda c: add_cycles(c, "2025-05", [100]), "まだ請求", 625),
    "price": (reprice, "まだ請求", 600),
    "withdrawn lot": (lambda c: withdraw(Lot.objects.get()), "証書", 1250),
}


def pay_directly(contract, **options):
    parties = {"retailer": contract.plan.retailer, "customer": contract.customer}
    transfers.record_direct_payment(
        year=2025, yen=500, paid_on=TODAY, note="", as_of=TODAY, **parties, **options
    )


@pytest.mark.parametrize("slip", SLIPS)
def test_nothing_is_settled_or_paid_until_the_year_is_billed_allocated_and_settled_again(slip):
    make_slip, advice, yen = SLIPS[slip]
    contract = settled_contract()
    make_slip(contract)

    assert settle().new == []
    for pay in (release, lambda: pay_directly(contract)):
        with pytest.raises(Refusal, match=f"{contract.number}.*({advice})"):
            pay()
    allocate_with(0, as_of="2026-06-20")
    with pytest.raises(Refusal, match="精算"):
        release()
    settle()
    assert release().file.total_yen == yen


def test_a_thousandfold_reading_that_was_settled_is_not_paid_after_its_correction(tmp_path):
    contract = used(1_000_000)
    add_account(customer=contract.customer)
    add_payer()
    allocate_with(1000)
    notify()
    assert settle().difference_yen == 1_248_750
    correct(contract, 1000, billed=False)
    run_due_jobs(as_of=date(2026, 8, 1))

    options = ["--year=2025", "--pay-date=2026-08-28", "--as-of=2026-08-20"]
    with pytest.raises(CommandError, match=contract.number):
        call_command("export_data", "transfers", *options, f"--output={tmp_path / 'z.txt'}")
    assert not TransferFile.objects.exists()


def test_an_edit_that_left_billing_no_note_is_seen_too():
    settled_contract()
    Reading.objects.update(kwh=900)
    with pytest.raises(Refusal):
        release()


def test_a_released_file_is_not_handed_out_again_once_it_pays_too_much():
    contract = settled_contract()
    file = release().file
    client = signed_in(make_staff(roles.APPROVER))
    download = reverse("admin:certificates_transferfile_download", args=[file.pk])
    assert client.get(download).status_code == 200

    for step in (lambda: correct(contract, 900, billed=False), lambda: allocate_with(0), settle):
        step()
        with pytest.raises(Refusal, match="送らないで"):
            release()
        assert "送らないで" in client.get(download, follow=True).text
    transfers.cancel_file(file=file, reason="金額の誤り")
    assert release().file.total_yen == 375


def test_one_customer_s_stale_figures_hold_up_no_other():
    stale, sound = used(1000), used(400)
    for contract in (stale, sound):
        add_account(customer=contract.customer)
    add_payer()
    allocate_with(0)
    notify()
    settle()
    correct(stale, 900)
    assert release(leave_out_blocked=True).file.total_yen == 500


def test_a_settlement_notice_does_not_repeat_another_site_s_stale_figure():
    customer = make_customer()
    first, second = used(1000, customer=customer), used(1000, customer=customer)
    allocate_with(0)
    notify(first)
    settle()
    notify(second)
    correct(first, 900)
    assert {held.contract for held in settle().held} == {first, second}


def test_after_an_opt_out_a_settlement_can_still_fall():
    contract = settled_contract()
    Contract.objects.update(opts_out_of_settlement=True)
    correct(contract, 900)
    allocate_with(0)
    settle()
    assert release().file.total_yen == 375


@pytest.mark.parametrize("billed", [True, False])
def test_a_shortfall_is_not_notified_from_an_allocation_that_a_correction_overtook(billed):
    contract = used(100_000)
    allocate_with(1000)
    correct(contract, 1000, billed=billed)
    for named in ([], [contract]):
        with pytest.raises(Refusal, match=contract.number):
            notify(*named)
    assert not ShortfallDeclaration.objects.exists()


def test_during_the_year_a_new_month_does_not_stop_a_shortfall_notice():
    contract = used(1000)
    allocate_with(0, as_of="2025-05-10")
    add_cycles(contract, "2025-05", [1000])
    bill("2025-06")
    assert len(notify(as_of="2025-06-10")) == 1


def test_an_overpayment_is_on_the_calendar_until_it_is_refunded():
    contract = settled_contract()
    release()
    correct(contract, 900)
    allocate_with(0)
    settle("2026-09-10")
    (line,) = obligations(as_of=date(2027, 9, 1))
    assert (line.count, line.due_on) == (1, date(2026, 10, 10))
    assert "125" in line.what

    parties = {"retailer": contract.plan.retailer, "customer": contract.customer}
    transfers.record_direct_payment(
        year=2025, yen=-125, paid_on=TODAY, note="返金", as_of=TODAY, **parties
    )
    assert list(obligations(as_of=date(2027, 9, 1))) == []


class TestFourEyes:
    @pytest.fixture(autouse=True)
    def year(self, settings, plans):
        settings.HIKASEKI_FOUR_EYES = True
        self.settler, self.author, self.third = (make_staff(roles.ADMINISTRATOR) for _ in range(3))
        self.contract = used(1000)
        self.account = add_account(customer=self.contract.customer)
        self.approve(add_payer())
        allocate_with(600)
        notify()
        shortfall.settle(year=2025, as_of=TODAY, user=self.settler)

    def approve(self, account, user=None):
        approve_account(account=account, digest=account.digest, as_of=TODAY, user=user)

    def change_number(self):
        self.account.number, self.account._history_user = "7654321", self.author
        self.account.save()

    def test_neither_who_settled_nor_who_entered_the_account_may_release(self):
        self.change_number()
        self.approve(self.account, self.settler)
        for user in (self.settler, self.author):
            with pytest.raises(Refusal, match="別の"):
                release(user=user)
            with pytest.raises(Refusal, match="別の"):
                pay_directly(self.contract, user=user)
        assert release(user=self.third).file.total_yen == 500

    def test_a_changed_account_gets_no_money_until_someone_else_approves_what_they_saw(self):
        self.approve(self.account)
        seen = self.account.digest
        self.change_number()
        with pytest.raises(Refusal, match="承認"):
            release()
        assert [line.count for line in obligations(as_of=TODAY)] == [1]

        page = reverse("admin:certificates_bankaccount_approve", args=[self.account.pk])
        assert "7654321" in signed_in(self.third).get(page).text
        attempts = [
            (self.third, seen),
            *((u, self.account.digest) for u in (self.author, self.third)),
        ]
        answers = [signed_in(user).post(page, {"digest": digest}) for user, digest in attempts]
        assert [answer.status_code for answer in answers] == [200, 200, 302]
        assert release().file.total_yen == 500
