"""Issued notices, as customers and the public may see them."""

from django.db.models import Exists, OuterRef, QuerySet

from hikaseki.contracts.models import Plan
from hikaseki.notices.models import Attachment, Delivery, Notice, NoticeKind


def deliveries_to(*, customer_id: int) -> QuerySet[Delivery]:
    """A customer's notices, newest first, each marked `is_replaced` or not."""
    return (
        Delivery.objects.filter(customer_id=customer_id)
        .exclude(notice__sha256="")
        .select_related("notice__plan")
        .defer("notice__content")
        .annotate(is_replaced=Exists(Notice.objects.filter(replaces=OuterRef("notice_id"))))
        .order_by("-notice_id")
    )


def public_notices() -> QuerySet[Notice]:
    return Notice.objects.filed().current().filter(customer=None, is_public=True).order_by("-pk")


def notice_with_token(*, token: str) -> Notice | None:
    return Notice.objects.filed().select_related("plan__retailer").filter(token=token).first()


def attachment_of(*, notice: Notice) -> Attachment | None:
    return notice.attachments.order_by("pk").last()


def lacking_exchange_certificate() -> QuerySet[Notice]:
    """Current balance certificates to which JEPX's own paper is not attached yet."""
    return Notice.objects.current().filter(
        ~Exists(Attachment.objects.filter(notice=OuterRef("pk"))),
        plan__in=list(Plan.objects.filter(owes_balance_certificate=True)),
        kind=NoticeKind.BALANCE_CERTIFICATE,
    )
