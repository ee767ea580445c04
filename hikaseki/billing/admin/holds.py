from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import Hold
from hikaseki.billing.queries.fixes import fix_for
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import link, link_column


@admin.register(Hold)
class HoldAdmin(ReadOnlyAdmin):
    export_kind = "holds"
    list_display = ["number", "customer", "plan", "first_day", "last_day", "why", "fix"]
    list_display_links = None
    list_filter = ["reason", "contract__plan"]
    list_select_related = ["contract__customer", "contract__site", "contract__plan"]
    list_before_template = "billing/holds_heading.html"
    sortable_by = ()
    search_fields = ["^contract__number", "contract__customer__name_key"]
    search_help_text = _("Contract number or customer name")
    fields = ["number", "kind", "first_day", "last_day", "plan_year", "why", "fix"]

    number = link_column("contract", _("contract number"))
    customer = link_column("contract.customer", _("customer"), "name")

    @admin.display(description=_("plan"))
    def plan(self, hold: Hold) -> str:
        return hold.contract.plan.name

    @admin.display(description=_("reason"))
    def why(self, hold: Hold) -> str:
        return hold.message

    @admin.display(description=_("What to do"))
    def fix(self, hold: Hold) -> str:
        return link(*fix_for(hold))
