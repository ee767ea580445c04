"""The rule, which an installation may turn on, that nobody approves their own work."""

from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal


def is_own_work(*, author_id: int | None, approver: Any) -> bool:
    """Whether the rule bars this approver. A command has no user, so it is never barred."""
    return bool(settings.HIKASEKI_FOUR_EYES and approver and approver.pk == author_id)


def require_second_person(*, author_id: int | None, approver: Any) -> None:
    if is_own_work(author_id=author_id, approver=approver):
        raise Refusal(_("You entered this yourself, so someone else must approve it."))
