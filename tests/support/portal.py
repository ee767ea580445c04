"""What tests of customers' pages share."""

import re
from datetime import datetime
from html import unescape
from zoneinfo import ZoneInfo

from django.utils.html import strip_tags

from hikaseki.notices.models import Notice, NoticeKind
from tests.support.life import revise
from tests.support.notices import make_notice, pages_of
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
    return "".join(pages_of(content))


def send_notice(contract, text="本文です。"):
    """Other text for the same customer makes a new version."""
    notice = make_notice(
        contract.customer, text=text, plan=contract.plan, kind=NoticeKind.TERMINATION
    )
    return Notice.objects.get(pk=notice.pk)


def revise_price(plan, *, notified_on="2026-07-01", starts_on="2026-09-01"):
    return revise(notified_on, starts_on, "1.40", plan=plan.code)
