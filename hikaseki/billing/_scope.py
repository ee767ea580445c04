"""Which of this app's rows are a retailer's."""

from dataclasses import replace

from django.db.models import Q

from hikaseki.contracts._scope import OF_CONTRACT, OF_CUSTOMER, OF_PLAN, of_site_days
from hikaseki.core._scoping import (
    SHARED,
    UNLIMITED_ONLY,
    Belonging,
    declare,
    every_row,
    of_author,
    of_retailer,
    shared,
)

_METERED = of_site_days("first_day", "last_day")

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
        "billing.LargeCorrection": of_author("change__made_by", "change__made_at"),
        "billing.BillingState": UNLIMITED_ONLY,
    }
)
