"""The main billing system takes each line once, whatever happens on the way."""

from decimal import Decimal

import pytest

from hikaseki.api._tokens import revoke_token
from hikaseki.backoffice import roles
from hikaseki.backoffice.ledger.checks import verify_ledger
from hikaseki.billing.models import BillingRun, Charge, HandOver
from hikaseki.billing.operations._go_live import set_go_live
from hikaseki.billing.operations.readings import save_reading
from hikaseki.billing.operations.runs import mark_handed_over
from hikaseki.billing.resources.ledger import HandoffExport
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core.errors import Refusal
from hikaseki.core.models import Change
from tests.support.api import faults, make_caller
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract
from tests.support.faults import in_background
from tests.support.installed import install_plans_and_tax_rates
from tests.support.users import make_staff, signed_in


class Book:
    """April's run: 1,150 and 2,300 yen of one retailer's, and between them 330 of another's."""

    def __init__(self):
        plans = ("ntt-ae-value", "ci-green-basic", "ntt-ae-value")
        self.contracts = [make_contract(plan, "2026-04-01") for plan in plans]
        self.readings = [
            add_cycles(contract, "2026-04", [kwh])[0]
            for contract, kwh in zip(self.contracts, (1000, 300, 2000), strict=True)
        ]
        [self.run] = bill("2026-05").runs
        self.supplier, self.agent = (each.plan.retailer for each in self.contracts[:2])

    def lines(self, caller, **query):
        return caller.all(f"hand-offs/{self.run.pk}/lines", **query)

    def acknowledge(self, caller, line_count, amount):
        receipt = {"line_count": line_count, "amount": amount}
        return caller.post(f"hand-offs/{self.run.pk}/acknowledgement", receipt)

    @property
    def is_marked(self):
        return bool(BillingRun.objects.get(pk=self.run.pk).handed_over_at)


@pytest.fixture
def book(plans):
    return Book()


def waiting(caller):
    return [(run["line_count"], run["amount"]) for run in caller.all("hand-offs")]


def amounts(lines):
    return sorted(Decimal(line["amount"]) for line in lines)


def test_a_run_waits_until_it_is_acknowledged_and_that_may_be_repeated(book):
    erp = make_caller(name="基幹")
    assert waiting(erp) == waiting(erp) == [(3, "3780.00")]
    assert amounts(book.lines(erp, limit=1)) == [330, 1150, 2300]

    first, again = (book.acknowledge(erp, 3, "3780") for _ in range(2))

    assert (first.status_code, first.json()) == (200, again.json())
    assert book.is_marked
    assert waiting(erp) == book.lines(erp) == []
    assert Change.objects.latest("pk").author == "基幹 (API)"
    assert not any(finding.count for finding in verify_ledger())


def test_the_lines_are_those_of_the_file_with_a_correction_as_a_reversal(book):
    book.readings[0].kwh = 900
    save_reading(reading=book.readings[0])
    [run] = bill("2026-06").runs
    reversed_line = Charge.objects.get(run=book.run, contract=book.contracts[0])

    lines = make_caller().all(f"hand-offs/{run.pk}/lines")

    assert [(line["amount"], line["reverses"]) for line in lines] == [
        ("-1150.00", reversed_line.pk),
        ("1035.00", None),
    ]
    names = "number contract customer month first_day last_day plan_year green_kwh billed_kwh"
    names += " amount supply_point plan reverses"
    assert [[str(line[name]) for name in names.split()] for line in lines] == [
        [*map(str, row[:4] + row[5:])] for row in HandoffExport().rows(run=run.pk)
    ]


@pytest.mark.parametrize("receipt", [(2, "3780"), (3, "3779.99"), (0, "0")])
def test_a_receipt_for_anything_but_what_waits_is_refused(book, receipt):
    answer = book.acknowledge(make_caller(), *receipt)

    assert answer.status_code == 409
    assert "3 lines for 3,780" in answer.json()["detail"]
    assert not book.is_marked


def test_an_amount_is_never_a_float(book):
    assert faults(book.acknowledge(make_caller(), 3, 3780.0)) == ["amount"]


def test_an_open_run_is_passed_over_and_offered_when_it_closes_after_a_later_one(book):
    add_cycles(book.contracts[0], "2026-05", [100])
    bill("2026-06")
    early = BillingRun.objects.filter(pk=book.run.pk)
    early.update(is_open=True, closed_at=None)
    erp = make_caller()
    [later] = erp.all("hand-offs")
    erp.post(f"hand-offs/{later['run']}/acknowledgement", {"line_count": 1, "amount": "115"})
    assert erp.get(f"hand-offs/{book.run.pk}/lines").status_code == 409
    assert book.acknowledge(erp, 3, "3780").status_code == 409

    early.update(is_open=False, closed_at=book.run.closed_at)

    assert waiting(erp) == [(3, "3780.00")]


def test_a_retailers_token_takes_its_own_part_and_nobody_gets_that_again(book):
    agent, supplier = make_caller(retailers=[book.agent.code]), make_caller()
    assert waiting(agent) == [(1, "330.00")]
    assert amounts(book.lines(agent, limit=1)) == [330]
    assert book.acknowledge(agent, 3, "3780").status_code == 409

    own = book.acknowledge(agent, 1, "330").json()

    assert (own["amount"], own["charge_count"], bool(own["handed_over_at"])) == ("330.00", 1, True)
    assert (waiting(agent), book.is_marked) == ([], False)
    assert amounts(book.lines(supplier)) == [1150, 2300]
    assert sorted(row[10] for row in HandoffExport().rows(run=book.run.pk)) == [1150, 2300]
    assert book.acknowledge(supplier, 3, "3780").status_code == 409
    assert book.acknowledge(supplier, 2, "3450").status_code == 200
    assert book.is_marked


def test_a_limited_clerk_marks_only_their_part_and_the_others_see_who_did(book):
    clerk = make_staff(roles.CLERK, "dairi")
    limit_user(user=clerk, retailers=[book.agent])
    page, screen = f"/admin/billing/billingrun/{book.run.pk}", signed_in(clerk)
    assert "3,780" not in screen.get(f"{page}/hand-over/").text

    screen.post(f"{page}/hand-over/")

    assert waiting(make_caller()) == [(2, "3450.00")]
    seen = signed_in(make_staff(roles.VIEWER)).get(f"{page}/change/").text
    assert "dairi" in seen
    assert "一部連携済み" in seen
    assert "一部連携済み" not in screen.get("/admin/billing/billingrun/").text


def test_a_system_is_told_that_a_clerk_handed_the_run_over_meanwhile(book):
    erp = make_caller()
    book.lines(erp)
    mark_handed_over(run=book.run, user=make_staff(roles.CLERK, "tanto"))

    answer = book.acknowledge(erp, 3, "3780")

    assert answer.status_code == 409
    assert "tanto has handed these lines over" in answer.json()["detail"]


def test_a_repeat_with_other_figures_is_refused(book):
    erp = make_caller()
    book.acknowledge(erp, 3, "3780")

    assert book.acknowledge(erp, 1, "1150").status_code == 409


def test_a_systems_next_token_may_repeat_an_acknowledgement_whose_answer_was_lost(book):
    former = make_caller()
    book.acknowledge(former, 3, "3780")
    revoke_token(token=former.token)

    assert book.acknowledge(make_caller(), 3, "3780").status_code == 200
    assert book.acknowledge(make_caller(name="other"), 3, "3780").status_code == 409
    agents_namesake = make_caller(retailers=[book.agent.code])
    assert book.acknowledge(agents_namesake, 1, "330").status_code == 409


def test_a_clerk_is_told_that_a_system_took_the_files_lines_meanwhile(book):
    screen = signed_in(make_staff(roles.CLERK))
    page = f"/admin/billing/billingrun/{book.run.pk}/hand-over/"
    assert "二重" not in screen.get(page).text

    book.acknowledge(make_caller(retailers=[book.agent.code]), 1, "330")
    assert "二重" in screen.get(page).text
    book.acknowledge(make_caller(name="基幹"), 2, "3450")

    assert "基幹 (API) が連携済みです" in screen.post(page).text


def test_lines_that_a_go_live_date_takes_back_after_they_were_fetched_are_not_accepted(book):
    erp, agent = make_caller(), make_caller(retailers=[book.agent.code])
    assert len(book.lines(erp)) == 3

    set_go_live(day=day("2026-06-01"), retailer=book.agent, user=None)

    assert book.acknowledge(erp, 3, "3780").status_code == 409
    assert book.acknowledge(agent, 1, "330").status_code == 409
    assert (waiting(erp), amounts(book.lines(erp))) == ([(2, "3450.00")], [1150, 2300])


def test_a_go_live_date_takes_back_no_part_that_was_acknowledged(book):
    book.acknowledge(make_caller(retailers=[book.agent.code]), 1, "330")

    with pytest.raises(Refusal):
        set_go_live(day=day("2026-06-01"), retailer=book.agent, user=None)
    set_go_live(day=day("2026-06-01"), retailer=book.supplier, user=None)

    assert book.is_marked
    assert not any(finding.count for finding in verify_ledger())


@pytest.mark.django_db(transaction=True)
def test_of_two_systems_that_acknowledge_the_same_lines_at_once_only_one_may_bill():
    install_plans_and_tax_rates()
    book, callers = Book(), [make_caller(), make_caller(name="other")]

    sent = [in_background(book.acknowledge, caller, 3, "3780") for caller in callers]

    assert sorted(each.result().status_code for each in sent) == [200, 409]
    assert HandOver.objects.count() == 2
