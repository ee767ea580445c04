from typing import Any

from django.utils.translation import gettext as _

from hikaseki.backoffice.ledger.checks import verify_ledger
from hikaseki.core.commands import HikasekiCommand
from hikaseki.core.errors import Refusal


class Command(HikasekiCommand):
    help = "Recomputes and cross-checks charges, stock, settlements and documents."

    def handle(self, *args: Any, **options: Any) -> None:
        count = 0
        for finding in verify_ledger():
            self.stdout.write("\n".join(finding.lines()))
            count += finding.count
        if count:
            raise Refusal(_("The ledger has %(count)s mismatches.") % {"count": count})
