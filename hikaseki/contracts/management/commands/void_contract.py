from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.contracts.models import Contract
from hikaseki.contracts.operations.voiding import reinstate_contract, void_contract
from hikaseki.core._four_eyes import shell_decides, with_proviso
from hikaseki.core._journal import changing
from hikaseki.core.commands import HikasekiCommand, add_as_of
from hikaseki.core.errors import Refusal
from hikaseki.core.text import fold


class Command(HikasekiCommand):
    help = "Voids a contract that was entered in error. The next run reverses its charges."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("number", metavar="NUMBER", help="the contract's")
        parser.add_argument("--reason", required=True, metavar="TEXT", help="kept in its history")
        parser.add_argument("--undo", action="store_true", help="take a voiding back instead")
        add_as_of(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        named = {"number": fold(options["number"])}
        contract = Contract.objects.filter(**named).first()
        if contract is None:
            raise Refusal(_("No contract has the number “%(number)s”.") % named)
        step = {"contract": contract, "reason": options["reason"], "as_of": options["as_of"]}
        with changing(is_decided=shell_decides()):
            if options["undo"]:
                reinstate_contract(**step)
                done = with_proviso(
                    _("Contract %(number)s is in force again. The next billing run charges it.")
                )
            elif void_contract(**step):
                done = with_proviso(
                    _("Contract %(number)s is voided. The next billing run reverses its charges.")
                )
            else:
                done = _("Contract %(number)s was already voided. Nothing has changed.")
        self.stdout.write(done % named)
