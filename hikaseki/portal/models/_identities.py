from django.conf import settings
from django.db import models


class StaffIdentity(models.Model):
    """Who a staff user is at the company's OpenID Connect provider.

    allauth's own table would not do: it has no issuer, and exists only while one is set.
    """

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="+"
    )
    issuer = models.TextField()
    subject = models.CharField(max_length=255)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="one_user_per_identity", fields=["issuer", "subject"])
        ]

    def __str__(self) -> str:
        return self.subject
