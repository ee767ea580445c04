from django.core.management.commands import makemessages


class Command(makemessages.Command):
    """Writes catalogues that change only when a message does, and never guesses a translation."""

    msgmerge_options = ["-q", "--backup=none", "--update", "--no-fuzzy-matching", "--sort-output"]
    msguniq_options = ["--to-code=utf-8", "--sort-output"]

    def handle(self, *args: str, **options: object) -> None:
        super().handle(
            *args, **{**options, "no_location": True, "no_obsolete": True, "no_wrap": True}
        )
