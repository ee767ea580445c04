from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.backoffice.ledger.job import check_ledger
from hikaseki.core.admin.pages import operation_page, staff_page


@staff_page("verify-ledger/", name="verify_ledger", permission="backoffice.verify_ledger")
def ledger_page(request: HttpRequest) -> HttpResponse:
    return operation_page(
        request,
        title=_("Ledger check"),
        introduction=_(
            "This recomputes every charge and settlement from its recorded inputs, balances every "
            "lot and transfer, and hashes every document again. It changes nothing."
        ),
        submit_label=_("Check the ledger"),
        perform=lambda cleaned: redirect(check_ledger.start(user=request.user)),
        back_url=reverse("admin:index"),
    )
