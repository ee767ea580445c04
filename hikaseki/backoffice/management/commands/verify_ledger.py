from typing import Any

from django.utils.translation import gettext as _
from tqdm import tqdm

from hikaseki.backoffice.ledger.checks import verify_ledger
from hikaseki.core.commands import HikasekiCommand
from hikaseki.core.errors import Refusal


class _Bar(tqdm):
    # Its monitor is a thread, beside which the check would not fork.
    monitor_interval = 0

    def show(self, done: int, total: int) -> None:
        self.total = total
        self.update(done - self.n)


class Command(HikasekiCommand):
    help = "Recomputes and cross-checks charges, stock, settlements and documents."

    def handle(self, *args: Any, **options: Any) -> None:
        count = 0
        # `disable=None` shows the bar on a terminal only.
        quiet = None if options["verbosity"] else True
        with _Bar(
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}", disable=quiet, leave=False
        ) as bar:
            for finding in verify_ledger(bar.show):
                bar.clear()
                self.stdout.write("\n".join(finding.lines()))
                count += finding.count
        if count:
            raise Refusal(_("The ledger has %(count)s mismatches.") % {"count": count})
