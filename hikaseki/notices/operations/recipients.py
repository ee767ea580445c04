"""Who gets a notice and by which means. These run inside the transaction that issues it."""

from collections.abc import Sequence
from datetime import date

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import Case, Exists, OuterRef, QuerySet, Value, When

from hikaseki.contracts.models import Contract, Customer
from hikaseki.notices.models import Delivery, MailStatus, Notice, PostStatus


def add_recipients(*, notices: Sequence[Notice], as_of: date) -> None:
    Delivery.objects.bulk_create(
        Delivery(
            notice=notice,
            customer=customer,
            added_on=as_of,
            mail_status=MailStatus.WAITING if customer.email else MailStatus.NONE,
            post_status=PostStatus.NONE
            if customer.email and not notice.in_writing
            else PostStatus.WAITING,
        )
        for notice in notices
        if (customer := notice.customer)
    )


def add_audience(*, notice: Notice, contracts: QuerySet[Contract], as_of: date) -> None:
    """Delivers a shared notice to customers who lack it, in one statement for a million."""
    with_address = PostStatus.WAITING if notice.in_writing else PostStatus.NONE
    lacking = (
        Customer.objects.filter(
            ~Exists(Delivery.objects.filter(notice=notice, customer=OuterRef("pk"))),
            pk__in=contracts.values("customer_id"),
        )
        .annotate(
            of_notice=Value(notice.pk),
            since=Value(as_of),
            by_mail=_if_no_address(MailStatus.NONE, otherwise=MailStatus.WAITING),
            by_post=_if_no_address(PostStatus.WAITING, otherwise=with_address),
        )
        .order_by("pk")
        .values_list("pk", "of_notice", "since", "by_mail", "by_post")
    )
    try:
        select, parameters = lacking.query.sql_with_params()
    except EmptyResultSet:
        return
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {Delivery._meta.db_table}"
            f" (customer_id, notice_id, added_on, mail_status, post_status) {select}",
            parameters,
        )


def _if_no_address(status: MailStatus | PostStatus, *, otherwise: MailStatus | PostStatus) -> Case:
    return Case(When(email="", then=Value(status.value)), default=Value(otherwise.value))


def stop_sending(*, notice_ids: Sequence[int]) -> None:
    """Stops the waiting mail and post of replaced versions, which stay in the portal."""
    deliveries = Delivery.objects.filter(notice_id__in=notice_ids)
    deliveries.filter(mail_status=MailStatus.WAITING).update(mail_status=MailStatus.REPLACED)
    deliveries.filter(post_status=PostStatus.WAITING).update(post_status=PostStatus.REPLACED)
