from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.core._model_fields import acting_user, choice


class JobStatus(models.TextChoices):
    WAITING = "waiting", pgettext_lazy("job", "Waiting")
    RUNNING = "running", pgettext_lazy("job", "Running")
    DONE = "done", pgettext_lazy("job", "Done")
    FAILED = "failed", pgettext_lazy("job", "Failed")


UNFINISHED = (JobStatus.WAITING, JobStatus.RUNNING)


class Job(models.Model):
    """Long work that somebody asked for. This row is the truth; the queue only hurries it."""

    Status = JobStatus

    function = models.CharField(max_length=200)
    arguments = models.JSONField(default=dict)
    title = models.CharField(pgettext_lazy("job", "work"), max_length=200)
    language = models.CharField(max_length=10)
    user = acting_user(_("run by"))
    status = choice(
        pgettext_lazy("job", "status"),
        JobStatus.choices,
        10,
        default=JobStatus.WAITING,
        db_index=True,
    )
    attempts = models.PositiveSmallIntegerField(default=0)
    message = models.TextField(pgettext_lazy("job", "outcome"), blank=True)
    result_url = models.CharField(max_length=500, blank=True)
    created_at = models.DateTimeField(_("started at"), auto_now_add=True)
    finished_at = models.DateTimeField(_("finished at"), null=True)

    class Meta:
        verbose_name = _("background job")
        verbose_name_plural = _("background jobs")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("admin:core_job_change", args=[self.pk])

    @property
    def is_finished(self) -> bool:
        return self.status not in UNFINISHED
