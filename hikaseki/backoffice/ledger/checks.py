from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from django.utils.translation import gettext_lazy as _

from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.certificates.queries.audit import allocation_mismatches
from hikaseki.certificates.queries.settlement_audit import (
    settlement_mismatches,
    transfer_mismatches,
)
from hikaseki.core._typing import Translatable
from hikaseki.notices.queries.audit import document_mismatches
from hikaseki.notices.queries.shortfall_audit import shortfall_notice_mismatches

MOST_REPORTED = 100


@dataclass(frozen=True)
class Check:
    title: Translatable
    mismatches: Callable[[], Iterator[str]]


CHECKS = [
    Check(_("charges"), charge_mismatches),
    Check(_("Lots and allocations"), allocation_mismatches),
    Check(_("shortfall settlements"), settlement_mismatches),
    Check(_("Transfers"), transfer_mismatches),
    Check(_("Documents"), lambda: chain(document_mismatches(), shortfall_notice_mismatches())),
]


@dataclass(frozen=True)
class Finding:
    title: Translatable
    count: int
    # The first of them, so that a ledger damaged throughout takes no more memory than a sound one.
    examples: list[str]

    def lines(self) -> list[str]:
        if not self.count:
            return [_("%(check)s: no mismatch") % {"check": self.title}]
        heading = _("%(check)s: %(count)s mismatches") % {"check": self.title, "count": self.count}
        more = ["…"] if self.count > len(self.examples) else []
        return [heading, *(f"  {line}" for line in self.examples + more)]


def verify_ledger() -> Iterator[Finding]:
    """One finding for each check, as it finishes. Nothing is written."""
    for check in CHECKS:
        mismatches = check.mismatches()
        examples = list(islice(mismatches, MOST_REPORTED))
        yield Finding(check.title, len(examples) + sum(1 for _rest in mismatches), examples)
