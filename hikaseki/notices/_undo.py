"""Taking back edits of letterheads, disclosures and factors, and what notices keep in place."""

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from hikaseki.billing.models import Payment
from hikaseki.core._undoing import MOST_PROBLEMS, RecordUndo, TableUndo
from hikaseki.notices import models
from hikaseki.notices.models import Notice, NoticeKind


class LetterheadUndo(RecordUndo):
    model = models.Letterhead


class DisclosureUndo(RecordUndo):
    model = models.Disclosure


class PowerMixUndo(RecordUndo):
    model = models.PowerMixShare


class PlannedShareUndo(RecordUndo):
    model = models.PlannedCertificateShare


class EmissionFactorUndo(RecordUndo):
    model = models.EmissionFactor


class PlanMenuUndo(RecordUndo):
    model = models.PlanMenu


class CertifiedPayments(TableUndo):
    """A payment stays once it has released its balance certificate."""

    model = Payment
    sent_out = (Notice, models.Delivery)

    def prepare(self) -> None:
        certificates = Notice.objects.filter(
            kind=NoticeKind.BALANCE_CERTIFICATE,
            customer=OuterRef("customer"),
            year=OuterRef("plan_year"),
            version=1,
            issued_on__gte=OuterRef("paid_on"),
        )
        written = Payment.history.filter(change=self.change, history_type="+").values("id")
        for payment in Payment.objects.filter(Exists(certificates), pk__in=written)[:MOST_PROBLEMS]:
            self.refuse(payment, _("The balance certificate has been issued on this payment."))
