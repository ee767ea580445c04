"""Pausing the option, for a plan or one contract."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Suspension
from hikaseki.contracts.operations.changes import note_change
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.contracts.validation import void_problem
from hikaseki.core._journal import one_change
from hikaseki.core.locks import Lock, lock


@one_change
def save_suspension(*, suspension: Suspension) -> None:
    """Records, ends or corrects a suspension. Billed days are corrected by the next run."""
    lock(Lock.CONTRACTS)
    suspension.full_clean()
    if problems := _problems(suspension):
        raise ValidationError(problems)
    if stored := Suspension.objects.filter(pk=suspension.pk).first():
        if (stored.plan_id, stored.contract_id) != (suspension.plan_id, suspension.contract_id):
            raise ValidationError(_("Whom a suspension is for cannot change. Add another."))
        _note(stored)
    suspension.save()
    _note(suspension)


@one_change
def delete_suspension(*, suspension: Suspension) -> None:
    lock(Lock.CONTRACTS)
    _note(suspension)
    suspension.delete()


def _problems(suspension: Suspension) -> dict[str, str]:
    plan, contract = suspension.plan, suspension.contract
    problems = {}
    if not plan.allows_suspension:
        problems["plan"] = _("The terms of %(plan)s allow no suspension.") % {"plan": plan}
    if contract and contract.plan_id != plan.pk:
        problems["contract"] = _("This contract is on another plan.")
    if contract and contract.is_void:
        problems["contract"] = void_problem(contract)
    if suspension.notified_on and suspension.notified_on >= suspension.first_day:
        problems["notified_on"] = _("The notice must be dated before the effective date.")
    if problem := date_problem(suspension.notified_on, suspension.first_day, suspension.last_day):
        problems["first_day"] = problem
    return problems


def _note(suspension: Suspension) -> None:
    if suspension.contract:
        note_change(site_id=suspension.contract.site_id, since=suspension.first_day)
