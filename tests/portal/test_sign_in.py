import re
import time

import pytest
from allauth.mfa.totp.internal import auth as totp
from django.contrib.auth import get_user
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client

from hikaseki.backoffice import roles
from hikaseki.core._mail.queue import send_queued_mail
from tests.support.book import make_contract
from tests.support.users import PASSWORD, make_portal_user, make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


def sign_in(client, login, password=PASSWORD, path="/accounts/login/", **extra):
    return client.post(path, {"login": login, "password": password}, **extra)


def is_signed_in(client):
    return get_user(client).is_authenticated


def current_code(secret):
    return totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30))


def test_a_superuser_from_the_command_signs_in_and_reaches_the_admin(client, monkeypatch):
    monkeypatch.setenv("DJANGO_SUPERUSER_PASSWORD", PASSWORD)
    call_command("createsuperuser", "--noinput", username="root", email="r@example.com")
    response = sign_in(client, "root", follow=True)
    assert (response.status_code, response.request["PATH_INFO"]) == (200, "/admin/")


def test_a_customer_signs_in_by_address_in_any_case(client):
    make_portal_user(make_contract("kiwami").customer, "keiri@example.com")
    sign_in(client, "Keiri@Example.com")
    assert is_signed_in(client)


def test_the_admins_own_form_signs_nobody_in(client):
    make_staff(roles.CLERK, "clerk")
    response = client.post("/admin/login/", {"username": "clerk", "password": PASSWORD})
    assert response.url == "/accounts/login/?next=/admin/"
    assert not is_signed_in(client)


def test_signing_in_never_leads_to_another_host(client):
    make_staff(roles.CLERK, "clerk")
    assert sign_in(client, "clerk", path="/accounts/login/?next=//example.com/").url == "/"


def test_nobody_can_sign_up_or_change_their_own_address(client):
    assert client.get("/accounts/signup/").status_code == 404
    assert signed_in(make_staff(roles.CLERK)).get("/accounts/email/").status_code == 404


@pytest.mark.parametrize(("failures", "gets_in"), [(4, True), (5, False)])
def test_five_wrong_passwords_lock_a_name_wherever_they_come_from(client, failures, gets_in):
    make_staff(roles.CLERK, "clerk")
    for n in range(failures):
        sign_in(Client(), "clerk", "no", REMOTE_ADDR=f"127.0.0.{n + 2}", HTTP_HOST=f"localhost:{n}")
    sign_in(client, "clerk")
    assert is_signed_in(client) == gets_in


def test_a_reset_link_bears_the_base_address_and_works_once(client, mailoutbox, settings):
    settings.HIKASEKI_BASE_URL = "https://portal.example.com"
    contract = make_contract("okinawa-co2-free")
    make_portal_user(contract.customer, "keiri@example.com")
    client.post("/accounts/password/reset/", {"email": "keiri@example.com"})
    send_queued_mail()
    [mail] = mailoutbox
    assert mail.subject == f"【{contract.plan.retailer.name}】パスワード再設定のご案内"
    path = re.search(r"https://portal\.example\.com(\S+)", mail.body)[1]
    new = "another-long-passphrase"
    client.post(client.get(path).url, {"password1": new, "password2": new})
    assert User.objects.get().check_password(new)
    assert Client().get(path).context["token_fail"]


def test_a_reset_does_not_tell_whether_the_address_is_known(client, mailoutbox):
    response = client.post("/accounts/password/reset/", {"email": "nobody@example.com"})
    send_queued_mail()
    assert (response.url, mailoutbox) == ("/accounts/password/reset/done/", [])


def test_a_password_alone_does_not_sign_in_a_user_with_totp(client):
    secret = totp.generate_totp_secret()
    totp.TOTP.activate(make_staff(roles.APPROVER, "approver"), secret)
    assert sign_in(client, "approver").url == "/accounts/2fa/authenticate/"
    client.post("/accounts/2fa/authenticate/", {"code": "abcdef"})
    assert not is_signed_in(client)
    client.post("/accounts/2fa/authenticate/", {"code": current_code(secret)})
    assert client.get("/admin/").status_code == 200


def test_required_totp_keeps_staff_out_until_they_set_it_up(client, settings):
    settings.HIKASEKI_REQUIRE_STAFF_TOTP = True
    make_staff(roles.CLERK, "clerk")
    sign_in(client, "clerk")
    page = client.get("/admin/contracts/contract/", follow=True)
    assert page.request["PATH_INFO"] == "/accounts/reauthenticate/"
    page = client.post(page.redirect_chain[-1][0], {"password": PASSWORD}, follow=True)
    assert page.request["PATH_INFO"] == "/accounts/2fa/totp/activate/"
    client.post(page.request["PATH_INFO"], {"code": current_code(page.context["form"].secret)})
    assert client.get("/admin/contracts/contract/").status_code == 200


def test_required_totp_set_up_in_one_browser_does_not_let_another_in(client, settings):
    settings.HIKASEKI_REQUIRE_STAFF_TOTP = True
    clerk, secret = make_staff(roles.CLERK, "clerk"), totp.generate_totp_secret()
    sign_in(client, "clerk")
    totp.TOTP.activate(clerk, secret)
    assert client.get("/admin/").status_code == 302
    assert not is_signed_in(client)
    sign_in(client, "clerk")
    client.post("/accounts/2fa/authenticate/", {"code": current_code(secret)})
    assert client.get("/admin/").status_code == 200


def test_required_totp_does_not_bind_customers(settings):
    settings.HIKASEKI_REQUIRE_STAFF_TOTP = True
    client = signed_in(make_portal_user(make_contract("kiwami").customer))
    assert client.get("/").url == "/portal/"
