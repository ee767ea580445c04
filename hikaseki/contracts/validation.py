"""A plan's demands on a contract, as messages by field name.

Given a plan's `Eligibility` these make no query, so forms, operations and imports can share them.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext as _

from hikaseki.contracts.choices import VOLTAGES, Area
from hikaseki.contracts.models import Contract, ContractTerms, Plan, Site
from hikaseki.contracts.models.contracts import TermsFigures
from hikaseki.contracts.rules.eligibility import Bar, Eligibility
from hikaseki.contracts.rules.vocabulary import Voltage, VolumeRule
from hikaseki.core._within_limit import is_hidden_from_author
from hikaseki.core.periods import Period
from hikaseki.core.text import match_key

DESIGNATION_FIELDS = ContractTerms.DESIGNATIONS
TERMS_FIELDS = tuple(field.name for field in TermsFigures._meta.fields)


def eligibility_of(plan: Plan) -> Eligibility:
    """Who may take the plan. It may make a query, so keep it when checking many contracts."""
    open_to = {
        Voltage.LOW: plan.open_to_low_voltage,
        Voltage.HIGH: plan.open_to_high_voltage,
        Voltage.EXTRA_HIGH: plan.open_to_extra_high_voltage,
    }
    main_plans: dict[str, set[str]] | None = None
    if plan.requires_listed_main_plan:
        main_plans = defaultdict(set)
        for listed in plan.eligible_main_plans.all():
            main_plans[listed.area].add(match_key(listed.name))
    return Eligibility(
        voltages=[voltage for voltage, is_open in open_to.items() if is_open],
        only_area=plan.only_area,
        excludes_remote_islands=plan.excludes_remote_islands,
        excludes_backup_only=plan.excludes_backup_only,
        main_plans=main_plans,
    )


def eligibility_problems(
    *,
    plan: Plan,
    site: Site,
    main_plan: str,
    eligibility: Eligibility | None = None,
    days: Period | None = None,
) -> dict[str, str]:
    """Why the site cannot take the plan, by the site's field at fault or by `main_plan`.

    The voltage must fit on all the `days`. Without them, it is the latest that counts.
    """
    eligibility = eligibility or eligibility_of(plan)
    voltages = site.voltages.during(days) if days and site.later_changes else ()
    unfit = (each for each in voltages if each not in eligibility.voltages)
    voltage = next(unfit, voltages[0] if voltages else site.voltages.on(date.max))
    bars = eligibility.bars(
        area=site.supply_point[:2],
        voltage=voltage,
        remote_island=site.remote_island,
        backup_only=site.backup_only,
        main_plan=main_plan,
    )
    if not bars:
        return {}
    backup_only = _("%(plan)s is not open to a site with backup supply only.")
    messages = {
        Bar.VOLTAGE: (
            "voltage",
            _("%(plan)s is open only to: %(voltages)s. This site is %(voltage)s."),
        ),
        Bar.AREA: (
            "supply_point",
            _("%(plan)s is open only in the %(only_area)s area. This site is in %(area)s."),
        ),
        Bar.REMOTE_ISLAND: ("remote_island", _("%(plan)s is not open to remote islands.")),
        Bar.BACKUP_ONLY: ("backup_only", backup_only),
        Bar.BACKUP_MAIN_PLAN: ("main_plan", backup_only),
        Bar.MAIN_PLAN: (
            "main_plan",
            _("%(plan)s needs a main plan listed for the %(area)s area, not “%(main_plan)s”.")
            if main_plan
            else _("%(plan)s needs a main plan listed for the %(area)s area. Enter the main plan."),
        ),
    }
    facts = {
        "plan": plan.name,
        "voltages": "・".join(str(VOLTAGES[voltage]) for voltage in eligibility.voltages),
        "voltage": VOLTAGES.get(voltage, voltage),
        "only_area": Area(plan.only_area).label if plan.only_area else "",
        "area": site.area.label,
        "main_plan": main_plan,
    }
    clause = f"（{plan.eligibility_clause}）" if plan.eligibility_clause else ""
    return {messages[bar][0]: messages[bar][1] % facts + clause for bar in bars}


def terms_problems(
    *, plan: Plan, terms: ContractTerms, price_is_fixed: bool, stored: Iterable[ContractTerms] = ()
) -> dict[str, str]:
    """What the terms lack, or hold that the plan would ignore, by field.

    A missing price is no problem: billing holds the readings until it is agreed. Nor is an ignored
    minimum that is already in `stored`, the contract's versions under this plan.
    """
    plan = plan.on(terms.starts_on or date.max)
    rule = VolumeRule(plan.volume_rule)
    names = {"plan": plan.name}
    problems = {}
    if rule == VolumeRule.RATIO and terms.ratio is None:
        problems["ratio"] = _("%(plan)s needs a ratio.") % names
    if rule == VolumeRule.RATIO_OR_FIXED and (terms.ratio is None) == (terms.fixed_kwh is None):
        problems["ratio"] = _("%(plan)s needs either a ratio or a fixed volume, not both.") % names
    if not rule.takes_ratio and terms.ratio not in (None, 100):
        problems["ratio"] = _("%(plan)s covers all usage, so it takes no ratio.") % names
    if terms.ratio == 0:
        problems["ratio"] = _("A ratio is above 0 and at most 100.")
    if rule != VolumeRule.RATIO_OR_FIXED and terms.fixed_kwh:
        problems["fixed_kwh"] = _("%(plan)s takes no fixed volume.") % names
    takes_minimum = rule == VolumeRule.USAGE_WITH_MINIMUM
    if not takes_minimum and terms.minimum_kwh not in (None, 0, *(t.minimum_kwh for t in stored)):
        problems["minimum_kwh"] = _("%(plan)s takes no minimum-charge volume.") % names
    if price_is_fixed and terms.unit_price is None:
        problems["unit_price"] = _("Enter the price that is fixed.")
    if not plan.price_rule.is_per_contract and terms.unit_price is not None and not price_is_fixed:
        problems["unit_price"] = (
            _("%(plan)s has one price for everyone. Leave this empty, or mark the price as fixed.")
            % names
        )
    if not plan.takes_designations:
        for field in DESIGNATION_FIELDS:
            if getattr(terms, field) != ContractTerms._meta.get_field(field).get_default():  # type: ignore[union-attr]
                problems[field] = _("%(plan)s takes no designations.") % names
    return problems


def void_problem(contract: Contract) -> str:
    """Why nothing more can be recorded for it, if that is so."""
    if not contract.is_void:
        return ""
    return _("Contract %(number)s was voided as entered in error.") % {"number": contract}


def overlap_problem(other: Contract) -> str:
    if is_hidden_from_author(other):
        return _("A site has at most one option on any day, and another retailer has this one's.")
    return _(
        "A site has at most one option on any day, and this one has %(number)s from %(first_day)s."
    ) % {"number": other.number, "first_day": other.first_day}
