from pathlib import Path

from django.core.management.commands import makemessages


class Command(makemessages.Command):
    """Writes catalogues that change only when a message does, and never guesses a translation."""

    msgmerge_options = ["-q", "--backup=none", "--update", "--no-fuzzy-matching", "--sort-output"]
    msguniq_options = ["--to-code=utf-8", "--sort-output"]

    def handle(self, *args: str, **options: object) -> None:
        super().handle(
            *args, **{**options, "no_location": True, "no_obsolete": True, "no_wrap": True}
        )

    def write_po_file(self, potfile: str, locale: str) -> None:
        # Merging would copy these into the catalogue, and the date differs each time.
        template = Path(potfile)
        volatile = ('"POT-Creation-Date:', '"Report-Msgid-Bugs-To:')
        lines = template.read_text(encoding="utf-8").splitlines(keepends=True)
        kept = "".join(line for line in lines if not line.startswith(volatile))
        template.write_text(kept, encoding="utf-8")
        super().write_po_file(potfile, locale)
