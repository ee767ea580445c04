"""A contract entered in error has no days, wherever days are asked about."""

from io import StringIO

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command
from django.db.models import Sum
from django.urls import reverse

from hikaseki.backoffice.roles import CLERK, VIEWER
from hikaseki.billing.models import Charge, Hold
from hikaseki.billing.operations.approvals import approve_corrections
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.billing.queries.gaps import contracts_awaiting_reading, contracts_with_gaps
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.certificates.queries.shortfalls import days_in_year
from hikaseki.contracts.models import Contract, ContractRequest, Renewal
from hikaseki.contracts.operations.contracts import save_contract
from hikaseki.contracts.operations.renewals import renew_contracts
from hikaseki.contracts.operations.requests import submit_request
from hikaseki.contracts.operations.voiding import reinstate_contract, void_contract
from hikaseki.contracts.queries.status import status_of
from hikaseki.core.errors import Refusal
from hikaseki.notices.kinds.lifecycle.plan_wide import still_running
from hikaseki.notices.models import Notice, NoticeKind
from hikaseki.notices.queries.audiences import contracts_between
from tests.support import shortfall
from tests.support.billing import add_cycles, add_rates, bill, ledger
from tests.support.book import day, make_contract
from tests.support.certificates import allocate
from tests.support.notices import sweep
from tests.support.reviews import post_reviewed
from tests.support.sample import import_text
from tests.support.users import make_portal_user, make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")
FEE = Charge.Kind.CERTIFICATE_FEE


def printed(*arguments):
    output = StringIO()
    call_command(*arguments, stdout=output)
    return output.getvalue()


def net(contract):
    return tuple(contract.charges.aggregate(Sum("amount_sen"), Sum("green_kwh")).values())


def cancellation(contract):
    on = day("2025-06-10")
    request = ContractRequest(contract=contract, kind="cancellation", requested_on=on)
    return submit_request(request=request)


@pytest.fixture
def mistaken():
    add_rates(fee="0.001")
    contract = make_contract("kiwami")
    add_cycles(contract, "2025-04", [30_000] * 2)
    bill("2025-06")
    return contract


@pytest.mark.parametrize("four_eyes", [False, True])
def test_a_voiding_at_the_shell_nets_to_nothing_and_waits_only_for_four_eyes(
    mistaken, settings, four_eyes
):
    settings.HIKASEKI_FOUR_EYES = four_eyes
    said = [printed("void_contract", mistaken.number, "--reason", "誤登録") for _ in "12"]
    assert ["bill" in each for each in said] == [four_eyes, False]
    bill_due(as_of=day("2026-04-30"))
    if four_eyes:
        approve_corrections(corrections=[waiting_corrections().get()])
        bill_due(as_of=day("2026-04-30"))
    assert ledger(mistaken) == ["137534.37"] * 2 + ["-137534.37"] * 2
    assert ledger(mistaken, kind=FEE) == []
    assert [event.facts["reason"] for event in mistaken.events.all()] == ["誤登録"]
    assert list(charge_mismatches()) == []


def test_a_voiding_overtakes_the_end_date_that_was_tried_first_and_still_waits(mistaken):
    mistaken.last_day = mistaken.first_day
    save_contract(contract=mistaken)
    bill_due(as_of=day("2026-04-30"))
    assert waiting_corrections()
    printed("void_contract", mistaken.number, "--reason", "誤登録")
    bill_due(as_of=day("2026-04-30"))
    assert net(mistaken) == (0, 0)
    assert not waiting_corrections()


@pytest.mark.parametrize(("number", "reason"), [("nobody", "x"), ("", " "), ("", "x" * 2001)])
def test_an_unknown_number_or_a_bad_reason_is_refused(mistaken, number, reason):
    with pytest.raises(CommandError):
        printed("void_contract", number or mistaken.number, "--reason", reason)
    assert not Contract.objects.get().is_void


@pytest.mark.parametrize("has_another", [False, True])
def test_a_billed_fee_is_reversed_or_moves_to_a_real_contract(mistaken, has_another):
    add_cycles(mistaken, "2026-03", [30_000])
    real = make_contract("kiwami", customer=mistaken.customer if has_another else None)
    add_cycles(real, "2026-03", [100])
    bill("2026-04")
    void_contract(contract=mistaken, reason="x")
    bill("2026-05")
    assert net(mistaken) == (0, 0)
    assert ledger(mistaken, kind=FEE) == ["11000.00", "-11000.00"]
    assert ledger(real, kind=FEE) == ["11000.00"]
    assert list(charge_mismatches()) == []


def test_the_right_contract_takes_the_same_days_and_bars_the_way_back(mistaken):
    void_contract(contract=mistaken, reason="x")
    right = make_contract("ci-green-basic", site=mistaken.site, unit_price="1")
    bill("2025-07")
    assert (net(mistaken), net(right)) == ((0, 0), (60_000_00, 60_000))
    with pytest.raises(Refusal, match=right.number):
        reinstate_contract(contract=mistaken, reason="x")
    assert Contract.objects.get(pk=mistaken.pk).is_void


def test_taking_it_back_restores_its_charges_and_requests(mistaken):
    before, request = net(mistaken), cancellation(mistaken)
    void_contract(contract=mistaken, reason="x")
    bill("2025-07")
    request.refresh_from_db()
    assert request.status == "lapsed"
    printed("void_contract", mistaken.number, "--undo", "--reason", "y")
    bill("2025-07")
    request.refresh_from_db()
    assert (net(mistaken), request.status) == (before, "unanswered")


def test_nothing_is_expected_of_it_or_sent_to_it():
    contract = make_contract("eneos-carbon-free")
    add_cycles(contract, "2025-04", [100])
    assert bill("2025-05").hold_count == 1
    stale_copy = Contract.objects.get()
    void_contract(contract=contract, reason="x")
    bill("2025-05")
    today = day("2026-04-10")
    renew_contracts(as_of=today)
    assert (Hold.objects.count(), Renewal.objects.count()) == (0, 0)
    assert status_of(contract=contract, day=today) == "void"
    assert not contracts_awaiting_reading(as_of=today)
    assert not any(contracts_with_gaps(contracts=Contract.objects, plan_year=2025, as_of=today))
    assert not contracts_between(contract.plan, day("2020-01-01"), today)
    assert not still_running(contract.plan, today)
    assert days_in_year(contract, 2025) is None
    with pytest.raises(ValidationError, match=contract.number):
        cancellation(contract)
    with pytest.raises(ValidationError, match=contract.number):
        save_contract(contract=stale_copy)


def test_its_certificates_settlement_and_yearly_notice_are_taken_back():
    contract = shortfall.settled_contract()
    # Its later readings are missing, so the notice goes only as the deadline nears.
    sweep("2026-07-25")
    void_contract(contract=contract, reason="x")
    bill_due(as_of=day("2026-07-26"))
    with pytest.raises(Refusal):
        shortfall.release()
    assert not allocate(as_of="2026-07-26").coverages.exists()
    shortfall.settle(as_of="2026-07-26")
    sweep("2026-07-27")
    assert contract.settlements.current().get().yen == 0
    yearly = Notice.objects.filter(kind=NoticeKind.ATTRIBUTES).order_by("pk")
    assert [contract.site.name in str(each.content) for each in yearly] == [True, False]


def test_the_old_file_does_not_revive_it_and_the_export_leaves_it_out(mistaken):
    old_file = printed("export_data", "contracts")
    void_contract(contract=mistaken, reason="x")
    record = import_text("contracts", old_file)
    assert (record.skipped_count, len(record.details["remarks"])) == (1, 1)
    assert Contract.objects.get().is_void
    assert mistaken.number not in printed("export_data", "contracts")
    row = old_file.splitlines()[1].replace(mistaken.number, "RIGHT")
    assert import_text("contracts", old_file + row).new_count == 1


def test_staff_void_it_on_its_page_and_the_customer_sees_neither_name_nor_reason(mistaken):
    step = reverse("admin:contracts_contract_void", args=[mistaken.pk])
    assert signed_in(make_staff(VIEWER)).post(step, {"reason": "x"}).status_code == 403
    clerk = make_staff(CLERK)
    client = signed_in(clerk)
    review = client.post(step, {"reason": "別の需要場所", "preview": ""})
    assert "2025-04-01～" in review.text
    assert not Contract.objects.get().is_void
    page = post_reviewed(client, step, {"reason": "別の需要場所"}, follow=True).text
    assert "別の需要場所" in page
    assert mistaken.events.get().recorded_by == clerk
    assert reverse("admin:contracts_contract_reinstate", args=[mistaken.pk]) in page
    assert reverse("admin:contracts_contract_terminate", args=[mistaken.pk]) not in page
    customer = signed_in(make_portal_user(mistaken.customer))
    page = customer.get(reverse("portal:contract", args=[mistaken.pk])).text
    assert "無効" in page
    assert "別の需要場所" not in page
    assert clerk.username not in page
