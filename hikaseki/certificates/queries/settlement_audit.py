"""Checks that settlements follow from their inputs, and payments and files from settlements."""

import hashlib
from collections.abc import Iterator

from django.db.models import Count, Exists, F, OuterRef, Q, Subquery, Sum
from django.utils.translation import gettext as _

from hikaseki.certificates._sealed import CLOSURES, DECISIONS, DECLARATIONS, SETTLEMENTS
from hikaseki.certificates.models import (
    BankAccount,
    Coverage,
    PaymentStatus,
    Settlement,
    SettlementPayment,
    ShortfallDeclaration,
    TransferFile,
)
from hikaseki.certificates.rules.zengin import amounts_in
from hikaseki.core._audit import IdRange, Piece, history_pieces, in_ranges, mismatches_in


def settlement_mismatches() -> Iterator[str]:
    return mismatches_in(_settlement_pieces())


def transfer_mismatches() -> Iterator[str]:
    return mismatches_in(_transfer_pieces())


def _settlement_pieces() -> Iterator[Piece]:
    yield from in_ranges(_miscalculated, Settlement.objects.all(), by="contract")
    for sealed in (DECLARATIONS, CLOSURES, DECISIONS, SETTLEMENTS):
        yield from sealed.pieces()


def _transfer_pieces() -> Iterator[Piece]:
    yield from in_ranges(_payment_mismatches, SettlementPayment.objects.all())
    yield from in_ranges(_file_mismatches, TransferFile.objects.all(), 1)
    yield from history_pieces(TransferFile, SettlementPayment, BankAccount)


def _miscalculated(ids: IdRange) -> Iterator[str]:
    coverage = Coverage.objects.filter(
        allocation=OuterRef("allocation"), contract=OuterRef("contract")
    )
    declared = ShortfallDeclaration.objects.filter(
        contract=OuterRef("contract"), year=OuterRef("year"), premium=OuterRef("premium")
    )
    settlements = Settlement.objects.filter(ids.of("contract")).annotate(
        allocated_green=Subquery(coverage.values("green_kwh")),
        allocated_short=Subquery(coverage.values("shortfall_kwh")),
        is_declared=Exists(declared),
    )
    last = None
    for row in (
        settlements.select_related("contract").order_by("year", "contract", "version").iterator()
    ):
        same_year = last and (last.contract_id, last.year) == (row.contract_id, row.year)
        for problem in _problems_of(row, last if same_year else None):
            yield _("Settlement of %(contract)s for %(year)s, version %(version)s: %(problem)s") % {
                "contract": row.contract,
                "year": row.year,
                "version": row.version,
                "problem": problem,
            }
        last = row


def _file_mismatches(ids: IdRange) -> Iterator[str]:
    for file in TransferFile.objects.filter(ids.of()):
        if problem := _file_problem(file):
            yield _("Transfer file %(file)s: %(problem)s") % {"file": file, "problem": problem}


def _problems_of(row: Settlement, previous: Settlement | None) -> Iterator[str]:
    try:
        shortfall = row.shortfall
        yen = shortfall.yen
    except (ArithmeticError, TypeError, ValueError):
        yield _("Its recorded prices cannot be read.")
        return
    if row.yen != yen or sum(volume.kwh for volume in shortfall.volumes) != row.green_kwh:
        yield _("Its sum does not follow from its recorded kWh and prices.")
    allocated = (row.allocated_green or 0, row.allocated_short or 0)  # type: ignore[attr-defined]
    if (row.green_kwh, row.green_kwh - row.covered_kwh) != allocated:
        yield _("Its kWh differ from those of its allocation.")
    last_version, last_yen = (previous.version, previous.yen) if previous else (0, 0)
    if (row.version, row.difference_yen) != (last_version + 1, row.yen - last_yen):
        yield _("It does not follow on from the version before it.")
    if not row.is_declared:  # type: ignore[attr-defined]
        yield _("No shortfall was notified on these terms.")


def _payment_mismatches(ids: IdRange) -> Iterator[str]:
    own = Q(lines__settlement__contract__customer=F("customer"), lines__settlement__year=F("year"))
    payments = SettlementPayment.objects.filter(ids.of()).annotate(
        claimed_yen=Sum("lines__settlement__difference_yen", filter=own, default=0),
        line_count=Count("lines"),
        live_count=Count("lines", filter=own & Q(lines__is_live=True)),
    )
    cancelled = Q(status=PaymentStatus.CANCELLED)
    sound = Q(yen=F("claimed_yen")) & (
        (cancelled & Q(live_count=0)) | (~cancelled & Q(live_count=F("line_count")))
    )
    for payment in payments.exclude(sound).select_related("customer").order_by("pk").iterator():
        yield _("Payment to %(payment)s does not match the settlements that it claims.") % {
            "payment": payment
        }


def _file_problem(file: TransferFile) -> str:
    if not (content := bytes(file.content)):
        return ""  # It was erased along with a lost key.
    if hashlib.sha256(content).hexdigest() != file.sha256:
        return _("It differs from its recorded SHA-256.")
    payments = list(file.payments.order_by("pk").values_list("yen", "status"))
    amounts = [yen for yen, _status in payments]
    recorded = (amounts_in(content), file.count, file.total_yen)
    if recorded != (amounts, len(amounts), sum(amounts)):
        return _("Its amounts differ from those of its payments.")
    if any(status not in (file.status, PaymentStatus.CANCELLED) for _yen, status in payments):
        return _("Its status differs from that of its payments.")
    return ""
