"""Issuing, finding and revoking tokens."""

import hashlib
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from itertools import count

from django.conf import settings
from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from django.db import OperationalError, connection, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.api.models import ApiToken, KeptAnswer
from hikaseki.contracts.models import Holder, Retailer
from hikaseki.contracts.operations._limits import lift_limit, limit_user
from hikaseki.core.errors import Refusal

# By which the log's formatter, and scanners of leaked secrets, know a token.
_PREFIX = "hks_"
_USE_NOTED_EVERY = timedelta(minutes=1)


@transaction.atomic
def issue_token(
    *,
    name: str,
    role: Group,
    as_of: date,
    retailers: Sequence[Retailer] = (),
    holders: Sequence[Holder] = (),
    last_day: date | None = None,
    user: User | None = None,
) -> tuple[ApiToken, str]:
    """The token and its secret, which is not kept. With no retailer or holder, it has them all.

    A name may be used again, so that a system can have its next token before the last one ends.
    """
    secret = _PREFIX + secrets.token_hex(32)
    token = ApiToken(name=" ".join(name.split()), last_day=last_day, issued_by=user)
    token.clean_fields(exclude=[f.name for f in ApiToken._meta.fields if f.name != "name"])
    if last_day and last_day < as_of:
        raise ValidationError({"last_day": _("That day has passed.")})
    if user and not _permissions_of(role) <= user.get_all_permissions():
        raise ValidationError({"role": _("That role may do more than you may.")})
    token.user = User.objects.create_user(_free_username(token.name), is_staff=True)
    token.user.groups.add(role)
    if retailers or holders:
        limit_user(user=token.user, retailers=retailers, holders=holders, by=user)
    else:
        lift_limit(user=token.user, by=user)
    token.sha256, token.ending = _digest(secret), secret[-4:]
    token.save()
    return token, secret


def _permissions_of(role: Group) -> set[str]:
    return {
        ".".join(row) for row in role.permissions.values_list("content_type__app_label", "codename")
    }


def _free_username(name: str) -> str:
    """What the history shows. No person's name can have a space or a bracket."""
    names = (f"{name} (API{f' {n}' if n > 1 else ''})" for n in count(1))
    taken = User.objects.values_list("username", flat=True)
    return next(each for each in names if not taken.filter(username=User.normalize_username(each)))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def find_token(secret: str) -> ApiToken | None:
    return (
        ApiToken.objects.select_related("user__staff_limit").filter(sha256=_digest(secret)).first()
    )


@transaction.atomic
def revoke_token(*, token: ApiToken, user: User | None = None) -> None:
    standing = ApiToken.objects.filter(pk=token.pk, revoked_at=None)
    if not standing.update(revoked_at=timezone.now(), revoked_by=user):
        raise Refusal(_("This token was revoked."))
    User.objects.filter(pk=token.user_id).update(is_active=False)


def note_use(token: ApiToken) -> None:
    now = timezone.now()
    if not token.last_used_at or token.last_used_at <= now - _USE_NOTED_EVERY:
        with _unless_it_must_wait():
            ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)


@contextmanager
def _unless_it_must_wait() -> Iterator[None]:
    """SQLite has one writer at a time, and a call that only reads should not queue for it."""
    if connection.vendor != "sqlite":
        yield
        return
    with connection.cursor() as cursor:
        (patience,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute("PRAGMA busy_timeout = 0")
        try:
            with suppress(OperationalError):
                yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {patience}")


def prune_kept_answers() -> None:
    oldest = timezone.now() - timedelta(days=settings.HIKASEKI_API_KEEP_KEYS_DAYS)
    KeptAnswer.objects.filter(kept_at__lt=oldest).delete()
