"""Taking back edits and imports of stock, auction results and bank accounts."""

from collections.abc import Sequence

from django.utils.translation import gettext as _

from hikaseki.certificates import models
from hikaseki.certificates.models import AllocatedLot, SettlementPayment
from hikaseki.certificates.models.transfers import PaymentStatus
from hikaseki.certificates.operations.stock import (
    _BEARS_ON_ALLOCATION,
    _balance_lot,
    _differ,
    _undercutting,
)
from hikaseki.certificates.operations.withdrawals import _recount
from hikaseki.core._undoing import RecordUndo, RowUndo
from hikaseki.core.locks import Lock


class AuctionUndo(RecordUndo):
    model = models.AuctionResult


class FacilityUndo(RecordUndo):
    model = models.Facility
    lock = Lock.STOCK

    def before_writing(self, rows: Sequence[RowUndo]) -> None:
        for row in filter(all, rows):
            row.then.revision += 1


class LotUndo(RecordUndo):
    model = models.Lot
    lock = Lock.STOCK

    def before_writing(self, rows: Sequence[RowUndo]) -> None:
        uses = AllocatedLot.objects.filter(lot__in=[row.now.pk for row in rows if not row.then])
        for use in uses.select_related("lot", "allocation__holder").order_by("lot", "-pk"):
            why = (
                _("The draft allocation %(allocation)s uses it. Discard that first.")
                if use.allocation.is_draft
                else _("It was allocated in %(allocation)s. Withdraw the lot instead.")
            )
            self.refuse(use.lot, why % {"allocation": use.allocation})
        for row in filter(all, rows):
            if problems := _undercutting(lot=row.then, stored=row.now):
                self.refuse(row.now, " ".join(problems.values()))
            row.then.revision += _differ(row.then, row.now, _BEARS_ON_ALLOCATION)
            _balance_lot(row.then, cited_kwh=row.now.cited_kwh, withdrawn_kwh=row.now.withdrawn_kwh)


class WithdrawalUndo(RecordUndo):
    model = models.Withdrawal
    lock = Lock.STOCK

    def after_writing(self, rows: Sequence[RowUndo]) -> None:
        ids = {record.lot_id for row in rows for record in row.records}
        for lot in models.Lot.objects.filter(pk__in=ids):
            if not _recount(lot):
                self.refuse(lot, _("More would be withdrawn from it than was received."))


class BankAccountUndo(RecordUndo):
    model = models.BankAccount
    lock = Lock.SETTLEMENTS

    def before_writing(self, rows: Sequence[RowUndo]) -> None:
        released = SettlementPayment.history.filter(
            history_type="+", history_date__gte=self.change.made_at, file__isnull=False
        )
        paid = SettlementPayment.objects.filter(pk__in=released.values("id"))
        paid = paid.exclude(status=PaymentStatus.CANCELLED)
        for owner in ("customer_id", "retailer_id"):
            accounts = {getattr(row.now, owner): row.now for row in rows if row.now}
            used = paid.filter(**{f"{owner}__in": accounts}).values_list(owner, "pay_date")
            for owner_id, day in used.distinct():
                why = _("The transfers of %(day)s were made with this account.")
                self.refuse(accounts[owner_id], why % {"day": day})
