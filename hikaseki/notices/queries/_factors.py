"""The supplier and the emission factors that a customer reports for a plan's year."""

from collections.abc import Collection
from dataclasses import dataclass

from django.utils.translation import get_language
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Plan
from hikaseki.core import formats
from hikaseki.core.tables.values import plain
from hikaseki.notices.models import EmissionFactor, PlanMenu
from hikaseki.notices.models._factors import NEWEST_FIRST


@dataclass(frozen=True)
class PlanFactor:
    """What notices, the workbook and the portal state. Its words follow the active language."""

    plan: Plan
    year: int
    supplier: str
    registration_number: str
    factor: EmissionFactor | None
    # Otherwise `factor` is the supplier's residual one, or its only one.
    is_own_menu: bool

    @property
    def menu(self) -> str:
        return (self.factor.menu or _("No menus (one factor for all)")) if self.factor else ""

    @property
    def facts(self) -> list[tuple[str, str]]:
        """Labels and values, without those that are not known."""
        pairs = [
            (_("licensed supplier"), self.supplier),
            (_("retail licence number"), self.registration_number),
        ]
        if factor := self.factor:
            day = factor.published_on
            written = formats.japanese_date if get_language() == "ja" else str
            pairs += [
                (_("published menu"), self.menu),
                (_("Basic emission factor"), f"{factor.basic_as_published} t-CO2/kWh"),
                (_("Adjusted emission factor"), f"{factor.adjusted_as_published} t-CO2/kWh"),
                (_("edition published on"), written(day) if day else ""),
            ]
        else:
            pairs.append((_("emission factor"), _("Not published yet")))
        return [(label, value) for label, value in pairs if value]

    @property
    def notes(self) -> list[str]:
        year = {"year": self.year}
        if self.factor is None:
            message = _(
                "The factors for reporting fiscal %(year)s's emissions are not published yet, or "
                "we have yet to record them. They will appear in the portal and the workbook."
            )
            return [message % year]
        source = _(
            "These are the factors that the environment and economy ministries publish for "
            "reporting fiscal %(year)s's emissions. The portal shows any revision."
        )
        notes = [source % year]
        if self.is_own_menu:
            notes.append(
                _("The menu's factors allow for its certificates. Do not deduct them again.")
            )
        else:
            notes.append(
                _(
                    "We have no published factor for this plan's own menu, so these are the "
                    "supplier's factors for customers outside its menus."
                )
            )
        if self.factor.basic_is_substituted or self.factor.adjusted_is_substituted:
            notes.append(_("A factor marked ※ is a substituted value in the published table."))
        return notes


def plan_factors(plan_years: Collection[tuple[int, int]]) -> list[PlanFactor]:
    """For pairs of a plan's id and a year, in their order and in three queries."""
    plans = Plan.objects.select_related("holder", "retailer__letterhead").in_bulk(
        {plan for plan, _year in plan_years}
    )
    menus = {(each.plan_id, each.year): each for each in PlanMenu.objects.filter(plan__in=plans)}
    licences = {
        key: menus[key].registration_number if key in menus else licence_of(plans[key[0]])
        for key in plan_years
    }
    published = EmissionFactor.objects.filter(
        year__in={year for _plan, year in plan_years}, registration_number__in={*licences.values()}
    ).order_by(NEWEST_FIRST, "menu")
    found = []
    for (plan_id, year), licence in licences.items():
        plan, tie = plans[plan_id], menus.get((plan_id, year))
        rows = [row for row in published if (row.year, row.registration_number) == (year, licence)]
        own = next((row for row in rows if tie and row.menu == tie.menu), None)
        factor = own or next((row for row in rows if _is_residual(row)), None)
        name = next((row.supplier_name for row in rows if row.supplier_name), plan.holder.name)
        is_own_menu = own is not None and not _is_residual(own)
        found.append(PlanFactor(plan, year, name, licence, factor, is_own_menu))
    return found


def plan_factor(*, plan: Plan, year: int) -> PlanFactor:
    return plan_factors([(plan.pk, year)])[0]


def licence_of(plan: Plan) -> str:
    """The supplier is the holder. The letterhead's number is the seller's, who may be an agent."""
    holder, seller = plan.holder, plan.retailer
    letterhead = getattr(seller, "letterhead", None)
    is_seller = holder.code == seller.code or holder.name == seller.name
    stated = letterhead.registration_number if letterhead and is_seller else ""
    return plain(holder.registration_number or stated).upper()


def _is_residual(factor: EmissionFactor) -> bool:
    return not factor.menu or "残差" in factor.menu
