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
        return _names_given_to(self)

    @cached_property
    def scope(self) -> Scope:
        return _scope_given_to(self)


def _names_given_to(record: Any) -> str:
    holders = [f"{each} ({Holder._meta.verbose_name})" for each in record.holders.all()]
    return ", ".join([*map(str, record.retailers.all()), *holders]) or "-"


def _scope_given_to(record: models.Model) -> Scope:
    """Of a limit, or of any other record that has `retailers` and `holders`."""
    given, narrower = {}, StaffLimit.objects.all()
    for name, key in (("retailers", "retailer"), ("holders", "holder")):
        own = getattr(type(record), name).through.objects.filter(
            **{str(record._meta.model_name): record}
        )
        given[name] = frozenset(own.values_list(key, flat=True))
        beyond = getattr(StaffLimit, name).through.objects.exclude(**{f"{key}__in": given[name]})
        narrower = narrower.exclude(pk__in=beyond.values("stafflimit"))
    return Scope(given["retailers"], given["holders"], narrower.values("pk"))
