"""What is about to go out: each group's standing, a preview of any notice, and failures."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from hikaseki.core import clock
from hikaseki.core.admin.pages import _require_unlimited, admin_page, require, staff_page
from hikaseki.core.errors import Refusal
from hikaseki.core.obligations import State
from hikaseki.core.text import fold
from hikaseki.notices.admin.documents import previewed_pdf
from hikaseki.notices.models import QueuedFile
from hikaseki.notices.queries import previews
from hikaseki.notices.queries.drafts import preview_pdf
from hikaseki.notices.queries.owed import GroupStanding, standing_of, standings
from hikaseki.notices.queries.withheld import withheld_certificates
from hikaseki.notices.tasks import issue_now


@staff_page("notices/due/", name="notices_due", permission="notices.view_notice")
def due(request: HttpRequest) -> HttpResponse:
    today = clock.today()
    if request.method == "POST":
        require(request, "notices.issue_notices")
        _require_unlimited(request)
        return redirect(issue_now.start(user=request.user, as_of=today.isoformat()))
    groups = sorted(standings(as_of=today), key=lambda standing: standing.owed.due_on)
    unfiled = QueuedFile.objects.exclude(error="").select_related("notice").defer("notice__content")
    context = {
        "open": [group for group in groups if group.state != State.DONE],
        "done": [group for group in reversed(groups) if group.state == State.DONE][:20],
        "unfiled": unfiled.order_by("pk")[:20],
        "today": today,
    }
    return admin_page(request, "notices/due.html", title=_("Notices due"), context=context)


@staff_page("notices/due/group/", name="notices_group", permission="notices.view_notice")
def group(request: HttpRequest) -> HttpResponse:
    """Lists a group's first notices, or with `subject` shows one of them as a PDF."""
    today = clock.today()
    standing = standing_of(
        kind=request.GET.get("kind", ""), key=request.GET.get("key", ""), as_of=today
    )
    if standing is None:
        raise Http404
    if "subject" in request.GET:
        return _preview(request, standing)
    number = fold(request.GET.get("customer", "")).replace("\0", "")
    context = {
        "standing": standing,
        "customer": number,
        "previews": previews.previews(standing=standing, customer_number=number, as_of=today),
        "failures": previews.failures(standing=standing),
        "waiting": previews.waiting_subjects(standing=standing),
        "most": previews.MOST_SHOWN,
    }
    title = f"{standing.name} - {standing.owed.plan}"
    return admin_page(request, "notices/group.html", title=title, context=context)


class PreviewForm(forms.Form):
    subject = forms.IntegerField(min_value=0, max_value=2**62)
    index = forms.IntegerField(min_value=0, required=False)


def _preview(request: HttpRequest, standing: GroupStanding) -> Any:
    form, today = PreviewForm(request.GET), clock.today()
    if not form.is_valid():
        raise Http404
    subject_id, index = form.cleaned_data["subject"], form.cleaned_data["index"] or 0
    try:
        draft = previews.drafts_of(standing=standing, ids=[subject_id], as_of=today)[index]
    except (IndexError, Refusal):
        raise Http404 from None
    return previewed_pdf(preview_pdf(draft=draft, as_of=today))


@staff_page("notices/withheld/", name="notices_withheld", permission="notices.view_notice")
def withheld(request: HttpRequest) -> HttpResponse:
    context = {"rows": withheld_certificates(as_of=clock.today(), most=500), "most": 500}
    title = _("Balance certificates withheld")
    return admin_page(request, "notices/withheld.html", title=title, context=context)
