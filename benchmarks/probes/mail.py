"""January's mail. It uses only released names, so that a release can run it too."""

import time
from datetime import date

from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.models import Delivery, MailStatus, NoticeKind, PostStatus
from hikaseki.notices.operations.issuing import issue_notices
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.notices.rules.blocks import key_values

JANUARY = date(2027, 1, 5)


def announce(customers: str) -> None:
    """Puts one public notice in the outbox for that many new customers."""
    plan = Plan.objects.get(code="ishizue")
    prices = key_values(
        ("2027年度の料金単価", "1 kWhにつき 1.5円（税込）"),
        ("対象の期間", "2027年4月1日から2028年3月31日まで"),
    )
    draft = Draft(
        kind=NoticeKind.PRICE_ANNOUNCEMENT,
        subject="benchmark",
        plan=plan,
        year=2027,
        title=f"2027年度 {plan.name} 料金単価のお知らせ",
        blocks=[prices],
        audience=Contract.objects.all(),
        is_public=True,
    )
    (notice,) = issue_notices(drafts=[draft], as_of=JANUARY)
    audience = Customer.objects.bulk_create(
        Customer(number=f"M{n}", name=f"見本 {n}", email=f"customer{n}@example.com")
        for n in range(int(customers))
    )
    Delivery.objects.bulk_create(
        Delivery(
            notice=notice,
            customer=customer,
            added_on=JANUARY,
            mail_status=MailStatus.NONE,
            post_status=PostStatus.NONE,
        )
        for customer in audience
    )


def send(count: str) -> tuple[float, float]:
    """Mails it to the first so many. Returns the seconds of wall time and of this process's CPU."""
    first = Delivery.objects.order_by("pk").values("pk")[: int(count)]
    Delivery.objects.filter(pk__in=first).update(mail_status=MailStatus.WAITING, attempts=0)
    wall, cpu = time.perf_counter(), time.process_time()
    if (sent := send_due_mail(as_of=JANUARY)) != int(count):
        raise SystemExit(f"Only {sent} of {count} mails went.")
    return time.perf_counter() - wall, time.process_time() - cpu
