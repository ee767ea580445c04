"""What issued notices keep from being undone."""

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from hikaseki.billing.models import Payment
from hikaseki.core._undoing import MOST_PROBLEMS, TableUndo
from hikaseki.notices.models import Notice, NoticeKind


class CertifiedPayments(TableUndo):
    """A payment stays once it has released its balance certificate."""

    model = Payment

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
