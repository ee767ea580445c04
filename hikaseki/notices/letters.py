"""Puts content on a retailer's letterhead, and renders it."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import segno
from django.conf import settings

from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core.formats import japanese_date
from hikaseki.core.pdf import render_pdf
from hikaseki.notices.models import Letterhead
from hikaseki.notices.rules._check_code import new_check_code
from hikaseki.notices.rules.addressing import with_honorific
from hikaseki.notices.rules.blocks import Block, paragraph

TEMPLATE = Path(__file__).parent / "templates" / "notices" / "letter.typ"

# Kept in each letter, so that the template draws an issued one as it was first drawn.
_LAYOUT = 2

Letter = dict[str, Any]


def letterheads(retailer_ids: Iterable[int]) -> dict[int, Letterhead]:
    """The letterheads by retailer id. A retailer that has none yet gets a plain one, unsaved."""
    retailers = Retailer.objects.filter(pk__in=set(retailer_ids)).select_related("letterhead")
    return {
        retailer.pk: getattr(retailer, "letterhead", None) or Letterhead(retailer=retailer)
        for retailer in retailers
    }


def verification_url(token: str) -> str:
    return f"{settings.HIKASEKI_BASE_URL}/verify/{token}/"


def addressee(customer: Customer | None) -> dict[str, str]:
    if customer is None:
        return {"name": "お客さま各位", "number": "", "postal_code": "", "address": ""}
    return {
        "name": with_honorific(customer.name),
        "number": customer.number,
        "postal_code": customer.postal_code,
        "address": customer.address,
    }


def compose_letter(
    *,
    letterhead: Letterhead,
    customer: Customer | None,
    title: str,
    blocks: Sequence[Block],
    dated: date,
    number: str = "",
    token: str = "",
    mark: str = "",
) -> Letter:
    """All that the template prints, as JSON."""
    postal_code = letterhead.postal_code and f"〒{letterhead.postal_code}"
    licence, invoice = letterhead.registration_number, letterhead.invoice_number
    covering = letterhead.covering_text.replace("\r\n", "\n").strip()
    return {
        "number": number,
        "date": japanese_date(dated),
        "title": title,
        "addressee": addressee(customer),
        "sender": {
            "name": str(letterhead),
            "lines": [
                postal_code,
                letterhead.address,
                licence and f"小売電気事業者登録番号 {licence}",
                *([f"適格請求書発行事業者登録番号 {invoice}"] if invoice else []),
            ],
        },
        "contact": letterhead.contact,
        "blocks": [paragraph(covering), *blocks] if covering else list(blocks),
        "url": token and verification_url(token),
        "check_code": token and new_check_code(),
        "layout": _LAYOUT,
        "mark": mark or ("見本" if letterhead.retailer.is_sample else ""),
    }


def render_letters(letters: Sequence[Letter], *, dated: date) -> bytes:
    """One PDF, in which each letter starts a page and numbers its own."""
    codes = {url: _qr_code(url) for url in {letter["url"] for letter in letters} if url}
    data = [{**letter, "qr": codes.get(letter["url"], "")} for letter in letters]
    return render_pdf(TEMPLATE, data, dated=dated)


def _qr_code(url: str) -> str:
    """A QR code as SVG. Its mask is fixed: choosing one would take half as long as the PDF."""
    matrix = segno.make_qr(url, error="m", mask=2, boost_error=False).matrix
    path = []
    for y, row in enumerate(matrix):
        x = 0
        for dark, run in groupby(row):
            length = len(list(run))
            if dark:
                path.append(f"M{x} {y}h{length}v1h-{length}z")
            x += length
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {len(matrix)} {len(matrix)}">'
        f'<path d="{"".join(path)}"/></svg>'
    )
