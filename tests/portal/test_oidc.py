"""Staff's sign-in through a real OpenID Connect provider on this machine."""

import re
import runpy
from importlib import import_module
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from django.apps import AppConfig, apps
from django.contrib.admin.models import LogEntry
from django.contrib.auth import get_user
from django.contrib.auth.models import User
from django.test import Client

from hikaseki.api.models import ApiToken
from hikaseki.backoffice import roles
from hikaseki.config.settings import _oidc
from hikaseki.portal.models import StaffIdentity
from hikaseki.portal.sign_in import urls
from tests.portal.test_sign_in import current_code, is_signed_in
from tests.support.book import make_customer
from tests.support.services import free_port
from tests.support.users import make_portal_user, make_staff, signed_in

pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config")

START = "/accounts/oidc/login/"


@pytest.fixture(scope="module")
def issuer():
    from oidc_provider_mock import run_server_in_thread

    with pytest.MonkeyPatch.context() as patch, run_server_in_thread() as server:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
        yield f"http://localhost:{server.server_port}"


def settings_from(monkeypatch, **variables):
    for name, value in variables.items():
        monkeypatch.setenv(f"HIKASEKI_OIDC_{name.upper()}", value)
    return {name: value for name, value in runpy.run_path(_oidc.__file__).items() if name.isupper()}


@pytest.fixture
def provider(db, issuer, monkeypatch, settings):
    """Sets the installation up for the provider, and gives a function that signs in through it."""

    def sign_in(client, subject, *, start=START, form=None, **claims):
        requests.put(f"{issuer}/users/{subject}", json=claims).raise_for_status()
        form = form or {"sub": subject}
        answer = requests.post(client.get(start).url, data=form, allow_redirects=False)
        back = urlsplit(answer.headers["Location"])
        return client.get(f"{back.path}?{back.query}")

    usual = import_module(settings.ROOT_URLCONF).urlpatterns
    given = settings_from(monkeypatch, issuer=f"{issuer}/", client_id="h", client_secret="$ecret")
    # Installed only while it is imported: the tests' database lacks its tables, and to change
    # INSTALLED_APPS would replace the staff site.
    added = AppConfig.create(given.pop("INSTALLED_APPS")[-1])
    with monkeypatch.context() as patch:
        patch.setitem(apps.app_configs, added.label, added)
        added.apps = apps
        added.import_models()
        import_module("allauth.socialaccount.providers.openid_connect.provider")
    apps.clear_cache()
    for name, value in given.items():
        setattr(settings, name, value)
    settings.ROOT_URLCONF = (*runpy.run_path(urls.__file__)["urlpatterns"], *usual)
    return sign_in


@pytest.fixture
def clerk(db):
    return make_staff(roles.CLERK, "clerk")


VERIFIED = {"email": "Clerk@example.com", "email_verified": True}


def test_without_a_provider_nothing_offers_one(db, client):
    assert "oidc" not in client.get("/accounts/login/").text
    assert client.get(START).status_code == 404


@pytest.mark.parametrize(
    ("issuer", "secret", "message"),
    [
        ("https://id.example.com", "", "Set all"),
        ("http://id.example.com", "s", "must be like"),
        ("https://id.example.com/.well-known/openid-configuration", "s", "must be like"),
    ],
)
def test_settings_that_cannot_work_are_refused(monkeypatch, issuer, secret, message):
    with pytest.raises(SystemExit, match=message):
        settings_from(monkeypatch, issuer=issuer, client_id="h", client_secret=secret)


def test_a_verified_address_links_once_and_then_only_the_subject_counts(provider, clerk, client):
    query = parse_qs(urlsplit(client.get(START).url).query)
    assert query["code_challenge_method"] == ["S256"]
    assert query["redirect_uri"] == ["http://127.0.0.1:8000/accounts/oidc/callback/"]

    assert provider(client, "s1", start=f"{START}?next=/admin/x/", **VERIFIED).url == "/admin/x/"
    assert get_user(client) == clerk
    assert "s1" in LogEntry.objects.get(object_id=clerk.pk).change_message

    assert provider(Client(), "s2", **VERIFIED).status_code == 403
    boss, client = make_staff(roles.ADMINISTRATOR), Client()
    elsewhere = f"{START}?next=https://elsewhere.example/"
    assert provider(client, "s1", start=elsewhere, email=boss.email, email_verified=True).url == "/"
    assert get_user(client) == clerk


def test_nobody_else_gets_in_and_nobody_is_signed_up(provider, clerk, client):
    make_portal_user(make_customer(), "customer@example.com")
    User.objects.create_user("left", "left@example.com", is_staff=True, is_active=False)
    User.objects.create_user("blank", is_staff=True)
    for name in ("one", "two"):
        User.objects.create_user(name, "shared@example.com", is_staff=True)
    StaffIdentity.objects.create(user=clerk, issuer="https://former.example", subject="s3")
    users = User.objects.count()
    others = ("customer", "left", "shared", "stranger")

    for claims in (
        {},
        {"email": clerk.email},
        {"email": clerk.email, "email_verified": False},
        {"email": clerk.email, "email_verified": "false"},
        {"email": "cler\N{KELVIN SIGN}@example.com", "email_verified": True},
        {"email": "", "email_verified": True},
        *({"email": f"{name}@example.com", "email_verified": True} for name in others),
    ):
        page = provider(client, "s3", **claims)
        assert (page.status_code, "<code>s3</code>" in page.text) == (403, True), claims
    assert not is_signed_in(client)
    assert (User.objects.count(), StaffIdentity.objects.count()) == (users, 1)


@pytest.mark.parametrize("right", ["is_active", "is_staff"])
def test_a_linked_user_who_has_left_is_refused(provider, clerk, client, right):
    provider(Client(), "s4", **VERIFIED)
    User.objects.update(**{right: False})
    assert provider(client, "s4", **VERIFIED).status_code == 403


def test_an_api_token_s_user_is_refused(provider, clerk, client, issuer):
    ApiToken.objects.create(user=clerk, name="billing")
    assert provider(client, "s9", **VERIFIED).status_code == 403
    StaffIdentity.objects.create(user=clerk, issuer=issuer, subject="s9")
    assert provider(client, "s9").status_code == 403


def test_an_administrator_links_and_unlinks(provider, clerk):
    boss = make_staff(roles.ADMINISTRATOR)
    admin = signed_in(boss)

    def save(user, subject, seen=""):
        form = {"username": user.username, "email": user.email, "is_active": 1, "is_staff": 1}
        form |= {"subject": subject, "initial-subject": seen}
        return admin.post(f"/admin/auth/user/{user.pk}/change/", form)

    save(clerk, " s5 ")
    assert (
        'name="initial-subject" value="s5"'
        in admin.get(f"/admin/auth/user/{clerk.pk}/change/").text
    )
    assert "別のユーザーに連携されています" in save(boss, "s5").text
    # A page from before the link leaves it alone.
    assert save(clerk, "").status_code == 302
    assert provider(Client(), "s5").status_code == 302
    save(clerk, "", seen="s5")
    assert provider(Client(), "s5").status_code == 403


def test_compulsory_totp_binds_too_and_needs_no_password(provider, clerk, client, settings):
    settings.HIKASEKI_REQUIRE_STAFF_TOTP = True
    clerk.set_unusable_password()
    clerk.save()
    for each in (client, other := Client()):
        provider(each, "s6", **VERIFIED)
    page = client.get("/admin/", follow=True)
    assert page.request["PATH_INFO"] == "/accounts/2fa/totp/activate/"
    secret = page.context["form"].secret
    client.post(page.request["PATH_INFO"], {"code": current_code(secret)})
    assert client.get("/admin/").status_code == 200

    other.get("/admin/")
    assert not is_signed_in(other)
    assert provider(other, "s6").url == "/accounts/2fa/authenticate/"
    assert not is_signed_in(other)
    other.post("/accounts/2fa/authenticate/", {"code": current_code(secret)})
    assert other.get("/admin/").status_code == 200


def test_each_way_of_failing_has_a_page_that_says_so(provider, clerk, client, settings, issuer):
    def answer_to(query):
        [state] = parse_qs(urlsplit(client.get(START).url).query)["state"]
        return f"/accounts/oidc/callback/?state={state}&{query}"

    def fails(path, status, words, client=client):
        page = client.get(path)
        assert (page.status_code, words in page.text) == (status, True)

    fails(answer_to("error=access_denied"), 403, "取り消された")
    fails(answer_to("error=invalid_scope"), 502, "応答を確認できません")
    fails(used := answer_to("code=unknown"), 502, "応答を確認できません")
    fails(used, 400, "有効期限")
    fails(answer_to("code=x"), 400, "別のブラウザー", Client())
    under_way = answer_to("code=x")
    settings.HIKASEKI_OIDC_ISSUER = f"http://127.0.0.1:{free_port()}"
    fails(under_way, 503, "応答していません")
    fails(START, 503, "応答していません")


def test_a_provider_that_names_another_issuer_is_refused(provider, clerk, client, settings, issuer):
    settings.HIKASEKI_OIDC_ISSUER = f"{issuer}/.well-known/openid-configuration"
    assert provider(client, "s7", **VERIFIED).status_code == 502
    assert not StaffIdentity.objects.exists()


def test_a_browser_goes_to_the_provider_and_back_under_the_content_policy(
    page, live_server, provider, clerk, settings, issuer
):
    settings.HIKASEKI_BASE_URL = live_server.url
    requests.put(f"{issuer}/users/s8", json=VERIFIED)
    # The provider's page names a style sheet on the Internet, which is not fetched.
    page.route(re.compile("^https:"), lambda route: route.fulfill(content_type="text/css", body=""))
    page.route("**/favicon.ico", lambda route: route.fulfill(status=204))
    page.goto("/admin/contracts/contract/")
    page.get_by_text("社内アカウントでログイン").click()
    page.locator("input[name=sub]").fill("s8")
    page.get_by_role("button", name="Authorize").click()
    page.wait_for_url("**/admin/contracts/contract/")
