from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from hikaseki.backoffice.queries.search import MOST_OF_A_KIND, find
from hikaseki.contracts.models import Customer, Site
from hikaseki.core.admin.columns import admin_url
from hikaseki.core.admin.pages import admin_page, staff_page


@staff_page("find/", name="find", permission=None)
def search_everything(request: HttpRequest) -> HttpResponse:
    def may_view(model: type[Model]) -> bool:
        return request.user.has_perm(f"{model._meta.app_label}.view_{model._meta.model_name}")

    term = request.GET.get("q", "")
    findings = find(term=term, may_view=may_view)
    # Whoever looks for a customer or a site most likely wants its contracts, so those are listed.
    if findings.exact and not isinstance(findings.exact, Customer | Site):
        return redirect(admin_url(findings.exact))
    context = {"search_term": term, "findings": findings, "most": MOST_OF_A_KIND}
    return admin_page(request, "backoffice/search.html", title=_("Search"), context=context)
