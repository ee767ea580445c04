from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Retailer
from hikaseki.core._journal import KeptHistory
from hikaseki.notices.rules import _invoice_number

USUAL_COVERING_TEXT = "平素は格別のご高配を賜り、厚く御礼申し上げます。"


def _check_invoice_number(number: str) -> None:
    if not _invoice_number.is_well_formed(number):
        raise ValidationError(_("An invoice registration number is T and 13 digits."))
    if not _invoice_number.check_digit_fits(number):
        raise ValidationError(_("The check digit does not fit. Look for a mistyped digit."))


class Letterhead(models.Model):
    """How a retailer signs its notices. An edit reaches only those issued afterwards."""

    retailer = models.OneToOneField(
        Retailer, models.CASCADE, related_name="letterhead", verbose_name=_("retailer")
    )
    company_name = models.CharField(
        _("company name"),
        max_length=200,
        blank=True,
        help_text=_("If empty, the retailer's name."),
    )
    postal_code = models.CharField(
        _("postal code"),
        max_length=8,
        blank=True,
        validators=[RegexValidator(r"^[0-9]{3}-[0-9]{4}\Z", _("Write it like 100-0001."))],
    )
    address = models.CharField(_("address"), max_length=300, blank=True)
    registration_number = models.CharField(_("retail licence number"), max_length=20, blank=True)
    invoice_number = models.CharField(
        _("invoice registration number"),
        max_length=14,
        blank=True,
        default="",
        db_default="",
        validators=[_check_invoice_number],
        help_text=_("T and 13 digits, as the tax office notified it. It is printed on notices."),
    )
    department = models.CharField(_("department to contact"), max_length=100, blank=True)
    phone = models.CharField(_("telephone"), max_length=100, blank=True)
    email = models.EmailField(
        _("mail address for enquiries"), blank=True, help_text=_("Replies to mail go here.")
    )
    sender_email = models.EmailField(
        _("sender's mail address"),
        blank=True,
        help_text=_("If empty, the installation's. The mail server must be allowed to use it."),
    )
    covering_text = models.TextField(
        _("covering text"),
        max_length=1000,
        blank=True,
        default=USUAL_COVERING_TEXT,
        help_text=_("Opens every notice and its mail."),
    )
    attaches_pdf = models.BooleanField(
        _("attach the PDF to the mail"),
        default=True,
        help_text=_("If not, the mail only points to the portal."),
    )
    history = KeptHistory()

    class Meta:
        verbose_name = _("letterhead")
        verbose_name_plural = _("letterheads")
        default_permissions = ("add", "change", "view")
        ordering = ["retailer_id"]

    def __str__(self) -> str:
        return self.company_name or self.retailer.name

    @property
    def contact(self) -> str:
        parts = (self.department, self.phone and f"電話 {self.phone}", self.email)
        return "　".join(filter(None, parts))
