"""Checks that no shortfall was declared or settled without its customer being told."""

from collections.abc import Iterator

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Settlement, ShortfallDeclaration
from hikaseki.notices.models import Notice, NoticeKind


def shortfall_notice_mismatches() -> Iterator[str]:
    for kind, records in (
        (NoticeKind.SHORTFALL, ShortfallDeclaration.objects),
        (NoticeKind.SETTLEMENT, Settlement.objects),
    ):
        told = Notice.objects.filter(
            kind=kind, customer=OuterRef("contract__customer"), year=OuterRef("year")
        )
        for record in records.filter(~Exists(told)).select_related("contract").iterator():
            yield _("%(record)s: the %(notice)s is missing.") % {
                "record": record,
                "notice": kind.label,
            }
