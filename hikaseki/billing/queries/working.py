from hikaseki.billing.models import Charge
from hikaseki.billing.rules.inputs import FeeInputs, OptionInputs
from hikaseki.billing.rules.working import Step, fee_working, option_working, reversal_step

CITED_CLAUSES = ("volume_clause", "amount_clause", "fee_clause")
_MIGRATED = Step(
    "移行済み",
    ["旧システムで請求済みのため、ここでは請求しません。環境価値電力量は年度の割当に含めます。"],
)


def working_of(charge: Charge) -> list[Step]:
    """How a charge was worked out, with the figures and clauses of the time when it was posted."""
    if charge.is_migrated:
        return [_MIGRATED]
    cited = _cited_clauses(charge.previous if charge.is_reversal and charge.previous else charge)
    if charge.kind == Charge.Kind.CERTIFICATE_FEE:
        inputs = FeeInputs.from_stored(charge.inputs)
        steps = fee_working(inputs, plan_year=charge.plan_year, clause=cited["fee_clause"])
    else:
        steps = option_working(
            OptionInputs.from_stored(charge.inputs),
            read_on=charge.read_on,
            volume_clause=cited["volume_clause"],
            amount_clause=cited["amount_clause"],
            is_final=charge.read_on == charge.last_day,
        )
    return [*steps, reversal_step(charge.amount_sen)] if charge.is_reversal else steps


def _cited_clauses(charge: Charge) -> dict[str, str]:
    """Those that its run kept or, for a run that kept none, those in the plan's history."""
    if kept := charge.run.clauses.get(str(charge.plan_id)):
        return kept
    versions = charge.plan.history.order_by("history_date", "history_id").values(*CITED_CLAUSES)
    then = versions.filter(history_date__lte=charge.run.started_at).last() or versions.first()
    return then or {name: getattr(charge.plan, name) for name in CITED_CLAUSES}
