"""Staff's notes on a customer's timeline."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from hikaseki.backoffice.models import CustomerNote
from hikaseki.backoffice.operations._notes import strike_out_note, write_note
from hikaseki.contracts.models import Customer
from hikaseki.core.admin._steps import step_page
from hikaseki.core.admin.fields import form_of, text_field
from hikaseki.core.admin.pages import require, staff_page

_PERMISSION = "backoffice.add_customernote"


@staff_page("customer-notes/add/<int:pk>/", name="write_note", permission=_PERMISSION)
def write(request: HttpRequest, pk: int) -> HttpResponse:
    require(request, "contracts.view_customer")
    customer = get_object_or_404(Customer, pk=pk)

    def perform(entered: dict[str, Any]) -> None:
        write_note(customer=customer, text=entered["text"], user=request.user)

    form_class = form_of(text=text_field(_("staff note")))
    return step_page(
        request, customer, title=_("Add a note"), form_class=form_class, perform=perform
    )


@staff_page("customer-notes/strike-out/<int:pk>/", name="strike_out_note", permission=_PERMISSION)
def strike_out(request: HttpRequest, pk: int) -> HttpResponse:
    require(request, "contracts.view_customer")
    note = get_object_or_404(CustomerNote, pk=pk)
    return step_page(
        request,
        note.customer,
        title=_("Strike out the note"),
        facts=[(_("staff note"), note.text)],
        perform=lambda entered: strike_out_note(note=note, user=request.user),
        submit_label=_("Strike out the note"),
    )
