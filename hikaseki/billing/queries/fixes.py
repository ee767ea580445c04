"""Where staff clear a hold."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext as _

from hikaseki.billing.models import Hold, LossRate, Reading, TaxRate, TradingFee
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.contracts.models import CertificateFee, ContractTerms, PlanPrice
from hikaseki.core.admin.columns import add_url, admin_url, link, list_url
from hikaseki.core.periods import FISCAL_YEAR_FIRST_MONTH


def fix_for(hold: Hold) -> tuple[str, str]:
    """The address and name of the form that clears a hold, filled in as far as the hold knows."""
    contract, site, needed_for = hold.contract, hold.contract.site, hold.needed_for
    plan = contract.plan_id
    match HoldReason(hold.reason):
        case HoldReason.NO_CONTRACT_PRICE | HoldReason.NO_VOLUME_TERMS:
            return list_url(ContractTerms, contract=contract.pk), _("Complete the terms")
        case HoldReason.NO_PLAN_PRICE:
            return add_url(PlanPrice, plan=plan, starts_on=f"{needed_for}-01"), _("Enter the price")
        case HoldReason.NO_YEAR_PRICE:
            year_starts = f"{needed_for}-{FISCAL_YEAR_FIRST_MONTH:02}-01"
            return add_url(PlanPrice, plan=plan, starts_on=year_starts), _("Enter the price")
        case HoldReason.NO_LOSS_RATE:
            voltage = site.voltages.on(max(hold.first_day, date.fromisoformat(needed_for)))
            url = add_url(LossRate, area=site.area, voltage=voltage, starts_on=needed_for)
            return url, _("Enter the loss rate")
        case HoldReason.NO_TRADING_FEE:
            return add_url(TradingFee, fiscal_year=needed_for), _("Enter the trading fee")
        case HoldReason.NO_TAX_RATE:
            return add_url(TaxRate), _("Enter the tax rate")
        case HoldReason.NO_CERTIFICATE_FEE:
            return add_url(CertificateFee, plan=plan), _("Enter the certificate fee")
        case HoldReason.AMOUNT_TOO_LARGE:
            return list_url(Reading, site=site.pk), _("Check the readings")
        case HoldReason.IMPLAUSIBLE:
            return list_url(Reading, site=site.pk, held="yes"), _("Correct or accept it")
        case HoldReason.UNKNOWN_RULE:
            return admin_url(contract.plan), _("Choose the plan's rules")


def fix_link(hold: Hold) -> str:
    """`fix_for` as a link, for released callers. Our own screens draw their own."""
    return link(*fix_for(hold))


def by_fix(holds: Iterable[Hold]) -> list[tuple[Hold, int]]:
    """The first of the holds that one entry would clear, with how many more it would."""
    alike: dict[tuple[str, str], list[Hold]] = defaultdict(list)
    for hold in holds:
        alike[fix_for(hold)].append(hold)
    return [(first, len(others)) for first, *others in alike.values()]
