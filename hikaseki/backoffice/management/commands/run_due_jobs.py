from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.api._webhooks.delivering import wait_for_deliveries
from hikaseki.backoffice.sweep.jobs import label_of
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.models import Hold
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.core import formats
from hikaseki.core.commands import HikasekiCommand, add_as_of
from hikaseki.core.errors import Refusal
from hikaseki.notices.queries._unwritten import unwritten_pdfs


class Command(HikasekiCommand):
    help = "Does all that is due and not done. Safe to run late, twice or at once."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_as_of(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        sweep = run_due_jobs(as_of=options["as_of"])
        wait_for_deliveries()
        if options["verbosity"]:
            for outcome in sweep.outcomes:
                if outcome.done:
                    self.stdout.write(f"{label_of(outcome.job)}: {formats.number(outcome.done)}")
            if not (sweep.done_count or sweep.failure_count):
                self.stdout.write(_("Nothing was due."))
            for correction in waiting_corrections():
                sentence = _("Not posted until it is approved: %(change)s (%(yen)s yen)")
                figures = {"change": correction, "yen": formats.sen(correction.net_sen)}
                self.stdout.write(sentence % figures)
            if held := Hold.objects.count():
                self.stdout.write(_("Held: %(count)s") % {"count": formats.number(held)})
        if waiting := unwritten_pdfs():
            self.stderr.write(waiting, self.style.WARNING)
        if sweep.failure_count:
            heading = _("These jobs failed. The others ran, and the next sweep tries again.")
            failures = [
                f"{label_of(outcome.job)}: {outcome.error}"
                for outcome in sweep.outcomes
                if outcome.error
            ]
            raise Refusal("\n".join([heading, *failures]))
