"""Who may call the API, and the answers that are kept for sending again."""

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.core import clock
from hikaseki.core._encryption.fields import EncryptedBinaryField
from hikaseki.core._model_fields import acting_user, optional_day


class ApiToken(models.Model):
    """Another system's key. It acts as a user of its own, who has its role and its limits."""

    name = models.CharField(_("name"), max_length=100)
    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.PROTECT, related_name="api_token")
    # The secret is random and long, so a fast hash keeps it as well as a slow one would.
    sha256 = models.CharField(max_length=64, unique=True)
    ending = models.CharField(_("last characters"), max_length=4)
    last_day = optional_day(_("valid through"), _("If empty, it is valid until revoked."))
    issued_at = models.DateTimeField(_("issued at"), auto_now_add=True)
    issued_by = acting_user(_("issued by"))
    last_used_at = models.DateTimeField(_("last used at"), null=True)
    revoked_at = models.DateTimeField(_("revoked at"), null=True)
    revoked_by = acting_user(_("revoked by"))

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")
        default_permissions = ("view",)
        permissions = [("issue_apitoken", _("Can issue and revoke API tokens"))]

    def __str__(self) -> str:
        return self.name

    @property
    def has_expired(self) -> bool:
        return self.last_day is not None and self.last_day < clock.today()

    @property
    def is_usable(self) -> bool:
        return self.user.is_active and not (self.revoked_at or self.has_expired)


class KeptAnswer(models.Model):
    """What a write answered under an `Idempotency-Key`. It is committed with that write."""

    token = models.ForeignKey(ApiToken, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=255)
    fingerprint = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField()
    headers = models.JSONField()
    body = EncryptedBinaryField()
    kept_at = models.DateTimeField(auto_now_add=True, db_index=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(name="one_answer_per_key", fields=["token", "key"])]

    def __str__(self) -> str:
        return self.key
