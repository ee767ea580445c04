"""Scores by plan and by customer, and what another mix of sources would make of them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models import Allocation, Facility
from hikaseki.contracts.choices import Area, SourceType
from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.core._scoping import visible
from hikaseki.core.admin.downloads import export_response
from hikaseki.core.admin.pages import admin_page, staff_page
from hikaseki.core.search import clean_term, matching
from hikaseki.core.tables.writing import FileFormat
from hikaseki.matching import tasks
from hikaseki.matching.models import FacilityMonth
from hikaseki.matching.queries._kept import MatchingQuestion
from hikaseki.matching.queries._reports import MatchingReport, totals_by
from hikaseki.matching.queries._scored import scored_years
from hikaseki.matching.rules._scores import Mix

_PERMISSION = "matching.view_sitemonth"
_ROWS_PER_PAGE = 50
_SOURCES = (
    SourceType.SOLAR,
    SourceType.WIND,
    SourceType.HYDRO,
    SourceType.GEOTHERMAL,
    SourceType.BIOMASS,
)


def _percent_field(label: object) -> forms.IntegerField:
    return forms.IntegerField(label=f"{label} (%)", min_value=0, max_value=100, required=False)


class MixForm(forms.Form):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for source in _SOURCES:
            self.fields[source.value] = _percent_field(source.label)
        self.fields["area"] = forms.ChoiceField(
            label=_("Area of the facilities"),
            choices=[("", _("Each site's own area")), *Area.choices],
            required=False,
        )
        # One without a meter would only repeat its area's source type.
        if metered := Facility.objects.filter(pk__in=FacilityMonth.objects.values("facility")):
            self.fields["facility"] = forms.TypedChoiceField(
                label=_("A metered facility"),
                choices=[("", "-"), *((each.pk, str(each)) for each in metered)],
                coerce=int,
                required=False,
            )
            self.fields["facility_percent"] = _percent_field(_("That facility"))

    def clean(self) -> None:
        mix = self.mix
        if not self.errors and bool(mix.facility) != bool(mix.facility_percent):
            raise forms.ValidationError(_("Give both a facility and its share, or neither."))
        total = mix.facility_percent + sum(percent for _source, percent in mix.percents)
        if not self.errors and not 0 < total <= 100:
            raise forms.ValidationError(
                _("The shares add up to %(total)s%%. Make it from 1 to 100.") % {"total": total}
            )

    @property
    def mix(self) -> Mix:
        given = self.cleaned_data
        percents = ((each.value, given[each.value]) for each in _SOURCES if given.get(each.value))
        facility = (given.get(name) or 0 for name in ("facility", "facility_percent"))
        return Mix(tuple(percents), given.get("area", ""), *facility)


@staff_page("matching/scores/", name="matching_scores", permission=_PERMISSION)
def scores_page(request: HttpRequest) -> HttpResponse:
    years, year = _years(request)
    context: dict[str, Any] = {"years": years, "year": year}
    if year:
        if file_format := request.GET.get("_export"):
            if file_format not in list(FileFormat):
                raise Http404
            return export_response(request, "matching", file_format, year=year)
        question = MatchingQuestion(year)
        if request.method == "POST":
            return _work_out(request, [question])
        context["kept"] = kept = question.latest(request.user)
        if kept and kept.value:
            context |= {"report": kept.value, "plans": _by_plan(kept.value)}
            context |= _by_customer(request, kept.value)
    title = _("Scores by plan and customer")
    return admin_page(request, "matching/scores.html", title=title, context=context)


@staff_page("matching/scores/customer/<int:pk>/", name="matching_customer", permission=_PERMISSION)
def customer_page(request: HttpRequest, pk: int) -> HttpResponse:
    customer = get_object_or_404(visible(Customer.objects.all(), request.user), pk=pk)
    return _subject_page(request, str(customer), customer=pk)


@staff_page("matching/scores/plan/<int:pk>/", name="matching_plan", permission=_PERMISSION)
def plan_page(request: HttpRequest, pk: int) -> HttpResponse:
    plan = get_object_or_404(visible(Plan.objects.all(), request.user), pk=pk)
    return _subject_page(request, plan.name, plan=pk)


def _subject_page(request: HttpRequest, title: str, **subject: Any) -> HttpResponse:
    years, year = _years(request, **subject)
    context: dict[str, Any] = {"years": years, "year": year}
    if year:
        form = MixForm(request.GET if "area" in request.GET else None)
        questions = [MatchingQuestion(year, **subject)]
        if form.is_valid():
            questions.append(questions[0]._replace(mix=form.mix))
        if request.method == "POST":
            return _work_out(request, questions)
        answers = [question.latest(request.user) for question in questions]
        report, *tried = (kept.value if kept else None for kept in answers)
        # The least fresh speaks for both.
        context["kept"] = min(
            answers, key=lambda kept: (kept is not None, kept and not kept.is_stale)
        )
        if report:
            form.initial = _present_mix(report)
            trial = tried[0] if tried else None
            context |= {"report": report, "trial": trial, "form": form}
            context |= _by_contract(request, report, trial)
    return admin_page(request, "matching/subject.html", title=title, context=context)


def _years(request: HttpRequest, **subject: Any) -> tuple[list[int], int | None]:
    """The confirmed years, and the one asked for or else the newest that has a score."""
    holders = visible(Plan.objects.all(), request.user).values("holder")
    confirmed = Allocation.objects.current().filter(holder__in=holders)
    years = sorted(set(confirmed.values_list("year", flat=True)), reverse=True)
    asked = [year for year in years if str(year) == request.GET.get("year")]
    if not asked and len(years) > 1:
        asked = scored_years(visible(Contract.objects.filter(**subject), request.user))
    return years, next(iter(asked or years), None)


def _work_out(request: HttpRequest, questions: Sequence[MatchingQuestion]) -> HttpResponse:
    back = request.get_full_path()
    return redirect(tasks.work_out_scores.start(user=request.user, questions=questions, back=back))


def _by_plan(report: MatchingReport) -> list[tuple[Plan, Any]]:
    totals = totals_by(report.scores, lambda score: score.contract.plan_id)
    return [(plan, totals[plan.pk]) for plan in Plan.objects.filter(pk__in=totals)]


def _by_customer(request: HttpRequest, report: MatchingReport) -> dict[str, Any]:
    """The largest first."""
    totals = totals_by(report.scores, lambda score: score.contract.customer_id)
    ids = sorted(totals, key=lambda pk: -totals[pk].load_wh)
    if term := clean_term(request.GET.get("q", "")):
        found = matching(Customer.objects.all(), ["^number", "name_key"], term)
        wanted = set(found.values_list("pk", flat=True))
        ids = [pk for pk in ids if pk in wanted]
    page = Paginator(ids, _ROWS_PER_PAGE).get_page(request.GET.get("page"))
    customers = Customer.objects.in_bulk(list(page))
    rows = [(customers[pk], totals[pk]) for pk in page if pk in customers]
    return {"page": page, "rows": rows, "term": term}


def _by_contract(
    request: HttpRequest, report: MatchingReport, trial: MatchingReport | None
) -> dict[str, Any]:
    page = Paginator(report.scores, _ROWS_PER_PAGE).get_page(request.GET.get("page"))
    contracts = Contract.objects.select_related("site").in_bulk([each.contract.id for each in page])
    tried = {score.contract.id: score.match for score in trial.scores} if trial else {}
    rows = [
        (contracts[score.contract.id], score.match, tried.get(score.contract.id))
        for score in page
        if score.contract.id in contracts
    ]
    return {"page": page, "rows": rows}


def _present_mix(report: MatchingReport) -> dict[str, int]:
    """Each source type's rough share of the usage, for the form to start from."""
    by_source: Counter[str] = Counter()
    for supply in report.supplies:
        by_source[supply.plant.source_type if supply.plant else ""] += int(supply.wh)
    coverage, allocated = report.total.coverage or 0, by_source.total() or 1
    return {each.value: int(coverage * by_source[each.value] / allocated) for each in _SOURCES}
