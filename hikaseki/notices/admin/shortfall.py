"""The two decisions of a shortfall: whom to notify, and settling with them."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.admin.settlements import MOST_ROWS_SHOWN, asked_year
from hikaseki.certificates.models import ShortfallGround
from hikaseki.certificates.operations.settlements import decide_not_to_notify
from hikaseki.certificates.queries.settlement_status import settlement_url
from hikaseki.certificates.queries.settlements import due_settlements
from hikaseki.certificates.queries.shortfalls import (
    LARGEST_ESTIMATE_KWH,
    ShortContract,
    allocation_warnings,
    short_contracts,
    undecided_contracts,
)
from hikaseki.core import clock
from hikaseki.core.admin.pages import operation_page, staff_page
from hikaseki.notices.admin.documents import previewed_pdf
from hikaseki.notices.operations import shortfall
from hikaseki.notices.queries._unregistered import without_invoice_number

_RENDERED_WHILE_WAITING = 100


class ContractTable(forms.CheckboxSelectMultiple):
    template_name = "notices/short_contracts.html"
    short: Sequence[ShortContract] = ()

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        return {
            "name": name,
            "ticked": set(value or ()),
            "rows": self.short[:MOST_ROWS_SHOWN],
            "count": len(self.short),
            "total_kwh": sum(row.kwh for row in self.short),
        }


class NotifyForm(forms.Form):
    contracts = forms.Field(
        label=_("Contracts that are short"), required=False, widget=ContractTable
    )
    everyone = forms.BooleanField(label=_("Notify every contract that is short"), required=False)
    others = forms.CharField(
        label=_("Further contract numbers"),
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text=_("Separate them with spaces, commas or new lines."),
    )
    ground = forms.ChoiceField(label=_("ground"), choices=[("", "---"), *ShortfallGround.choices])
    own_estimate_kwh = forms.IntegerField(
        label=_("Your own estimate for each contract (kWh)"),
        required=False,
        min_value=1,
        max_value=LARGEST_ESTIMATE_KWH,
        help_text=_("If empty, the expected shortfall in the list."),
    )

    def __init__(self, *args: Any, short: Sequence[ShortContract], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["contracts"].widget.short = short

    def clean(self) -> dict[str, Any]:
        typed = re.findall(r"[^\s,、，]+", self.cleaned_data.pop("others", ""))
        numbers = [*self.cleaned_data.pop("contracts"), *typed]
        if bool(numbers) == self.cleaned_data.pop("everyone"):
            raise forms.ValidationError(_("Choose either some contracts or all that are short."))
        return {**self.cleaned_data, "numbers": numbers}


@staff_page(
    "shortfall/notify/", name="notify_shortfall", permission="certificates.notify_shortfall"
)
def notify_page(request: HttpRequest) -> HttpResponse:
    year, today = asked_year(request), clock.today()
    from_forecast = "forecast" in request.GET
    basis: dict[str, Any] = {"year": year, "as_of": today, "from_forecast": from_forecast}

    def perform(choice: dict[str, Any]) -> Any:
        declared = shortfall.notify_shortfall(
            most_rendered=_RENDERED_WHILE_WAITING, user=request.user, **basis, **choice
        )
        done = _("%(count)s contracts were newly notified of a shortfall.")
        messages.success(request, done % {"count": len(declared)})
        return redirect(settlement_url(year))

    return operation_page(
        request,
        title=_("Notify a shortfall, fiscal %(year)s") % {"year": year},
        introduction=_(
            "The notice cannot be taken back. For each site notified, the retailer must pay for "
            "every kWh that it finally leaves uncovered."
        ),
        submit_label=_("Issue the shortfall notices"),
        form_class=partial(NotifyForm, short=short_contracts(**basis)),
        perform=perform,
        back_url=settlement_url(year),
        preview=lambda choice: previewed_pdf(
            shortfall.preview_shortfall_notice(user=request.user, **basis, **choice)
        ),
        preview_label=_("Preview the first notice"),
        template="notices/notify_shortfall.html",
        context={
            **basis,
            "warnings": [] if from_forecast else allocation_warnings(year=year, as_of=today),
        },
    )


@staff_page("shortfall/settle/", name="settle", permission="certificates.settle_shortfall")
def settle_page(request: HttpRequest) -> HttpResponse:
    year, today = asked_year(request), clock.today()

    def perform(cleaned: dict[str, Any]) -> Any:
        due = shortfall.settle(
            year=year, as_of=today, most_rendered=_RENDERED_WHILE_WAITING, user=request.user
        )
        messages.add_message(
            request, messages.WARNING if due.held else messages.SUCCESS, due.summary
        )
        return redirect(settlement_url(year))

    due = due_settlements(year=year, as_of=today)
    return operation_page(
        request,
        title=_("Compute the settlements, fiscal %(year)s") % {"year": year},
        introduction=due.summary,
        submit_label=_("Settle and issue the notices"),
        perform=perform,
        back_url=settlement_url(year),
        preview=lambda cleaned: previewed_pdf(
            shortfall.preview_settlement_notice(year=year, as_of=today, user=request.user)
        ),
        preview_label=_("Preview the first notice"),
        template="notices/settle.html",
        context={
            "due": due,
            "rows": due.new[:MOST_ROWS_SHOWN],
            "held": due.held[:MOST_ROWS_SHOWN],
            "unregistered": without_invoice_number(due.new),
        },
    )


class _NotNotifyingForm(NotifyForm):
    ground = own_estimate_kwh = None  # type: ignore[assignment]
    everyone = forms.BooleanField(label=_("Every contract in the list"), required=False)
    reason = forms.CharField(label=_("reason"), max_length=200)


@staff_page(
    "shortfall/not-notify/", name="decide_not_to_notify", permission="certificates.notify_shortfall"
)
def _not_notifying_page(request: HttpRequest) -> HttpResponse:
    year = asked_year(request)
    return operation_page(
        request,
        title=_("Decide not to notify, fiscal %(year)s") % {"year": year},
        introduction=_(
            "Nothing is sent or paid, and the calendar stops asking unless the shortfall grows. "
            "The yearly notice still shows it. You can still notify it later."
        ),
        submit_label=_("Record the decision"),
        form_class=partial(_NotNotifyingForm, short=undecided_contracts(year=year)),
        perform=lambda choice: decide_not_to_notify(
            year=year, as_of=clock.today(), user=request.user, **choice
        ),
        done=_("It was recorded."),
        back_url=settlement_url(year),
    )
