"""The bank accounts that settlements are paid from and into."""

import hashlib

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.certificates.rules import zengin
from hikaseki.certificates.rules.bank_names import (
    UnconvertibleName,
    bank_name,
    barred_from_office_name,
)
from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core._encryption.fields import EncryptedTextField
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import acting_user


def validate_bank_name(name: str) -> None:
    try:
        bank_name(name)
    except UnconvertibleName as error:
        raise ValidationError(
            _("Banks cannot take “%(characters)s”. Use kana, letters, digits and ( ) - . only."),
            params={"characters": error.characters},
        ) from None


def validate_office_name(name: str) -> None:
    """A bank's or a branch's name, which takes fewer symbols than a holder's."""
    barred = barred_from_office_name(name)
    try:
        bank_name(name)
    except UnconvertibleName as error:
        barred += error.characters
    if barred:
        raise ValidationError(
            _(
                "A bank's or branch's name cannot hold “%(characters)s”. Use kana, letters, digits "
                "and - only, or leave it empty."
            ),
            params={"characters": barred},
        )


def _digits(count: int) -> list[RegexValidator]:
    return [
        RegexValidator(rf"^[0-9]{{{count}}}\Z", _("Write it in digits, with its leading zeros."))
    ]


class AccountType(models.IntegerChoices):
    ORDINARY = 1, pgettext_lazy("account type", "Ordinary")
    CURRENT = 2, pgettext_lazy("account type", "Current")
    SAVINGS = 4, pgettext_lazy("account type", "Savings")
    OTHER = 9, pgettext_lazy("account type", "Other")


class BankAccount(models.Model):
    """A customer's, to be paid into, or a retailer's, to pay from."""

    customer = models.OneToOneField(
        Customer,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="bank_account",
        verbose_name=_("customer"),
    )
    retailer = models.OneToOneField(
        Retailer,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="bank_account",
        verbose_name=_("retailer"),
    )
    bank_code = EncryptedTextField(_("bank code"), max_length=4, validators=_digits(4))
    bank_name = EncryptedTextField(
        _("bank name (kana)"), max_length=30, blank=True, validators=[validate_office_name]
    )
    branch_code = EncryptedTextField(_("branch code"), max_length=3, validators=_digits(3))
    branch_name = EncryptedTextField(
        _("branch name (kana)"), max_length=30, blank=True, validators=[validate_office_name]
    )
    account_type = models.PositiveSmallIntegerField(
        _("account type"), choices=AccountType.choices, default=AccountType.ORDINARY
    )
    number = EncryptedTextField(_("account number"), max_length=7, validators=_digits(7))
    holder_name = EncryptedTextField(
        _("account holder (kana)"), max_length=100, validators=[validate_bank_name]
    )
    originator_code = EncryptedTextField(
        _("originator code"),
        max_length=10,
        blank=True,
        validators=_digits(10),
        help_text=_("A retailer's only: the ten digits that its bank gave it for bulk transfers."),
    )
    omits_line_breaks = models.BooleanField(
        _("transfer files without line breaks"),
        default=False,
        help_text=_("A retailer's only: for a bank that wants no CRLF after each record."),
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("bank account")
        verbose_name_plural = _("bank accounts")
        constraints = [
            models.CheckConstraint(
                name="an_account_has_one_owner",
                condition=Q(customer__isnull=False, retailer__isnull=True)
                | Q(customer__isnull=True, retailer__isnull=False),
                violation_error_message=_("Give either a customer or a retailer."),
            )
        ]

    def __str__(self) -> str:
        # This text reaches the admin's log, so it leaves the number out.
        return str(self.customer or self.retailer or "")

    def clean(self) -> None:
        if self.retailer_id and self.account_type == AccountType.SAVINGS:
            message = _("Transfers cannot be paid from a savings account. Give another account.")
            raise ValidationError({"account_type": message})

    @property
    def masked_number(self) -> str:
        return f"****{self.number[-3:]}"

    @property
    def digest(self) -> str:
        """Changes with anything that decides where money goes, however it was edited."""
        owner = (self.customer_id, self.retailer_id, self.originator_code)
        place = (self.bank_code, self.branch_code, int(self.account_type), self.number)
        return hashlib.sha256(repr((*owner, *place, self.holder_name)).encode()).hexdigest()

    @property
    def awaits_approval(self) -> bool:
        if not settings.HIKASEKI_FOUR_EYES:
            return False
        approval = getattr(self, "approval", None)
        return approval is None or approval.digest != self.digest

    def for_transfers(self) -> zengin.Account:
        return zengin.Account(
            bank_code=self.bank_code,
            branch_code=self.branch_code,
            account_type=self.account_type,
            number=self.number,
            holder_name=self.holder_name,
            bank_name=self.bank_name,
            branch_name=self.branch_name,
        )


class AccountApproval(models.Model):
    """A second person's word for an account's details, which lapses when they change."""

    account = models.OneToOneField(
        BankAccount, models.CASCADE, primary_key=True, related_name="approval"
    )
    # Encrypted, since trying every number would find the one that gives it.
    digest = EncryptedTextField(max_length=64)
    approved_on = models.DateField()
    approved_by = acting_user(_("approved by"))

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.approved_on} {self.approved_by or ''}"
