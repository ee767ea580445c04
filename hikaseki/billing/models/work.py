"""What billing remembers between runs, so that a run does only the work that is new."""

from django.db import models

from hikaseki.contracts.models import Customer, Plan


class BillingState(models.Model):
    """What the last run left for the next, in a single row."""

    # The plan-wide rates that runs use; see `billing.rules._stored_rates`.
    rates = models.JSONField(default=list)
    billed_through = models.DateField(null=True)

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(name="one_billing_state", condition=models.Q(id=1))]

    def __str__(self) -> str:
        return f"billed through {self.billed_through}"


class FeeReview(models.Model):
    """A note that a customer's certificate fee for a year must be worked out, from `due_on`."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="+", db_index=False)
    plan = models.ForeignKey(Plan, models.CASCADE, related_name="+", db_index=False)
    plan_year = models.PositiveSmallIntegerField()
    due_on = models.DateField(db_index=True)
    # The changes that may alter a fee that stands.
    cause_ids = models.JSONField(null=True)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                name="one_fee_review_per_day", fields=["customer", "plan", "plan_year", "due_on"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.customer_id} {self.plan_year}"
