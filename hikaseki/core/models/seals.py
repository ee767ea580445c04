from django.db import models


class Seal(models.Model):
    """A digest of a row as it was issued, by which the ledger check notices an edit in SQL."""

    # The name of a `core._seals.Sealed`.
    kind = models.CharField(max_length=30)
    row_id = models.BigIntegerField()
    digest = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(name="one_seal_per_row", fields=["kind", "row_id"])]

    def __str__(self) -> str:
        return f"{self.kind} {self.row_id}"
