from django.contrib.auth.models import Group
from django.db import models


class InstalledRole(models.Model):
    """What `setup` has already given a role's group, so that it never gives it a second time."""

    code = models.SlugField(unique=True)
    # Empty once staff have deleted the group.
    group = models.OneToOneField(Group, models.SET_NULL, null=True, related_name="+")
    given_permissions = models.JSONField(default=list)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.code
