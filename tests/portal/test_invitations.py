import re
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.test import Client
from django.utils import timezone

from hikaseki.backoffice import roles
from hikaseki.core._mail.queue import send_queued_mail
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.portal.models import Invitation, Membership
from tests.support.book import make_contract, make_customer
from tests.support.portal import words
from tests.support.users import PASSWORD, make_portal_user, make_staff, signed_in

ADD = "/admin/portal/invitation/add/"
NEW_PASSWORD = {"password": PASSWORD, "repeated": PASSWORD}


@pytest.fixture
def clerk(contract):
    return signed_in(make_staff(roles.CLERK, "clerk"))


@pytest.fixture
def invite(clerk, contract, mailoutbox):
    def invite(email="Keiri@example.com"):
        assert (
            clerk.post(ADD, {"customer": contract.customer_id, "email": email}).status_code == 302
        )
        send_queued_mail()
        return re.search(r"/portal/invitations/\S+", mailoutbox[-1].body)[0]

    return invite


def test_an_invited_person_registers_once_and_lands_on_their_page(
    client, contract, invite, mailoutbox
):
    link = invite()
    assert contract.plan.retailer.name in mailoutbox[0].subject
    assert link.split("/")[-2] not in str(Invitation.objects.values().get())
    assert Client().get(link).status_code == 200
    assert contract.customer.name in words(client.post(link, NEW_PASSWORD, follow=True))
    assert Client().post(link, NEW_PASSWORD).status_code == 404
    assert Membership.objects.get().user.email == "keiri@example.com"


@pytest.mark.parametrize(
    ("age", "status"), [(timedelta(days=6, hours=23), 200), (timedelta(7), 404)]
)
def test_a_link_lasts_seven_days(client, clock, invite, age, status):
    link = invite()
    clock.shift(age)
    assert client.get(link).status_code == status


def test_a_new_link_replaces_the_old_and_revoking_ends_it(client, clerk, invite):
    old, new = invite(), invite()
    assert (client.get(old).status_code, client.get(new).status_code) == (404, 200)
    clerk.post(f"/admin/portal/invitation/{Invitation.objects.latest('pk').pk}/revoke/")
    assert client.get(new).status_code == 404


@pytest.mark.parametrize(("password", "repeated"), [("short", "short"), (PASSWORD, "other")])
def test_a_weak_or_mistyped_password_uses_nothing_up(client, invite, password, repeated):
    link = invite()
    assert client.post(link, {"password": password, "repeated": repeated}).context["form"].errors
    assert Invitation.objects.get().accepted_at is None


def test_a_link_to_a_known_address_needs_its_sign_in_and_never_sets_its_password(
    client, contract, invite
):
    user = make_portal_user(make_contract("kiwami").customer, "keiri@example.com")
    link = invite()
    other = "a-different-passphrase"
    client.post(link, {"password": other, "repeated": other})
    signed_in(make_portal_user(make_contract("kiwami").customer)).post(link)
    assert not contract.customer.memberships.exists()
    assert User.objects.get(pk=user.pk).check_password(PASSWORD)
    assert contract.customer.name in words(signed_in(user).post(link, follow=True))
    assert user.memberships.count() == 2


def test_staff_cannot_invite_themselves(clerk, contract):
    response = clerk.post(ADD, {"customer": contract.customer_id, "email": "CLERK@example.com"})
    assert "招待できません" in words(response)
    assert not Invitation.objects.exists()


def test_an_invitation_made_in_an_outage_goes_afterwards_unless_it_was_replaced(
    client, clerk, contract, smtp_server
):
    smtp_server.stop()
    for _ in range(2):
        clerk.post(ADD, {"customer": contract.customer_id, "email": "k@example.com"})
        assert send_queued_mail() == 0
    smtp_server.start()
    assert send_queued_mail() == 1
    link = re.search(r"/portal/invitations/\S+", smtp_server.messages[0].get_content())[0]
    assert client.get(link).status_code == 200


def test_revoking_shuts_out_one_signed_in_user_and_not_their_colleague(clerk, contract):
    leaver, colleague = (make_portal_user(contract.customer) for _ in range(2))
    session = signed_in(leaver)
    assert session.get("/portal/").status_code == 200
    clerk.post(f"/admin/portal/membership/{leaver.memberships.get().pk}/revoke/")
    assert session.get("/portal/").status_code == 403
    assert signed_in(colleague).get("/portal/").status_code == 200


def test_inviting_a_plan_passes_a_refused_address_and_mails_nobody_twice(
    clerk, contract, smtp_server
):
    smtp_server.refused.add(contract.customer.email)
    reached = make_contract("ntt-ae-value").customer
    make_contract("ntt-ae-value", customer=reached)
    make_contract("ntt-ae-value", last_day="2026-03-31")
    make_contract("ntt-ae-value", customer=make_customer(email=""))
    make_contract("kiwami")
    for _ in range(2):
        clerk.post("/admin/portal/invitation/invite_all/", {"plan": contract.plan_id})
    assert smtp_server.messages == []
    assert send_due_mail(as_of=timezone.localdate()) == 1
    assert {each.customer for each in Invitation.objects.all()} == {reached, contract.customer}
    assert [message["To"] for message in smtp_server.messages] == [reached.email]
    assert "550 No such user" in words(clerk.get("/admin/core/outgoingmail/"))


def test_a_customer_with_no_contract_yet_can_be_invited(client, clerk, mailoutbox):
    customer = make_customer()
    clerk.post(ADD, {"customer": customer.pk, "email": customer.email})
    send_queued_mail()
    link = re.search(r"/portal/invitations/\S+", mailoutbox[0].body)[0]
    assert customer.name in words(client.post(link, NEW_PASSWORD, follow=True))
