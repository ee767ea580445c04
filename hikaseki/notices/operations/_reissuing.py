"""Issues a notice once more, saying the same, to a customer's new name or address."""

import secrets
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Customer
from hikaseki.core.errors import Refusal
from hikaseki.core.formats import japanese_date
from hikaseki.core.locks import Lock, lock
from hikaseki.notices._sealed import ATTACHMENTS, NOTICES
from hikaseki.notices.letters import Letter, addressee, compose_letter, letterheads
from hikaseki.notices.models import Attachment, Notice, QueuedFile
from hikaseki.notices.operations.filing import file_chunk
from hikaseki.notices.operations.recipients import add_recipients, stop_sending
from hikaseki.notices.queries.notices import attachment_of
from hikaseki.notices.rules.blocks import callout


def reissue_notice(*, notice: Notice, as_of: date, user: Any = None) -> Notice:
    """The next version. It keeps the fingerprint, so that no sweep takes it for a change."""
    with transaction.atomic():
        lock(Lock.NOTICE_NUMBERS)
        earlier, new = Notice.objects.get(pk=notice.pk), Notice.objects.get(pk=notice.pk)
        if problem := reissue_problem(earlier):
            raise Refusal(problem)
        new.pk, new._state.adding = None, True
        new.serial = Notice.objects.aggregate(last=Max("serial"))["last"] + 1
        new.number, new.token = f"N{new.serial:08}", secrets.token_urlsafe(16)
        new.replaces, new.version, new.is_reissue = earlier, earlier.version + 1, True
        new.issued_on, new.issued_by, new.file, new.sha256 = as_of, user, "", ""
        new.content = _letter(new, earlier.first_issue)
        new.save()
        NOTICES.seal(pk=new.pk)
        QueuedFile.objects.create(notice=new)
        if paper := attachment_of(notice=earlier):
            Attachment.objects.create(
                notice=new,
                name=paper.name,
                file=paper.file.name,
                sha256=paper.sha256,
                attached_by=user,
            )
            ATTACHMENTS.seal(notice=new)
        stop_sending(notice_ids=[earlier.pk])
        add_recipients(notices=[new], as_of=as_of)
    file_chunk(among=[new.pk])
    return Notice.objects.get(pk=new.pk)


def reissue_problem(notice: Notice) -> str:
    customer: Customer | None = notice.customer
    if customer is None:
        return _("This notice is addressed to all customers, so it bears no name.")
    if hasattr(notice, "replaced_by"):
        return _("A later version replaces this notice. Open that one.")
    if notice.content["addressee"] == addressee(customer):
        return _(
            "The notice already bears the customer's present name and address. "
            "Change them on the customer's page first."
        )
    return ""


def _letter(new: Notice, first: Notice) -> Letter:
    retailer_id = new.plan.retailer_id
    letter = compose_letter(
        letterhead=letterheads([retailer_id])[retailer_id],
        customer=new.customer,
        title=f"{new.title}（第{new.version}版・再発行）",
        blocks=[],
        dated=new.issued_on,
        number=new.number,
        token=new.token,
    )
    explanation = (
        f"この書面は、{japanese_date(first.issued_on)}発行の通知番号 {first.number}"
        f"（{first.content['addressee']['name']} 宛）を、宛先を改めて再発行したものです。"
        "内容は当初の発行日時点のもので、期限や金額に変更はありません。"
    )
    return letter | {"blocks": [callout(explanation), *first.content["blocks"]]}
