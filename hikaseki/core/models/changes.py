from typing import Any

from django.apps import apps
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.core._model_fields import acting_user
from hikaseki.core._scoping import current_scope, may_see
from hikaseki.core.models.imports import DataImport

# By simple-history's sign for each kind of version.
VERSION_SENTENCES = {
    "+": _("Added the %(record)s"),
    "~": _("Changed the %(record)s"),
    "-": _("Deleted the %(record)s"),
}


class Change(models.Model):
    """One edit or one import. Whatever it wrote points here, so it can be explained and undone."""

    made_at = models.DateTimeField(_("When"), auto_now_add=True)
    made_by = acting_user(_("Changed by"))
    reason = models.TextField(_("reason"), blank=True)
    # A person at the shell ordered what follows from it, so however large it needs no approver.
    is_decided = models.BooleanField(default=False, db_default=False)
    # A dataset that a program imported has a kind, but no file.
    import_kind = models.CharField(max_length=40, blank=True)
    data_import = models.OneToOneField(DataImport, models.PROTECT, null=True, related_name="change")
    undoes = models.OneToOneField("self", models.PROTECT, null=True, related_name="undone_by")
    # What an edit was about: a key of VERSION_SENTENCES, a model's label, and the record as text.
    action = models.CharField(max_length=1, blank=True)
    record_type = models.CharField(max_length=100, blank=True)
    record_name = models.CharField(max_length=200, blank=True)
    # By model, the lowest and highest id that it added to a table too large for another index.
    added_ids = models.JSONField(default=dict)
    # What the latest trial of undoing it found.
    undo_preview = models.JSONField(default=dict)

    class Meta:
        verbose_name = pgettext_lazy("journal", "change")
        verbose_name_plural = pgettext_lazy("journal", "changes")
        default_permissions = ("view",)

    def __str__(self) -> str:
        if self.undoes:
            return _("Undid: %(change)s") % {"change": self.undoes}
        if self.import_kind:
            return _("Imported %(file)s") % {"file": self.data_import or self.import_kind}
        if not self.record_type:
            return _("Edit no. %(number)s") % {"number": self.pk}
        record = apps.get_model(self.record_type)._meta.verbose_name
        return f"{VERSION_SENTENCES[self.action] % {'record': record}}: {self.record_name}"

    def get_absolute_url(self) -> str:
        return reverse("admin:core_change_change", args=[self.pk])

    def page_url(self) -> str:
        """Empty for a limited user whose records it changed, but who may not open it."""
        return self.get_absolute_url() if may_see(current_scope(), self) else ""

    @property
    def reference(self) -> str:
        """What it was, with the ID by which `undo_import` knows an import."""
        return f"{self} (ID {self.data_import_id})" if self.data_import_id else str(self)

    @property
    def author(self) -> str:
        return str(self.made_by or _("Command line"))

    @property
    def is_undone(self) -> bool:
        return hasattr(self, "undone_by")

    def rows_added(self, model: type[models.Model]) -> models.QuerySet[Any]:
        """What is left of the rows that it added to a table of `added_ids`."""
        ids = self.added_ids.get(model._meta.label_lower, (0, 0))
        return model._base_manager.filter(pk__range=ids, change=self)
