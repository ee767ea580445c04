from multiprocessing import current_process
from typing import Any

from django.utils.translation import gettext_lazy as _

from hikaseki.backoffice.ledger._new_process import findings_from_new_process
from hikaseki.backoffice.ledger.checks import verify_ledger
from hikaseki.core.errors import Refusal
from hikaseki.core.jobs import Outcome, job
from hikaseki.core.progress import Progress


@job(_("Ledger check"))
def check_ledger(*, user: Any, progress: Progress) -> Outcome:
    # A Celery worker's process is a daemon, which may not fork.
    check = findings_from_new_process if current_process().daemon else verify_ledger
    findings = list(check(progress))
    report = "\n".join(line for finding in findings for line in finding.lines())
    if any(finding.count for finding in findings):
        raise Refusal(report)
    return Outcome(report)
