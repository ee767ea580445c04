from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.core._encryption.fields import EncryptedJSONField
from hikaseki.core._model_fields import acting_user, choice


class ImportStatus(models.TextChoices):
    RECEIVED = "received", pgettext_lazy("import", "Not checked yet")
    PREVIEWED = "previewed", pgettext_lazy("import", "Checked, not imported")
    IMPORTED = "imported", pgettext_lazy("import", "Imported")
    REFUSED = "refused", pgettext_lazy("import", "Has errors")
    UNDONE = "undone", pgettext_lazy("import", "Undone")


class DataImport(models.Model):
    """A file that was offered for import, and what came of it."""

    Status = ImportStatus

    kind = models.CharField(_("kind of file"), max_length=40)
    file = models.FileField(max_length=200)
    file_name = models.CharField(_("file name"), max_length=255)
    size = models.PositiveBigIntegerField(_("size (bytes)"))
    sha256 = models.CharField("SHA-256", max_length=64, db_index=True)
    # Empty unless the sender named it.
    encoding = models.CharField(max_length=40, blank=True)
    # The sheet and columns to read, as a `FileMapping`. Empty if nothing is chosen yet.
    mapping = models.JSONField(default=dict)
    # By a column's name, the value that the sender gave for the whole file.
    answers = models.JSONField(default=dict, db_default={})
    # The fingerprint of the header, while later files that have it are to be read the same way.
    remembered_layout = models.CharField(max_length=64, blank=True, db_index=True)
    # Empty for the command line.
    user = acting_user(_("imported by"))
    created_at = models.DateTimeField(pgettext_lazy("import", "received at"), auto_now_add=True)
    finished_at = models.DateTimeField(_("finished at"), null=True)
    status = choice(
        pgettext_lazy("import", "outcome"), ImportStatus.choices, 10, default=ImportStatus.RECEIVED
    )
    new_count = models.PositiveIntegerField(pgettext_lazy("rows", "new"), default=0)
    changed_count = models.PositiveIntegerField(pgettext_lazy("rows", "changed"), default=0)
    unchanged_count = models.PositiveIntegerField(pgettext_lazy("rows", "unchanged"), default=0)
    skipped_count = models.PositiveIntegerField(pgettext_lazy("rows", "skipped"), default=0)
    problem_count = models.PositiveIntegerField(pgettext_lazy("rows", "errors"), default=0)
    # What was read, remarks, and the first rows of each effect or the first problems.
    details = EncryptedJSONField(default=dict)
    problem_file = models.FileField(upload_to="uploads/errors", blank=True)

    class Meta:
        verbose_name = _("import record")
        verbose_name_plural = _("import records")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return self.file_name

    def get_absolute_url(self) -> str:
        return reverse("admin:core_dataimport_change", args=[self.pk])

    @property
    def summary(self) -> str:
        return _(
            "new %(new)s, changed %(changed)s, unchanged %(unchanged)s, skipped %(skipped)s"
        ) % {
            effect: f"{getattr(self, f'{effect}_count'):,}"
            for effect in ("new", "changed", "unchanged", "skipped")
        }
