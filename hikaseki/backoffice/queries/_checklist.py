"""What a new installation needs, from its company to its first yearly notices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.contrib.auth.models import User
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from hikaseki.billing.models import BillingRun, Hold, LossRate, Reading, TaxRate, TradingFee
from hikaseki.billing.queries._go_live import is_go_live_answered
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.certificates.models import Allocation, Lot
from hikaseki.contracts.choices import VOLTAGES, Area, PlanStatus
from hikaseki.contracts.models import Contract, Plan, PlanPrice, Retailer
from hikaseki.core._scoping import current_scope
from hikaseki.core.admin.columns import add_url, list_url
from hikaseki.core.counting import tally
from hikaseki.core.periods import Month, fiscal_year, fiscal_year_of
from hikaseki.notices.letters import letterheads
from hikaseki.notices.models import Notice, NoticeKind

_YEARLY_NOTICES = {
    "owes_attribute_notice": NoticeKind.ATTRIBUTES,
    "owes_balance_certificate": NoticeKind.BALANCE_CERTIFICATE,
    "owes_composition_notice": NoticeKind.COMPOSITION,
}
# The home page must stay quick. A rate that a later contract lacks shows as a hold.
_CONTRACTS_SAMPLED = 1_000


@dataclass(frozen=True)
class FirstStep:
    label: str
    hint: str
    link: str
    is_done: bool
    # What opening the link takes.
    permission: str = ""
    is_next: bool = False


def checklist(*, as_of: date) -> list[FirstStep]:
    """Empty once an allocation is confirmed and the first notice that reports one is out."""
    # Setting the installation up takes an unlimited user.
    if current_scope():
        return []
    plans = list(Plan.objects.in_use().exclude(status=PlanStatus.ARCHIVED))
    year_end = list(_year_end(plans))
    if all(step.is_done for step in year_end):
        return []
    steps = [*_company(plans, as_of), *_book(plans, as_of), *year_end]
    first = next(step for step in steps if not step.is_done)
    # Last, and never the next: one person can run it all.
    steps.append(_colleagues())
    return [replace(step, is_next=step is first) for step in steps]


def has_handed_over() -> bool:
    """A run with no charge, such as one of the old system's readings, marks itself so."""
    return BillingRun.objects.filter(handed_over_at__isnull=False, charge_count__gt=0).exists()


def _company(plans: Sequence[Plan], as_of: date) -> Iterator[FirstStep]:
    retailers = list(Retailer.objects.in_use())
    overview = reverse("admin:company")

    def page(name: str, lacking: list[Retailer]) -> str:
        return reverse(f"admin:company_{name}", args=[lacking[0].pk]) if lacking else overview

    yield FirstStep(
        _("Enter your company"),
        _("Its name, and whether it holds its own certificates."),
        overview if retailers else reverse("admin:company_new"),
        bool(retailers),
        "contracts.add_retailer",
    )
    heads = letterheads(retailer.pk for retailer in retailers).values()
    blank = [each.retailer for each in heads if not (each.address and (each.phone or each.email))]
    yield FirstStep(
        _("Write the letterhead"),
        _lacking(_("An address, a way to reach you, and the invoice registration number."), blank),
        page("letterhead", blank),
        bool(retailers) and not blank,
        "notices.change_letterhead",
    )
    yield FirstStep(
        _("Add a plan"),
        _("Copy a published one, and try out its charge and its notice."),
        page("plans", retailers),
        bool(plans),
        "contracts.add_plan",
    )
    if unpriced := [plan for plan in plans if _lacks_price(plan, as_of)]:
        april = fiscal_year(fiscal_year_of(as_of)).start
        yield FirstStep(
            pgettext("checklist", "Enter the price"),
            _lacking(_("A plan needs a price for this fiscal year."), unpriced),
            add_url(PlanPrice, plan=unpriced[0].pk, starts_on=april),
            False,
            "contracts.add_planprice",
        )


def _colleagues() -> FirstStep:
    return FirstStep(
        _("Add your colleagues"),
        _("Give each a role."),
        list_url(User),
        tally(User.objects.filter(is_staff=True, is_active=True, api_token=None), 1).is_capped,
        "auth.view_user",
    )


def _book(plans: Sequence[Plan], as_of: date) -> Iterator[FirstStep]:
    is_handed_over = has_handed_over()
    yield FirstStep(
        _("Set the go-live date"),
        _("What was read before it is your old system's, and is not billed again."),
        reverse("admin:go_live"),
        is_handed_over or is_go_live_answered(),
        "billing.view_billingrun",
    )
    yield FirstStep(
        _("Import the contracts"),
        _("One file creates the customers, sites and contracts."),
        _upload("contracts"),
        Contract.objects.filter(is_void=False).exists(),
        "contracts.add_contract",
    )
    yield from _rates([plan.on(as_of) for plan in plans], as_of)
    yield FirstStep(
        _("Import the usage"),
        _("From the start of the plan year, so that the yearly notices cover all of it."),
        _upload("usage"),
        Reading.objects.exists(),
        "billing.add_reading",
    )
    yield FirstStep(
        _("Close the first month"),
        _("Preview the charges, confirm them, and hand the file over."),
        # By itself the page would open on the oldest imported reading's month.
        f"{reverse('admin:monthly_close')}?month={Month.of(as_of)}",
        is_handed_over,
        "billing.view_charge",
    )
    yield FirstStep(
        _("Enter the certificates"),
        _("Enter each lot as it is bought."),
        _upload("lots"),
        Lot.objects.exists(),
        "certificates.add_lot",
    )


def _rates(plans: Sequence[Plan], as_of: date) -> Iterator[FirstStep]:
    """Only those that a plan needs."""
    if lossy := [plan for plan in plans if plan.adds_losses]:
        entered = set(LossRate.objects.filter(starts_on__lte=as_of).values_list("area", "voltage"))
        missing = [
            f"{Area(area).label} {VOLTAGES[voltage]}"
            for area, voltage in sorted(_supplies(lossy, as_of) - entered)
        ]
        yield FirstStep(
            _("Enter the loss rates"),
            _lacking(_("From the grid operators' terms, for each area and voltage."), missing),
            list_url(LossRate),
            bool(entered) and not (missing or _holds(HoldReason.NO_LOSS_RATE)),
            "billing.view_lossrate",
        )
    if any(plan.adds_trading_fee for plan in plans):
        year = fiscal_year_of(as_of)
        yield FirstStep(
            pgettext("checklist", "Enter the trading fee"),
            _("JEPX's fee for fiscal %(year)s, and for any earlier year billed here.")
            % {"year": year},
            list_url(TradingFee),
            TradingFee.objects.filter(fiscal_year=year).exists()
            and not _holds(HoldReason.NO_TRADING_FEE),
            "billing.view_tradingfee",
        )
    if any(plan.adds_tax or plan.charges_certificate_fee for plan in plans):
        yield FirstStep(
            pgettext("checklist", "Enter the tax rate"),
            _("A plan adds consumption tax to its price."),
            list_url(TaxRate),
            TaxRate.objects.filter(starts_on__lte=as_of).exists()
            and not _holds(HoldReason.NO_TAX_RATE),
            "billing.view_taxrate",
        )


def _year_end(plans: Sequence[Plan]) -> Iterator[FirstStep]:
    yield FirstStep(
        _("Allocate the first year"),
        _("After the plan year ends, and by 30 June."),
        reverse("admin:year_end_close"),
        Allocation.objects.confirmed().exists(),
        "certificates.view_allocation",
    )
    owed = [(p, kind) for p in plans for rule, kind in _YEARLY_NOTICES.items() if getattr(p, rule)]
    if owed:
        # The planned shares go out before their year, and so report no allocation.
        issued = Notice.objects.exclude(subject__endswith=":planned")
        yield FirstStep(
            _("Send the first yearly notices"),
            _("Once the allocation is confirmed, each goes out by itself when its time comes."),
            reverse("admin:notices_due"),
            any(issued.filter(plan=plan, kind=kind).exists() for plan, kind in owed),
            "notices.view_notice",
        )


def _lacks_price(plan: Plan, as_of: date) -> bool:
    rule, year = plan.on(as_of).price_rule, fiscal_year(fiscal_year_of(as_of))
    since = year.start if rule.is_yearly else date.min
    return not (rule.is_per_contract or plan.prices.filter(starts_on__gte=since).exists())


def _supplies(plans: Sequence[Plan], as_of: date) -> set[tuple[str, str]]:
    """The areas and voltages that the plans' first contracts are supplied in."""
    contracts = Contract.objects.filter(plan__in=plans, is_void=False).exclude(last_day__lt=as_of)
    rows = contracts.order_by().values_list("site__supply_point", "site__voltage")
    return {(point[:2], voltage) for point, voltage in rows[:_CONTRACTS_SAMPLED]}


def _upload(kind: str) -> str:
    return reverse("admin:core_dataimport_upload", args=[kind])


def _holds(reason: HoldReason) -> bool:
    return Hold.objects.filter(reason=reason).exists()


def _lacking(hint: str, names: Sequence[object]) -> str:
    missing = _("Missing for: %(names)s") % {"names": "、".join(map(str, names))}
    return f"{hint} {missing}" if names else hint
