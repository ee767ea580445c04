"""Money that goes out for settlements, or comes back after an overpayment."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.certificates.models.settlements import Settlement
from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core._encryption.fields import EncryptedBinaryField
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import acting_user, choice, optional_key, protected_key


class PaymentStatus(models.TextChoices):
    RELEASED = "released", pgettext_lazy("payment", "Released to the bank")
    PAID = "paid", pgettext_lazy("payment", "Paid")
    CANCELLED = "cancelled", pgettext_lazy("payment", "Cancelled")


class TransferFile(models.Model):
    """A Zengin file as it was released. Only its status ever changes."""

    retailer = protected_key(Retailer, _("retailer"), "+")
    year = models.PositiveSmallIntegerField(_("plan year"))
    pay_date = models.DateField(_("transfer date"))
    count = models.PositiveIntegerField(_("number of transfers"))
    total_yen = models.PositiveBigIntegerField(_("total (yen)"))
    # In the database, so that the file and its claim on the settlements commit together.
    content = EncryptedBinaryField()
    sha256 = models.CharField("SHA-256", max_length=64)
    released_on = models.DateField(_("released on"))
    released_by = acting_user(_("released by"))
    status = choice(_("status"), PaymentStatus.choices, 10, default=PaymentStatus.RELEASED)
    history = KeptHistory(excluded_fields=["content"])

    class Meta:
        verbose_name = _("transfer file")
        verbose_name_plural = _("transfer files")
        default_permissions = ("view",)
        permissions = [("release_transfers", _("Can release and cancel transfers"))]

    def __str__(self) -> str:
        return f"{self.pay_date} #{self.pk}"

    @property
    def is_usable(self) -> bool:
        """Whether it may still go to the bank: not with a cancelled transfer, payable elsewhere."""
        cancelled = self.payments.filter(status=PaymentStatus.CANCELLED)
        return self.status == PaymentStatus.RELEASED and not cancelled.exists()

    @property
    def file_name(self) -> str:
        return f"zengin-{self.pay_date:%Y%m%d}-{self.pk}.txt"


class SettlementPayment(models.Model):
    """A record of a transfer file, or money moved outside any file. A refund is negative."""

    file = optional_key(TransferFile, _("transfer file"), "payments")
    retailer = protected_key(Retailer, _("retailer"), "+")
    customer = protected_key(Customer, _("customer"), "settlement_payments")
    year = models.PositiveSmallIntegerField(_("plan year"))
    yen = models.BigIntegerField(_("amount (yen)"))
    pay_date = models.DateField(_("transfer date"))
    status = choice(_("status"), PaymentStatus.choices, 10)
    note = models.CharField(_("note"), max_length=200, blank=True)
    history = KeptHistory()

    class Meta:
        verbose_name = _("settlement payment")
        verbose_name_plural = _("settlement payments")
        default_permissions = ("view",)
        permissions = [("record_payment", _("Can mark transfers as paid"))]
        constraints = [
            models.UniqueConstraint(name="one_transfer_per_customer", fields=["file", "customer"]),
            models.CheckConstraint(
                name="a_file_only_pays_out", condition=Q(file__isnull=True) | Q(yen__gt=0)
            ),
        ]

    def __str__(self) -> str:
        return f"{self.customer} {self.pay_date}"


class PaymentLine(models.Model):
    """A payment's claim on one settlement's difference. The database allows one live claim."""

    payment = models.ForeignKey(SettlementPayment, models.PROTECT, related_name="lines")
    settlement = models.ForeignKey(Settlement, models.PROTECT, related_name="payment_lines")
    is_live = models.BooleanField(default=True)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                name="a_settlement_is_paid_once", fields=["settlement"], condition=Q(is_live=True)
            )
        ]

    def __str__(self) -> str:
        return f"{self.payment} {self.settlement}"
