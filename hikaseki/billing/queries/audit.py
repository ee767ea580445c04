"""Billing's part of `verify_ledger`."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from hikaseki.billing.models import BillingRun, Charge
from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.rates import rates_in_use
from hikaseki.billing.queries.results import Totals, totals_by_plan
from hikaseki.billing.rules.inputs import FeeInputs, OptionInputs
from hikaseki.billing.rules.pricing import amount_sen, fee_sen, quantities
from hikaseki.billing.rules.rates import Rates
from hikaseki.billing.rules.review import Reconciliation
from hikaseki.contracts.models import Contract, Site, SiteChange
from hikaseki.contracts.rules._price_rules import price_rule
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core.bulk import chunked

_FIGURES = ("covered_days", "usage_kwh", "green_kwh", "billed_kwh", "amount_sen")
_IDENTITY = ("contract_id", "kind", "first_day", "last_day", "plan_year")
_CHUNK = 1000


def charge_mismatches() -> Iterator[str]:
    yield from _miscalculated()
    yield from _unmatched_reversals()
    yield from _charged_twice()
    yield from _wrong_run_totals()
    yield from _not_as_due()


def _miscalculated() -> Iterator[str]:
    rows = Charge.objects.values_list(
        "id", "contract__number", "kind", "is_reversal", "inputs", *_FIGURES
    )
    for charge_id, number, kind, is_reversal, inputs, *figures in rows.iterator(chunk_size=_CHUNK):
        sign = -1 if is_reversal else 1
        if _recomputed(kind, inputs) != [sign * figure for figure in figures]:
            yield _(
                "Charge %(id)s of contract %(number)s does not follow from its recorded inputs."
            ) % {"id": charge_id, "number": number}


def _recomputed(kind: str, stored: dict[str, Any]) -> list[int] | None:
    try:
        if kind == Charge.Kind.CERTIFICATE_FEE:
            return [0, 0, 0, 0, fee_sen(FeeInputs.from_stored(stored))]
        volume, price, kwh, backup_kwh, usage_before, priced_before = OptionInputs.from_stored(
            stored
        )
        # Each raises for a rule that is unknown.
        price_rule(price.basis), VolumeRule(volume.rule)
        usage, green, billed = quantities(volume, kwh, backup_kwh, usage_before)
        return [volume.covered_days, usage, green, billed, amount_sen(price, billed, priced_before)]
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        return None


def _unmatched_reversals() -> Iterator[str]:
    for reversal in Charge.objects.filter(is_reversal=True).select_related("previous").iterator():
        charge = reversal.previous
        same = all(getattr(charge, name) == getattr(reversal, name) for name in _IDENTITY)
        cancels = all(getattr(charge, name) == -getattr(reversal, name) for name in _FIGURES)
        if not (same and cancels):
            yield _("Reversal %(id)s does not cancel charge %(charge)s.") % {
                "id": reversal.pk,
                "charge": reversal.previous_id,
            }


def _charged_twice() -> Iterator[str]:
    live = Charge.objects.filter(kind=Charge.Kind.OPTION).live()
    rows = live.order_by("contract_id", "first_day").values_list(
        "contract__number", "first_day", "last_day"
    )
    for (number, _first, last_day), (other, first_day, _last) in pairwise(rows.iterator(_CHUNK)):
        if number == other and first_day <= last_day:
            yield _("Contract %(number)s is charged twice for %(day)s.") % {
                "number": number,
                "day": first_day,
            }


def _wrong_run_totals() -> Iterator[str]:
    for run in BillingRun.objects.filter(is_open=False):
        if Totals.recorded_by(run) != sum(totals_by_plan([run]).values(), Totals()):
            yield _("The lines of billing run %(run)s do not add up to its totals.") % {"run": run}


def _not_as_due() -> Iterator[str]:
    """A site with no change waiting must have exactly the charges that a run would give it."""
    rates = rates_in_use()
    waiting = SiteChange.objects.filter(site=OuterRef("pk"))
    settled = Site.objects.filter(~Exists(waiting)).order_by("pk").values_list("pk", flat=True)
    for site_ids in chunked(settled.iterator(), _CHUNK):
        # A run may be under way, so a site counts only if it differs on a second look too.
        suspects = _differing_sites(site_ids, rates)
        if suspects:
            still_settled = list(settled.filter(pk__in=suspects))
            confirmed = _differing_sites(still_settled, rates_in_use())
            for number in Contract.objects.filter(pk__in=confirmed.values()).values_list(
                "number", flat=True
            ):
                yield _(
                    "The charges of contract %(number)s differ from what its readings and terms "
                    "give. Run billing with --recheck to post corrections."
                ) % {"number": number}


def _differing_sites(site_ids: list[int], rates: Rates) -> dict[int, int]:
    """By site id, a contract whose charges would change."""
    differing = {}
    for site in site_ledgers(dict.fromkeys(site_ids, date.min)):
        if site.is_priced_by(rates):
            found = Reconciliation()
            found.add_site(site, rates=rates, read_through=date.max)
            if found.postings:
                differing[site.site_id] = found.postings[0].contract_id
    return differing
