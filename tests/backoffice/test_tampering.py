"""Any edit in SQL to what was issued or derived is caught, and an honest book is left in peace."""

import io
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, models, transaction
from django.utils import timezone

from hikaseki.backoffice.ledger._processes import _UNREADABLE
from hikaseki.backoffice.ledger.checks import CHECKS, verify_ledger
from hikaseki.backoffice.ledger.job import check_ledger
from hikaseki.billing.models import BillingRun, Charge, Payment
from hikaseki.billing.operations.runs import mark_handed_over
from hikaseki.certificates.operations.settlements import decide_not_to_notify
from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.contracts.operations.metering_changes import change_site_from
from hikaseki.contracts.operations.voiding import void_contract
from hikaseki.core import _audit
from hikaseki.core.locks import try_lock
from hikaseki.core.models import Job
from tests.support import shortfall
from tests.support.allocating import correct, tracked
from tests.support.billing import add_cycles, add_rates, add_reading, bill
from tests.support.book import day, make_contract
from tests.support.certificates import withdraw
from tests.support.services import wait_until

pytestmark = pytest.mark.usefixtures("plans", "english")

CHARGES, STOCK, SETTLEMENTS, TRANSFERS, DOCUMENTS = CHECKS
# By check: a table, the row to damage, and the columns that say nothing of money, kWh or letters.
ROWS = [
    (CHARGES, "billing.Charge", {"contract__number": "PLAIN"}, []),
    (CHARGES, "billing.Charge", {"contract__number": "UNBILLED"}, []),
    (CHARGES, "billing.Charge", {"is_reversal": True}, []),
    (CHARGES, "billing.Charge", {"successors__is_reversal": True}, []),
    (CHARGES, "billing.Charge", {"kind": "fee"}, []),
    (CHARGES, "billing.BillingRun", {}, []),
    (CHARGES, "billing.Hold", {"reason": "no_year_price"}, ["kind"]),
    (CHARGES, "billing.Reading", {"site__contracts__number": "UNBILLED"}, ["backup_kwh", "change"]),
    (CHARGES, "billing.Payment", {}, []),
    (CHARGES, "contracts.PlanPrice", {}, []),
    (CHARGES, "contracts.ContractTerms", {"contract__number": "PLAIN"}, []),
    (STOCK, "certificates.Lot", {}, ["revision"]),
    (STOCK, "certificates.Withdrawal", {}, []),
    (STOCK, "certificates.Allocation", {}, ["was_found_out_of_date"]),
    (STOCK, "certificates.AllocationGroup", {}, []),
    (STOCK, "certificates.AllocatedLot", {}, []),
    (STOCK, "certificates.PlanCertificateUse", {}, []),
    (STOCK, "certificates.Coverage", {}, []),
    (STOCK, "certificates.AllocationLine", {}, []),
    (STOCK, "certificates.BilledVolume", {}, []),
    (SETTLEMENTS, "certificates.ShortfallDeclaration", {}, []),
    (SETTLEMENTS, "certificates.ShortfallClosure", {}, []),
    (SETTLEMENTS, "certificates.DecisionNotToNotify", {}, []),
    (SETTLEMENTS, "certificates.Settlement", {}, []),
    (TRANSFERS, "certificates.TransferFile", {}, []),
    (TRANSFERS, "certificates.SettlementPayment", {}, []),
    (TRANSFERS, "certificates.PaymentLine", {}, []),
    (DOCUMENTS, "notices.Notice", {}, []),
]


@pytest.fixture
def english(settings):
    settings.LANGUAGE_CODE = "en"


@pytest.fixture
def book(plans):
    """A year through to its transfers, with all that makes an honest book untidy."""
    add_rates()
    plain, unbilled, corrected, void = (
        make_contract("ntt-ae-value", number=number)
        for number in ("PLAIN", "UNBILLED", "CORRECTED", "VOID")
    )
    kiwami, priceless = make_contract("kiwami"), make_contract("eneos-carbon-free")
    for contract in (plain, unbilled, corrected, void, priceless):
        add_cycles(contract, "2025-04", [1000, 1000])
    add_cycles(kiwami, "2026-02", [900, 900])
    bill("2026-04")
    Payment.objects.create(
        customer=kiwami.customer, plan_year=2025, paid_on="2026-05-01", yen=11000
    )
    correct(corrected, 900)
    void_contract(contract=void, reason="誤登録")
    withdraw(tracked("L", 3000), 100)
    shortfall.add_account(customer=plain.customer)
    shortfall.add_payer()
    shortfall.allocate_with(0)
    shortfall.notify(plain)
    decide_not_to_notify(year=2025, reason="軽微", as_of=day("2026-06-11"))
    shortfall.settle()
    shortfall.release()
    change_site_from(site=kiwami.site, starts_on=day("2026-05-01"), metering_day=16)
    add_reading(kiwami, "2026-04-01", "2026-04-30", 90_000_000)
    bill("2026-06")
    follow_billing(as_of=day("2026-06-30"))
    mark_handed_over(run=BillingRun.objects.earliest("pk"))
    add_cycles(unbilled, "2026-07", [1000])
    correct(corrected, 800, billed=False)


def mismatches():
    return [line for finding in verify_ledger() for line in finding.examples]


def another(field, value):
    if isinstance(field, models.JSONField):
        return {**value, "kwh": "7"} if isinstance(value, dict) else [["9", 1]]
    if isinstance(field, models.BooleanField):
        return not value
    if isinstance(field, models.DateField):
        start = timezone.now() if isinstance(field, models.DateTimeField) else date(2026, 1, 1)
        return (value or start) - timedelta(days=1)
    if isinstance(field, models.BinaryField):
        return bytes(value) + b" "
    if isinstance(field, models.CharField | models.TextField | models.FileField):
        return "x"
    return (value or 0) + (Decimal(1) if isinstance(field, models.DecimalField) else 1)


def damages(model, pk, harmless):
    """Each edit of a column, then a copy of the row, then its removal."""
    row = models.QuerySet(model).filter(pk=pk)
    for field in model._meta.concrete_fields:
        if not field.primary_key and field.name not in harmless:
            value = another(field, row.values_list(field.attname, flat=True).get())
            yield field.name, lambda edit={field.attname: value}: row.update(**edit)
    copy = model(**row.values().get() | {model._meta.pk.attname: 10**9})
    yield "copied", lambda: models.QuerySet(model).bulk_create([copy])
    yield "removed", lambda: row._raw_delete(connection.alias)


@pytest.mark.usefixtures("book")
def test_an_honest_book_passes_and_damage_to_any_column_or_row_does_not(monkeypatch):
    assert mismatches() == []
    missed = []
    for check, label, which, harmless in ROWS:
        model = apps.get_model(label)
        for name, damage in damages(
            model, model.objects.filter(**which).earliest("pk").pk, harmless
        ):
            with transaction.atomic():
                try:
                    damage()
                    is_caught = any(check.mismatches())
                # The database refused it, or the check says that it cannot read the row.
                except (IntegrityError, *_UNREADABLE):
                    is_caught = True
                transaction.set_rollback(True)
            if not is_caught:
                missed.append((label, which, name))
    assert missed == []

    monkeypatch.setattr(_audit, "PIECE_ROWS", 1)
    assert mismatches() == []


@pytest.mark.usefixtures("book")
def test_a_row_cannot_be_removed_together_with_its_traces():
    fee_gone = [
        "UPDATE billing_billingrun SET charge_count = charge_count - 1,"
        " amount_sen = amount_sen - 1100000 WHERE month = '2026-04-01'",
        "DELETE FROM billing_charge WHERE kind = 'fee'",
    ]
    last = "(SELECT max(id) FROM notices_notice)"
    notice_gone = [
        f"DELETE FROM notices_delivery WHERE notice_id = {last}",
        f"DELETE FROM notices_notice WHERE id = {last}",
    ]
    with connection.cursor() as cursor:
        for statement in (*fee_gone, *notice_gone):
            cursor.execute(statement)
    removed = " ".join(line for line in mismatches() if "was removed" in line)
    assert "billing_charge" in removed
    assert "notices_notice" in removed


@pytest.mark.usefixtures("book")
def test_a_row_that_cannot_be_read_is_reported_and_the_rest_are_checked():
    with connection.cursor() as cursor:
        cursor.execute("UPDATE certificates_coverage SET demand = '[]'")
        cursor.execute("UPDATE certificates_transferfile SET total_yen = 1")
    found = " ".join(mismatches())
    assert "cannot be read" in found
    assert "Its amounts differ" in found


@pytest.mark.django_db(transaction=True)
def test_processes_share_the_pieces_and_progress_reaches_the_end():
    contract = shortfall.used(1000)
    bill("2025-05")
    steps = []
    assert not any(each.count for each in verify_ledger(lambda *step: steps.append(step)))
    assert steps == [(done, len(steps)) for done in range(1, len(steps) + 1)]

    models.QuerySet(Charge).update(plan_year=2024)
    output = io.StringIO()
    with pytest.raises(CommandError, match="1 mismatches"):
        call_command("verify_ledger", stdout=output)
    assert contract.number in output.getvalue()


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_a_job_keeps_its_lock_while_processes_share_the_check():
    with try_lock("job-1"), connection.cursor() as cursor:
        list(verify_ledger())
        cursor.execute(
            "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()"
        )
        assert cursor.fetchone() == (1,)


def test_a_worker_hands_the_check_to_a_process_that_may_fork(start_worker):
    contract = shortfall.used(1000)
    bill("2025-05")
    models.QuerySet(Charge).update(plan_year=2024)
    job, worker = check_ledger.start(user=None), start_worker()
    finished = Job.objects.filter(pk=job.pk).exclude(finished_at=None)
    wait_until(finished.exists, explain=lambda: worker.log)
    job.refresh_from_db()
    assert job.status == "failed"
    assert "charges: 1 mismatches" in job.message
    assert contract.number in job.message
    assert "Documents: no mismatch" in job.message
