from django.conf import settings
from django.db import models


class Reminder(models.Model):
    """That a member of staff has been told of a deadline at one stage of its approach."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False
    )
    obligation_key = models.CharField(max_length=200)
    due_on = models.DateField()
    stage = models.CharField(max_length=10)
    sent_on = models.DateField()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                name="one_reminder_per_stage", fields=["obligation_key", "due_on", "stage", "user"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.obligation_key} {self.stage}"


class DigestTurn(models.Model):
    """The day for which a user's digest was last worked out, so that it is done once a day."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="+"
    )
    day = models.DateField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.user_id} {self.day}"
