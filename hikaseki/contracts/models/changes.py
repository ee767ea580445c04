from datetime import date

from django.db import models

from hikaseki.contracts.models.parties import Site
from hikaseki.core._journal import change_key

_NEVER = date(9999, 12, 30)


class SiteChange(models.Model):
    """A note to billing: something that a site's charges depend on is new from `since`.

    Whoever changes a contract, its terms, its site or a reading adds one in the same transaction.
    A run visits only the sites noted here and deletes the notes, so it never rereads history.
    Plan-wide rates need no note, because each run compares them with those of the last.
    """

    # No constraint: notes come by the million, and one for a deleted site is harmless.
    site = models.ForeignKey(Site, models.DO_NOTHING, db_constraint=False, related_name="+")
    since = models.DateField()
    # The last day of the reading that it is about, if it is about one that was there before.
    until = models.DateField(null=True)
    # A new reading waits for the run that reaches its day read; all else is due at once.
    # `operations.changes` names the days that stand for a correction's progress.
    due_on = models.DateField(default=date.min)
    change = change_key(db_index=False)
    # What the change would correct at this site, while that is kept back.
    periods = models.PositiveIntegerField(null=True)
    gross_sen = models.BigIntegerField(null=True)
    net_sen = models.BigIntegerField(null=True)

    class Meta:
        default_permissions = ()
        # Indexing every note's day would double the time to write a month's.
        indexes = [
            models.Index(
                name="notes_kept_back", fields=["due_on"], condition=models.Q(due_on__gte=_NEVER)
            )
        ]

    def __str__(self) -> str:
        return f"{self.site_id} since {self.since}"
