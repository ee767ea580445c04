from datetime import date

from hikaseki.contracts.models import Application
from hikaseki.contracts.rules.timing import StartRule, start_of_option


def quote_start(*, application: Application, accepted_on: date) -> date:
    """The option's first day under the plan's rule, were it accepted on that day."""
    plan = application.plan
    return start_of_option(
        rule=StartRule(plan.start_rule),
        applied_on=application.applied_on,
        accepted_on=accepted_on,
        metering_day=application.site.metering_days,
        wished_on=application.wished_on,
        main_starts_on=application.main_starts_on,
        deferred_if_applied_by=plan.deferred_if_applied_by,
    )
