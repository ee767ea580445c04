from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.certificates.models import ShortfallGround
from hikaseki.certificates.queries.shortfalls import LARGEST_ESTIMATE_KWH
from hikaseki.core import formats
from hikaseki.core.commands import HikasekiCommand, add_as_of, year_argument
from hikaseki.core.text import fold
from hikaseki.notices.operations.shortfall import notify_shortfall
from hikaseki.notices.queries._unwritten import unwritten_pdfs


def kwh_argument(text: str) -> int:
    digits = fold(text).replace(",", "")
    if not (digits.isdecimal() and 0 < int(digits) <= LARGEST_ESTIMATE_KWH):
        raise ArgumentTypeError(
            _("“%(text)s” is not a whole number of kWh above zero.") % {"text": text}
        )
    return int(digits)


class Command(HikasekiCommand):
    help = "Notifies contracts of a shortfall, which makes the retailer liable to settle it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("year", type=year_argument, metavar="YEAR")
        parser.add_argument("--ground", required=True, choices=ShortfallGround.values)
        parser.add_argument(
            "--contract",
            action="append",
            metavar="NUMBER",
            help="may be repeated; by default, all that are short in the latest allocation",
        )
        parser.add_argument(
            "--forecast", action="store_true", help="go by the forecast to the year's end"
        )
        parser.add_argument(
            "--kwh", type=kwh_argument, help="your own estimate for each contract named"
        )
        add_as_of(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        declared = notify_shortfall(
            year=options["year"],
            ground=options["ground"],
            as_of=options["as_of"],
            numbers=options["contract"] or (),
            from_forecast=options["forecast"],
            own_estimate_kwh=options["kwh"],
        )
        for declaration in declared:
            self.stdout.write(f"{declaration.contract}\t{formats.kwh(declaration.expected_kwh)}")
        self.stdout.write(
            _("%(count)s contracts were newly notified of a shortfall.") % {"count": len(declared)}
        )
        if waiting := unwritten_pdfs():
            self.stderr.write(waiting, self.style.WARNING)
