from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.backoffice.operations.go_live import go_live
from hikaseki.contracts.models import Retailer
from hikaseki.core.commands import HikasekiCommand, date_argument
from hikaseki.core.errors import Refusal
from hikaseki.core.text import fold


def _day_or_none(text: str) -> date | None:
    return None if text == "none" else date_argument(text)


class Command(HikasekiCommand):
    help = "Sets the go-live date. What was read or due before it belongs to the old system."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("day", type=_day_or_none, metavar="DATE", help="or none, to clear it")
        parser.add_argument("--retailer", metavar="CODE", help="by default, every retailer")

    def handle(self, *, day: date | None, retailer: str | None, **options: Any) -> None:
        retailers = Retailer.objects.in_bulk(field_name="code")
        found = retailers.get(fold(retailer or ""))
        if retailer is not None and found is None:
            raise Refusal(
                _("There is no retailer “%(code)s”. Choose from: %(codes)s")
                % {"code": retailer, "codes": ", ".join(retailers)}
            )
        self.stdout.write("\n".join(go_live(day=day, retailer=found).sentences()))
