from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.certificates.models import Allocation
from hikaseki.certificates.operations.allocation import allocate
from hikaseki.certificates.queries._commitments import notices_corrected_by
from hikaseki.certificates.queries._fixed_rights import fixed_rights_warning
from hikaseki.certificates.queries._lots import expiry_warning
from hikaseki.certificates.queries.reports import INCOMPLETE, is_small
from hikaseki.certificates.rules.ledger import COVERED_FIELDS
from hikaseki.contracts.models import Holder
from hikaseki.core import formats
from hikaseki.core.commands import HikasekiCommand, add_as_of, date_argument, year_argument
from hikaseki.core.errors import Refusal
from hikaseki.core.text import fold


class Command(HikasekiCommand):
    help = "Drafts a year's allocation of certificates, or drafts and confirms it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("year", type=year_argument, metavar="YEAR")
        parser.add_argument("--holder", metavar="CODE", help="every holder by default")
        parser.add_argument("--confirm", action="store_true", help="also use the stock")
        parser.add_argument(
            "--rebalance", action="store_true", help="share afresh, even after notices have begun"
        )
        parser.add_argument(
            "--made-on",
            type=date_argument,
            metavar="DATE",
            help="when it was really made, if lots have expired since",
        )
        parser.add_argument("--reason", default="", metavar="TEXT", help="why it is recorded late")
        add_as_of(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        outcomes = allocate(
            year=options["year"],
            as_of=options["as_of"],
            holder=None if options["holder"] is None else _holder(options["holder"]),
            confirm=options["confirm"],
            rebalance=options["rebalance"],
            made_on=options["made_on"],
            late_reason=options["reason"],
        )
        for outcome in outcomes:
            self.stdout.write(outcome.summary)
            if outcome.allocation:
                self.stdout.write(f"  {_totals(outcome.allocation)}")
                if (
                    outcome.is_new
                    and (count := notices_corrected_by(outcome.allocation)) is not None
                ):
                    message = _("Notices that this version corrects: %(count)s")
                    self.stdout.write("  " + message % {"count": formats.number(count)})
                if outcome.is_new and (warning := fixed_rights_warning(outcome.allocation)):
                    self.stdout.write(f"  {warning}")
                self._warn_of_expiry(outcome.allocation, options["as_of"])
            # For a large holder the search takes a while, so it is made only for a draft's review.
            if outcome.allocation and (outcome.allocation.is_draft or is_small(outcome.holder)):
                self._warn_of_gaps(outcome.holder, options["year"], options["as_of"])

    def _warn_of_expiry(self, allocation: Allocation, as_of: date) -> None:
        if warning := expiry_warning(allocation=allocation, as_of=as_of):
            advice = _("To record an allocation made in time, give --made-on and --reason.")
            self.stdout.write(f"  {warning} {advice}")

    def _warn_of_gaps(self, holder: Holder, year: int, as_of: date) -> None:
        if count := INCOMPLETE.refresh(holder=holder, year=year, as_of=as_of).count:
            message = _("Contracts with missing or held readings: %(count)s")
            self.stdout.write("  " + message % {"count": formats.number(count)})


def _holder(code: str) -> Holder:
    if holder := Holder.objects.filter(code=fold(code)).first():
        return holder
    known = ", ".join(Holder.objects.values_list("code", flat=True))
    raise Refusal(
        _("There is no certificate holder “%(code)s”. Choose from: %(known)s")
        % {"code": code, "known": known}
    )


def _totals(allocation: Allocation) -> str:
    return _(
        "green %(green_kwh)s: as promised %(promised_kwh)s (named facilities %(named_kwh)s), "
        "substitutes %(substitute_kwh)s, last resort %(last_resort_kwh)s, short %(shortfall_kwh)s"
    ) % {field: formats.kwh(getattr(allocation, field)) for field in COVERED_FIELDS}
