from hikaseki.billing.models import Charge
from hikaseki.billing.rules.inputs import FeeInputs, OptionInputs
from hikaseki.billing.rules.working import Step, fee_working, option_working, reversal_step


def working_of(charge: Charge) -> list[Step]:
    """Reads `charge.plan` for the clauses, so select it along with many charges."""
    plan = charge.plan
    if charge.kind == Charge.Kind.CERTIFICATE_FEE:
        steps = fee_working(
            FeeInputs.from_stored(charge.inputs), plan_year=charge.plan_year, clause=plan.fee_clause
        )
    else:
        steps = option_working(
            OptionInputs.from_stored(charge.inputs),
            read_on=charge.read_on,
            volume_clause=plan.volume_clause,
            amount_clause=plan.amount_clause,
        )
    return [*steps, reversal_step(charge.amount_sen)] if charge.is_reversal else steps
