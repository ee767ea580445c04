"""A limited user's share of work that takes in more than one retailer."""

import io
import re
from decimal import Decimal

import openpyxl
import pytest
import time_machine
from django.db import connection
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.billing.models import LargeCorrection, Reading
from hikaseki.billing.queries._basis import billing_basis
from hikaseki.billing.queries.due import has_work_due
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.certificates.models import DecisionNotToNotify, Settlement, ShortfallDeclaration
from hikaseki.certificates.queries.shortfalls import short_contracts
from hikaseki.certificates.queries.transfers import payables
from hikaseki.contracts.admin import costly
from hikaseki.contracts.models import Plan, PlanPrice, Retailer
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core._journal import changing
from hikaseki.core._scoping import seeing_as, visible
from hikaseki.core.imports.operations import ImportRefusal
from hikaseki.notices.models import Notice
from hikaseki.portal.models import Invitation
from tests.billing.resources.test_usage import message, record
from tests.billing.test_large_corrections import billed, correct, sweep
from tests.support import shortfall
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day, make_contract, make_customer
from tests.support.files import counts_of
from tests.support.portal import noon
from tests.support.sample import import_text
from tests.support.users import make_staff, signed_in


@pytest.fixture(autouse=True)
def _today(plans):
    with time_machine.travel(noon("2026-06-20")):
        yield


def staff_of(contract, role=roles.ADMINISTRATOR):
    user = make_staff(role)
    limit_user(user=user, retailers=[contract.plan.retailer])
    return user


def page(name, *args):
    return reverse(f"admin:{name}", args=args) + "?year=2025"


@pytest.fixture
def short():
    """One customer's contracts with two agents of one holder, each short by 700 of 1,000 kWh."""
    plan = Plan.objects.get(code="ntt-ae-value")
    plan.pk, plan.code, plan.name = None, "agent-value", "取次バリュー"
    plan.retailer = Retailer.objects.create(code="agent", name="取次でんき")
    plan.save()
    theirs = shortfall.used(1_000)
    terms = {"ratio": 100, "unit_price": "1.15"}
    own = shortfall.used(1_000, plan="agent-value", customer=theirs.customer, **terms)
    shortfall.allocate_with(600)
    return own, theirs


def test_an_agent_notifies_and_settles_only_its_own_shortfalls(short):
    own, theirs = short
    client = signed_in(staff_of(own, roles.CERTIFICATE_MANAGER))
    notify, everyone = page("notify_shortfall"), {"ground": "demand", "everyone": "on"}
    text = client.get(notify).text
    assert own.number in text
    assert theirs.number not in text
    for step in (notify, page("decide_not_to_notify")):
        named = {"ground": "demand", "reason": "少量", "others": theirs.number}
        assert client.post(step, named).context["form"].errors
    assert client.post(notify, everyone | {"preview": ""}).getvalue().startswith(b"%PDF")
    client.post(notify, everyone)
    client.post(page("decide_not_to_notify"), {"reason": "少量", "everyone": "on"})
    assert [each.contract for each in ShortfallDeclaration.objects.all()] == [own]
    assert not DecisionNotToNotify.objects.exists()

    shortfall.notify(theirs)
    told = Notice.objects.filter(plan=theirs.plan).count()
    client.post(page("settle"))
    # 700 kWh at 1.15 + 0.1 yen.
    assert [(each.contract, each.yen) for each in Settlement.objects.all()] == [(own, 875)]
    assert Notice.objects.filter(plan=theirs.plan).count() == told
    assert Notice.objects.filter(plan=own.plan).count() == 2


def test_an_agents_forecast_shares_the_stock_with_the_holders_other_plans(short):
    own, _theirs = short
    asked = {"year": 2025, "as_of": day("2026-06-20"), "from_forecast": True}
    whole = {each.contract: each for each in short_contracts(**asked)}
    with seeing_as(staff_of(own)):
        assert short_contracts(**asked) == [whole[own]]


@pytest.fixture
def settled(short):
    own, _theirs = short
    shortfall.add_account(customer=own.customer)
    shortfall.add_payer()
    shortfall.add_payer("agent")
    shortfall.notify()
    shortfall.settle()
    return short


def test_a_release_does_not_mention_another_retailers_waiting_file(settled):
    own, theirs = settled
    other = shortfall.release("2026-06-30", "2026-06-20", retailer=theirs.plan.retailer).file
    values = {"pay_date": "2026-06-29", "expected_yen": 875}
    client = signed_in(staff_of(own, roles.APPROVER))
    text = client.post(page("release_transfers"), values, follow=True).text
    assert "2026-06-29 #" in text
    assert str(other) not in text


def test_another_retailers_outdated_settlement_is_not_named_on_release(settled):
    own, theirs = settled
    correct((theirs, 4, 900))
    bill("2026-06")
    problems = {row.balance.retailer: row.problem for row in payables(year=2025)}
    assert theirs.number in problems[theirs.plan.retailer]
    assert theirs.number not in problems[own.plan.retailer]


def test_the_workbook_needs_no_holder_and_has_only_their_own_contracts(short):
    own, theirs = short
    client = signed_in(staff_of(own, roles.VIEWER))
    asked = {"customer": own.customer.number, "year": 2025}
    book = openpyxl.load_workbook(
        io.BytesIO(client.post(page("reporting_workbook"), asked).getvalue())
    )
    cells = {cell for sheet in book for row in sheet.values for cell in row}
    assert {own.number, 300} <= cells
    assert not {theirs.number, theirs.plan.name} & cells


def test_an_unlimited_users_correction_is_for_approvers_who_have_all_that_it_reaches():
    own, theirs = billed(), make_contract("ntt-ae-value", unit_price="1")
    add_cycles(theirs, "2025-04", [200_000] * 3)
    sweep()
    author, approver = make_staff(roles.CLERK), staff_of(own, roles.APPROVER)
    alone = correct((own, 4, 20_000), user=author)
    correct((own, 5, 20_000), (theirs, 5, 20_000), user=author)
    correct((theirs, 6, 20_000), user=author)
    sweep()
    assert waiting_corrections().count() == 3
    client, url = signed_in(approver), reverse("admin:waiting")
    shown = client.get(url)
    [row] = shown.context["corrections"]
    assert row.change == alone
    assert alone.get_absolute_url() not in shown.text
    tick = {"correction": f"{row.pk} {row.periods} {row.gross_sen} {row.net_sen}"}
    # Undoing it would take back whatever else the same edit or file did.
    assert "依頼" in client.post(url, tick | {"take_back": ""}, follow=True).text
    assert list(client.post(url, tick, follow=True).context["approved"]) == [row]
    assert LargeCorrection.objects.get(approved_by=approver) == row


def test_a_price_that_waits_is_for_the_approvers_of_its_plan():
    own, theirs = make_contract("kiwami"), make_contract("ci-green-basic")
    add_rates()
    add_cycles(own, "2025-04", [200_000] * 3)
    sweep()
    insider, outsider = staff_of(own), staff_of(theirs)
    with seeing_as(outsider):
        # The rates of the plans that they cannot see have not gone away.
        assert not has_work_due(as_of=day("2025-07-10"))
    with changing(user=make_staff(roles.CLERK)):
        PlanPrice.objects.create(plan=own.plan, starts_on=day("2025-05-01"), unit_price=Decimal(9))
    sweep()
    seen = [visible(waiting_corrections(), user).count() for user in (insider, outsider)]
    assert seen == [1, 0]
    with seeing_as(outsider):
        assert not has_work_due(as_of=day("2025-07-10"))


def test_inviting_a_plans_customers_passes_over_one_that_another_retailer_has_too():
    own, shared = (
        make_contract("ci-green-basic", customer=make_customer(email=f"{name}@example.com"))
        for name in ("own", "shared")
    )
    make_contract("ntt-ae-value", customer=shared.customer)
    client = signed_in(staff_of(own, roles.CLERK))
    client.post(reverse("admin:portal_invitation_invite_all"), {"plan": own.plan_id})
    assert [each.customer for each in Invitation.objects.all()] == [own.customer]


def test_a_grid_message_skips_other_retailers_sites_and_days():
    own, theirs = make_contract("ci-green-basic"), make_contract("ntt-ae-value")
    former = make_contract("ntt-ae-value", "2025-04-01", "2025-04-30")
    make_contract("ci-green-basic", "2025-05-01", site=former.site)
    points = [each.site.supply_point for each in (own, theirs, former)]
    content = message(*(record(point, JP06426=100) for point in (*points, f"03{9:020}")))
    imported = import_text("usage", content, user=staff_of(own, roles.CLERK))
    assert counts_of(imported) == (1, 0, 0, 3)
    assert Reading.objects.get().site == own.site


def test_a_choice_of_columns_is_remembered_for_its_own_retailer():
    own, theirs = make_contract("ci-green-basic"), make_contract("ntt-ae-value")
    clerk, rival = staff_of(own, roles.CLERK), staff_of(theirs, roles.CLERK)

    def send(contract, user, month, **choice):
        row = f"{contract.site.supply_point},2025-{month}-01,2025-{month}-28,5,7"
        text = f"供給地点特定番号,開始日,終了日,甲,乙\n{row}"
        return import_text("usage", text, user=user, **choice)

    send(own, clerk, "04", columns={"kwh": "甲"})
    with pytest.raises(ImportRefusal):
        send(theirs, rival, "04")
    chosen = send(theirs, rival, "04", columns={"kwh": "乙"})
    signed_in(rival).post(reverse("admin:core_dataimport_forget", args=[chosen.pk]))
    send(own, clerk, "05")
    assert [each.kwh for each in own.site.readings.all()] == [5, 5]


def test_no_link_leads_a_limited_user_to_a_refusal():
    own = billed(kwh=10)
    client = signed_in(staff_of(own))
    text = client.get(reverse("admin:contracts_customer_history", args=[own.customer_id])).text
    text += client.get(reverse("admin:index")).text
    assert not re.findall(r"/admin/core/change/\d+|/admin/certificates/allocation/", text)


def test_a_small_retailer_in_a_large_book_gets_the_home_page_before_its_figures(monkeypatch):
    own, _theirs = make_contract("ci-green-basic"), make_contract("ntt-ae-value")
    monkeypatch.setattr(costly, "LARGE_BOOK", 1)
    assert signed_in(staff_of(own)).get(reverse("admin:index")).context["costly"] is None


def test_a_kept_reports_mark_is_the_same_for_every_reader():
    own, theirs = make_contract("ci-green-basic"), make_contract("ntt-ae-value")
    add_cycles(theirs, "2025-04", [100])
    whole = billing_basis()
    with seeing_as(staff_of(own)):
        assert billing_basis() == whole


@pytest.mark.postgresql
def test_postgresql_does_not_compile_queries():
    with connection.cursor() as cursor:
        assert cursor.execute("SHOW jit").fetchone() == ("off",)
