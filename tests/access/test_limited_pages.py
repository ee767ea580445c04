"""What a limited user can and cannot do on screen, beyond opening pages."""

import pytest
import time_machine
from django.contrib.auth.models import User
from django.core import mail
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.backoffice.calendar.digest import send_digests
from hikaseki.billing.models import BillingRun, Reading
from hikaseki.certificates.queries.status import year_statuses
from hikaseki.contracts.models import Contract, Customer
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core._kept_reports import ReportStore
from hikaseki.core._scoping import scope_of, seeing_as
from hikaseki.core._within_limit import refuse_narrowed_writes
from hikaseki.portal.models import CustomerGroup, Invitation, Membership
from tests.support import life, shortfall
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day, make_contract, make_customer, make_site
from tests.support.portal import noon
from tests.support.users import PASSWORD, make_portal_user, make_staff, signed_in


@pytest.fixture(autouse=True)
def _today():
    with time_machine.travel(noon("2026-06-20")):
        yield


@pytest.fixture
def own(plans):
    return make_contract("ci-green-basic", "2026-04-01")


@pytest.fixture
def foreign(plans):
    return make_contract("ntt-ae-value", "2026-04-01", customer=make_customer(name="秘密商事"))


@pytest.fixture
def user(own):
    limited = make_staff(roles.ADMINISTRATOR)
    limit_user(user=limited, retailers=[own.plan.retailer])
    return limited


@pytest.fixture
def client(user):
    return signed_in(user)


def page(name, *args):
    return reverse(f"admin:{name}", args=args)


def test_a_clerk_enters_a_customer_and_a_site_and_then_their_contract(client, own, foreign):
    client.post(page("contracts_customer_add"), {"number": "K1", "name": "新規商事"})
    site = {"supply_point": f"03{1234567:020}", "name": "新規", "voltage": "low", "metering_day": 1}
    client.post(page("contracts_site_add"), site)
    customer = Customer.objects.get(number="K1")
    values = {
        "number": "N1",
        "customer": customer.pk,
        "site": type(own.site).objects.get(name="新規").pk,
        "plan": own.plan_id,
        "first_day": "2026-07-01",
        "unit_price": "1.10",
    }
    for name in ("customer", "site", "plan"):
        theirs = {name: getattr(foreign, f"{name}_id")}
        response = client.post(page("contracts_contract_add"), values | theirs)
        assert name in response.context["adminform"].form.errors
        assert "秘密" not in response.text
    client.post(page("contracts_contract_add"), values)
    assert Contract.objects.get(number="N1").customer == customer


def test_a_number_is_checked_against_every_retailers(client, foreign):
    taken = {"number": foreign.customer.number, "name": "新規商事"}
    response = client.post(page("contracts_customer_add"), taken)
    assert "number" in response.context["adminform"].form.errors


def test_a_new_occupant_cannot_be_another_retailers_customer(client, own, foreign):
    values = {
        "first_day": "2026-07-01",
        "customer_number": foreign.customer.number,
        "customer_name": "当て推量",
        "site_name": "新居",
        "voltage": "low",
        "metering_day": 1,
        "number": "N1",
        "plan": own.plan_id,
        "unit_price": "1.10",
    }
    response = client.post(page("contracts_site_move_in", own.site_id), values)
    assert "担当外" in response.text
    assert "秘密" not in response.text


def test_a_shared_customer_shows_only_their_own_contracts_and_stays_as_it_is(client, own):
    theirs = make_contract("ntt-ae-value", "2026-04-01", customer=own.customer)
    own.customer.staff_notes.create(text="他社の話", written_by=make_staff(roles.CLERK))
    url = page("contracts_customer_change", own.customer_id)
    text = client.get(url).text
    assert own.number in text
    assert not [word for word in (theirs.number, theirs.plan.name, "他社の話") if word in text]
    assert client.post(url, {"number": "X", "name": "別名"}).status_code == 403
    # Its portal shows the other retailer's contracts too.
    invitation = {"customer": own.customer_id, "email": "me@example.com"}
    assert "担当外" in client.post(page("portal_invitation_add"), invitation).text
    assert not Invitation.objects.exists()


def test_a_portal_user_cannot_be_given_a_whole_group(client, own, foreign):
    group = CustomerGroup.objects.create(name="系列")
    for contract in (own, foreign):
        group.profiles.create(customer=contract.customer)
    membership = Membership.objects.get(user=make_portal_user(own.customer))
    rights = {"role": "member", "whole_group": "on"}
    assert "担当外" in client.post(page("portal_membership_set_rights", membership.pk), rights).text
    assert Membership.objects.get().group is None


def test_at_a_shared_site_each_sees_and_enters_the_readings_of_its_own_days(client, plans):
    theirs = make_contract("eneos-carbon-free", "2026-02-01", "2026-03-31")
    mine = make_contract("ci-green-basic", "2026-04-01", site=theirs.site)
    add_cycles(theirs, "2026-03", [777])
    for first_day, last_day in (("2026-02-01", "2026-02-28"), ("2026-04-01", "2026-04-30")):
        days = {"first_day": first_day, "last_day": last_day}
        values = {"site": mine.site_id, "kwh": 5, "backup_kwh": 0, **days}
        client.post(page("billing_reading_add"), values)
    assert Reading.objects.count() == 2
    listed = client.get(page("billing_reading_changelist")).context["cl"].result_list
    assert [reading.first_day for reading in listed] == [day("2026-04-01")]


def test_an_action_passes_over_another_retailers_ticked_rows(client, own, foreign):
    requests = [life.ask(each, "cancellation", "2026-06-01") for each in (own, foreign)]
    ticked = {"action": "accept_selected", "_selected_action": [each.pk for each in requests]}
    client.post(page("contracts_contractrequest_changelist"), ticked, follow=True)
    statuses = [type(each).objects.get(pk=each.pk).status for each in requests]
    assert statuses == ["accepted", "unanswered"]


def test_a_run_shows_and_hands_over_only_their_own_lines(client, own, foreign):
    add_rates()
    add_cycles(own, "2026-04", [1_000])
    add_cycles(foreign, "2026-04", [20_000])
    bill("2026-05")
    run, runs = BillingRun.objects.get(), page("billing_billingrun_changelist")
    for url in (
        runs,
        f"{runs}?_export=csv",
        page("billing_billingrun_change", run.pk),
        page("billing_billingrun_download", run.pk),
        page("billing_billingrun_hand_over", run.pk),
        f"{page('monthly_close')}?month=2026-05",
    ):
        text = client.get(url).getvalue().decode().replace(",", "")
        # 1,000 kWh at 1.10 yen, beside 20,000 kWh at 1.15.
        assert "1100" in text, url
        assert not [figure for figure in ("23000", "24100", "21000") if figure in text], url
    assert client.get(f"{runs}?amount_sen__gt=200000").status_code == 400
    assert client.post(page("monthly_close")).status_code == 403
    assert client.post(page("billing_billingrun_hand_over", run.pk)).status_code == 302
    assert BillingRun.objects.get().handed_over_at is None


def test_a_holders_figures_are_whole_for_whoever_is_given_it(user, own):
    contract = shortfall.used(1_000)
    shortfall.allocate_with(600)
    asked = {"year": 2025, "as_of": day("2026-06-20")}
    with seeing_as(user):
        assert year_statuses(**asked) == []
    limit_user(user=user, retailers=[], holders=[contract.plan.holder])
    with seeing_as(user):
        [status] = year_statuses(**asked)
    assert (status.green_kwh, status.gap_kwh, status.out_of_date) == (1_000, 400, [])
    text = signed_in(user).get(page("certificates_allocation_change", status.current.pk)).text
    assert contract.plan.name in text
    assert contract.number not in text
    assert "変更されました" not in text


def test_a_kept_report_is_read_only_in_the_scope_that_made_it(user, foreign):
    store = ReportStore("contracts")
    store.refresh("", Contract.objects.count)
    with seeing_as(user):
        assert store.read("") is None
        assert store.refresh("", Contract.objects.count).value == 1
    assert store.read("").value == 2


def test_a_page_cannot_write_what_it_decided_on_some_retailers_rows(user):
    watched = connection.execute_wrapper(refuse_narrowed_writes)
    with pytest.raises(PermissionDenied), seeing_as(user), watched:
        make_customer()


def test_each_digest_has_its_readers_deadlines(user, own, foreign):
    unlimited = make_staff(roles.CLERK)
    life.apply_for(own.plan.code, "2026-05-01", site=make_site(voltage="low"), unit_price=1)
    life.apply_for(foreign.plan.code, "2026-05-01", ratio=100, unit_price=1)
    send_digests(as_of=day("2026-06-20"))
    bodies = {message.to[0]: message.body for message in mail.outbox}
    assert foreign.plan.name in bodies[unlimited.email]
    assert own.plan.name in bodies[user.email]
    assert foreign.plan.name not in bodies[user.email]


def save_user(client, edited, **values):
    usual = {"username": edited.username, "is_active": "on", "is_staff": "on"}
    usual["groups"] = [group.pk for group in edited.groups.all()]
    client.post(page("auth_user_change", edited.pk), usual | values)
    return User.objects.get(pk=edited.pk)


def test_the_user_form_sets_and_lifts_a_limit_only_when_told_to(own):
    client, clerk = signed_in(make_staff(roles.ADMINISTRATOR)), make_staff(roles.CLERK)
    retailer = own.plan.retailer_id
    limited = save_user(client, clerk, reach="ticked", retailers=[retailer])
    assert scope_of(limited).retailers == {retailer}
    for unclear in ({}, {"reach": "every", "retailers": [retailer]}):
        assert scope_of(save_user(client, clerk, **unclear)).retailers == {retailer}
    assert not save_user(client, clerk, reach="ticked", is_superuser="on").is_superuser
    assert scope_of(save_user(client, clerk, reach="ticked")).retailers == set()
    assert scope_of(save_user(client, clerk, reach="every")) is None


def test_a_limited_administrator_widens_nobody(client, user, own, foreign):
    before = scope_of(user)
    for values in (
        {"reach": "every"},
        {"reach": "ticked", "retailers": [foreign.plan.retailer_id]},
        {"reach": "ticked", "holders": [foreign.plan.holder_id]},
        {"is_superuser": "on"},
    ):
        saved = save_user(client, user, **values)
        assert (scope_of(saved), saved.is_superuser) == (before, False)
    passwords = {"password1": PASSWORD, "password2": PASSWORD}
    client.post(page("auth_user_add"), {"username": "new", "is_staff": "on", **passwords})
    new = User.objects.get(username="new")
    assert scope_of(new) == before
    for edited, status in ((new, 302), (make_staff(roles.VIEWER), 404)):
        url = page("auth_user_password_change", edited.pk)
        assert client.post(url, passwords).status_code == status
