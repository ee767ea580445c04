"""The one page on which large corrections and held readings wait for a person."""

import re
from decimal import Decimal
from typing import Any, TypeVar

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from hikaseki.billing.models import Hold, LargeCorrection, Reading
from hikaseki.billing.operations.acceptances import accept_readings
from hikaseki.billing.operations.approvals import approve_corrections
from hikaseki.billing.queries.held_readings import changes_behind, held_readings, readings_held
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.core import formats, tasks
from hikaseki.core._effects import once_kept
from hikaseki.core._scoping import seeing_as
from hikaseki.core._within_limit import require_changeable
from hikaseki.core.admin._changes import ROWS_UNDONE_AT_ONCE
from hikaseki.core.admin.fields import form_of, text_field
from hikaseki.core.admin.pages import admin_page, operation_page, require, staff_page, staff_user
from hikaseki.core.counting import tally
from hikaseki.core.errors import Refusal
from hikaseki.core.models import Change
from hikaseki.core.undo import may_take_back, take_back

ROWS_SHOWN = 200
_Row = TypeVar("_Row", bound=Model)
_APPROVE = "billing.approve_correction"


@staff_page("billing/waiting/", name="waiting", permission="billing.view_hold")
def waiting_page(request: HttpRequest) -> HttpResponse:
    if "change" in request.GET:
        return _take_back_page(request)
    if request.method == "POST":
        try:
            return _decide(request)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect("admin:waiting")
    others = Hold.objects.exclude(reason=HoldReason.IMPLAUSIBLE)
    related = ("contract__site", "contract__plan")
    context = {
        "corrections": list(waiting_corrections()[:ROWS_SHOWN]),
        "approved": LargeCorrection.objects.filter(approved_at__isnull=False)
        .select_related("change__data_import", "change__undoes", "approved_by")
        .order_by("-approved_at")[:10],
        "readings": held_readings(most=ROWS_SHOWN),
        "reading_count": tally(readings_held()),
        "holds": list(others.select_related(*related).order_by("pk")[:ROWS_SHOWN]),
        "hold_count": tally(others),
        "rows_shown": ROWS_SHOWN,
    }
    title = _("Waiting for a decision")
    return admin_page(request, "billing/waiting.html", title=title, context=context)


def _decide(request: HttpRequest) -> HttpResponse:
    user = staff_user(request)
    if not (user.has_perm(_APPROVE) or user.has_perm("billing.accept_reading")):
        raise PermissionDenied
    corrections, readings = _corrections_seen(request), _readings_seen(request)
    if not (corrections or readings):
        raise Refusal(_("Tick at least one row that is still waiting."))
    if "take_back" in request.POST:
        ids = {each.change_id for each in corrections if each.change_id}
        with seeing_as(None):
            ids |= {change.pk for change in changes_behind(readings).values()}
        if Change.objects.filter(pk__in=ids).count() < len(ids):
            raise Refusal(_("Its author works for other retailers too. Ask them to take it back."))
        if not ids:
            raise Refusal(_("No edit or import is recorded for this, so it cannot be taken back."))
        return redirect(f"{request.path}?{urlencode({'change': sorted(ids)}, doseq=True)}")
    for reading in readings:
        require_changeable(user, reading)
    if corrections:
        require(request, _APPROVE)
        with seeing_as(None):
            approve_corrections(corrections=corrections, user=user)
        done, count = _("Approved: %(count)s. The next billing run posts them."), len(corrections)
    else:
        require(request, "billing.accept_reading")
        done = _("Accepted: %(count)s. The next billing run charges them.")
        with seeing_as(None):
            count = accept_readings(readings=readings, user=user)
    messages.success(request, done % {"count": formats.number(count)})
    return redirect("admin:waiting")


def _corrections_seen(request: HttpRequest) -> list[LargeCorrection]:
    seen = []
    for row, figures in _ticked(request, "correction", waiting_corrections(), 3):
        row.periods, row.gross_sen, row.net_sen = map(int, figures)
        seen.append(row)
    return seen


def _readings_seen(request: HttpRequest) -> list[Reading]:
    seen = []
    for row, figures in _ticked(request, "reading", Reading.objects.all(), 2):
        row.kwh, row.backup_kwh = figures
        seen.append(row)
    return seen


def _ticked(
    request: HttpRequest, name: str, rows: QuerySet[_Row], figure_count: int
) -> list[tuple[_Row, list[Decimal]]]:
    """A tick carries its row's id and the figures shown, so that no others are decided on."""
    shape = re.compile(r"\d{1,18}" + r" -?\d{1,20}(\.\d+)?" * figure_count)
    ticks = [tick.split() for tick in request.POST.getlist(name) if shape.fullmatch(tick)]
    figures = {int(pk): [Decimal(each) for each in rest] for pk, *rest in ticks}
    found = rows.in_bulk(figures)
    if len(found) < len(figures):
        raise Refusal(_("Some of these no longer wait, so nothing was done. Look again."))
    return [(row, figures[pk]) for pk, row in found.items()]


def _take_back_page(request: HttpRequest) -> HttpResponse:
    """An approver may turn down any change that waits. Others take back what they could make."""
    user, back_url = staff_user(request), reverse("admin:waiting")
    ids = [pk for pk in request.GET.getlist("change") if re.fullmatch(r"\d{1,18}", pk)]
    # The latest first, since it may stand on an earlier one.
    changes = list(
        Change.objects.filter(pk__in=ids).select_related("made_by", "data_import").order_by("-pk")
    )
    if not changes:
        raise Http404
    theirs = set(waiting_corrections().values_list("change", flat=True))
    for change in changes:
        if not (may_take_back(user, change) or (user.has_perm(_APPROVE) and change.pk in theirs)):
            messages.error(
                request, _("You may not take this back: %(change)s") % {"change": change}
            )
            return redirect(back_url)

    def perform(values: dict[str, Any]) -> HttpResponse:
        if sum(map(_rows_of, changes)) > ROWS_UNDONE_AT_ONCE:
            if len(changes) > 1:
                raise Refusal(_("These are large. Take them back one at a time."))
            return redirect(tasks.undo_change.start(user=user, change_id=changes[0].pk, **values))
        with transaction.atomic():
            for change in changes:
                take_back(change=change, user=user, **values)
        once_kept(lambda: messages.success(request, _("It has been undone.")))
        return redirect(back_url)

    return operation_page(
        request,
        title=_("Take these changes back"),
        introduction=_(
            "Each is undone whole: all the rows of an imported file, not only those that wait."
        ),
        form_class=form_of(reason=text_field(_("Reason"), required=False)),
        submit_label=_("Take these changes back"),
        perform=perform,
        back_url=back_url,
        template="billing/taking_back.html",
        context={"changes": changes},
    )


def _rows_of(change: Change) -> int:
    record = change.data_import
    return record.new_count + record.changed_count if record else 1
