"""What tests of customers' pages share."""

import io
import re
from datetime import datetime
from decimal import Decimal
from html import unescape
from zoneinfo import ZoneInfo

from django.utils.html import strip_tags
from pypdf import PdfReader

from hikaseki.contracts.choices import RevisionGround
from hikaseki.contracts.models import PriceRevision
from hikaseki.contracts.operations.revisions import announce_revision
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.models import Notice, NoticeKind
from hikaseki.notices.operations.issuing import issue_notices
from hikaseki.notices.rules.blocks import paragraph
from tests.support.book import day
from tests.support.users import make_portal_user, signed_in


def noon(text):
    return datetime.fromisoformat(f"{text}T12:00").replace(tzinfo=ZoneInfo("Asia/Tokyo"))


def as_customer(contract):
    return signed_in(make_portal_user(contract.customer))


def words(response):
    """A page's text, with single spaces between its parts."""
    assert response.status_code == 200
    return re.sub(r"\s+", " ", unescape(strip_tags(response.text.replace("<", " <"))))


def pdf_words(content):
    return "".join(
        "".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages
    )


def send_notice(contract, text="本文です。"):
    """Other text for the same contract makes a new version."""
    draft = Draft(
        kind=NoticeKind.TERMINATION,
        subject=f"test:{contract.pk}",
        plan=contract.plan,
        year=2025,
        title="見本のご連絡",
        blocks=[paragraph(text)],
        customer=contract.customer,
    )
    [notice] = issue_notices(drafts=[draft], as_of=day("2026-07-01"))
    return Notice.objects.get(pk=notice.pk)


def revise_price(plan, *, notified_on="2026-07-01", starts_on="2026-09-01"):
    revision = PriceRevision(
        plan=plan,
        ground=RevisionGround.PROCUREMENT_COST,
        notified_on=day(notified_on),
        starts_on=day(starts_on),
        unit_price=Decimal("1.40"),
    )
    announce_revision(revision=revision)
    return revision
