"""The rule, which an installation may turn on, that nobody approves their own work."""

from typing import Any

from django.conf import settings
from django.contrib.auth import get_user_model
from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal


def is_own_work(*, author_id: int | None, approver: Any) -> bool:
    """Whether the rule bars this approver. A command has no user, so it is never barred."""
    return bool(settings.HIKASEKI_FOUR_EYES and approver and author_id in _acting_as(approver))


def _acting_as(person: Any) -> set[int]:
    """Their own user, and those of the tokens that they issued, whose secrets they have seen."""
    # Kept on the user as its permissions are, since a transfer file asks for every payee.
    if not hasattr(person, "_acting_as"):
        issued = get_user_model()._base_manager.filter(api_token__issued_by=person.pk)
        person._acting_as = {person.pk, *issued.values_list("pk", flat=True)}
    return person._acting_as


def shell_decides() -> bool:
    """Whether a voiding or an undo typed at the shell needs no approver, however large."""
    return not settings.HIKASEKI_FOUR_EYES


def with_proviso(sentence: str) -> str:
    """Says what the next run does about such a command, and when it would not."""
    proviso = _("If that is a large correction, it waits for an approver or for “bill”.")
    return sentence if shell_decides() else f"{sentence} {proviso}"


def require_second_person(*, author_id: int | None, approver: Any) -> None:
    if is_own_work(author_id=author_id, approver=approver):
        if author_id == approver.pk:
            raise Refusal(_("You entered this yourself, so someone else must approve it."))
        raise Refusal(_("A token that you issued entered this, so someone else must approve it."))
