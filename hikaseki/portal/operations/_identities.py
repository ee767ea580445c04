"""Which staff user an account at the company's OpenID Connect provider signs in as."""

from django.conf import settings
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from hikaseki.portal.models import StaffIdentity


def identities() -> QuerySet[StaffIdentity]:
    """Those of today's provider. Another's subjects may be spelled the same, and be anyone."""
    return StaffIdentity.objects.filter(issuer=settings.HIKASEKI_OIDC_ISSUER)


def link_identity(*, user: User, subject: str) -> None:
    """An empty subject unlinks the user."""
    if subject:
        identity = {"issuer": settings.HIKASEKI_OIDC_ISSUER, "subject": subject}
        StaffIdentity.objects.update_or_create(user=user, defaults=identity)
    else:
        StaffIdentity.objects.filter(user=user).delete()


@transaction.atomic
def staff_user_for(*, subject: str, verified_address: str) -> User | None:
    """The user linked to the subject. The first time, one who has that address and no link yet."""
    if linked := identities().filter(subject=subject).first():
        return linked.user if _may_sign_in(linked.user) else None
    # Outside ASCII, two different addresses can be the same in upper case.
    if not (verified_address and verified_address.isascii()):
        return None
    users = list(User.objects.select_for_update().filter(email__iexact=verified_address))
    if len(users) != 1 or not _may_sign_in(user := users[0]):
        return None
    if identities().filter(user=user).exists():
        return None
    link_identity(user=user, subject=subject)
    said = _("Linked to the company account %(subject)s by its verified mail address.")
    LogEntry.objects.log_actions(user.pk, [user], CHANGE, said % {"subject": subject})
    return user


def _may_sign_in(user: User) -> bool:
    return user.is_active and user.is_staff and not hasattr(user, "api_token")
