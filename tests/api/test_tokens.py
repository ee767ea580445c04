import io
import logging
import re

import pytest
import time_machine
from django.contrib.auth.models import Permission, User
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command

from hikaseki.api._tokens import revoke_token
from hikaseki.api.models import ApiToken
from hikaseki.backoffice import roles
from hikaseki.config.logs import RedactingFormatter
from hikaseki.contracts.models import Retailer
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core._four_eyes import require_second_person
from hikaseki.core.errors import Refusal
from tests.support.api import Caller, group_of, make_caller
from tests.support.book import day, make_contract
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")
TOKENS = "/admin/api/apitoken/"


def printed(*arguments):
    group_of(roles.VIEWER)
    call_command("api_token", *arguments, stdout=(output := io.StringIO()))
    return output.getvalue()


def test_the_command_prints_only_a_token_of_that_role_and_retailer_which_is_not_stored():
    own, _other = make_contract("ntt-ae-value"), make_contract("ci-green-basic")

    output = printed("erp", "--role", "billing-clerk", "--retailer", "ntt-ae")

    assert re.fullmatch(r"\S+\n", output)
    clerk, viewer = Caller(output.strip()), Caller(printed("erp", "--role", "viewer").strip())
    assert [each["number"] for each in clerk.all("contracts")] == [own.number]
    assert [each.get("hand-offs").status_code for each in (clerk, viewer)] == [200, 403]
    assert clerk.secret[8:-8] not in str([*ApiToken.objects.values(), *User.objects.values()])
    assert {each.user.username for each in ApiToken.objects.all()} == {"erp (API)", "erp (API 2)"}


@pytest.mark.parametrize(
    "arguments",
    [
        ["erp", "--role", "boss"],
        ["erp", "--role", "viewer", "--retailer", "nobody"],
        ["erp", "--role", "viewer", "--retailer", ""],
        ["erp", "--role", "viewer", "--through", "2020-01-01"],
        [" ", "--role", "viewer"],
        ["x" * 101, "--role", "viewer"],
    ],
)
def test_a_slip_in_the_command_issues_nothing(arguments):
    with pytest.raises(CommandError):
        printed(*arguments)
    assert not User.objects.exists()


def test_a_token_works_through_its_last_day_in_japan_and_its_use_is_noted():
    with time_machine.travel("2026-08-20 23:59+09:00", tick=False):
        caller = make_caller(last_day=day("2026-08-20"))
        assert caller.get("runs").status_code == 200
    with time_machine.travel("2026-08-21 00:00+09:00"):
        refused = caller.get("runs")

    assert (refused.status_code, refused["WWW-Authenticate"]) == (401, "Bearer")
    assert refused.json()["detail"] == "This token has expired."
    assert str(ApiToken.objects.get().last_used_at) == "2026-08-20 14:59:00+00:00"


def test_a_token_is_shown_once_on_screen_and_works_until_it_is_revoked_there():
    screen = signed_in(make_staff(roles.ADMINISTRATOR))
    issued = screen.post(f"{TOKENS}add/", {"name": "基幹", "role": group_of(roles.VIEWER).pk})
    caller = Caller(re.search(r"hks_\w+", issued.text)[0])
    page = f"{TOKENS}{ApiToken.objects.get().pk}/"
    assert "no-store" in issued["Cache-Control"]
    assert caller.get("runs").status_code == 200
    for address in (TOKENS, f"{page}change/", f"{TOKENS}?_export=csv"):
        shown = screen.get(address).getvalue().decode()
        assert "基幹" in shown
        assert caller.secret not in shown
        assert ApiToken.objects.get().sha256 not in shown

    screen.post(f"{page}revoke/")

    assert caller.get("runs").json()["detail"] == "This token was revoked."
    with pytest.raises(Refusal):
        revoke_token(token=ApiToken.objects.get())


def test_a_tokens_user_is_not_among_the_people_and_cannot_be_given_a_password():
    user, screen = make_caller().token.user, signed_in(make_staff(roles.ADMINISTRATOR))

    assert "(API)" not in screen.get("/admin/auth/user/").text
    assert screen.get(f"/admin/auth/user/{user.pk}/password/").status_code == 404
    assert (user.has_usable_password(), user.email) == (False, "")


def test_a_limited_administrator_neither_issues_nor_sees_a_wider_token():
    admin = make_staff(roles.ADMINISTRATOR)
    own = Retailer.objects.get(code="ntt-ae")
    other = Retailer.objects.exclude(pk=own.pk).first()
    limit_user(user=admin, retailers=[own])
    wider, screen = make_caller(name="全社").token, signed_in(admin)

    for reach in ({}, {"retailers": [own.code, other.code]}, {"holders": ["ennet"]}):
        with pytest.raises(Refusal):
            make_caller(user=admin, **reach)
    make_contract("ntt-ae-value")
    form = {"name": "代理店", "role": group_of(roles.CLERK).pk, "retailers": [own.pk]}
    assert "hks_" in screen.post(f"{TOKENS}add/", form).text

    listed = screen.get(TOKENS).text
    assert ("代理店" in listed, "全社" in listed) == (True, False)
    assert screen.post(f"{TOKENS}{wider.pk}/revoke/").status_code in (403, 404)


def test_nobody_issues_a_token_whose_role_may_do_more_than_they_may():
    viewer = make_staff(roles.VIEWER)
    viewer.user_permissions.add(Permission.objects.get(codename="issue_apitoken"))

    assert make_caller(roles.VIEWER, user=viewer).token.issued_by == viewer
    with pytest.raises(ValidationError):
        make_caller(roles.CLERK, user=viewer)


def test_a_token_is_hidden_in_the_log():
    secret = make_caller().secret
    record = logging.makeLogRecord({"msg": f"Bearer {secret} at /api/v1/runs?key={secret}"})

    assert RedactingFormatter().format(record).count("hks_[hidden]") == 2


def test_a_token_and_whoever_issued_it_are_not_two_people(settings):
    settings.HIKASEKI_FOUR_EYES = True
    issuer, colleague = (make_staff(roles.ADMINISTRATOR, name) for name in ("kanri", "shonin"))
    author_id = make_caller(user=issuer).token.user_id

    require_second_person(author_id=author_id, approver=colleague)
    with pytest.raises(Refusal):
        require_second_person(author_id=author_id, approver=issuer)
