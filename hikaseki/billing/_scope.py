"""Which of this app's rows are a retailer's."""

from dataclasses import replace

from django.db.models import Exists, OuterRef, Q

from hikaseki.billing.models import LargeCorrection
from hikaseki.billing.rules.rates import Rate
from hikaseki.contracts._scope import OF_CONTRACT, OF_CUSTOMER, OF_PLAN, of_site_days
from hikaseki.contracts.models import Contract, Plan, SiteChange
from hikaseki.contracts.operations.changes import UNCLEARED
from hikaseki.core._scoping import (
    SHARED,
    UNLIMITED_ONLY,
    Belonging,
    Scope,
    declare,
    every_row,
    made_within,
    of_retailer,
    shared,
)

_METERED = of_site_days("first_day", "last_day")


def _own_corrections(scope: Scope) -> Q:
    """Those that colleagues made or approved, and any that waits and reaches no other retailer."""
    plans = Plan._base_manager.filter(retailer__in=scope.retailers)
    others = Contract._base_manager.filter(site=OuterRef("site")).exclude(plan__in=plans)
    notes = SiteChange._base_manager.filter(change=OuterRef("change"), due_on=UNCLEARED)
    of_own_sites = Q(Exists(notes), ~Exists(notes.filter(Exists(others))), rates__isnull=True)
    of_rates = LargeCorrection._base_manager.filter(rates__isnull=False).only("rates")
    of_own_plans = [
        row.pk
        for row in of_rates
        if {Rate(*rate).key for rate in row.rates or ()} <= {str(plan.pk) for plan in plans}
    ]
    return (
        made_within(scope, user="change__made_by", moment="change__made_at")
        | made_within(scope, user="approved_by", moment="approved_at")
        | of_own_sites
        | Q(pk__in=of_own_plans)
    )


declare(
    {
        "billing.Reading": _METERED,
        "billing.ReadingAcceptance": _METERED,
        "billing.ReadingCorrection": _METERED,
        "billing.Charge": OF_PLAN,
        "billing.FeeReview": OF_PLAN,
        "billing.Hold": OF_CONTRACT,
        "billing.MigratedCorrection": OF_CONTRACT,
        "billing.Payment": OF_CUSTOMER,
        # A day without a retailer applies to them all.
        "billing.GoLive": Belonging(
            lambda scope: Q(retailer=None) | Q(retailer__in=scope.retailers),
            lambda scope: Q(retailer__isnull=False),
        ),
        # A run bills every retailer. A limited clerk starts none, and takes only their lines.
        "billing.BillingRun": replace(shared("hand_over_charges"), changed=every_row),
        "billing.HandOver": of_retailer("retailer"),
        "billing.LossRate": SHARED,
        "billing.TaxRate": SHARED,
        "billing.TradingFee": SHARED,
        "billing.LargeCorrection": Belonging(_own_corrections),
        "billing.BillingState": UNLIMITED_ONLY,
    }
)
