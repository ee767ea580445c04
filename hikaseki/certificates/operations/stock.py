"""Writing a lot or a facility. Each raises ValidationError and saves nothing."""

from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Facility, Lot
from hikaseki.certificates.rules._co_firing import is_free_of_coal
from hikaseki.certificates.rules.vocabulary import default_expiry
from hikaseki.contracts.models import ContractTerms
from hikaseki.core import formats
from hikaseki.core._journal import one_change
from hikaseki.core.locks import Lock, lock

_WHAT_A_LOT_IS = ("holder_id", "kind", "year")
_BEARS_ON_ALLOCATION = (
    *_WHAT_A_LOT_IS,
    *("number", "kwh", "acquired_on", "expires_on", "facility_id", "co2_tonnes"),
)
_FACILITY_FACTS = (
    *("code", "name", "source_type", "location", "commissioned_on", "uses_outside_resources"),
)


def lock_stock() -> None:
    lock(Lock.STOCK)


@one_change
def save_lot(*, lot: Lot) -> None:
    lock_stock()
    stored = Lot.objects.filter(pk=lot.pk).first() if lot.pk else None
    if (
        stored
        and stored.year
        and stored.expires_on == lot.expires_on == default_expiry(stored.year)
    ):
        # The usual expiry follows a corrected year.
        lot.expires_on = None
    lot.full_clean(validate_constraints=False)
    if stored:
        if problems := _undercutting(lot=lot, stored=stored):
            raise ValidationError(problems)
        # A confirmation or a withdrawal may have come since `lot` was read.
        _balance_lot(lot, cited_kwh=stored.cited_kwh, withdrawn_kwh=stored.withdrawn_kwh)
        lot.revision = stored.revision + _differ(lot, stored, _BEARS_ON_ALLOCATION)
    lot.save()


@one_change
def save_facility(*, facility: Facility) -> None:
    lock_stock()
    facility.full_clean()
    if facility.pk and (stored := Facility.objects.filter(pk=facility.pk).first()):
        matters = _differ(facility, stored, _FACILITY_FACTS) or _coal_matters(facility, stored)
        facility.revision = stored.revision + matters
    facility.save()


def _coal_matters(facility: Facility, stored: Facility) -> bool:
    """Recording co-firing puts no allocation out of date unless a contract excludes it."""
    now, before = (is_free_of_coal(each.source_type, each.co_firing) for each in (facility, stored))
    return now != before and ContractTerms.objects.filter(excludes_co_firing=True).exists()


def _balance_lot(lot: Lot, *, cited_kwh: int, withdrawn_kwh: int) -> None:
    """Sets its totals. Withdrawals take its unused kWh first, and then those allocated."""
    lot.withdrawn_kwh = withdrawn_kwh
    lot.allocated_kwh = min(cited_kwh, lot.kwh - withdrawn_kwh)
    lot.recalled_kwh = cited_kwh - lot.allocated_kwh


def _undercutting(*, lot: Lot, stored: Lot) -> dict[str, str]:
    """How an edit would undercut what is confirmed or withdrawn from the lot, by field."""
    if stored.withdrawn_kwh and lot.kwh < (taken := stored.allocated_kwh + stored.withdrawn_kwh):
        message = _("It cannot be less than the %(kwh)s already allocated or withdrawn.")
        return {"kwh": message % {"kwh": formats.kwh(taken)}}
    if not stored.cited_kwh:
        return {}
    allocated = {"kwh": formats.kwh(stored.cited_kwh)}
    # Tracking may arrive after a lot has been used; taking it away would falsify notices.
    fixed = (*_WHAT_A_LOT_IS, "facility_id") if stored.facility_id else _WHAT_A_LOT_IS
    problems = {
        field.removesuffix("_id"): _("This cannot change: %(kwh)s of the lot are allocated.")
        % allocated
        for field in fixed
        if getattr(lot, field) != getattr(stored, field)
    }
    if lot.kwh < stored.allocated_kwh:
        problems["kwh"] = " ".join(
            [
                _("It cannot be less than the %(kwh)s already allocated.") % allocated,
                _("To take kWh out of the lot, record a withdrawal."),
            ]
        )
    if (lot.acquired_on, lot.expires_on) != (stored.acquired_on, stored.expires_on):
        problems |= _date_problems(lot, stored)
    return problems


def _date_problems(lot: Lot, stored: Lot) -> dict[str, str]:
    uses = stored.uses.exclude(allocation__confirmed_on=None)
    days = uses.values_list("allocation__as_of", "allocation__made_on")
    expiry = stored.expires_on or date.max
    first_use = min(
        (made_on if made_on and day > expiry else day for day, made_on in days), default=None
    )
    if first_use is None:
        return {}
    message = _("The lot was allocated on %(day)s, so it must be usable on that day.") % {
        "day": first_use
    }
    if lot.acquired_on > first_use:
        return {"acquired_on": message}
    if lot.expires_on and lot.expires_on < first_use:
        return {"expires_on": message}
    return {}


def _differ(one: object, other: object, fields: tuple[str, ...]) -> bool:
    return any(getattr(one, field) != getattr(other, field) for field in fields)
