from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.backoffice._progress import shown_progress
from hikaseki.backoffice.operations.encryption import _give_up_key, encrypt_data
from hikaseki.core import formats
from hikaseki.core._encryption.keys import keyring
from hikaseki.core.commands import HikasekiCommand
from hikaseki.core.errors import Refusal


class Command(HikasekiCommand):
    help = "Brings bank accounts and secrets under the current encryption key. Safe to repeat."
    _needs_keys = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--decrypt",
            action="store_true",
            help="store them in the clear, reading with HIKASEKI_OLD_ENCRYPTION_KEY",
        )
        parser.add_argument(
            "--lost-key",
            metavar="FINGERPRINT",
            help="first erase, for good, all that only this key could open",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if lost := options["lost_key"]:
            if not keyring().current:
                raise Refusal(_("First set HIKASEKI_ENCRYPTION_KEY to a new key."))
            said = _("Rows and files erased with the key %(key)s: %(count)s")
            self.stdout.write(said % {"key": lost, "count": formats.number(_give_up_key(lost))})
        with shown_progress(_("Rewriting bank accounts and secrets")) as advance:
            count = encrypt_data(decrypt=options["decrypt"], progress=advance)
        ring = keyring()
        if ring.current:
            said = _("All is encrypted with the key %(key)s. Rows and files rewritten: %(count)s")
        else:
            said = _("Nothing is encrypted. Rows and files rewritten: %(count)s")
        self.stdout.write(said % {"key": ring.current, "count": formats.number(count)})
        if set(ring.ciphers) - {ring.current}:
            self.stdout.write(
                _("Unset HIKASEKI_OLD_ENCRYPTION_KEY, but keep that key for earlier backups.")
            )
