from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.backoffice.models import CustomerNote
from hikaseki.contracts.models import Customer
from hikaseki.core.errors import Refusal

_DOUBLE_CLICK = timedelta(seconds=30)


@transaction.atomic
def write_note(*, customer: Customer, text: str, user: Any) -> None:
    Customer.objects.select_for_update(no_key=True).get(pk=customer.pk)
    note = {"customer": customer, "text": text, "written_by": user, "is_struck_out": False}
    just_now = CustomerNote.objects.filter(written_at__gt=timezone.now() - _DOUBLE_CLICK)
    if not just_now.filter(**note).exists():
        CustomerNote.objects.create(**note)


def strike_out_note(*, note: CustomerNote, user: Any) -> None:
    if not CustomerNote.objects.filter(pk=note.pk, written_by=user).update(is_struck_out=True):
        raise Refusal(_("Only its author can strike out a note."))
