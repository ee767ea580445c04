import logging
from argparse import ArgumentTypeError
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext, gettext_lazy

from hikaseki.certificates.models import Settlement, TransferFile
from hikaseki.certificates.operations.transfers import release_transfers
from hikaseki.contracts.models import Retailer
from hikaseki.core import formats
from hikaseki.core.commands import date_argument
from hikaseki.core.errors import Refusal
from hikaseki.core.exports import AS_OF, CHUNK_ROWS, YEAR, BinaryExport, Export, ExportOption

logger = logging.getLogger(__name__)


class SettlementExport(Export):
    """A row per contract and year, with what is owed in all after any adjustment."""

    kind = "settlements"
    title = gettext_lazy("shortfall settlements")
    model = Settlement
    options = (YEAR,)
    headers = ("契約番号", "お客さま番号", "年度", "不足量", "精算単価", "精算金", "支払期限")

    def rows(self, *, year: int | None = None) -> Iterator[Sequence[Any]]:
        current = Settlement.objects.current().order_by("year", "contract__number")
        return self.rows_of(current if year is None else current.filter(year=year))

    def rows_of(self, queryset: QuerySet[Settlement]) -> Iterator[Sequence[Any]]:
        for row in queryset.select_related("contract__customer").iterator(CHUNK_ROWS):
            price = Decimal(formats.unit_price(row.unit_price).replace(",", ""))
            parties = (row.contract.number, row.contract.customer.number)
            yield [*parties, row.year, row.shortfall_kwh, price, row.yen, row.due_on]


def _refuse_or_skip(text: str) -> str:
    if text not in ("refuse", "skip"):
        raise ArgumentTypeError(gettext("Give refuse or skip."))
    return text


class TransferExport(BinaryExport):
    """The bank's file. Exporting releases it: until it is cancelled, no other pays the same."""

    kind = "transfers"
    title = gettext_lazy("transfer file")
    model = TransferFile
    permission = "certificates.release_transfers"
    options = (
        YEAR.needed(),
        ExportOption(
            "pay_date", date_argument, required=True, help="the day on which the bank pays"
        ),
        ExportOption("retailer", str, help="a retailer's code, if several have settlements to pay"),
        ExportOption(
            "blocked",
            _refuse_or_skip,
            help="when a customer's account or figures are not ready: refuse (default) or skip",
        ),
        AS_OF,
    )

    def body(
        self, *, year: int, pay_date: date, retailer: str | None, blocked: str | None, as_of: date
    ) -> bytes:
        payer = Retailer.objects.filter(code=retailer).first() if retailer else None
        if retailer and payer is None:
            raise Refusal(gettext("No retailer has the code “%(code)s”.") % {"code": retailer})
        release = release_transfers(
            year=year,
            pay_date=pay_date,
            as_of=as_of,
            retailer=payer,
            leave_out_blocked=blocked == "skip",
        )
        for warning in release.warnings():
            logger.warning("%s", warning)
        return bytes(release.file.content)
