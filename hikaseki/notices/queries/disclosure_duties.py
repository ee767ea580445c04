"""The figures that staff still have to enter for the public pages."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from hikaseki.billing.queries._go_live import go_live_by_plan
from hikaseki.contracts.models import Plan
from hikaseki.core.admin.columns import add_url, admin_url
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.periods import fiscal_year, fiscal_year_of
from hikaseki.notices.models import Disclosure
from hikaseki.notices.queries.audiences import _has_contracts_between


def disclosure_form_url(plan: Plan, year: int) -> str:
    return _form_url(plan.disclosures.filter(year=year).first(), plan, year)


def has_plan_figures(entered: Disclosure) -> bool:
    has_mix = any(share.planned_percent for share in entered.power_mix.all())
    return has_mix and bool(entered.planned_certificates.all())


def has_actual_figures(entered: Disclosure) -> bool:
    has_mix = any(share.actual_percent for share in entered.power_mix.all())
    lacks_factor = entered.plan.discloses_emission_factor and entered.emission_factor is None
    return has_mix and not lacks_factor


def obligations(*, as_of: date) -> Iterator[Obligation]:
    this_year = fiscal_year_of(as_of)
    recent = Disclosure.objects.filter(year__gte=this_year - 1).select_related("plan")
    known = {
        (row.plan_id, row.year): row
        for row in recent.prefetch_related("power_mix", "planned_certificates")
    }
    go_live = go_live_by_plan()
    for plan in Plan.objects.filter(owes_disclosure=True):
        for year in (this_year - 1, this_year, this_year + 1):
            days = fiscal_year(year)
            if _has_contracts_between(plan, days.start, days.last_day):
                line = _obligation(plan, year, known.get((plan.pk, year)), as_of)
                if line.due_on >= go_live.get(plan.pk, date.min):
                    yield line


def _obligation(plan: Plan, year: int, entered: Disclosure | None, as_of: date) -> Obligation:
    """The plan until the year is over, and the actuals from then on."""
    if as_of < fiscal_year(year).end:
        stage, what = "planned", _("Disclose the planned figures of fiscal %(year)s")
        opens_on, due_on = date(year, 1, 1), date(year, 3, 31)
        is_done = entered and has_plan_figures(entered)
    else:
        stage, what = "actual", _("Disclose the actual figures of fiscal %(year)s")
        opens_on, due_on = fiscal_year(year).end, date(year + 1, 9, 30)
        is_done = entered and has_actual_figures(entered)
    undone = State.READY if as_of >= opens_on else State.UPCOMING
    return Obligation(
        key=f"disclosure:{plan.code}:{year}:{stage}",
        what=what % {"year": year},
        for_whom=plan.name,
        due_on=due_on,
        state=State.DONE if is_done else undone,
        link=_form_url(entered, plan, year),
        warning_days=31,
    )


def _form_url(entered: Disclosure | None, plan: Plan, year: int) -> str:
    return admin_url(entered) if entered else add_url(Disclosure, plan=plan.pk, year=year)
