"""Roles, groups, who gets notices, and one request for many sites."""

import re

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from hikaseki.backoffice import roles
from hikaseki.contracts.models import ContractRequest, Customer
from hikaseki.core.models import OutgoingMail
from hikaseki.portal.models import CustomerGroup, Invitation, Membership, PortalProfile
from hikaseki.portal.operations._codes import send_new_link
from hikaseki.portal.operations._copies import queue_notice_copies
from hikaseki.portal.operations.access import revoke_access
from hikaseki.portal.operations.invitations import invite_plan
from hikaseki.portal.queries.access import accounts_of
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract, make_customer
from tests.support.certificates import make_facility
from tests.support.files import csv_of
from tests.support.portal import as_customer, revise_price, send_notice, words
from tests.support.sample import exported, import_text
from tests.support.users import PASSWORD, make_portal_user, make_staff, signed_in

USERS = "/portal/users/"


@pytest.fixture
def head(contract):
    return make_portal_user(contract.customer, "head@example.com", role="administrator")


@pytest.fixture
def sister(contract, head):
    """A contract of another customer number, in a group that staff let `head` administer."""
    sister, clerk = make_contract("ntt-ae-value"), signed_in(make_staff(roles.CLERK))
    numbers = f"{contract.customer.number}\r\n{sister.customer.number}"
    clerk.post("/admin/portal/customergroup/add/", {"name": "見本グループ", "numbers": numbers})
    rights = {"role": "administrator", "whole_group": "on"}
    clerk.post(f"/admin/portal/membership/{head.memberships.get().pk}/set_rights/", rights)
    return sister


def page_of(user):
    return f"{USERS}{user.memberships.get().pk}/"


def reach(user):
    return [(account.customer, account.role) for account in accounts_of(user)]


def test_an_administrator_adds_promotes_and_removes_a_user(contract, head, inbox):
    admin, colleague = signed_in(head), Client()
    admin.post(USERS, {"email": "audit@example.com", "role": "read_only"})
    link = re.search(r"/portal/invitations/\S+", inbox()[0].body)[0]
    colleague.post(link, {"password": PASSWORD, "repeated": PASSWORD})
    user = Membership.objects.latest("pk").user
    assert reach(user) == [(contract.customer, "read_only")]
    admin.post(page_of(user), {"role": "member"})
    assert reach(user) == [(contract.customer, "member")]
    assert colleague.post(page_of(head), {"remove": "1"}).status_code == 403
    admin.post(page_of(user), {"remove": "1"})
    assert colleague.get("/portal/").status_code == 403


def test_a_read_only_user_sees_everything_and_changes_nothing(contract, head):
    as_customer(contract).post(
        f"/portal/contracts/{contract.pk}/ask/change/",
        {"ratio": "80", "effective_on": "2026-10-01"},
    )
    reply, notice = f"price-revisions/{revise_price(contract.plan).pk}/", send_notice(contract)
    reader = signed_in(make_portal_user(contract.customer, role="read_only"))
    for path in (reply, "contracts/", f"contracts/{contract.pk}/", f"notices/{notice.number}/"):
        assert not re.search("/ask/|/withdraw/|for_account", reader.get(f"/portal/{path}").text)
    assert notice.deliveries.get().opened_at is None
    for path in (
        *(reply, f"{reply}{contract.pk}/", f"requests/{contract.requests.get().pk}/withdraw/"),
        *(f"contracts/{contract.pk}/ask/cancellation/", "contracts/ask/cancellation/"),
        *("users/", "users/notice-address/", f"users/{head.memberships.get().pk}/"),
    ):
        assert reader.post(f"/portal/{path}", {"effective_on": "2026-11-01"}).status_code == 403


@pytest.mark.parametrize("step", [{"remove": "1"}, {"role": "member"}])
def test_the_last_administrator_stays_and_a_former_ones_invitations_end(contract, head, step):
    admin = signed_in(head)
    admin.post(USERS, {"email": "private@example.com", "role": "administrator"})
    assert "管理者がいなくなります" in words(admin.post(page_of(head), step))
    assert reach(head) == [(contract.customer, "administrator")]
    assert Invitation.objects.get().revoked_at is None
    make_portal_user(contract.customer, role="administrator")
    assert admin.post(page_of(head), step).url == "/portal/"
    assert Invitation.objects.get().revoked_at


def test_a_group_sees_its_customer_numbers_together(contract, head, sister):
    outsider = make_contract("ntt-ae-value")
    for each in (contract, sister, outsider):
        add_cycles(each, "2026-04", [1000])
    bill("2026-05")
    page = words(signed_in(head).get("/portal/overview/"))
    # Half of 1,000 kWh and all of 1,000, at 1.15 yen.
    assert "1,725.00 円" in page
    assert (sister.customer.number in page, outsider.customer.number in page) == (True, False)
    PortalProfile.objects.filter(customer=contract.customer).update(
        group=CustomerGroup.objects.create(name="別のグループ")
    )
    assert reach(head) == [(contract.customer, "administrator")]


def test_one_companys_administrator_reaches_nothing_of_its_group(contract, head, sister):
    local = make_portal_user(contract.customer, role="administrator")
    admin, neighbour = signed_in(local), make_portal_user(sister.customer)
    assert admin.post(page_of(head), {"remove": "1"}).status_code == 403
    assert admin.post(page_of(neighbour), {"remove": "1"}).status_code == 404
    wide = {"role": "administrator", "whole_group": "on", "email": "new@example.com"}
    admin.post(page_of(local), wide)
    admin.post(USERS, wide)
    assert (
        admin.post(USERS, {**wide, "for_account": accounts_of(neighbour)[0].key}).status_code == 404
    )
    assert reach(local) == [(contract.customer, "administrator")]
    assert Invitation.objects.get().group is None
    # The sister company has no administrator but the group's.
    assert "管理者がいなくなります" in words(signed_in(head).post(page_of(head), {"remove": "1"}))


@pytest.fixture
def group_reader(contract, head, sister):
    """Read-only for the whole group, and chosen to get the sister company's notices."""
    reader, admin = make_portal_user(contract.customer), signed_in(head)
    admin.post(page_of(reader), {"role": "read_only", "whole_group": "on"})
    chosen = {"email": reader.email, "for_account": accounts_of(head)[1].key}
    admin.post(f"{USERS}notice-address/", chosen)
    sister.customer.refresh_from_db()
    assert sister.customer.email == reader.email
    return reader


@pytest.mark.parametrize("has_left", [False, True])
def test_the_address_on_file_gains_a_groups_user_no_rights(sister, group_reader, has_left):
    outsider, now = make_contract("ntt-ae-value").customer, timezone.now()
    if has_left:
        revoke_access(membership=group_reader.memberships.get(), now=now)
    send_new_link(customer=sister.customer, now=now)
    invite_plan(plan=sister.plan, as_of=day("2026-07-10"), user=None, progress=lambda *_: None)
    assert [each.customer for each in Invitation.objects.all()] == [outsider]


def test_a_user_keeps_the_group_while_a_sisters_notices_go_there(head, group_reader):
    refused = signed_in(head).post(page_of(group_reader), {"role": "read_only"})
    assert "先に送付先を変更" in words(refused)
    assert len(reach(group_reader)) == 2


def test_a_form_acts_for_the_customer_that_it_showed(head, sister):
    shown = accounts_of(head)[1].key
    signed_in(head).post(USERS, {"email": "a@example.com", "role": "member", "for_account": shown})
    assert Invitation.objects.get().customer == sister.customer


def test_a_group_with_a_wrong_number_is_not_saved(sister):
    clerk = signed_in(make_staff(roles.CLERK))
    for numbers, problem in (
        ("NOBODY", "登録されていません"),
        (sister.customer.number, "属しています"),
    ):
        form = {"name": "次のグループ", "numbers": numbers}
        assert problem in words(clerk.post("/admin/portal/customergroup/add/", form))
    assert CustomerGroup.objects.count() == 1


def test_notices_go_to_a_users_address_which_cannot_then_be_removed(contract, head, inbox):
    admin, former = signed_in(head), contract.customer.email
    colleague = make_portal_user(contract.customer)
    for address in (colleague.email, "stranger@example.com"):
        admin.post(f"{USERS}notice-address/", {"email": address})
    contract.customer.refresh_from_db()
    assert contract.customer.email == colleague.email
    assert [mail.to[0] for mail in inbox()] == [former, colleague.email, head.email]
    assert "先に送付先を変更" in words(admin.post(page_of(colleague), {"remove": "1"}))
    assert reach(colleague)


@pytest.mark.parametrize("is_on_file", [False, True])
def test_a_file_leaves_a_chosen_address_until_staff_change_it(contract, head, is_on_file):
    customers = Customer.objects.filter(pk=contract.customer_id)
    [row] = exported("contracts")
    row |= {"メールアドレス": "old@example.com", "住所": "東京都見本区"}
    text = csv_of([list(row), list(row.values())])
    if is_on_file:
        customers.update(email=head.email)
    signed_in(head).post(f"{USERS}notice-address/", {"email": head.email})

    [remark] = import_text("contracts", text).details["remarks"]
    assert (contract.customer.number in remark, head.email in remark) == (True, True)
    assert customers.values_list("email", "address").get() == (head.email, "東京都見本区")

    customers.update(email="by-staff@example.com")
    import_text("contracts", text)
    assert customers.get().email == "old@example.com"


def test_a_chosen_user_is_told_once_of_each_notice_in_reach(contract, head, sister):
    make_portal_user(contract.customer)
    rights = {"role": "administrator", "whole_group": "on", "gets_notices": "on"}
    signed_in(head).post(page_of(head), rights)
    for each in (contract, sister, make_contract("ntt-ae-value")):
        send_notice(each).deliveries.update(added_on=day("2026-07-10"))
    assert [queue_notice_copies(as_of=day("2026-07-10")) for _ in range(2)] == [2, 0]
    assert list(OutgoingMail.objects.values_list("recipient", flat=True)) == [head.email] * 2


def test_one_request_covers_many_sites_or_none(contract, head, inbox):
    second = make_contract("ntt-ae-value", customer=contract.customer, metering_day=15)
    client, path = signed_in(head), "/portal/contracts/ask/change/"
    foreign = {"contracts": [contract.pk, make_contract("ntt-ae-value").pk], "ratio": "80"}
    assert client.post(path, foreign).context["form"].errors
    typed = {"contracts": [contract.pk, second.pk], "ratio": "80"}
    dates = client.post(path, typed).context["dates"]
    assert not ContractRequest.objects.exists()
    client.post(path, {**typed, "dates": dates})
    assert second.site_name in words(client.post(path, {**typed, "dates": dates}))
    # 60 days from 10 July is 8 September, and then each site's next metering date.
    saved = ContractRequest.objects.order_by("contract").values_list("ratio", "effective_on")
    assert list(saved) == [(80, day("2026-10-01")), (80, day("2026-09-15"))]
    assert ["対象のご契約（2件）" in mail.body for mail in inbox()] == [True, True]


def test_reviewing_many_sites_costs_no_more_queries_than_two(contract, head):
    terms = {"customer": contract.customer, "facility_code": make_facility().code}
    sites = [make_contract("ntt-ae-value", **terms).pk for _ in range(6)]
    client, counts = signed_in(head), []
    for chosen in (sites[:2], sites):
        with CaptureQueriesContext(connection) as queries:
            page = client.post(
                "/portal/contracts/ask/change/", {"contracts": chosen, "ratio": "80"}
            )
        assert len(page.context["rows"]) == len(chosen)
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    ("name", "plan", "pages", "is_household"),
    [
        ("見本 花子", "eneos-carbon-free", "", True),
        ("見本 花子", "eneos-carbon-free", "business", False),
        ("見本 花子", "kiwami", "", False),
        ("株式会社見本", "eneos-carbon-free", "", False),
    ],
)
def test_who_counts_as_a_household(plans, name, plan, pages, is_household):
    customer = make_contract(plan, customer=make_customer(name=name)).customer
    PortalProfile.objects.create(customer=customer, pages=pages)
    assert accounts_of(make_portal_user(customer))[0].is_household == is_household
