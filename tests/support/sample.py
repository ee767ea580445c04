"""The sample book, and files in and out, through the real operations."""

import csv
import io
import tempfile
from pathlib import Path

from django.core.management import call_command

from hikaseki.core.imports.operations import import_path
from hikaseki.core.periods import Month

SAMPLE = Path(__file__).parents[1] / "sample"
BEFORE_BILLING = ("loss-rates", "trading-fees", "prices", "contracts", "usage", "lots")
AFTER_BILLING = ("payments", "accounts", "requests")


def import_sample(*kinds):
    for kind in kinds:
        import_path(kind=kind, path=SAMPLE / f"{kind}.csv")


def load_sample(*, without=()):
    """Needs the `plans` fixture. `without` names kinds to leave out."""
    import_sample(*(kind for kind in BEFORE_BILLING if kind not in without))
    for months in range(13):
        call_command("bill", str(Month(2025, 4) + months), stdout=io.StringIO())
    import_sample(*(kind for kind in AFTER_BILLING if kind not in without))


def import_text(kind, content, **options):
    """`content` is text or bytes. Returns the import's record, or raises with every problem."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{kind}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_path(kind=kind, path=path, **options)


def exported(kind, **options):
    """What `export_data` prints, as a dict for each row."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    output = io.StringIO()
    call_command("export_data", kind, *flags, stdout=output)
    return list(csv.DictReader(io.StringIO(output.getvalue())))


def expected(name):
    with (SAMPLE / "expected" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
