"""Issued documents."""

from typing import Any, ClassVar

from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.core._model_fields import acting_user, choice, optional_key, protected_key
from hikaseki.core.issued import IssuedQuerySet, IssuedRecord
from hikaseki.notices.rules._provisional import PROVISIONAL_MARK


class NoticeKind(models.TextChoices):
    ATTRIBUTES = "attributes", _("Attribute notice")
    BALANCE_CERTIFICATE = "balance_certificate", _("Balance certificate")
    PRICE_ANNOUNCEMENT = "price_announcement", _("Price announcement")
    PRICE_REVISION = "price_revision", _("Price revision notice")
    SHORTFALL = "shortfall", _("Shortfall notice")
    SETTLEMENT = "settlement", _("Settlement notice")
    RENEWAL = "renewal", _("Renewal notice")
    ANSWER = "answer", _("Answer to a request")
    COMPOSITION = "composition", _("Notice of certificate shares")
    TERMS_CHANGE = "terms_change", _("Notice of changed terms")
    SUSPENSION = "suspension", _("Suspension notice")
    TERMINATION = "termination", _("Termination notice")


# As files and customers' documents name them, whatever the language on screen.
JAPANESE_KIND_NAMES = {
    NoticeKind.ATTRIBUTES: "属性通知",
    NoticeKind.BALANCE_CERTIFICATE: "残高証明書",
    NoticeKind.PRICE_ANNOUNCEMENT: "単価のお知らせ",
    NoticeKind.PRICE_REVISION: "単価改定",
    NoticeKind.SHORTFALL: "不足通知",
    NoticeKind.SETTLEMENT: "精算通知",
    NoticeKind.RENEWAL: "継続通知",
    NoticeKind.ANSWER: "申出への回答",
    NoticeKind.COMPOSITION: "構成比率",
    NoticeKind.TERMS_CHANGE: "約款変更",
    NoticeKind.SUSPENSION: "提供中止",
    NoticeKind.TERMINATION: "解約通知",
}


def _kind_choices() -> Any:
    """Migrations record this function and not its result, so a new kind needs no migration."""
    return NoticeKind.choices


class NoticeQuerySet(IssuedQuerySet["Notice"]):
    def current(self) -> "NoticeQuerySet":
        """Those that no later version replaces."""
        return self.filter(~Exists(Notice.objects.filter(replaces=OuterRef("pk"))))

    def filed(self) -> "NoticeQuerySet":
        """Those whose PDF is stored. Nobody outside sees any other."""
        return self.exclude(sha256="")


class Notice(IssuedRecord):
    """One version of one document.

    It is numbered first and rendered afterwards, so that numbers have no gaps while many workers
    render at once. `file` and `sha256` are filled in once; nothing else ever changes.
    """

    Kind = NoticeKind

    serial = models.PositiveBigIntegerField(unique=True)
    number = models.CharField(_("notice number"), max_length=20, unique=True)
    kind = choice(_("kind of notice"), _kind_choices, 30)
    # What it is about, in its kind's own words. Versions of a document share kind and subject.
    subject = models.CharField(max_length=120)
    version = models.PositiveSmallIntegerField(_("version"), default=1)
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="replaced_by", verbose_name=_("replaces")
    )
    # It says the same as the version that it replaces, to a new name or address.
    is_reissue = models.BooleanField(default=False, db_default=False)
    plan = protected_key(Plan, _("plan"), "notices", db_index=False)
    year = models.PositiveSmallIntegerField(_("fiscal year"))
    # Empty when one document goes to many customers.
    customer = optional_key(Customer, _("customer"), "notices")
    contract = optional_key(Contract, _("contract"), "notices")
    title = models.CharField(_("title"), max_length=200)
    issued_on = models.DateField(_("issued on"), db_index=True)
    issued_by = acting_user(_("issued by"), db_index=False)
    is_public = models.BooleanField(_("on the public page"), default=False)
    in_writing = models.BooleanField(_("owed in writing"), default=False)
    # Everything printed, letterhead and address included; see `notices.letters`.
    content = models.JSONField()
    # A hash of what the notice states. A new version is issued only when this changes.
    fingerprint = models.CharField(max_length=64)
    token = models.CharField(max_length=32, unique=True)
    file = models.FileField(_("PDF"), max_length=200, blank=True)
    sha256 = models.CharField("SHA-256", max_length=64, blank=True)

    objects: ClassVar[Any] = NoticeQuerySet.as_manager()

    class Meta(IssuedRecord.Meta):
        verbose_name = _("notice")
        verbose_name_plural = _("notices")
        permissions = [
            ("issue_notices", _("Can issue notices")),
            ("attach_to_notice", _("Can attach the exchange's certificate to a notice")),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_notice_per_subject_and_version", fields=["kind", "subject", "version"]
            ),
            models.CheckConstraint(
                name="only_a_first_version_replaces_nothing",
                condition=Q(version=1, replaces__isnull=True)
                | Q(version__gt=1, replaces__isnull=False),
            ),
        ]
        indexes = [models.Index(name="notices_by_plan_and_year", fields=["plan", "kind", "year"])]

    def __str__(self) -> str:
        return self.number

    @property
    def is_provisional(self) -> bool:
        return self.title.startswith(PROVISIONAL_MARK)

    @property
    def first_issue(self) -> "Notice":
        """The version that first said what this one says: itself, unless it is a reissue."""
        return self.replaces.first_issue if self.is_reissue and self.replaces else self

    @property
    def japanese_kind(self) -> str:
        return JAPANESE_KIND_NAMES[NoticeKind(self.kind)]


class Attachment(IssuedRecord):
    """The exchange's own paper for a balance certificate. The newest one stands."""

    notice = protected_key(Notice, _("notice"), "attachments")
    name = models.CharField(_("file name"), max_length=255)
    file = models.FileField(_("PDF"), max_length=200)
    sha256 = models.CharField("SHA-256", max_length=64)
    attached_at = models.DateTimeField(_("attached at"), auto_now_add=True)
    attached_by = acting_user(_("attached by"))

    class Meta:
        verbose_name = _("attachment")
        verbose_name_plural = _("attachments")
        default_permissions = ()

    def __str__(self) -> str:
        return self.name
