"""The guided set-up: the company, its letterhead, and its plans."""

from functools import partial
from typing import Any

from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.backoffice.admin._company_forms import (
    AGENT,
    OWN,
    CompanyForm,
    LetterheadForm,
    PlanCopyForm,
)
from hikaseki.backoffice.queries._checklist import checklist
from hikaseki.backoffice.queries._plan_trial import TrialFigures, trial_charge, trial_notice
from hikaseki.contracts import catalogue
from hikaseki.contracts.choices import PlanStatus
from hikaseki.contracts.models import Plan, Retailer
from hikaseki.contracts.operations._company import blank_copy, copy_plan, holder_of, save_company
from hikaseki.contracts.queries._plan_in_words import headline, plan_in_words
from hikaseki.core import clock
from hikaseki.core._scoping import scope_of
from hikaseki.core.admin.pages import (
    _require_unlimited,
    admin_page,
    operation_page,
    require,
    staff_page,
)
from hikaseki.notices.admin.documents import previewed_pdf
from hikaseki.notices.letters import letterheads


@staff_page("company/", name="company", permission="contracts.view_retailer")
def _overview(request: HttpRequest) -> HttpResponse:
    retailers = list(Retailer.objects.in_use())
    heads = letterheads(retailer.pk for retailer in retailers)
    plans = Plan.objects.in_use().exclude(status=PlanStatus.ARCHIVED)
    companies = [
        (each, holder_of(each), heads[each.pk], [p for p in plans if p.retailer_id == each.pk])
        for each in retailers
    ]
    context = {"companies": companies, "first_steps": checklist(as_of=clock.today())}
    return admin_page(
        request, "backoffice/company/overview.html", title=_("Guided set-up"), context=context
    )


@staff_page("company/new/", name="company_new", permission="contracts.add_retailer")
@staff_page("company/<int:pk>/", name="company_edit", permission="contracts.change_retailer")
def _company(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    require(request, "contracts.change_holder")
    # A supplier's code would let its plans draw on any holder's stock.
    _require_unlimited(request)
    retailer = None if pk is None else get_object_or_404(Retailer, pk=pk)
    initial = {}
    if retailer:
        initial = {name: getattr(retailer, name) for name in ("name", "code", "payment_days")}
        if (holder := holder_of(retailer)) and holder.code != retailer.code:
            initial |= {"supplier_name": holder.name, "supplier_code": holder.code}
        initial["certificates"] = AGENT if "supplier_code" in initial else OWN

    def save(values: dict[str, Any]) -> HttpResponse:
        return redirect("admin:company_letterhead", save_company(retailer=retailer, **values).pk)

    return _step(
        request, 1, title=_("Your company"), form_class=CompanyForm, initial=initial, perform=save
    )


@staff_page(
    "company/<int:pk>/letterhead/",
    name="company_letterhead",
    permission="notices.change_letterhead",
)
def _letterhead(request: HttpRequest, pk: int) -> HttpResponse:
    retailer = get_object_or_404(Retailer, pk=pk)
    letterhead = letterheads([pk])[pk]

    def save(values: dict[str, Any]) -> HttpResponse:
        letterhead.save()
        if retailer.plans.in_use().exists():
            return redirect("admin:company")
        return redirect("admin:company_plans", pk)

    return _step(
        request,
        2,
        title=_("Your letterhead"),
        introduction=_("Every notice from %(name)s bears these.") % {"name": retailer},
        form_class=partial(LetterheadForm, instance=letterhead),
        perform=save,
        back_url=reverse("admin:company")
        if scope_of(request.user)
        else reverse("admin:company_edit", args=[pk]),
    )


@staff_page("company/<int:pk>/plans/", name="company_plans", permission="contracts.add_plan")
def _choose_plan(request: HttpRequest, pk: int) -> HttpResponse:
    context = {
        "step": 3,
        "retailer": get_object_or_404(Retailer, pk=pk),
        "published": [
            (
                each,
                catalogue.RETAILERS[each.retailer],
                headline(blank_copy(each)),
                plan_in_words(blank_copy(each)),
            )
            for each in catalogue.PLANS
        ],
        "templates": Plan.objects.exclude(pk__in=Plan.objects.in_use()),
    }
    title = _("Choose the nearest plan")
    return admin_page(request, "backoffice/company/choose.html", title=title, context=context)


@staff_page(
    "company/<int:pk>/plans/<slug:code>/", name="company_plan_copy", permission="contracts.add_plan"
)
def _copy_plan(request: HttpRequest, pk: int, code: str) -> HttpResponse:
    retailer, today = get_object_or_404(Retailer, pk=pk), clock.today()
    published = next((each for each in catalogue.PLANS if each.code == code), None)
    if published is None:
        raise Http404
    holder = holder_of(retailer)
    form_class = partial(PlanCopyForm, published=published, holder=holder, as_of=today)
    own_fields = form_class().plan_fields

    def create(values: dict[str, Any]) -> Plan:
        priced = ("unit_price", "starts_on", "fee_yen", "main_plans")
        return copy_plan(
            published=published,
            retailer=retailer,
            fields={"holder": holder} | {name: values[name] for name in own_fields},
            **{name: values[name] for name in priced if name in values},
        )

    title, template = _("Name, price and try out the plan"), "backoffice/company/plan.html"
    back_url = reverse("admin:company_plans", args=[pk])
    context = {"step": 4, "words": plan_in_words(blank_copy(published)), "back_url": back_url}

    def try_out(values: dict[str, Any]) -> Any:
        trial = {n.removeprefix("trial_"): v for n, v in values.items() if n.startswith("trial_")}
        with transaction.atomic():
            plan = create(values)
            line, steps = trial_charge(plan, TrialFigures(**trial), as_of=today)
            pdf = request.POST["preview"] == "notice" and trial_notice(plan, line, as_of=today)
            transaction.set_rollback(True)
        if pdf:
            return previewed_pdf(pdf)
        tried = {"form": form_class(request.POST), "line": line, "steps": steps}
        tried["words"] = plan_in_words(plan)
        return admin_page(request, template, title=title, context=context | tried)

    return operation_page(
        request,
        title=title,
        template=template,
        context=context,
        form_class=form_class,
        preview=try_out,
        preview_label=_("Try it out"),
        perform=create,
        submit_label=_("Save this plan"),
        done=_("The plan has been saved."),
        done_url=reverse("admin:company"),
        back_url=back_url,
    )


def _step(request: HttpRequest, number: int, **options: Any) -> HttpResponse:
    usual: dict[str, Any] = {
        "submit_label": _("Save and go on"),
        "back_url": reverse("admin:company"),
        "template": "backoffice/company/step.html",
        "context": {"step": number},
    }
    return operation_page(request, **usual | options)
