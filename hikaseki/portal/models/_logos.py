from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Retailer


class Logo(models.Model):
    """A retailer's mark on the portal's pages. It is small, so the database holds it."""

    retailer = models.OneToOneField(
        Retailer, models.CASCADE, related_name="logo", verbose_name=_("retailer")
    )
    image = models.BinaryField()
    content_type = models.CharField(max_length=20, editable=False)
    sha256 = models.CharField(max_length=64, editable=False)

    class Meta:
        verbose_name = _("logo")
        verbose_name_plural = _("logos")

    def __str__(self) -> str:
        return str(self.retailer)
