"""The pages that resend a notice to one customer, or reissue it in a new name."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from hikaseki.core import clock
from hikaseki.core.admin._steps import step_page
from hikaseki.core.admin.columns import admin_link, admin_url
from hikaseki.core.admin.fields import form_of
from hikaseki.core.admin.pages import staff_page
from hikaseki.core.errors import Refusal
from hikaseki.notices.letters import addressee
from hikaseki.notices.models import Delivery, Notice, Resending
from hikaseki.notices.operations._reissuing import reissue_notice, reissue_problem
from hikaseki.notices.operations.outbox import resend_mail
from hikaseki.notices.operations.printing import post_again

_PERMISSIONS = {
    Resending.Means.MAIL: "notices.resend_mail",
    Resending.Means.POST: "notices.post_notices",
}


@staff_page(
    "notices/delivery/<int:pk>/resend/", name="notices_resend", permission="notices.view_delivery"
)
def resend(request: HttpRequest, pk: int) -> HttpResponse:
    allowed = [means for means, needed in _PERMISSIONS.items() if request.user.has_perm(needed)]
    if not allowed:
        raise PermissionDenied
    delivery = get_object_or_404(Delivery, pk=pk)
    customer, notice = delivery.customer, delivery.notice
    addresses = {
        Resending.Means.MAIL: customer.email,
        Resending.Means.POST: customer.address and f"{customer.postal_code} {customer.address}",
    }
    back_url = f"{admin_url(notice)}?customer={customer.pk}"

    def perform(entered: dict[str, Any]) -> HttpResponse:
        if hasattr(notice, "replaced_by"):
            raise Refusal(_("A later version replaces this notice. Open that one."))
        if not addresses[entered["means"]]:
            raise Refusal(_("There is no address to send it to. Enter one on the customer's page."))
        by_mail = entered["means"] == Resending.Means.MAIL
        send = resend_mail if by_mail else post_again
        if not send(deliveries=Delivery.objects.filter(pk=pk), user=request.user):
            raise Refusal(_("It is already waiting to go that way."))
        mailed = _("It is in the outbox, and goes at the next sweep.")
        messages.success(
            request, mailed if by_mail else _("It is among the letters to be printed.")
        )
        return redirect(back_url)

    choices = [(means.value, means.label) for means in allowed]
    return step_page(
        request,
        notice,
        title=_("Send it again"),
        introduction=_("The same document goes to the present address. Earlier sendings are kept."),
        facts=[
            (_("customer"), admin_link(customer)),
            (_("mail address"), customer.email or "-"),
            (_("address"), addresses[Resending.Means.POST] or "-"),
        ],
        form_class=form_of(means=forms.ChoiceField(label=_("sent by way of"), choices=choices)),
        initial={"means": next((means for means in allowed if addresses[means]), None)},
        perform=perform,
        submit_label=_("Send it again"),
        back_url=back_url,
    )


@staff_page(
    "notices/notice/<int:pk>/reissue/", name="notices_reissue", permission="notices.issue_notices"
)
def reissue(request: HttpRequest, pk: int) -> HttpResponse:
    notice = get_object_or_404(Notice, pk=pk)

    def perform(entered: dict[str, Any]) -> HttpResponse:
        new = reissue_notice(notice=notice, as_of=clock.today(), user=request.user)
        messages.success(request, _("It has been reissued as %(number)s.") % {"number": new})
        return redirect(admin_url(new))

    if request.method == "GET" and (problem := reissue_problem(notice)):
        messages.warning(request, problem)
    return step_page(
        request,
        notice,
        title=_("Reissue in a new name"),
        introduction=_(
            "A new version with the same content is issued and sent to the customer. "
            "This one and its sendings are kept."
        ),
        facts=[
            (_("customer"), admin_link(notice.customer) if notice.customer else "-"),
            (_("addressed to"), _on_one_line(notice.content["addressee"])),
            (_("new addressee"), _on_one_line(addressee(notice.customer))),
        ],
        perform=perform,
        submit_label=_("Reissue"),
    )


def _on_one_line(to: dict[str, str]) -> str:
    return f"{to['name']} {to['postal_code']} {to['address']}".strip()
