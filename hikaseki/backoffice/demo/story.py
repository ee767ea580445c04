"""What happens to the demo's retailer, and when. Whatever falls after today has yet to happen."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from typing import Any

from hikaseki.backoffice.demo import (
    company,
    customers,
    incidents,
    paperwork,
    sign_ins,
    stock,
    year_end,
)
from hikaseki.backoffice.sweep.jobs import label_of
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.models import BillingRun
from hikaseki.billing.operations.readings import save_reading
from hikaseki.billing.operations.runs import mark_handed_over
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import Month, Period

# By this month and day, the year before has been allocated, notified and settled.
YEAR_IS_FINISHED = (7, 15)
# This site's readings have not arrived lately.
SILENT_SITE = "旭川店"
SILENT_FOR = timedelta(days=45)
# What the sweeps of these last days produced is left for the visitor to post and hand over.
ROUTINE_WAITS = timedelta(days=2)


class Story:
    def __init__(self, *, today: date) -> None:
        self.today = today
        self.first_year = today.year - (1 if (today.month, today.day) >= YEAR_IS_FINISHED else 2)
        self.events: dict[date, list[Callable[[], object]]] = defaultdict(list)
        self.read_through = date.min
        self.buyer = stock.Buyer()

    def play(self, progress: Callable[[int, int], None] | None = None) -> None:
        company.found_company(year=self.first_year)
        stock.register_facilities(year=self.first_year)
        customers.enrol_customers(year=self.first_year)
        sign_ins.create_customer_sign_in()

        self._plan_months()
        for year in range(self.first_year, self.today.year + 1):
            self._plan_every_year(year)
        self._plan_first_year(self.first_year)
        self._plan_last_weeks()
        days = sorted(day for day in self.events if day <= self.today)
        for done, day in enumerate(days, start=1):
            for happen in self.events[day]:
                happen()
            _sweep(day)
            if day < self.today - ROUTINE_WAITS:
                _clear_desk(day)
            if progress:
                progress(done, len(days))

    def _on(self, day: date, happen: Callable[..., object], **details: Any) -> None:
        self.events[day].append(partial(happen, day, **details))

    def _plan_months(self) -> None:
        month = Month(self.first_year, 4)
        while month < Month.of(self.today):
            self._on(month.last_day, self._read_meters)
            month += 1
        self._on(self.today, self._read_meters)

    def _plan_every_year(self, year: int) -> None:
        after = year + 1
        self._on(date(year, 1, 15), company.enter_years_rates)
        self._on(date(year, 3, 1), paperwork.disclose_plans)
        short_plan = company.VALUE if year == self.first_year else ""
        auctions = (Month(year, 8), Month(year, 11), Month(after, 2), Month(after, 5))
        for number, auction in enumerate(auctions, start=1):
            self._on(auction.last_day, stock.record_auction, year=year, number=number)
            self._on(auction.last_day, self.buyer.top_up, year=year, short_plan=short_plan)
        self._on(date(after, 5, 31), incidents.pay_fee, customer_name="見本食品株式会社")
        self._on(date(after, 6, 10), year_end.confirm_year)
        self._on(date(after, 6, 10), paperwork.disclose_actuals)
        self._on(date(after, 6, 10), paperwork.record_emission_factors)
        self._on(date(after, 6, 25), year_end.fix_rights)
        self._on(date(after, 6, 25), incidents.pay_fee, customer_name="見本ホテルズ株式会社")
        self._on(date(after, 6, 30), paperwork.attach_exchange_papers)
        # The sweep of this day issues the attribute notices.
        self.events.setdefault(date(after, 7, 1), [])

    def _plan_first_year(self, year: int) -> None:
        self._on(date(year, 9, 24), incidents.ask_for_ratio, site="郡山倉庫", ratio=100)
        self._on(date(year, 9, 24), incidents.ask_to_cancel, site="見本歯科 富山院")
        self._on(date(year, 9, 30), incidents.accept_requests)
        self._on(date(year, 9, 30), incidents.revise_plan_price)
        self._on(date(year, 12, 10), incidents.correct_reading, site="本社")
        self._on(date(year + 1, 6, 10), year_end.admit_shortfall)
        self._on(date(year + 1, 7, 10), year_end.settle_shortfall)
        self._on(date(year + 1, 7, 31), year_end.send_transfers)
        self._on(date(year + 1, 8, 31), year_end.record_transfers)

    def _plan_last_weeks(self) -> None:
        def ago(days: int) -> date:
            return self.today - timedelta(days=days)

        self._on(ago(70), customers.enrol_without_price)
        self._on(ago(25), incidents.ask_for_ratio, site="本校舎", ratio=100)
        self._on(ago(10), incidents.propose_prices)
        self._on(ago(10), self._record_half_hours)
        # Only now, since working out a digest for each earlier sweep would be time wasted.
        self._on(ago(3), lambda day: sign_ins.create_staff())
        self._on(ago(3), incidents.reply_to_prices)
        self._on(ago(3), incidents.apply_for_option)
        self._on(ago(3), incidents.mistype_reading, site="印西センター")
        self._on(self.today, incidents.correct_reading, site="印刷工場")
        self._on(self.today, incidents.ask_to_cancel, site="診療所")

    def _record_half_hours(self, day: date) -> None:
        # It loads numpy, which the demo needs only while it is filled.
        from hikaseki.backoffice.demo._half_hours import record_half_hours

        record_half_hours(Period(date(self.first_year, 3, 1), day))

    def _read_meters(self, day: date) -> None:
        for reading in customers.readings_read(after=self.read_through, through=day):
            if reading.site.name != SILENT_SITE or reading.read_on < self.today - SILENT_FOR:
                save_reading(reading=reading)
        self.read_through = day


def _sweep(day: date) -> None:
    for outcome in run_due_jobs(as_of=day).outcomes:
        if outcome.error:
            raise Refusal(f"{label_of(outcome.job)}: {outcome.error}")


def _clear_desk(day: date) -> None:
    paperwork.post_letters(day)
    for run in BillingRun.objects.filter(handed_over_at=None):
        mark_handed_over(run=run)
