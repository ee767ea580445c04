"""Taking kWh out of a lot, and taking such a withdrawal back."""

from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.db.models import Sum
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Lot, Withdrawal, WithdrawalReason
from hikaseki.certificates.operations.stock import _balance_lot, lock_stock
from hikaseki.core import formats
from hikaseki.core._journal import one_change

_FURTHEST_AHEAD = timedelta(days=365)


@one_change
def save_withdrawal(*, withdrawal: Withdrawal, as_of: date) -> None:
    """Records or corrects a withdrawal. With no kWh, it takes all that is not yet withdrawn."""
    lock_stock()
    withdrawal.full_clean(exclude=["kwh"])
    lot = Lot.objects.get(pk=withdrawal.lot_id)
    left = _kwh_left_for(withdrawal)
    if not left:
        raise ValidationError({"lot": _("The whole lot has been withdrawn already.")})
    if withdrawal.kwh is None:
        withdrawal.kwh = left
    withdrawal.clean_fields()
    if withdrawal.kwh > left:
        message = _("Only %(kwh)s of the lot are left to withdraw.")
        raise ValidationError({"kwh": message % {"kwh": formats.kwh(left)}})
    if withdrawal.withdrawn_on > as_of + _FURTHEST_AHEAD:
        raise ValidationError({"withdrawn_on": _("It is over a year ahead. Check the year.")})
    if withdrawal.withdrawn_on < lot.acquired_on and withdrawal.reason != WithdrawalReason.ERROR:
        message = _("The lot was not acquired until %(day)s.")
        raise ValidationError({"withdrawn_on": message % {"day": lot.acquired_on}})
    formerly = list(Withdrawal.objects.filter(pk=withdrawal.pk).values_list("lot", flat=True))
    withdrawal.save()
    for each in Lot.objects.filter(pk__in=[lot.pk, *formerly]):
        _recount(each)


@one_change
def delete_withdrawal(*, withdrawal: Withdrawal) -> None:
    """Takes back a withdrawal that was entered by mistake, which returns its kWh to the lot."""
    lock_stock()
    withdrawal.delete()
    _recount(Lot.objects.get(pk=withdrawal.lot_id))


def _kwh_left_for(withdrawal: Withdrawal) -> int:
    """What other withdrawals have left of its lot, allocated or not."""
    lot = Lot.objects.filter(pk=withdrawal.lot_id)
    others = Withdrawal.objects.filter(lot=withdrawal.lot_id).exclude(pk=withdrawal.pk)
    received = lot.values_list("kwh", flat=True).get()
    return int(received - others.aggregate(total=Sum("kwh", default=0))["total"])


def _recount(lot: Lot) -> bool:
    """Brings a lot's totals into line with its withdrawals, unless they exceed it."""
    withdrawn = lot.withdrawals.aggregate(total=Sum("kwh", default=0))["total"]
    _balance_lot(lot, cited_kwh=lot.cited_kwh, withdrawn_kwh=withdrawn)
    totals = {
        name: getattr(lot, name) for name in ("allocated_kwh", "withdrawn_kwh", "recalled_kwh")
    }
    return bool(Lot.objects.filter(pk=lot.pk, kwh__gte=withdrawn).update(**totals))
