"""Which of this app's rows are a retailer's.

A customer or a site has no retailer of its own. It is seen by each retailer that has a contract or
an application for it, and changed only by a user who has all of those retailers.
"""

from typing import Any

from django.db.models import Exists, OuterRef, Q

from hikaseki.contracts.models import Application, Contract, Customer, Plan, Site
from hikaseki.core._scoping import (
    UNLIMITED_ONLY,
    Belonging,
    Scope,
    declare,
    except_for,
    made_within,
    of_holder,
    of_retailer,
    with_record,
)

OF_PLAN = of_retailer("plan__retailer")
OF_CONTRACT = of_retailer("contract__plan__retailer")
OF_CUSTOMER = with_record("customer", "contracts.Customer")
OF_SITE = with_record("site", "contracts.Site")


def _own_plans(scope: Scope) -> Q:
    return Q(plan__in=Plan._base_manager.filter(retailer__in=scope.retailers))


def _party(model: Any, key: str) -> Belonging:
    def has_dealings(plans: Q) -> Q:
        contracts, applications = (
            Q(Exists(each._base_manager.filter(plans, **{key: OuterRef("pk")})))
            for each in (Contract, Application)
        )
        return contracts | applications

    def is_nobody_elses(scope: Scope) -> Q:
        return ~has_dealings(~_own_plans(scope))

    def seen(scope: Scope) -> Q:
        # Until its first contract, it is with the retailers of whoever entered it.
        entered = made_within(scope, user="history_user", moment="history_date")
        entries = model.history.filter(entered, history_type="+").order_by().values("id")
        return has_dealings(_own_plans(scope)) | (Q(pk__in=entries) & is_nobody_elses(scope))

    return Belonging(seen, is_nobody_elses)


def of_site_days(first_day: str, last_day: str) -> Belonging:
    """A site's usage. Where retailers share the site, each has the days of its own contracts."""
    reaches = Q(last_day=None) | Q(last_day__gte=OuterRef(first_day))
    days = Q(is_void=False, first_day__lte=OuterRef(last_day)) & reaches

    def under_contract(plans: Q) -> Q:
        return Q(Exists(Contract._base_manager.filter(plans, site=OuterRef("site"))))

    def seen(scope: Scope) -> Q:
        # As one EXISTS, which the database can turn into a join; an OR of several it cannot.
        own = _own_plans(scope)
        return under_contract(own & (days | ~under_contract(~own)))

    return Belonging(seen, lambda scope: ~under_contract(~_own_plans(scope) & days))


def _either(one: Belonging, other: Belonging) -> Belonging:
    return Belonging(lambda scope: one.seen(scope) | other.seen(scope))


declare(
    {
        # A new company would be in nobody's limit.
        "contracts.Holder": except_for(of_holder("pk"), "add_holder", "delete_holder"),
        "contracts.Retailer": except_for(of_retailer("pk"), "add_retailer", "delete_retailer"),
        "contracts.Customer": _party(Customer, "customer"),
        "contracts.Site": _party(Site, "site"),
        "contracts.NameChange": _either(OF_CUSTOMER, OF_SITE),
        "contracts.SiteChange": OF_SITE,
        "contracts.MeteringChange": OF_SITE,
        "contracts.Plan": of_retailer("retailer"),
        "contracts.Amendment": OF_PLAN,
        "contracts.Application": OF_PLAN,
        "contracts.CertificateFee": OF_PLAN,
        "contracts.Contract": OF_PLAN,
        "contracts.EligibleMainPlan": OF_PLAN,
        "contracts.PlanPrice": OF_PLAN,
        "contracts.PriceRevision": OF_PLAN,
        "contracts.PricingChange": OF_PLAN,
        "contracts.Suspension": OF_PLAN,
        "contracts.ContractEvent": OF_CONTRACT,
        "contracts.ContractRequest": OF_CONTRACT,
        "contracts.ContractTerms": OF_CONTRACT,
        "contracts.Ending": OF_CONTRACT,
        "contracts.PriceOffer": OF_CONTRACT,
        "contracts.Renewal": OF_CONTRACT,
        "contracts.StaffLimit": UNLIMITED_ONLY,
    }
)
