"""The sidebar, in the order of the work. Each user sees only what they may open."""

from dataclasses import dataclass
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from hikaseki.core._typing import Translatable
from hikaseki.core.admin.columns import list_url


@dataclass(frozen=True)
class Page:
    url_name: str
    title: Translatable
    permission: str | None
    icon: str = ""


@dataclass(frozen=True)
class Section:
    """An entry is a page, a model's label, or "app.*" for that app's lists named nowhere else."""

    title: Translatable
    entries: list[Page | str]


SECTIONS = [
    Section(
        "",
        [
            Page("index", _("Home"), None, "home"),
            Page("monthly_close", _("Monthly close"), "billing.view_charge", "checklist"),
            Page("year_end_close", _("Year-end close"), "certificates.view_allocation", "task_alt"),
            Page(
                "backoffice_sweep_calendar",
                _("Calendar of deadlines"),
                "backoffice.view_sweep",
                "event",
            ),
        ],
    ),
    Section(
        _("Customers and contracts"),
        [
            "contracts.contract",
            "contracts.customer",
            "contracts.site",
            "contracts.meteringchange",
            "contracts.application",
            "contracts.contractrequest",
            "contracts.pricerevision",
            "contracts.priceoffer",
            "contracts.*",
        ],
    ),
    Section(
        _("Usage and billing"),
        [
            "billing.reading",
            "billing.billingrun",
            "billing.charge",
            "billing.hold",
            Page("missing_readings", _("Missing readings"), "billing.view_reading"),
            "billing.payment",
            "billing.*",
        ],
    ),
    Section(
        _("Certificates and settlement"),
        [
            Page("position", _("Position and purchase plan"), "certificates.view_lot"),
            "certificates.allocation",
            "certificates.coverage",
            "certificates.allocationline",
            "certificates.lot",
            "certificates.withdrawal",
            "certificates.facility",
            "certificates.auctionresult",
            Page("shortfall", _("Shortfall and settlement"), "certificates.view_settlement"),
            "certificates.shortfalldeclaration",
            "certificates.settlement",
            "certificates.transferfile",
            "certificates.settlementpayment",
            "certificates.*",
        ],
    ),
    Section(
        _("Notices and disclosure"),
        [
            Page("notices_due", _("Notices due"), "notices.view_notice"),
            "notices.notice",
            "notices.delivery",
            Page("notices_print", _("Print and post"), "notices.view_printbatch"),
            "notices.printbatch",
            "notices.disclosure",
            Page("reporting_workbook", _("Reporting workbook"), "certificates.view_allocation"),
            "notices.*",
        ],
    ),
    Section(
        _("Plans and rates"),
        [
            "contracts.plan",
            "contracts.pricingchange",
            "contracts.planprice",
            "contracts.certificatefee",
            "contracts.eligiblemainplan",
            "billing.lossrate",
            "billing.tradingfee",
            "billing.taxrate",
            "contracts.retailer",
            "contracts.holder",
        ],
    ),
    Section(
        _("Files and jobs"),
        [
            "core.*",
            "backoffice.*",
            Page("verify_ledger", _("Ledger check"), "backoffice.verify_ledger"),
        ],
    ),
    Section(
        _("Users and access"),
        [
            "portal.*",
            "auth.*",
        ],
    ),
]


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    lists = {
        model._meta.label_lower: {
            "title": capfirst(model._meta.verbose_name_plural),
            "link": list_url(model),
        }
        for model, model_admin in admin.site._registry.items()
        if model_admin.has_module_permission(request)
        and model_admin.has_view_or_change_permission(request)
    }
    named = {entry for section in SECTIONS for entry in section.entries}

    def items_of(entry: Page | str) -> list[dict[str, Any]]:
        if isinstance(entry, Page):
            if entry.permission and not request.user.has_perm(entry.permission):
                return []
            link = reverse(f"admin:{entry.url_name}")
            return [{"title": entry.title, "link": link, "icon": entry.icon}]
        if entry.endswith("*"):
            rest = [label for label in lists if label.startswith(entry[:-1]) and label not in named]
            return [lists[label] for label in rest]
        return [lists[entry]] if entry in lists else []

    groups: list[dict[str, Any]] = [
        {
            "title": section.title,
            "collapsible": bool(section.title),
            "items": [item for entry in section.entries for item in items_of(entry)],
        }
        for section in SECTIONS
    ]
    _mark_current([item for group in groups for item in group["items"]], request.path)
    return [group for group in groups if group["items"]]


def _mark_current(items: list[dict[str, Any]], path: str) -> None:
    """The longest link that the path starts with; Home only for itself."""
    home = reverse("admin:index")
    links = [item["link"] for item in items if path.startswith(item["link"])]
    current = max(links, key=len, default=home)
    for item in items:
        item["active"] = item["link"] == current and (current != home or path == home)
