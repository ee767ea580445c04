from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from django.utils.translation import gettext_lazy as _

from hikaseki.backoffice.ledger._processes import results_of
from hikaseki.billing.queries.audit import _charge_pieces
from hikaseki.certificates.queries.audit import _allocation_pieces
from hikaseki.certificates.queries.settlement_audit import _settlement_pieces, _transfer_pieces
from hikaseki.core._audit import Piece, mismatches_in
from hikaseki.core._typing import Translatable
from hikaseki.core.progress import Progress
from hikaseki.notices.queries.audit import _document_pieces
from hikaseki.notices.queries.shortfall_audit import shortfall_notice_mismatches

MOST_REPORTED = 100


@dataclass(frozen=True)
class Check:
    title: Translatable
    mismatches: Callable[[], Iterator[str]]
    # The same work, in parts that processes can share.
    pieces: Callable[[], Iterable[Piece]] | None = None


def _check(title: Translatable, pieces: Callable[[], Iterable[Piece]]) -> Check:
    return Check(title, lambda: mismatches_in(pieces()), pieces)


CHECKS = [
    _check(_("charges"), _charge_pieces),
    _check(_("Lots and allocations"), _allocation_pieces),
    _check(_("shortfall settlements"), _settlement_pieces),
    _check(_("Transfers"), _transfer_pieces),
    _check(_("Documents"), lambda: [*_document_pieces(), shortfall_notice_mismatches]),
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


def verify_ledger(progress: Progress | None = None) -> Iterator[Finding]:
    """One finding for each check, as it finishes. Nothing is written."""
    parts = [list(check.pieces()) if check.pieces else [check.mismatches] for check in CHECKS]
    pieces = [piece for part in parts for piece in part]
    with closing(results_of(pieces)) as results:
        numbered = enumerate(results, 1)
        for check, part in zip(CHECKS, parts, strict=True):
            count, examples = 0, list[str]()
            for done, mismatches in islice(numbered, len(part)):
                count += len(mismatches)
                examples += mismatches[: MOST_REPORTED - len(examples)]
                if progress:
                    progress(done, len(pieces))
            yield Finding(check.title, count, examples)
