from typing import Any

from django.db import migrations
from django.db.models import Q

from hikaseki.core._seals import Sealed
from hikaseki.core.bulk import chunked

CONFIRMED = Q(allocation__confirmed_on__isnull=False)
SEALED: list[tuple[str, str, Q, tuple[str, ...]]] = [
    ("run", "billing.BillingRun", Q(is_open=False), ("handed_over_at",)),
    ("hand-over", "billing.BillingRun", Q(handed_over_at__isnull=False), ()),
    (
        "charge",
        "billing.Charge",
        Q(Q(kind="fee") | Q(cause_ids__isnull=False), run__is_open=False),
        (),
    ),
    (
        "allocation",
        "certificates.Allocation",
        Q(confirmed_on__isnull=False),
        ("status", "was_found_out_of_date"),
    ),
    ("allocation group", "certificates.AllocationGroup", CONFIRMED, ()),
    ("allocated lot", "certificates.AllocatedLot", CONFIRMED, ()),
    ("plan's use", "certificates.PlanCertificateUse", CONFIRMED, ()),
    ("split coverage", "certificates.Coverage", CONFIRMED & Q(split__isnull=False), ()),
    ("declaration", "certificates.ShortfallDeclaration", Q(), ()),
    ("closure", "certificates.ShortfallClosure", Q(), ()),
    ("decision not to notify", "certificates.DecisionNotToNotify", Q(), ()),
    ("settlement", "certificates.Settlement", Q(), ()),
    ("notice", "notices.Notice", Q(), ("file", "sha256")),
    ("attachment", "notices.Attachment", Q(), ()),
]


def seal_rows(apps: Any, schema_editor: Any) -> None:
    seal = apps.get_model("core", "Seal")
    for kind, label, scope, leaves_out in SEALED:
        digests = Sealed(kind, apps.get_model(label), scope, leaves_out).digests()
        for chunk in chunked(digests, 2000):
            seal.objects.bulk_create(seal(kind=kind, row_id=pk, digest=sum_) for pk, sum_ in chunk)


def remove_seals(apps: Any, schema_editor: Any) -> None:
    apps.get_model("core", "Seal").objects.all().delete()


class Migration(migrations.Migration):
    dependencies = [
        ("backoffice", "0002_customer_notes"),
        ("billing", "0008_large_corrections"),
        ("certificates", "0006_facility_search_key"),
        ("core", "0005_seals"),
        ("notices", "0010_numbers_found_by_part"),
    ]

    operations = [migrations.RunPython(seal_rows, remove_seals)]
