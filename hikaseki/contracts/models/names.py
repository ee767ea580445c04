"""Changes of a customer's or a site's name, past and to come."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models.parties import Customer, Site
from hikaseki.core._journal import KeptHistory
from hikaseki.core.fields import MatchKeyField, SearchKeyField


class NameChange(models.Model):
    """A new name from a day. With a site it is the site's name, as that customer calls it."""

    customer = models.ForeignKey(Customer, models.CASCADE, null=True, related_name="name_changes")
    site = models.ForeignKey(Site, models.CASCADE, null=True, related_name="name_changes")
    effective_on = models.DateField(_("applies from"))
    new_name = models.CharField(_("new name"), max_length=200)
    # Empty until the change has been made.
    former_name = models.CharField(_("former name"), max_length=200, blank=True)
    former_name_key = MatchKeyField(source="former_name")
    search_key = SearchKeyField(source="former_name", default="", db_default="")
    history = KeptHistory(excluded_fields=["former_name_key", "search_key"])

    class Meta:
        verbose_name = _("change of name")
        verbose_name_plural = _("changes of name")
        default_permissions = ()
        indexes = [
            models.Index(
                name="name_change_to_come", fields=["effective_on"], condition=Q(former_name="")
            )
        ]

    def __str__(self) -> str:
        return f"{self.new_name} {self.effective_on}"
