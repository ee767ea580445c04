"""What a correction replaced, by how much, and why."""

from dataclasses import dataclass

from django.db.models import Exists, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Abs, Greatest
from django.utils.translation import gettext as _

from hikaseki.billing.models import Charge
from hikaseki.core.models import Change

_READINGS = ("usage", "billing.reading", "billing.readingacceptance")
_RATES = (
    *("prices", "loss-rates", "trading-fees", "billing.lossrate", "billing.tradingfee"),
    *("billing.taxrate", "contracts.planprice", "contracts.certificatefee"),
    *("contracts.plan", "contracts.pricingchange"),
)
_SITES = ("site-changes", "contracts.site", "contracts.meteringchange")


@dataclass(frozen=True)
class ExplainedCorrection:
    """The charges that one correction took back, and those that it put in their place."""

    replaced: list[Charge]
    replacements: list[Charge]
    causes: list[Change]
    # One of its own lines, which has its run.
    line: Charge

    @property
    def difference_sen(self) -> int:
        return self._difference("amount_sen")

    @property
    def difference_kwh(self) -> int:
        return self._difference("green_kwh")

    @property
    def causes_for_customers(self) -> list[str]:
        """The kind of each change, without its author, its reason or the name of its file."""
        return list(dict.fromkeys(_for_customers(change) for change in self.causes))

    def _difference(self, figure: str) -> int:
        now, before = (
            sum(getattr(charge, figure) for charge in charges)
            for charges in (self.replacements, self.replaced)
        )
        return int(now - before)


def corrections_of(charge: Charge, *, among: QuerySet[Charge]) -> list[ExplainedCorrection]:
    """The correction that posted a line, and the later one that reversed it, where they exist."""
    own = among.filter(contract=charge.contract_id).select_related("run").defer("inputs")
    lines = {line.pk: line for line in own.order_by("pk") if line.kind == charge.kind}
    if charge.pk not in lines:
        return []
    reversals = [line for line in lines.values() if line.is_reversal]
    found = (
        _correction_with(line, lines)
        for line in (charge, *(each for each in reversals if each.previous_id == charge.pk))
    )
    return [correction for correction in found if correction.replaced]


def standing_lines(charges: QuerySet[Charge]) -> QuerySet[Charge]:
    """Each period's last line, so that none shows twice. A reversal there is a cancellation."""
    successors = charges.filter(previous=OuterRef("pk"))
    before = Abs("previous__amount_sen")
    return charges.filter(~Exists(successors)).annotate(
        before_sen=before,
        difference_sen=Greatest("amount_sen", Value(0)) - before,
        raises=Q(amount_sen__gt=before),
    )


def _correction_with(line: Charge, lines: dict[int, Charge]) -> ExplainedCorrection:
    # When a period's days change, its lines belong to different chains, and overlap instead.
    group = [line]
    of_run = [each for each in lines.values() if each.run_id == line.run_id]
    for member in group:
        group += [
            each
            for each in of_run
            if each.is_reversal != member.is_reversal
            and each.first_day <= member.last_day
            and member.first_day <= each.last_day
            and each not in group
        ]
    replacements = sorted((each for each in group if not each.is_reversal), key=lambda c: c.pk)
    reversal_ids = {each.pk for each in group if each.is_reversal}
    reversal_ids |= {each.previous_id for each in replacements if each.previous_id in lines}
    replaced_ids = sorted(lines[pk].previous_id or 0 for pk in reversal_ids)
    cause_ids = {pk for each in group for pk in each.cause_ids or ()}
    causes = Change.objects.filter(pk__in=cause_ids).select_related("made_by", "undoes")
    return ExplainedCorrection(
        [lines[pk] for pk in replaced_ids if pk in lines],
        replacements,
        list(causes.order_by("pk")),
        line,
    )


def _for_customers(change: Change) -> str:
    original = change.undoes or change
    subject = original.import_kind or original.record_type
    if subject in _READINGS:
        return _("The meter reading was corrected.")
    if subject in _RATES:
        return _("A price or rate was corrected.")
    if subject in _SITES:
        return _("The site's metering details were changed or corrected.")
    return _("The contract's period or terms were changed or corrected.")
