from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.billing.operations.runs import preview_billing, run_billing
from hikaseki.billing.queries.results import RunResult, Totals
from hikaseki.core import formats
from hikaseki.core.commands import HikasekiCommand, month_argument

_HOLDS_SHOWN = 10


class Command(HikasekiCommand):
    help = "Charges every reading read by the month's end and not yet charged; posts corrections."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("month", type=month_argument, metavar="YYYY-MM")
        parser.add_argument("--dry-run", action="store_true", help="calculate, but save nothing")
        parser.add_argument(
            "--recheck",
            action="store_true",
            help="also compare all earlier charges with what is due",
        )
        parser.add_argument(
            "--accept-unusual",
            action="store_true",
            help="also accept and charge the readings held as implausible",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        operation = preview_billing if options["dry_run"] else run_billing
        result = operation(
            month=options["month"],
            recheck=options["recheck"],
            accept_unusual=options["accept_unusual"],
        )
        self.stdout.write(f"{result.month}: {_summary(result.totals)}")
        for plan, totals in result.by_plan.items():
            self.stdout.write(f"  {plan}: {_summary(totals)}")
        self._report_holds(result)
        if options["dry_run"]:
            self.stdout.write(_("This was a preview. Nothing was saved."))
        for run in result.runs:
            self.stdout.write(_("Hand-off file: export_data handoff --run %(id)s") % {"id": run.pk})

    def _report_holds(self, result: RunResult) -> None:
        self.stdout.write(_("Held: %(count)s") % {"count": formats.number(result.hold_count)})
        for hold in result.holds[:_HOLDS_SHOWN]:
            self.stdout.write(f"  {hold}: {hold.message}")
        if result.hold_count > _HOLDS_SHOWN:
            self.stdout.write("  " + _("For the rest: export_data holds"))


def _summary(totals: Totals) -> str:
    return _("%(charges)s charges, %(reversals)s reversals, %(kwh)s, %(yen)s yen") % {
        "charges": formats.number(totals.charge_count),
        "reversals": formats.number(totals.reversal_count),
        "kwh": formats.kwh(totals.green_kwh),
        "yen": formats.sen(totals.amount_sen),
    }
