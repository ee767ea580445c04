from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.db.models import F, Max, Sum
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Allocation
from hikaseki.certificates.operations.allocation import allocate
from hikaseki.certificates.queries.reports import INCOMPLETE, is_small
from hikaseki.certificates.queries.stock import lots_for
from hikaseki.certificates.rules.ledger import COVERED_FIELDS
from hikaseki.contracts.models import Holder
from hikaseki.core import formats
from hikaseki.core.commands import HikasekiCommand, add_as_of, year_argument
from hikaseki.core.errors import Refusal
from hikaseki.core.text import fold


class Command(HikasekiCommand):
    help = "Drafts a year's allocation of certificates, or drafts and confirms it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("year", type=year_argument, metavar="YEAR")
        parser.add_argument("--holder", metavar="CODE", help="every holder by default")
        parser.add_argument("--confirm", action="store_true", help="also use the stock")
        add_as_of(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        outcomes = allocate(
            year=options["year"],
            as_of=options["as_of"],
            holder=None if options["holder"] is None else _holder(options["holder"]),
            confirm=options["confirm"],
        )
        for outcome in outcomes:
            self.stdout.write(outcome.summary)
            if outcome.allocation:
                self.stdout.write(f"  {_totals(outcome.allocation)}")
                self._warn_of_expiry(outcome.allocation, options["as_of"])
            # For a large holder the search takes a while, so it is made only for a draft's review.
            if outcome.allocation and (outcome.allocation.is_draft or is_small(outcome.holder)):
                self._warn_of_gaps(outcome.holder, options["year"], options["as_of"])

    def _warn_of_expiry(self, allocation: Allocation, as_of: date) -> None:
        if allocation.promised_kwh == allocation.green_kwh:
            return
        lots = lots_for(holder=allocation.holder, year=allocation.year)
        expired = lots.filter(expires_on__lt=as_of, kwh__gt=F("allocated_kwh")).aggregate(
            unused=Sum(F("kwh") - F("allocated_kwh")), day=Max("expires_on")
        )
        if expired["unused"]:
            message = _(
                "Unused certificates (%(kwh)s) expired by %(day)s, so they were left out. "
                "To record an allocation made in time, give its date with --as-of."
            )
            figures = {"kwh": formats.kwh(expired["unused"]), "day": expired["day"]}
            self.stdout.write("  " + message % figures)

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
