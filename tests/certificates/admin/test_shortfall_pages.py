import pytest
import time_machine
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.certificates.models import (
    BankAccount,
    Settlement,
    SettlementPayment,
    ShortfallDeclaration,
    TransferFile,
)
from hikaseki.certificates.rules.zengin import amounts_in
from hikaseki.notices.models import Notice
from tests.support.allocating import correct
from tests.support.book import make_customer
from tests.support.shortfall import (
    add_account,
    add_payer,
    allocate_with,
    release,
    settle,
    settled_contract,
    used,
)
from tests.support.users import make_staff, signed_in


@pytest.fixture(autouse=True)
def _on_the_last_day_to_pay(plans):
    with time_machine.travel("2026-08-31 03:00 +00:00"):
        yield


@pytest.fixture
def manager():
    return signed_in(make_staff(roles.CERTIFICATE_MANAGER))


@pytest.fixture
def approver():
    return signed_in(make_staff(roles.APPROVER))


def url(name, *args):
    return reverse(f"admin:{name}", args=args) + "?year=2025"


def test_staff_notify_settle_release_and_mark_paid_without_a_shell(manager, approver):
    chosen, other = used(1000), used(1000)
    add_account(customer=chosen.customer)
    add_payer()
    allocate_with(0)

    assert other.number in manager.get(url("notify_shortfall")).text
    manager.post(url("notify_shortfall"), {"contracts": [chosen.number], "ground": "demand"})
    assert "1,250" in manager.get(url("settle")).text
    manager.post(url("settle"))
    assert "1,250" in approver.get(url("release_transfers")).text
    approver.post(url("release_transfers"), {"pay_date": "2026-08-31", "expected_yen": 1250})

    file, settlement = TransferFile.objects.get(), Settlement.objects.get()
    download = approver.get(url("certificates_transferfile_download", file.pk))
    assert amounts_in(download.getvalue()) == [1250]
    manager.get(url("certificates_transferfile_mark_paid", file.pk))
    assert file.payments.get().status == "released"
    manager.post(url("certificates_transferfile_mark_paid", file.pk))
    assert file.payments.get().status == "paid"
    assert file.history.first().history_user == settlement.settled_by
    for page in (
        url("shortfall"),
        url("certificates_settlement_changelist"),
        url("certificates_settlement_change", settlement.pk),
        url("certificates_transferfile_change", file.pk),
        url("certificates_settlementpayment_changelist"),
    ):
        assert "1,250" in manager.get(page).text


def test_a_preview_saves_nothing_and_an_empty_choice_notifies_nobody(manager):
    used(1000)
    allocate_with(0)
    everyone = {"ground": "demand", "everyone": "on"}

    assert "どちらか" in manager.post(url("notify_shortfall"), {"ground": "demand"}).text
    preview = manager.post(url("notify_shortfall"), {**everyone, "preview": ""})
    assert preview.getvalue().startswith(b"%PDF")
    assert not ShortfallDeclaration.objects.exists()

    manager.post(url("notify_shortfall"), everyone)
    assert manager.post(url("settle"), {"preview": ""}).getvalue().startswith(b"%PDF")
    assert not Settlement.objects.exists()
    assert Notice.objects.get().kind == "shortfall"


def test_only_an_approver_handles_files_and_accounts(manager):
    contract = settled_contract()
    file = release().file
    for page in (
        url("release_transfers"),
        url("record_direct_payment", contract.customer_id),
        url("certificates_transferfile_download", file.pk),
        url("certificates_transferfile_cancel", file.pk),
        url("certificates_settlementpayment_cancel", file.payments.get().pk),
        url("certificates_bankaccount_change", contract.customer.bank_account.pk),
        url("core_dataimport_upload", "accounts"),
    ):
        assert manager.post(page, {"reason": "誤り"}).status_code == 403, page


def test_a_cancelled_file_can_no_longer_be_downloaded(approver):
    settled_contract()
    file = release().file
    approver.post(url("certificates_transferfile_cancel", file.pk), {"reason": "日付の誤り"})

    assert approver.get(url("certificates_transferfile_download", file.pk)).status_code == 403
    assert file.payments.get().note == "日付の誤り"
    assert "日付の誤り" in approver.get(url("certificates_transferfile_history", file.pk)).text
    for listed in ("transferfile", "settlementpayment", "settlement"):
        export = approver.get(url(f"certificates_{listed}_changelist") + "&_export=csv")
        assert ",500," in export.getvalue().decode()


def test_an_approver_records_the_refund_of_an_overpayment(approver):
    contract = settled_contract()
    release()
    correct(contract, 900)
    allocate_with(0)
    settle()
    page = url("record_direct_payment", contract.customer_id) + "&retailer=ntt-ae"

    assert "-125" in approver.get(url("shortfall")).text
    approver.post(page, {"yen": -125, "paid_on": "2026-08-31", "note": "返金"})
    assert SettlementPayment.objects.get(file=None).yen == -125


def test_an_accounts_page_keeps_the_banks_rules_and_names_its_branch(approver):
    page = url("certificates_bankaccount_change", add_payer().pk)
    form = {"bank_code": "0001", "branch_code": "001", "number": "0000099", "holder_name": "ミホン"}
    refused = approver.post(page, {**form, "account_type": 4, "bank_name": "ミズホ."}).text
    assert "貯蓄預金は振込元" in refused
    assert "「.」は銀行名・支店名に使えません" in refused

    form["account_type"] = 1
    assert "みずほ 東京営業部" in approver.post(page, form, follow=True).text
    warned = approver.post(page, {**form, "branch_code": "000"}, follow=True)
    assert any("支店コード 000" in str(message) for message in warned.context["messages"])
    assert BankAccount.objects.get().branch_code == "000"


def test_an_account_is_typed_in_either_width_and_its_list_hides_the_number(approver):
    form = {
        "customer": make_customer().pk,
        "bank_code": "０００１",
        "branch_code": "002",
        "account_type": 1,
        "number": "１２３４５６７",
    }
    page = reverse("admin:certificates_bankaccount_add")
    assert "「見本」" in approver.post(page, {**form, "holder_name": "見本"}).text
    listed = approver.post(page, {**form, "holder_name": "ミホン"}, follow=True).text

    assert BankAccount.objects.get().number == "1234567"
    assert "****567" in listed
    assert "1234567" not in listed
