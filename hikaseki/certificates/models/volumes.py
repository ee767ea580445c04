from django.db import models

from hikaseki.billing.models import BillingRun
from hikaseki.contracts.models import Plan


class BilledVolume(models.Model):
    """A closed run's charges summed by plan and year, so that a position adds up no ledger."""

    run = models.ForeignKey(BillingRun, models.CASCADE, related_name="+", db_index=False)
    plan = models.ForeignKey(Plan, models.CASCADE, related_name="+", db_index=False)
    plan_year = models.PositiveSmallIntegerField()
    green_kwh = models.BigIntegerField()
    amount_sen = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(name="one_volume_per_run", fields=["run", "plan", "plan_year"])
        ]

    def __str__(self) -> str:
        return f"run {self.run_id}, plan {self.plan_id}, {self.plan_year}"
