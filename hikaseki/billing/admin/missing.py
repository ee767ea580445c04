from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from hikaseki.billing.queries._basis import billing_basis
from hikaseki.billing.queries.missing import awaited_readings
from hikaseki.contracts.admin.costly import slow_figures
from hikaseki.core import clock
from hikaseki.core.admin.pages import admin_page, staff_page

PER_PAGE = 100


@staff_page("billing/missing-readings/", name="missing_readings", permission="billing.view_reading")
def missing_readings(request: HttpRequest) -> HttpResponse:
    today, after = clock.today(), request.GET.get("after", "")[:18]
    after_id = int(after) if after.isdecimal() else 0
    page = slow_figures(
        request,
        f"awaited:{today}:{after_id}",
        lambda: awaited_readings(as_of=today, after_id=after_id, most=PER_PAGE + 1),
        billing_basis,
    )
    awaited = page.value if page else []
    context = {
        "costly": page,
        "awaited": awaited[:PER_PAGE],
        "next_after": awaited[PER_PAGE - 1].contract.pk if len(awaited) > PER_PAGE else None,
    }
    return admin_page(request, "billing/missing.html", title=_("Missing readings"), context=context)
