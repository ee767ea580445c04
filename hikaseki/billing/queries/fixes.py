"""Where staff clear a hold."""

from collections import defaultdict
from collections.abc import Iterable

from django.utils.translation import gettext as _

from hikaseki.billing.models import Hold, LossRate, Reading, TaxRate, TradingFee
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.contracts.models import CertificateFee, ContractTerms, PlanPrice
from hikaseki.core.admin.columns import add_url, link, list_url
from hikaseki.core.periods import FISCAL_YEAR_FIRST_MONTH


def fix_link(hold: Hold) -> str:
    """To the form that takes the missing figure, filled in as far as the hold knows."""
    contract, site, needed_for = hold.contract, hold.contract.site, hold.needed_for
    match HoldReason(hold.reason):
        case HoldReason.NO_CONTRACT_PRICE | HoldReason.NO_VOLUME_TERMS:
            return link(list_url(ContractTerms, contract=contract.pk), _("Complete the terms"))
        case HoldReason.NO_PLAN_PRICE:
            url = add_url(PlanPrice, plan=contract.plan_id, starts_on=f"{needed_for}-01")
            return link(url, _("Enter the price"))
        case HoldReason.NO_YEAR_PRICE:
            year_starts = f"{needed_for}-{FISCAL_YEAR_FIRST_MONTH:02}-01"
            url = add_url(PlanPrice, plan=contract.plan_id, starts_on=year_starts)
            return link(url, _("Enter the price"))
        case HoldReason.NO_LOSS_RATE:
            url = add_url(LossRate, area=site.area, voltage=site.voltage, starts_on=needed_for)
            return link(url, _("Enter the loss rate"))
        case HoldReason.NO_TRADING_FEE:
            return link(add_url(TradingFee, fiscal_year=needed_for), _("Enter the trading fee"))
        case HoldReason.NO_TAX_RATE:
            return link(add_url(TaxRate), _("Enter the tax rate"))
        case HoldReason.NO_CERTIFICATE_FEE:
            url = add_url(CertificateFee, plan=contract.plan_id)
            return link(url, _("Enter the certificate fee"))
        case HoldReason.AMOUNT_TOO_LARGE:
            return link(list_url(Reading, site=site.pk), _("Check the readings"))


def by_fix(holds: Iterable[Hold]) -> list[tuple[Hold, int]]:
    """The first of the holds that one entry would clear, with how many more it would."""
    alike: dict[str, list[Hold]] = defaultdict(list)
    for hold in holds:
        alike[fix_link(hold)].append(hold)
    return [(first, len(others)) for first, *others in alike.values()]
