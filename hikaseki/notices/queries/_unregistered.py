"""Retailers whose 精算通知 cannot be qualified return invoices."""

from collections.abc import Iterable

from hikaseki.certificates.models import Settlement
from hikaseki.contracts.models import Retailer
from hikaseki.notices.letters import letterheads


def without_invoice_number(settlements: Iterable[Settlement]) -> list[Retailer]:
    heads = letterheads({row.contract.plan.retailer_id for row in settlements if row.yen})
    return [head.retailer for head in heads.values() if not head.invoice_number]
