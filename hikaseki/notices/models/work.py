"""Work in hand. It lives here, not in the broker, so that a lost queue loses nothing."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.choices import Doubt
from hikaseki.notices.models.notices import Notice, _kind_choices


class LastNoticeSweep(models.Model):
    """One row: the date of the last sweep that queued every kind of notice."""

    swept_on = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.swept_on)


class QueuedBasis(models.Model):
    """The state of the inputs when a group of notices was last queued; see `Owed.basis`."""

    kind = models.CharField(max_length=30, choices=_kind_choices)
    key = models.CharField(max_length=120)
    basis = models.TextField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(name="one_basis_per_group", fields=["kind", "key"])]

    def __str__(self) -> str:
        return f"{self.kind} {self.key}"


class QueuedSubject(models.Model):
    """Something whose notice must be drafted, and issued if it says anything new."""

    kind = models.CharField(_("kind of notice"), max_length=30, choices=_kind_choices)
    key = models.CharField(max_length=120)
    subject_id = models.BigIntegerField()
    error = models.TextField(_("last error"), blank=True, db_default="")

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                name="subject_queued_once", fields=["kind", "key", "subject_id"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.key} {self.subject_id}"


class WaitingSubject(models.Model):
    """Something whose final notice waits for its figures; see `Draft.waits_for`."""

    kind = models.CharField(max_length=30, choices=_kind_choices)
    key = models.CharField(max_length=120)
    subject_id = models.BigIntegerField()
    doubt = models.CharField(max_length=20, choices=Doubt.choices)
    went_provisional = models.BooleanField()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="subject_waits_once", fields=["kind", "key", "subject_id"])
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.key} {self.subject_id}"


class QueuedFile(models.Model):
    """A numbered notice whose PDF is not stored yet."""

    notice = models.OneToOneField(Notice, models.CASCADE, primary_key=True, related_name="+")
    error = models.TextField(_("last error"), blank=True, db_default="")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.notice_id)
