"""Getting into the portal without staff's help: a new link by mail, or a code by post."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core import formats
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import ONE_DAY
from hikaseki.notices.letters import Letter, compose_letter, letterheads, render_letters
from hikaseki.notices.models import Letterhead
from hikaseki.notices.operations.printing import MOST_LETTERS
from hikaseki.notices.rules import blocks
from hikaseki.portal.models import Invitation, PortalRole, RegistrationCode
from hikaseki.portal.operations._mail import letterhead_for, tell
from hikaseki.portal.operations.invitations import _revoke, invite
from hikaseki.portal.queries._codes import asked_letters, hash_of_code, open_codes
from hikaseki.portal.queries._users import has_administrator, members_of
from hikaseki.portal.queries.access import _accounts, retailer_of
from hikaseki.portal.queries.invitations import _is_shut_out

CODE_LIFE = timedelta(days=30)
# A letter printed this recently may still be in the post.
_IN_THE_POST = timedelta(days=7)
# None that looks like another.
_ALPHABET = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"


@transaction.atomic
def send_new_link(*, customer: Customer, now: datetime) -> None:
    """Does what suits the customer, and says nothing of which: anyone may have asked."""
    address, members = customer.email.lower(), members_of(customer)
    if not address:
        recent = open_codes(now=now).filter(customer=customer, printed_at__gt=now - _IN_THE_POST)
        if customer.address and not members.exists() and not recent.exists():
            asked = RegistrationCode(customer=customer, asked_on=timezone.localdate(now))
            RegistrationCode.objects.bulk_create([asked], ignore_conflicts=True)
    elif members.filter(user__email__iexact=address).exists():
        tell(
            "registered",
            addresses=[address],
            letterhead=letterhead_for(retailer_of(customer)),
            customer=customer,
            title="お客さまポータルへのログイン方法",
        )
    elif not _is_shut_out(customer, address):
        # Asking again must not turn a read-only invitation into a better one.
        earlier = customer.invitations.filter(email=address).order_by("pk").last()
        role, group = (earlier.role, earlier.group) if earlier else ("", None)
        with suppress(ValidationError):
            invite(customer=customer, email=address, now=now, role=role, group=group)


def print_letters(*, customers: QuerySet[Customer], now: datetime, user: User | None) -> bytes:
    """A letter with a new code for each of the first customers. Only the PDF holds the codes."""
    chosen = list(customers.exclude(address="").order_by("pk")[:MOST_LETTERS])
    if not chosen:
        raise Refusal(_("No customer with a postal address is waiting for a letter."))
    today = timezone.localdate(now)
    expires_at = timezone.make_aware(datetime.combine(today + CODE_LIFE + ONE_DAY, time()))
    codes = {customer.pk: _new_code() for customer in chosen}
    # Rendering takes seconds, so it is done before anything is locked.
    pdf = render_letters(_letters(chosen, codes, now), dated=today)
    with transaction.atomic():
        lock(Lock.PORTAL_USERS)
        if customers.filter(pk__in=codes).count() != len(codes):
            raise Refusal(_("Someone else has just taken these letters. Look at the list again."))
        asked = asked_letters().filter(customer__in=codes)
        asked_on = dict(asked.values_list("customer", "asked_on"))
        asked.delete()
        revoke_codes(codes=open_codes(now=now).filter(customer__in=codes), now=now)
        RegistrationCode.objects.bulk_create(
            RegistrationCode(
                customer_id=pk,
                asked_on=asked_on.get(pk),
                code_hash=hash_of_code(code),
                printed_at=now,
                printed_by=user,
                expires_at=expires_at,
            )
            for pk, code in codes.items()
        )
    return pdf


@transaction.atomic
def revoke_codes(*, codes: QuerySet[RegistrationCode], now: datetime) -> None:
    unused = codes.filter(used_at=None, revoked_at=None)
    _revoke(Invitation.objects.filter(code__in=unused, accepted_at=None, revoked_at=None), now)
    unused.update(revoked_at=now)


@transaction.atomic
def redeem_code(*, number: str, code: str, email: str, now: datetime) -> bool:
    """Invites the address. Only accepting uses the code up, so a mistyped address loses nothing."""
    lock(Lock.PORTAL_USERS)
    found = (
        open_codes(now=now).filter(customer__number=number, code_hash=hash_of_code(code)).first()
    )
    if found is None:
        return False
    _revoke(found.invitations.filter(revoked_at=None), now)
    role = PortalRole.MEMBER if has_administrator(found.customer) else PortalRole.ADMINISTRATOR
    # A refusal would tell whose address it is.
    with suppress(ValidationError):
        sent = invite(customer=found.customer, email=email, now=now, role=role)
        found.invitations.add(sent)
    return True


def _new_code() -> str:
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(4)) for _ in range(3))


def _letters(customers: Sequence[Customer], codes: dict[int, str], now: datetime) -> list[Letter]:
    retailers = {each.customer.pk: each.retailer for each in reversed(_accounts(list(customers)))}
    heads = letterheads(retailer.pk for retailer in retailers.values() if retailer)
    letters = []
    for customer in sorted(customers, key=lambda each: (each.postal_code, each.number)):
        retailer = retailers[customer.pk]
        letterhead = heads[retailer.pk] if retailer else letterhead_for(None)
        letters.append(_letter(customer, retailer, letterhead, codes[customer.pk], now))
    return letters


def _letter(
    customer: Customer, retailer: Retailer | None, letterhead: Letterhead, code: str, now: datetime
) -> Letter:
    today = timezone.localdate(now)
    path = reverse("portal:code_door", args=[retailer.code]) if retailer else reverse("portal:code")
    content = [
        blocks.paragraph(
            "毎月のご使用量と料金、電気の産地、各種お知らせをご覧いただける"
            "「お客さまポータル」をご案内します。"
        ),
        blocks.figures(("登録コード", code)),
        blocks.key_values(
            ("登録ページ", settings.HIKASEKI_BASE_URL + path),
            ("お客さま番号", customer.number),
            ("有効期限", f"{formats.japanese_date(today + CODE_LIFE)}（1回のみ有効）"),
        ),
        blocks.heading("ご登録の手順"),
        blocks.paragraph(
            "1. 登録ページを開き、お客さま番号、登録コード、メールアドレスを入力します。\n"
            "2. 届いたメールのリンクを開き、パスワードを決めると完了です。"
        ),
        blocks.notes(
            "登録コードはご本人専用です。ほかの方に知らせないでください。",
            "以前にお送りした登録コードは、お使いいただけません。",
        ),
    ]
    return compose_letter(
        letterhead=letterhead,
        customer=customer,
        title="お客さまポータルご登録のご案内",
        blocks=content,
        dated=today,
    )
