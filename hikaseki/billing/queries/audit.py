"""Billing's part of `verify_ledger`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db.models import Count, F, Q, QuerySet
from django.utils.translation import gettext as _

from hikaseki.billing._sealed import FEES_AND_CORRECTIONS, HAND_OVERS, PARTS_HANDED_OVER, RUNS
from hikaseki.billing.models import BillingRun, Charge, LossRate, Payment, TaxRate, TradingFee
from hikaseki.billing.queries._site_audit import (
    FIGURES,
    miscalculated_message,
    recomputed,
    site_mismatches,
)
from hikaseki.billing.queries.results import Totals, totals_by_plan
from hikaseki.contracts.models import CertificateFee, Contract, ContractTerms, Plan, PlanPrice, Site
from hikaseki.core._audit import (
    PIECE_ROWS,
    IdRange,
    Piece,
    history_pieces,
    in_ranges,
    mismatches_in,
)

_IDENTITY = (
    *("contract_id", "kind", "first_day", "last_day", "cycle", "plan_year", "read_on", "inputs"),
)


def charge_mismatches() -> Iterator[str]:
    return mismatches_in(_charge_pieces())


def _charge_pieces() -> Iterator[Piece]:
    yield from in_ranges(site_mismatches, Site.objects.all(), PIECE_ROWS // 2)
    yield from in_ranges(_doubled, Contract.objects.all(), PIECE_ROWS * 5)
    for check in (_misowned, _broken_chains, _miscalculated_fees):
        yield from in_ranges(check, Charge.objects.all(), PIECE_ROWS * 25)
    for run in BillingRun.objects.filter(is_open=False).order_by("pk"):
        yield partial(_wrong_totals, run)
    for sealed in (RUNS, HAND_OVERS, PARTS_HANDED_OVER, FEES_AND_CORRECTIONS):
        yield from sealed.pieces()
    yield from history_pieces(
        Payment, Plan, PlanPrice, CertificateFee, LossRate, TradingFee, TaxRate, ContractTerms
    )


def _doubled(ids: IdRange) -> Iterator[str]:
    """Two lines in one place of a chain, of which a site's ledger would show only one."""
    lines = Charge.objects.filter(ids.of("contract")).order_by()
    places = lines.values_list("contract", "first_day", "kind", "sequence").annotate(n=Count("*"))
    for contract_id, day, *_rest in places.filter(n__gt=1):
        number = Contract.objects.get(pk=contract_id).number
        yield _("Contract %(number)s is charged twice for %(day)s.") % {
            "number": number,
            "day": day,
        }


def _misowned(ids: IdRange) -> Iterator[str]:
    own = Q(customer=F("contract__customer"), plan=F("contract__plan"), kind__in=Charge.Kind.values)
    for pk, number in Charge.objects.filter(ids.of(), ~own).values_list("pk", "contract__number"):
        yield _("Charge %(id)s is not for the customer and plan of contract %(number)s.") % {
            "id": pk,
            "number": number,
        }


def _broken_chains(ids: IdRange) -> Iterator[str]:
    """Reversals and what they reverse, which no reading gives any longer."""
    later: QuerySet[Any] = Charge.objects.filter(ids.of(), sequence__gt=0).select_related(
        "previous"
    )
    for line in later.annotate(number=F("contract__number")).iterator(PIECE_ROWS):
        before = line.previous
        shared = ("kind",) if line.kind == Charge.Kind.CERTIFICATE_FEE else _IDENTITY[:3]
        follows = line.sequence == before.sequence + 1 and all(
            getattr(line, name) == getattr(before, name)
            for name in (_IDENTITY if line.is_reversal else shared)
        )
        names = {"id": line.pk, "charge": before.pk, "number": line.number}
        figures = [getattr(before, name) for name in FIGURES]
        if not line.is_reversal:
            if not follows:
                yield _("Charge %(id)s does not follow on from reversal %(charge)s.") % names
        elif not follows or figures != [-getattr(line, name) for name in FIGURES]:
            yield _("Reversal %(id)s does not cancel charge %(charge)s.") % names
        elif line.kind == Charge.Kind.OPTION and recomputed(line.kind, line.inputs) != figures:
            yield miscalculated_message() % (names | {"id": before.pk})


def _miscalculated_fees(ids: IdRange) -> Iterator[str]:
    fees = Charge.objects.filter(ids.of(), kind=Charge.Kind.CERTIFICATE_FEE, is_reversal=False)
    for pk, number, inputs, *figures in fees.values_list(
        "pk", "contract__number", "inputs", *FIGURES
    ):
        if recomputed(Charge.Kind.CERTIFICATE_FEE, inputs) != figures:
            yield miscalculated_message() % {"id": pk, "number": number}


def _wrong_totals(run: BillingRun) -> Iterator[str]:
    if Totals.recorded_by(run) != sum(totals_by_plan([run]).values(), Totals()):
        yield _("The lines of billing run %(run)s do not add up to its totals.") % {"run": run}
