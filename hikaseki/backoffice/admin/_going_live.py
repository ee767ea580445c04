"""Going live on screen: the date, the first sweep, the comparison, and the import's question."""

import secrets
from typing import Any

from django import forms
from django.core.files.storage import default_storage
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.backoffice import _going_live as reports
from hikaseki.backoffice.operations.go_live import go_live
from hikaseki.billing.models import GoLive, MigratedCorrection, Reading
from hikaseki.billing.operations._go_live import go_live_effect
from hikaseki.billing.queries._go_live import go_live_of, is_go_live_answered
from hikaseki.billing.queries._reconciling import CAUSES
from hikaseki.contracts.models import Retailer
from hikaseki.core import clock, tasks
from hikaseki.core.admin._listed import ListedChoiceField
from hikaseki.core.admin._steps import StepReview
from hikaseki.core.admin.fields import day_field, form_of
from hikaseki.core.admin.pages import admin_page, operation_page, require, staff_page, staff_user
from hikaseki.core.counting import tally
from hikaseki.core.models import DataImport
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR

_READ, _DECIDE = "billing.view_billingrun", "billing.run_billing"


class GoLiveForm(forms.Form):
    history = forms.ChoiceField(
        label=_("Has another system billed this option so far?"),
        choices=[
            ("billed", _("Yes. Bill here only what is read from the go-live date on.")),
            ("ours", _("No. Bill every reading here, however old.")),
        ],
        widget=forms.RadioSelect,
    )
    day = day_field(
        _("go-live date"),
        required=False,
        help_text=_(
            "A reading is read on the day after its last day. Until this date, which may be in "
            "the future, nothing is handed over and no notice is sent."
        ),
    )

    def clean(self) -> dict[str, Any]:
        values, day = self.cleaned_data, self.cleaned_data.get("day")
        if values.get("history") == "ours":
            values["day"] = None
        elif "day" in values and not (day and EARLIEST_YEAR <= day.year <= LATEST_YEAR):
            self.add_error("day", _("Enter the go-live date."))
        return values


class RetailerGoLiveForm(GoLiveForm):
    retailer = ListedChoiceField(
        Retailer.objects.listed(),
        label=_("retailer"),
        required=False,
        empty_label=_("Every retailer, and any added later"),
    )


_COMPARISON_FORM = form_of(
    file=forms.FileField(
        label=_("File"),
        help_text=_(
            "Excel or CSV, with the columns 契約番号, 開始日 and 金額. With 請求対象電力量 too, "
            "the causes are surer."
        ),
    ),
    is_complete=forms.BooleanField(
        label=_("The file has every charge of its periods, so list ours that it lacks too"),
        required=False,
    ),
)


@staff_page("go-live/", name="go_live", permission=_READ)
def go_live_page(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        require(request, _DECIDE)
        return redirect(reports.check_first_sweep.start(user=request.user))
    settings = list(GoLive.objects.select_related("retailer", "set_by").order_by("-pk"))
    # Each is in force unless a later one is for the same retailer, or for all.
    in_force: dict[int | None, GoLive] = {}
    for setting in settings:
        if None not in in_force:
            in_force.setdefault(setting.retailer_id, setting)
    context = {
        "settings": [(each, each in in_force.values()) for each in settings],
        "has_readings": Reading.objects.exists(),
        "comparison": reports.COMPARISONS.read(request.user.pk),
        "sweep_on": reports.first_sweep_on(),
        "sweep": reports.FIRST_SWEEP.read(""),
        "unsettled": tally(MigratedCorrection.objects.filter(settled_on=None)),
    }
    return admin_page(request, "backoffice/go_live.html", title=_("Going live"), context=context)


@staff_page("go-live/date/", name="go_live_date", permission=_DECIDE)
def date_page(request: HttpRequest) -> HttpResponse:
    def preview(values: dict[str, Any]) -> StepReview:
        effect = go_live_effect(day=values["day"], retailer=values["retailer"])
        first, *cautions = effect.sentences()
        whose = values["retailer"] or _("Every retailer, and any added later")
        return StepReview([(str(whose), first), *((_("Caution"), each) for each in cautions)])

    return operation_page(
        request,
        title=_("Set the go-live date"),
        form_class=RetailerGoLiveForm,
        initial={"history": "billed", "day": go_live_of(None)},
        preview=preview,
        submit_label=_("Set the go-live date"),
        perform=lambda values: go_live(
            day=values["day"], retailer=values["retailer"], user=staff_user(request)
        ),
        is_edit=False,
        done=_("The go-live setting has been saved."),
        back_url=reverse("admin:go_live"),
    )


@staff_page("go-live/import/<int:pk>/", name="go_live_question", permission=_DECIDE)
def question_page(request: HttpRequest, pk: int) -> HttpResponse:
    require(request, "billing.add_reading")
    record = get_object_or_404(DataImport, pk=pk)
    if record.kind != "usage" or record.status != DataImport.Status.PREVIEWED:
        return redirect(record)
    if is_go_live_answered():
        return redirect(record)

    def perform(values: dict[str, Any]) -> HttpResponse:
        go_live(day=values["day"], user=staff_user(request))
        return redirect(tasks.import_file.start(user=request.user, record_id=record.pk))

    return operation_page(
        request,
        title=_("Before these readings are saved"),
        introduction=_(
            "%(file)s has readings of past months. Unless a go-live date is set, the next sweep "
            "bills them all, and sends the notices that are past due."
        )
        % {"file": record.file_name},
        form_class=GoLiveForm,
        initial={"day": clock.today()},
        submit_label=_("Save the answer and import"),
        perform=perform,
        is_edit=False,
        back_url=record.get_absolute_url(),
    )


@staff_page("go-live/reconcile/", name="reconcile", permission=_DECIDE)
def reconcile_page(request: HttpRequest) -> HttpResponse:
    def perform(values: dict[str, Any]) -> HttpResponse:
        upload = values["file"]
        path = default_storage.save(f"comparisons/upload-{secrets.token_hex(8)}", upload)
        arguments = {"path": path, "name": upload.name, "is_complete": values["is_complete"]}
        return redirect(reports.compare_file.start(user=request.user, **arguments))

    kept = reports.COMPARISONS.read(request.user.pk)
    if "download" in request.GET:
        path = reports.differences_path(request.user)
        if not (kept and default_storage.exists(path)):
            raise Http404
        return FileResponse(  # type: ignore[return-value]
            default_storage.open(path), as_attachment=True, filename="differences.csv"
        )
    counts = kept.value.counts.most_common() if kept else []
    return operation_page(
        request,
        title=_("Comparison with the old system"),
        introduction=_(
            "Compares each of the old system's charges with what the rules give for that period, "
            "before the go-live date too. It changes nothing."
        ),
        form_class=_COMPARISON_FORM,
        submit_label=_("Compare the file"),
        perform=perform,
        back_url=reverse("admin:go_live"),
        is_edit=False,
        template="backoffice/reconcile.html",
        context={"kept": kept, "causes": [(CAUSES[cause], count) for cause, count in counts]},
    )
