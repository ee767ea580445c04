from argparse import ArgumentParser, ArgumentTypeError
from contextlib import nullcontext
from io import StringIO
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.test.utils import override_settings
from django.utils.translation import gettext as _

from hikaseki.backoffice._progress import shown_progress
from hikaseki.backoffice.demo import server, sign_ins
from hikaseki.backoffice.demo.operations import fill_demo, holds_demo, resume_demo
from hikaseki.core import clock
from hikaseki.core.commands import HikasekiCommand

HIGHEST_PORT = 65535


def port_argument(text: str) -> int:
    if not (text.isdecimal() and int(text) <= HIGHEST_PORT):
        raise ArgumentTypeError(_("“%(text)s” is not a port like 8000.") % {"text": text})
    return int(text)


class Command(HikasekiCommand):
    help = "Fills an empty installation with an invented retailer's years, and serves it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--port", type=port_argument, default=8000, help="any free one is used if it is taken"
        )
        parser.add_argument("--no-serve", action="store_true", help="fill it, and stop there")

    def handle(self, *args: Any, **options: Any) -> None:
        is_filled = holds_demo()
        # The port comes first, because mail and documents carry the address.
        listening = nullcontext() if options["no_serve"] else server.listen(port=options["port"])
        with listening as listener:
            port = listener.server_port if listener else options["port"]
            with override_settings(**server.local_settings(port=port)):
                self.prepare(is_filled=is_filled)
                if options["port"] not in (port, server.ANY_FREE_PORT):
                    self.say(_("Port %(port)d is taken, so the demo uses another.") % options)
                self.say_how_to_sign_in()
                if listener:
                    self.say(_("Press Ctrl+C to stop."))
                    server.serve(listener)

    def prepare(self, *, is_filled: bool) -> None:
        if not is_filled:
            self.say(_("Working through an invented retailer's years. This takes a moment."))
        call_command("setup", stdout=StringIO())
        if is_filled:
            resume_demo(today=clock.today())
        else:
            with shown_progress(_("Working through the demo's days")) as advance:
                fill_demo(today=clock.today(), progress=advance)

    def say_how_to_sign_in(self) -> None:
        address = settings.HIKASEKI_BASE_URL
        self.say("\n" + _("The demo is ready: %(address)s") % {"address": f"{address}/"})
        for title, path, sign_in in (
            (_("Staff site"), "/admin/", sign_ins.STAFF),
            (_("Customers' portal"), "/portal/", sign_ins.CUSTOMER),
        ):
            self.say(f"\n{title}  {address}{path}")
            self.say("  " + _("Sign-in: %(login)s") % {"login": sign_in.login})
            self.say("  " + _("Password: %(password)s") % {"password": sign_in.password})
        self.say("\n" + _("Mail is written to %(folder)s") % {"folder": settings.EMAIL_FILE_PATH})

    def say(self, text: str) -> None:
        self.stdout.write(text)
        # A pipe would otherwise hold the address back until the server stops.
        self.stdout.flush()
