"""What staff settle about how customers appear in the portal."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Customer
from hikaseki.core._model_fields import choice


class CustomerGroup(models.Model):
    """Customer numbers that belong together. Being in one opens nothing: a membership names it."""

    name = models.CharField(_("group name"), max_length=200, unique=True)

    class Meta:
        verbose_name = _("customer group")
        verbose_name_plural = _("customer groups")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class PortalProfile(models.Model):
    """A customer's group and kind of pages. Most customers need none."""

    class Pages(models.TextChoices):
        HOUSEHOLD = "household", _("For a household")
        BUSINESS = "business", _("For a business")

    customer = models.OneToOneField(
        Customer, models.CASCADE, related_name="portal_profile", verbose_name=_("customer")
    )
    group = models.ForeignKey(
        CustomerGroup,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="profiles",
        verbose_name=_("customer group"),
    )
    pages = choice(
        _("kind of pages"),
        Pages.choices,
        10,
        blank=True,
        help_text=_("If empty, it is judged from the name, the sites' voltage and the group."),
    )

    class Meta:
        verbose_name = _("portal setting")
        verbose_name_plural = _("portal settings")

    def __str__(self) -> str:
        return str(self.customer)
