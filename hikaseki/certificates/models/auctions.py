from django.core.validators import MaxValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.choices import LOT_KINDS
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.core._journal import KeptHistory
from hikaseki.core._model_fields import YEAR_LIMITS, choice, optional_day, optional_decimal

WHOLE_YEAR = 0
AUCTIONED_KINDS = {kind: name for kind, name in LOT_KINDS.items() if kind != LotKind.J_CREDIT}


class AuctionResult(models.Model):
    """One product in one round of JEPX's auctions. A round with no result yet has no price."""

    year = models.PositiveSmallIntegerField(_("fiscal year"), validators=YEAR_LIMITS)
    round = models.PositiveSmallIntegerField(
        _("round"),
        validators=[MaxValueValidator(99)],
        help_text=_("0 if one auction served the whole year."),
    )
    kind = choice(_("product"), AUCTIONED_KINDS, 20)
    traded_on = optional_day(_("traded on"))
    traded_kwh = models.PositiveBigIntegerField(_("traded (kWh)"), null=True, blank=True)
    price = optional_decimal(_("contract price (yen/kWh)"))
    highest_price = optional_decimal(_("highest price (yen/kWh)"))
    lowest_price = optional_decimal(_("lowest price (yen/kWh)"))
    offered_kwh = models.PositiveBigIntegerField(_("offered (kWh)"), null=True, blank=True)
    bid_kwh = models.PositiveBigIntegerField(_("bid for (kWh)"), null=True, blank=True)
    history = KeptHistory()

    class Meta:
        verbose_name = _("auction result")
        verbose_name_plural = _("auction results")
        ordering = ["-year", "-round", "kind"]
        constraints = [
            models.UniqueConstraint(name="one_result_per_round", fields=["year", "round", "kind"])
        ]

    def __str__(self) -> str:
        return f"{self.round_name} {self.get_kind_display()}"

    @property
    def round_name(self) -> str:
        if self.round == WHOLE_YEAR:
            return _("Fiscal %(year)s, whole year") % {"year": self.year}
        return _("Fiscal %(year)s, round %(round)s") % {"year": self.year, "round": self.round}
