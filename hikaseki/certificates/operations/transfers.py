"""Paying settlements. A payment claims their differences, and only cancelling frees them."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from simple_history.utils import bulk_create_with_history, bulk_update_with_history

from hikaseki.certificates.models import (
    PaymentLine,
    PaymentStatus,
    SettlementPayment,
    TransferFile,
)
from hikaseki.certificates.operations.settlements import lock_settlements
from hikaseki.certificates.queries.settlements import Balance, open_balances
from hikaseki.certificates.queries.shortfalls import CHUNK
from hikaseki.certificates.queries.transfers import (
    Payable,
    bars_to_paying,
    file_problems,
    pay_date_problem,
    payables,
    payer_problem,
)
from hikaseki.certificates.rules import zengin
from hikaseki.certificates.rules.settlement import payment_deadline
from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core.bulk import chunked
from hikaseki.core.errors import Refusal


@dataclass(frozen=True)
class Release:
    file: TransferFile
    # It was released earlier, and nothing new was claimed.
    is_repeat: bool = False
    left_out: list[Payable] = field(default_factory=list)

    def warnings(self) -> Iterator[str]:
        file = self.file
        if self.is_repeat:
            yield _("This is file %(file)s again. Send it to the bank only once.") % {"file": file}
        if file.pay_date > (deadline := payment_deadline(file.year)):
            yield _("The transfer date is after the deadline, %(day)s.") % {"day": deadline}
        waiting = TransferFile.objects.filter(year=file.year, status=PaymentStatus.RELEASED)
        for other in waiting.exclude(pk=file.pk).defer("content"):
            yield _("File %(file)s is also waiting. Its amounts are not in this one.") % {
                "file": other
            }
        for row in self.left_out:
            left_out = _("%(customer)s was left out: %(problem)s")
            yield left_out % {"customer": row.balance.customer, "problem": row.problem}


@transaction.atomic
def release_transfers(
    *,
    year: int,
    pay_date: date,
    as_of: date,
    retailer: Retailer | None = None,
    leave_out_blocked: bool = False,
    expected_yen: int | None = None,
    user: Any = None,
) -> Release:
    """Puts what is unpaid into one file. With nothing unpaid, gives that date's waiting file again.

    `expected_yen` is the total that the approver saw.
    """
    lock_settlements()
    if problem := pay_date_problem(pay_date=pay_date, as_of=as_of):
        raise Refusal(problem)
    owed = [
        row
        for row in payables(year=year, as_of=as_of, user=user)
        if retailer in (None, row.balance.retailer)
    ]
    ready = [row.balance for row in owed if not row.problem]
    blocked = [row for row in owed if row.problem]
    if not ready and (waiting := _waiting_file(year, pay_date, retailer)):
        check_file(file=waiting, as_of=as_of)
        return Release(waiting, is_repeat=True, left_out=blocked)
    if not owed:
        raise Refusal(
            _(
                "Fiscal %(year)s has nothing to transfer. To change the date of a file that was "
                "already released, cancel that file first."
            )
            % {"year": year}
        )
    payer = _only_payer(owed)
    _refuse_blocked(payer, [] if leave_out_blocked and ready else blocked, user)
    if expected_yen not in (None, sum(balance.yen for balance in ready)):
        raise Refusal(_("The amount has changed since this page was opened. Check it again."))

    content = _zengin_file(payer, pay_date, ready)
    file = TransferFile.objects.create(
        retailer=payer,
        year=year,
        pay_date=pay_date,
        count=len(ready),
        total_yen=sum(balance.yen for balance in ready),
        content=content,
        sha256=hashlib.sha256(content).hexdigest(),
        released_on=as_of,
        released_by=user,
    )
    _claim(ready, user, file=file, year=year, pay_date=pay_date, status=PaymentStatus.RELEASED)
    return Release(file, left_out=blocked)


def check_file(*, file: TransferFile, as_of: date) -> None:
    """Refuses to hand out a released file whose figures have been overtaken."""
    if problems := file_problems(file=file, as_of=as_of):
        advice = _(
            "File %(file)s no longer holds, so do not send it. "
            "If the bank has not had it, cancel it and release a new one."
        )
        raise Refusal("\n".join([advice % {"file": file}, *problems[:10]]))


@transaction.atomic
def mark_paid(*, file: TransferFile, as_of: date, user: Any = None) -> None:
    """Records that the bank executed the file. A transfer already cancelled stays so."""
    if as_of < file.pay_date:
        raise Refusal(_("The transfer date, %(day)s, has not come yet.") % {"day": file.pay_date})
    _close(file, PaymentStatus.PAID, "", user)


@transaction.atomic
def cancel_file(*, file: TransferFile, reason: str, user: Any = None) -> None:
    """Cancels a file that the bank never executed. Its settlements become payable again."""
    _close(file, PaymentStatus.CANCELLED, reason, user)


@transaction.atomic
def cancel_payment(*, payment: SettlementPayment, reason: str, user: Any = None) -> None:
    """Cancels a transfer that the bank refused or returned, or a mistaken direct payment."""
    lock_settlements()
    payment.refresh_from_db()
    if payment.status == PaymentStatus.CANCELLED:
        raise Refusal(_("It is already cancelled."))
    _set_status([payment], PaymentStatus.CANCELLED, reason, user)


@transaction.atomic
def record_direct_payment(
    *,
    retailer: Retailer,
    customer: Customer,
    year: int,
    yen: int,
    paid_on: date,
    note: str,
    as_of: date,
    user: Any = None,
) -> None:
    """Closes a whole balance that was paid outside any file or, if it is negative, refunded."""
    lock_settlements()
    if paid_on > as_of:
        raise Refusal(_("The transfer date, %(day)s, has not come yet.") % {"day": paid_on})
    balances = [
        row for row in open_balances(year=year, customer=customer) if row.retailer == retailer
    ]
    if [balance.yen for balance in balances] != [yen]:
        raise Refusal(_("The amount has changed since this page was opened. Check it again."))
    barred = bars_to_paying(balances, year=year, as_of=as_of, user=user) if yen > 0 else {}
    if problem := barred.get(balances[0]._parties):
        raise Refusal(problem)
    _claim(balances, user, year=year, pay_date=paid_on, status=PaymentStatus.PAID, note=note)


def _waiting_file(year: int, pay_date: date, retailer: Retailer | None) -> TransferFile | None:
    files = TransferFile.objects.filter(year=year, pay_date=pay_date, status=PaymentStatus.RELEASED)
    if retailer:
        files = files.filter(retailer=retailer)
    return next((file for file in files.order_by("-pk") if file.is_usable), None)


def _only_payer(owed: Sequence[Payable]) -> Retailer:
    retailers = {row.balance.retailer for row in owed}
    if len(retailers) > 1:
        raise Refusal(
            _("A file pays from one retailer's account. Choose one of: %(retailers)s")
            % {"retailers": ", ".join(sorted(retailer.code for retailer in retailers))}
        )
    return retailers.pop()


def _refuse_blocked(payer: Retailer, blocked: Sequence[Payable], user: Any) -> None:
    problems = [f"{row.balance.customer}: {row.problem}" for row in blocked]
    if problem := payer_problem(payer, user):
        problems.insert(0, f"{payer} ({payer.code}): {problem}")
    if problems:
        raise Refusal("\n".join([_("No transfer file was made."), *problems]))


def _zengin_file(payer: Retailer, pay_date: date, balances: Sequence[Balance]) -> bytes:
    total = sum(balance.yen for balance in balances)
    if total > zengin.LARGEST_TOTAL_YEN or len(balances) > zengin.MOST_TRANSFERS:
        raise Refusal(_("The amount is more than a transfer file can hold."))
    return zengin.transfer_file(
        originator_code=payer.bank_account.originator_code,
        payer=payer.bank_account.for_transfers(),
        pay_date=pay_date,
        transfers=[
            zengin.Transfer(balance.customer.bank_account.for_transfers(), balance.yen)
            for balance in balances
        ],
        line_breaks=not payer.bank_account.omits_line_breaks,
    )


def _claim(balances: Sequence[Balance], user: Any, **fields: Any) -> None:
    for chunk in chunked(balances, CHUNK):
        payments = [
            SettlementPayment(retailer=row.retailer, customer=row.customer, yen=row.yen, **fields)
            for row in chunk
        ]
        saved = bulk_create_with_history(payments, SettlementPayment, default_user=user)
        PaymentLine.objects.bulk_create(
            PaymentLine(payment=payment, settlement=settlement)
            for payment, balance in zip(saved, chunk, strict=True)
            for settlement in balance.settlements
        )


def _close(file: TransferFile, status: PaymentStatus, reason: str, user: Any) -> None:
    lock_settlements()
    file.refresh_from_db()
    if file.status != PaymentStatus.RELEASED:
        raise Refusal(_("This file is already marked as paid or cancelled."))
    file.status = status
    bulk_update_with_history(
        [file], TransferFile, ["status"], default_user=user, default_change_reason=reason
    )
    _set_status(list(file.payments.filter(status=PaymentStatus.RELEASED)), status, reason, user)


def _set_status(
    payments: Sequence[SettlementPayment], status: PaymentStatus, reason: str, user: Any
) -> None:
    for chunk in chunked(payments, CHUNK):
        for payment in chunk:
            payment.status, payment.note = status, reason or payment.note
        bulk_update_with_history(chunk, SettlementPayment, ["status", "note"], default_user=user)
        if status == PaymentStatus.CANCELLED:
            PaymentLine.objects.filter(payment__in=chunk).update(is_live=False)
