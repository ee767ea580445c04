from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.certificates.operations.settlements import decide_not_to_notify
from hikaseki.core.commands import HikasekiCommand, add_as_of, year_argument


class Command(HikasekiCommand):
    help = "Records the decision to send no shortfall notice, so that the calendar stops asking."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("year", type=year_argument, metavar="YEAR")
        parser.add_argument("--reason", required=True)
        parser.add_argument(
            "--contract",
            action="append",
            metavar="NUMBER",
            help="may be repeated; by default, all that are short and still undecided",
        )
        add_as_of(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        count = decide_not_to_notify(
            year=options["year"],
            reason=options["reason"],
            as_of=options["as_of"],
            numbers=options["contract"] or (),
        )
        self.stdout.write(
            _("The decision not to notify was recorded for %(count)s contracts.") % {"count": count}
        )
