"""The sidebar's tasks in the order of the work, and the tabs of each.

Each user sees only what they may open. A task leads to the first of its tabs that they may.
"""

from dataclasses import replace
from typing import Any

from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.backoffice._places import Menu
from hikaseki.backoffice._places import Page as Page
from hikaseki.backoffice._places import Section as Section
from hikaseki.core._typing import Translatable
from hikaseki.matching.queries._in_use import is_matching_in_use


def _task(title: Translatable, icon: str, *tabs: Page | str, steps: tuple[str, ...] = ()) -> Page:
    first = tabs[0]
    if isinstance(first, Page):
        return Page(first.url_name, title, first.permission, icon, tabs, steps)
    app, model = first.split(".")
    return Page(f"{app}_{model}_changelist", title, f"{app}.view_{model}", icon, tabs, steps)


SECTIONS = [
    Section(
        "",
        [
            Page("index", _("Home"), None, "home", steps=("find", "search", "app_list")),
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
            _task(_("Help a customer"), "support_agent", "contracts.customer", "portal.*"),
            _task(
                _("Manage contracts"),
                "contract",
                "contracts.contract",
                "contracts.contractterms",
                "contracts.site",
                "contracts.meteringchange",
                "contracts.*",
            ),
            _task(
                _("Answer requests"), "inbox", "contracts.application", "contracts.contractrequest"
            ),
            _task(
                _("Revise prices and terms"),
                "campaign",
                "contracts.pricerevision",
                "contracts.priceoffer",
                "contracts.amendment",
                "contracts.suspension",
            ),
        ],
    ),
    Section(
        _("Usage and billing"),
        [
            _task(
                _("Collect readings"),
                "electric_meter",
                "billing.reading",
                Page("missing_readings", _("Missing readings"), "billing.view_reading"),
                "billing.readingcorrection",
                "billing.readingacceptance",
            ),
            _task(
                _("Clear holds"),
                "pause_circle",
                Page("waiting", _("Waiting for a decision"), "billing.view_hold"),
                "billing.hold",
            ),
            _task(
                _("Hand over charges"),
                "receipt_long",
                "billing.billingrun",
                "billing.charge",
                "billing.payment",
                "billing.*",
            ),
        ],
    ),
    Section(
        _("Certificates and notices"),
        [
            _task(
                _("Buy certificates"),
                "shopping_cart",
                Page("position", _("Position and purchase plan"), "certificates.view_lot"),
                "certificates.lot",
                "certificates.withdrawal",
                "certificates.facility",
                "certificates.auctionresult",
            ),
            _task(
                _("Allocate to contracts"),
                "account_tree",
                "certificates.allocation",
                "certificates.coverage",
                "certificates.allocationline",
                "certificates.*",
                steps=("allocate",),
            ),
            _task(
                _("Settle shortfalls"),
                "payments",
                Page("shortfall", _("Where it stands"), "certificates.view_settlement"),
                "certificates.shortfalldeclaration",
                "certificates.settlement",
                "certificates.transferfile",
                "certificates.settlementpayment",
                "certificates.bankaccount",
            ),
            _task(
                _("Send notices"),
                "mail",
                Page("notices_due", _("Notices due"), "notices.view_notice"),
                "notices.notice",
                "notices.delivery",
                "core.outgoingmail",
                Page("notices_print", _("Print and post"), "notices.view_printbatch"),
                "notices.printbatch",
                "notices.*",
                steps=("notices_withheld",),
            ),
            _task(
                _("Disclose and report"),
                "public",
                "notices.disclosure",
                "notices.emissionfactor",
                "notices.planmenu",
                Page("reporting_workbook", _("Reporting workbook"), "notices.view_notice"),
            ),
            replace(
                _task(
                    _("Half-hourly matching"),
                    "schedule",
                    Page(
                        "matching_scores",
                        _("Scores by plan and customer"),
                        "matching.view_sitemonth",
                    ),
                    Page("matching_sites", _("Sites' half hours"), "matching.view_sitemonth"),
                    Page(
                        "matching_differences",
                        _("Differences from readings"),
                        "matching.view_sitemonth",
                    ),
                    Page(
                        "matching_facilities",
                        _("Facilities' generation"),
                        "matching.view_facilitymonth",
                    ),
                    Page("matching_areas", _("Areas' supply"), "matching.view_areamonth"),
                ),
                is_shown=is_matching_in_use,
            ),
        ],
    ),
    Section(
        _("Settings and records"),
        [
            _task(
                _("Set plans and rates"),
                "sell",
                "contracts.plan",
                "contracts.planprice",
                "contracts.pricingchange",
                "contracts.certificatefee",
                "contracts.eligiblemainplan",
                "billing.lossrate",
                "billing.tradingfee",
                "billing.taxrate",
            ),
            _task(
                _("Set up your company"),
                "domain",
                Page("company", _("Guided set-up"), "contracts.view_retailer"),
                "contracts.retailer",
                "contracts.holder",
                "notices.letterhead",
                "portal.logo",
                Page("go_live", _("Going live"), "billing.view_billingrun"),
                "billing.migratedcorrection",
            ),
            _task(
                _("Trace imports and edits"), "history", "core.dataimport", "core.change", "core.*"
            ),
            _task(
                _("Check the system"),
                "monitor_heart",
                "backoffice.sweep",
                "core.job",
                Page("verify_ledger", _("Ledger check"), "backoffice.verify_ledger"),
                "backoffice.*",
            ),
            _task(_("Connect other systems"), "lan", "api.apitoken", "api.*"),
            _task(_("Manage staff"), "group", "auth.user", "auth.*"),
        ],
        is_folded=True,
    ),
]


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    menu = Menu.of(SECTIONS, request)
    return [
        {
            "title": section.title,
            "collapsible": section.is_folded,
            "items": [
                {
                    "title": task.title,
                    "link": task.link,
                    "icon": task.icon,
                    "active": task is menu.task,
                }
                for task in tasks
            ],
        }
        for section, tasks in menu.sections
    ]
