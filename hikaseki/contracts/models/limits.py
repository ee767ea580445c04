from functools import cached_property
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from hikaseki.contracts.models.parties import Holder, Retailer
from hikaseki.core._scoping import Scope


class StaffLimit(models.Model):
    """Keeps a user to some retailers and holders. This row is the limit, even if it names none."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="staff_limit"
    )
    retailers: "models.ManyToManyField[Retailer, Any]" = models.ManyToManyField(
        Retailer, related_name="+"
    )
    holders: "models.ManyToManyField[Holder, Any]" = models.ManyToManyField(
        Holder, related_name="+"
    )
    # The user has seen nothing outside the limit from this moment on.
    since = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.user)

    @property
    def names(self) -> str:
        holders = [f"{each} ({Holder._meta.verbose_name})" for each in self.holders.all()]
        return ", ".join([*map(str, self.retailers.all()), *holders]) or "-"

    @cached_property
    def scope(self) -> Scope:
        given, narrower = {}, StaffLimit.objects.all()
        for name, key in (("retailers", "retailer"), ("holders", "holder")):
            links = getattr(StaffLimit, name).through.objects
            given[name] = frozenset(links.filter(stafflimit=self).values_list(key, flat=True))
            beyond = links.exclude(**{f"{key}__in": given[name]})
            narrower = narrower.exclude(pk__in=beyond.values("stafflimit"))
        return Scope(given["retailers"], given["holders"], narrower.values("pk"))
