"""One row of everything that a URL can name, on 20 August 2026."""

import io
import re
from urllib.parse import urlencode

import pytest
from django.apps import apps
from django.contrib.auth.models import User
from django.core import mail
from django.utils import timezone

from hikaseki.api._webhooks.subscribing import save_webhook
from hikaseki.backoffice.models import Sweep
from hikaseki.billing.models import MigratedCorrection, Payment
from hikaseki.billing.operations.acceptances import accept_readings
from hikaseki.billing.operations.readings import withdraw_reading
from hikaseki.certificates.models import AuctionResult
from hikaseki.certificates.operations.allocation import draft_allocation
from hikaseki.contracts.models import Amendment, Contract, Plan, PricingChange, Suspension
from hikaseki.contracts.models.plans import PRICING_RULES
from hikaseki.contracts.operations.metering_changes import change_site_from
from hikaseki.core._mail.queue import send_queued_mail
from hikaseki.core.errors import Refusal
from hikaseki.core.models import FeedEvent, Job
from hikaseki.notices.models import Disclosure, Letterhead, NoticeKind
from hikaseki.notices.operations.attachments import attach_exchange_certificate
from hikaseki.notices.operations.printing import make_print_batch
from hikaseki.portal.models import CustomerGroup, Logo
from hikaseki.portal.operations.invitations import invite
from tests.support import life, shortfall
from tests.support.api import make_caller
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day, make_contract, make_customer
from tests.support.certificates import make_facility, make_lot, withdraw
from tests.support.matching import record_load
from tests.support.notices import issue, make_draft, make_notice
from tests.support.sample import import_text
from tests.support.users import make_portal_user

TODAY = "2026-08-20"


class World:
    def __init__(self):
        self.contract = contract = shortfall.used(
            1000, customer=make_customer(postal_code="100-0001", address="東京都見本区1-1")
        )
        self.customer, self.plan = contract.customer, contract.plan
        self.names = {"plan_code": self.plan.code, "plan_id": self.plan.pk}
        self.names["api_description"] = "openapi.json"
        self._certificates()
        record_load(contract, [1000] * 48)
        self._contracts()
        self._billing()
        self._notices()
        self._records_of_work()

    def value(self, word):
        """A name given below, a model's label for the id of its first row, or the word itself."""
        if word not in self.names and "." in word and "=" not in word:
            self.names[word] = apps.get_model(word).objects.earliest("pk").pk
        return self.names.get(word, word)

    def _certificates(self):
        unpaid = shortfall.used(1000)
        shortfall.add_account(customer=self.customer)
        shortfall.add_payer()
        shortfall.allocate_with(1200)
        shortfall.notify()
        shortfall.settle()
        shortfall.release(leave_out_blocked=True)
        withdraw(make_lot("ennet", 10, facility=make_facility(), expires_on=day("2026-12-31")), 1)
        draft = draft_allocation(holder=self.plan.holder, year=2025, as_of=day(TODAY))
        AuctionResult.objects.create(year=2025, round=1, kind="fit")
        self.names |= {"draft": draft.pk, "unpaid_customer": unpaid.customer_id}

    def _contracts(self):
        life.ask(self.contract, "change", "2026-08-10", ratio="80")
        only = Contract.objects.filter(pk=self.contract.pk)
        life.revise("2026-08-01", "2026-12-01", "1.40", only=only)
        life.apply_for("ishizue", "2026-08-01")
        later = {
            "plan": Plan.objects.get(code="okinawa-co2-free"),
            "notified_on": day("2026-09-01"),
        }
        Suspension.objects.create(first_day=day("2026-10-01"), reason="点検", **later)
        Amendment.objects.create(
            effective_on=day("2026-10-01"), summary="変更", details="詳細", **later
        )
        change_site_from(site=self.contract.site, starts_on=day("2026-10-01"), metering_day=15)
        rules = {name: getattr(self.plan, name) for name in PRICING_RULES}
        PricingChange.objects.create(plan=self.plan, starts_on=day("2030-04-01"), **rules)

    def _billing(self):
        add_rates()
        unpriced = make_contract("ntt-ae-value", "2026-04-01", unit_price=None)
        withdraw_reading(reading=add_cycles(unpriced, "2026-04", [100, 200])[1])
        accept_readings(readings=add_cycles(unpriced, "2026-05", [3_000_000]))
        bill("2026-07")
        days = dict.fromkeys(("first_day", "last_day", "month"), day(TODAY))
        MigratedCorrection.objects.create(contract=self.contract, old_kwh=1, new_kwh=2, **days)
        Payment.objects.create(customer=self.customer, plan_year=2025, paid_on=day(TODAY), yen=1)

    def _notices(self):
        Letterhead.objects.get_or_create(retailer=self.plan.retailer)
        Disclosure.objects.create(plan=self.plan, year=2025)
        kind = NoticeKind.BALANCE_CERTIFICATE
        notice = make_notice(self.customer, plan=self.plan, kind=kind, in_writing=True)
        attach_exchange_certificate(notice=notice, name="a.pdf", file=io.BytesIO(b"%PDF-\n%%EOF"))
        make_print_batch(retailer=self.plan.retailer, as_of=day(TODAY))
        [public] = issue(
            make_draft(plan=self.plan, audience=self.plan.contracts.all(), is_public=True)
        )
        self.names |= {
            "notices.notice": notice.pk,
            "notice_number": notice.number,
            "notice_token": notice.token,
            "public_number": public.number,
            "notice_group": urlencode(
                {"kind": NoticeKind.ATTRIBUTES, "key": f"{self.plan.pk}:2025"}
            ),
        }

    def _records_of_work(self):
        author = User.objects.create_user("author")
        self.customer.staff_notes.create(text="見本", written_by=author)
        Sweep.objects.create(as_of=day(TODAY), trigger="command", started_at=timezone.now())
        Job.objects.create(title="見本", language="ja", user=author, status=Job.Status.DONE)
        with pytest.raises(Refusal):
            import_text("trading-fees", "年度,手数料\n2030,高い\n")
        prices = import_text("prices", "プラン,適用開始日,料金単価\nkiwami,2031-04-01,5\n")
        import_text(
            "emission-factors",
            "年度,登録番号,メニュー名,基礎排出係数,調整後排出係数,プラン\n"
            "2025,A0009,メニューA,0,0,ntt-ae-value\n",
        )
        self.names["price_change"] = prices.change.pk
        invite(customer=self.customer, email="invited@example.com", now=timezone.now())
        self.customer.registration_codes.create(asked_on=day(TODAY))
        CustomerGroup.objects.create(name="見本").profiles.create(customer=self.customer)
        Logo.objects.create(retailer=self.plan.retailer, image=b"", sha256="logo-digest")
        self.names["retailer_code"] = self.plan.retailer.code
        make_portal_user(self.customer)
        make_caller()
        webhook = save_webhook(
            name="見本",
            url="https://erp.example.invalid/",
            kinds=["notice.issued"],
            retailers=[self.plan.retailer],
            is_paused=True,
        )
        webhook.deliveries.create(event=FeedEvent.objects.filter(kind="notice.issued").first())
        send_queued_mail()
        self.names["invitation_token"] = re.search(r"invitations/(\S+)/", mail.outbox[-1].body)[1]
