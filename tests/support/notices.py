"""Issuing notices in tests, and reading what their PDFs really say."""

import io
import re

from pypdf import PdfReader

from hikaseki.contracts.models import Plan
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.operations.issuing import issue_notices
from hikaseki.notices.operations.sweep import issue_due_notices
from hikaseki.notices.rules.blocks import paragraph
from tests.support.book import day, make_customer


def pages_of(pdf):
    """Each page's text with no white space, since lines break anywhere in Japanese."""
    return ["".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def text_of(document):
    """With a notice's random token and check code masked, since they may spell any short word."""
    with document.file.open("rb") as file:
        text = "".join(pages_of(file.read()))
    if token := getattr(document, "token", None):
        text = text.replace(token, "＜トークン＞")
    return re.sub("(?<=確認コード)[0-9A-Z]{4}-[0-9A-Z]{4}", "＜コード＞", text)


def sweep(as_of):
    return issue_due_notices(as_of=day(as_of))


def make_draft(customer=None, text="本文です。", **fields):
    if "audience" not in fields:
        customer = customer or make_customer()
    usual = {
        "kind": NoticeKind.RENEWAL,
        "subject": f"test:{customer.pk if customer else 'all'}",
        "plan": Plan.objects.get(code="ishizue"),
        "year": 2025,
        "title": "試験のお知らせ",
        "blocks": [paragraph(text)],
    }
    return Draft(customer=customer, **{**usual, **fields})


def issue(*drafts, as_of="2026-07-01"):
    return issue_notices(drafts=drafts, as_of=day(as_of))


def make_notice(customer=None, **fields):
    return issue(make_draft(customer, **fields))[0]
