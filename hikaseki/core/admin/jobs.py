from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect

from hikaseki.core import jobs
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.pages import admin_page
from hikaseki.core.models import Job

_REFRESH_SECONDS = 2


@admin.register(Job)
class JobAdmin(ReadOnlyAdmin):
    list_display = ["title", "status", "user", "created_at", "finished_at"]
    list_filter = ["status"]
    list_select_related = ["user"]

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        """The progress page, which takes whoever is waiting on to the result."""
        job = self.get_object(request, object_id)
        is_own = job is not None and job.user_id == request.user.pk
        if not (is_own or self.has_view_permission(request)):
            raise PermissionDenied
        if job is None:
            raise Http404
        if is_own and job.status == Job.Status.DONE and job.result_url:
            if job.message:
                messages.success(request, job.message)
            return redirect(job.result_url)
        awaits_review = jobs._awaits_review(job)
        if is_own and awaits_review and request.method == "POST":
            return redirect(jobs._go_ahead(job))
        context = {
            "job": job,
            "percent": jobs.percent_done(job),
            "awaits_review": awaits_review,
            "is_own": is_own,
        }
        response = admin_page(request, "core/job.html", title=job.title, context=context)
        if not job.is_finished:
            response["Refresh"] = _REFRESH_SECONDS
        return response
