"""A second person's approval of a bank account, where the installation requires one."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.certificates.models import AccountApproval, BankAccount
from hikaseki.core._four_eyes import require_second_person
from hikaseki.core.errors import Refusal


@transaction.atomic
def approve_account(*, account: BankAccount, digest: str, as_of: date, user: Any = None) -> None:
    """Approves the details that the approver saw, whose `digest` this is, and no later ones."""
    stored = BankAccount.objects.select_for_update().get(pk=account.pk)
    if stored.digest != digest:
        raise Refusal(_("The account has changed since this page was opened. Check it again."))
    author_id = stored.history.values_list("history_user", flat=True).first()
    require_second_person(author_id=author_id, approver=user)
    AccountApproval.objects.update_or_create(
        account=stored, defaults={"digest": digest, "approved_on": as_of, "approved_by": user}
    )
