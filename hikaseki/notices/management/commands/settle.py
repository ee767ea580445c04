from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.core.commands import HikasekiCommand, add_as_of, year_argument
from hikaseki.notices.operations.shortfall import settle
from hikaseki.notices.queries._unregistered import without_invoice_number
from hikaseki.notices.queries._unwritten import unwritten_pdfs


class Command(HikasekiCommand):
    help = "Computes what is owed for notified shortfalls, and tells the customers."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("year", type=year_argument, metavar="YEAR")
        add_as_of(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        due = settle(year=options["year"], as_of=options["as_of"])
        for held in due.held:
            self.stderr.write(f"{held.contract}: {held.reason}", self.style.WARNING)
        for retailer in without_invoice_number(due.new):
            warning = _(
                "The letterhead of %(name)s has no invoice registration number, so these notices "
                "are not qualified return invoices. Enter it before settling again."
            )
            self.stderr.write(warning % {"name": retailer.name}, self.style.WARNING)
        self.stdout.write(due.summary)
        if waiting := unwritten_pdfs():
            self.stderr.write(waiting, self.style.WARNING)
