import io
from typing import Any

from django import forms
from django.http import FileResponse, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.dates import MONTHS
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.admin.settlements import asked_year
from hikaseki.contracts.models import Customer
from hikaseki.core import clock
from hikaseki.core._scoping import seeing_as
from hikaseki.core.admin.fields import CodeField
from hikaseki.core.admin.pages import operation_page, staff_page
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, Month
from hikaseki.notices.reporting._period import ReportPeriod
from hikaseki.notices.reporting._report import customer_report
from hikaseki.notices.reporting._words import LANGUAGES
from hikaseki.notices.reporting.workbook import CONTENT_TYPE, _workbook_of


class WorkbookForm(forms.Form):
    customer = CodeField(label=_("customer number"), max_length=40)
    year = forms.IntegerField(label=_("plan year"), min_value=EARLIEST_YEAR, max_value=LATEST_YEAR)
    first_month = forms.TypedChoiceField(
        label=_("Twelve months from"),
        choices=[("", _("The start of the plan year")), *MONTHS.items()],
        coerce=int,
        required=False,
        help_text=_("A month of the calendar year above: January 2025 gives 2025's twelve months."),
    )
    language = forms.ChoiceField(
        label=_("Language of the workbook"), choices=LANGUAGES, initial="ja", required=False
    )

    def clean_customer(self) -> Customer:
        customer = Customer.objects.filter(number=self.cleaned_data["customer"]).first()
        if customer is None:
            raise forms.ValidationError(_("There is no such customer."))
        return customer


def _download(cleaned: dict[str, Any]) -> Any:
    customer, year = cleaned["customer"], cleaned["year"]
    month = cleaned["first_month"]
    period = ReportPeriod(first_month=Month(year, month)) if month else ReportPeriod(year)
    report = customer_report(parties=[(customer, None)], period=period, as_of=clock.today())
    if not report.parts:
        raise Refusal(_("Nothing has been billed to this customer for that year."))
    return FileResponse(
        io.BytesIO(_workbook_of(report, cleaned["language"] or "ja")),
        as_attachment=True,
        filename=f"report-{period}-{slugify(customer.number)}.xlsx",
        content_type=CONTENT_TYPE,
    )


@staff_page("reporting/", name="reporting_workbook", permission="notices.view_notice")
def workbook_page(request: HttpRequest) -> HttpResponse:
    return operation_page(
        request,
        title=_("Reporting workbook"),
        introduction=_(
            "A customer's year for Scope 2, CDP and RE100 reporting: usage and covered kWh by "
            "site, and the facilities behind them. Customers get the same in the portal."
        ),
        submit_label=_("Download the file"),
        form_class=WorkbookForm,
        initial={"customer": request.GET.get("customer", ""), "year": asked_year(request)},
        perform=seeing_as(request.user)(_download),
        is_edit=False,
        back_url=reverse("admin:index"),
    )
