"""Getting in without staff: a new link, a posted code, and whose name the pages bear."""

import re
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from hikaseki.backoffice import roles
from hikaseki.core._mail import queue
from hikaseki.notices.models import Letterhead
from hikaseki.portal.models import Invitation, Logo, Membership, RegistrationCode
from hikaseki.portal.operations.access import revoke_access
from hikaseki.portal.operations.invitations import invite, revoke_invitation
from hikaseki.portal.queries._codes import obligations
from tests.support.book import day, make_contract, make_customer
from tests.support.portal import pdf_words, words
from tests.support.users import PASSWORD, make_portal_user, make_staff, signed_in

PRINT = "/admin/portal/registrationcode/print_letters/"
NEW_PASSWORD = {"password": PASSWORD, "repeated": PASSWORD}


@pytest.fixture(autouse=True)
def _no_padding(monkeypatch):
    monkeypatch.setattr(queue, "_EVEN_SECONDS", 0)


@pytest.fixture
def by_post(plans, clock):
    customer = make_customer(name="見本 花子", email="", address="東京都千代田区1-1")
    return make_contract("eneos-carbon-free", customer=customer)


def ask(known_as):
    return Client().post("/portal/new-link/", {"known_as": known_as})


def link_in(mail):
    return re.search(r"/portal/invitations/\S+", mail.body)[0]


def printed_codes(**form):
    pdf = signed_in(make_staff(roles.CLERK)).post(PRINT, form).getvalue()
    return re.findall(r"\w{4}-\w{4}-\w{4}", pdf_words(pdf), re.ASCII) if pdf[:4] == b"%PDF" else []


def redeem(contract, code, email="hanako@example.com"):
    typed = {"number": contract.customer.number, "code": code, "email": email}
    return Client().post("/portal/code/", typed)


@pytest.mark.parametrize("field", ["number", "email"])
def test_a_new_link_goes_to_the_address_on_file(client, contract, inbox, field):
    ask(f" {getattr(contract.customer, field).swapcase()} ")
    [mail] = inbox()
    assert mail.to == [contract.customer.email]
    client.post(link_in(mail), NEW_PASSWORD)
    assert Membership.objects.get().role == "administrator"


def test_the_answer_is_the_same_whoever_is_asked_about(contract, by_post, inbox):
    registered = make_contract("kiwami").customer
    make_portal_user(registered, registered.email)
    asked = [
        contract.customer.number,
        by_post.customer.number,
        registered.email,
        "X",
        "x@example.com",
    ]
    assert len({words(ask(each)) for each in asked}) == 1
    assert ["/invitations/" in mail.body for mail in inbox()] == [True, False]


def test_asking_is_throttled_silently_for_a_customer_and_openly_for_a_visitor(contract, inbox):
    statuses = [ask(contract.customer.number).status_code for _ in range(11)]
    assert statuses == [200] * 10 + [429]
    assert len(inbox()) == 1


def test_asking_neither_lets_back_in_nor_promotes(contract, inbox):
    now, left = timezone.now(), contract.customer
    revoke_access(membership=make_portal_user(left, left.email).memberships.get(), now=now)
    revoked, reader = make_customer(), make_customer()
    revoke_invitation(invitation=invite(customer=revoked, email=revoked.email, now=now), now=now)
    invite(customer=reader, email=reader.email, now=now, role="read_only")
    for customer in (left, revoked, reader):
        ask(customer.number)
    assert [mail.to for mail in inbox()] == [[reader.email]]
    assert Invitation.objects.latest("pk").role == "read_only"


def test_a_second_bulk_invitation_reaches_those_whose_link_expired(contract, clock):
    revoked = make_contract("ntt-ae-value").customer
    staff, form = make_staff(roles.CLERK), {"plan": contract.plan_id}
    signed_in(staff).post("/admin/portal/invitation/invite_all/", form)
    revoke_invitation(invitation=revoked.invitations.get(), now=timezone.now())
    clock.shift(timedelta(days=8))
    for _ in range(2):
        signed_in(staff).post("/admin/portal/invitation/invite_all/", form)
    assert (contract.customer.invitations.count(), revoked.invitations.count()) == (2, 1)


def test_a_posted_code_survives_a_mistyped_address_and_works_once(client, by_post, inbox):
    ask(by_post.customer.number)
    assert [line.count for line in obligations(as_of=day("2026-07-10"))] == [1]
    [code] = printed_codes()
    assert not list(obligations(as_of=day("2026-07-10")))
    assert code.replace("-", "") not in str(RegistrationCode.objects.values().get()).replace(
        "-", ""
    )
    redeem(by_post, code, "typo@example.com")
    [astray] = inbox()
    redeem(by_post, code.lower().replace("-", " "))
    [mail] = inbox()
    assert client.get(link_in(astray)).status_code == 404
    assert "見本 花子" in words(client.post(link_in(mail), NEW_PASSWORD, follow=True))
    assert redeem(by_post, code, "other@example.com").context["form"].errors


def test_a_code_is_for_one_customer_and_ends_when_replaced_or_expired(by_post, contract, clock):
    [first] = printed_codes(plan=by_post.plan_id)
    assert printed_codes(plan=by_post.plan_id) == []
    [second] = printed_codes(number=by_post.customer.number)
    assert redeem(by_post, first).context["form"].errors
    assert redeem(contract, second).context["form"].errors
    clock.shift(timedelta(days=30))
    assert "sent_to" in redeem(by_post, second).context
    clock.shift(timedelta(days=1))
    assert redeem(by_post, second).context["form"].errors


def test_guessing_a_code_is_throttled(by_post):
    assert [redeem(by_post, "AAAA").status_code for _ in range(6)] == [200] * 5 + [429]


def test_pages_before_sign_in_bear_the_retailers_name_logo_and_contact(client, contract):
    retailer, png = contract.plan.retailer, b"\x89PNG\r\n\x1a\n..."
    Letterhead.objects.update_or_create(retailer=retailer, defaults={"phone": "03-0000-0000"})
    staff = signed_in(make_staff(roles.ADMINISTRATOR))
    for content in (b"<svg/>", png + bytes(200 * 1024), png):
        upload = SimpleUploadedFile("logo.png", content)
        staff.post("/admin/portal/logo/add/", {"retailer": retailer.pk, "upload": upload})
    logo = f"/portal/logos/{Logo.objects.get().sha256}/"
    assert client.get(logo).content == png
    for path in ("/accounts/login/", "/accounts/password/reset/", "/portal/new-link/"):
        page = client.get(path).text
        assert [each in page for each in (retailer.name, logo, "03-0000-0000")] == [True] * 3

    other = make_contract("kiwami").plan.retailer
    assert retailer.name not in words(client.get("/accounts/login/"))
    assert other.name in words(client.get(f"/portal/of/{other.code}/", follow=True))
