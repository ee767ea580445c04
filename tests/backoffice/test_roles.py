import dataclasses

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import TOTP
from django.contrib.auth.models import Group, Permission, User

from hikaseki.backoffice import roles
from hikaseki.backoffice.operations.roles import install_roles
from tests.support.users import PASSWORD, make_staff, signed_in

pytestmark = pytest.mark.django_db


def codenames(group):
    return set(group.permissions.values_list("codename", flat=True))


def test_setup_keeps_staffs_edits_and_adds_what_a_later_version_brings(monkeypatch):
    install_roles()
    viewers = Group.objects.get(name="閲覧者")
    viewers.name = "監査"
    viewers.save()
    viewers.permissions.remove(Permission.objects.get(codename="view_charge"))
    viewers.permissions.add(Permission.objects.get(codename="run_billing"))
    Group.objects.get(name="承認者").delete()
    before = codenames(viewers)

    later = dataclasses.replace(roles.VIEWER, permissions=roles.READING | {"auth.view_user"})
    monkeypatch.setattr(roles, "ROLES", [later, *roles.ROLES[1:]])
    install_roles()

    assert codenames(viewers) == before | {"view_user"}
    assert {group.name for group in Group.objects.all()} == {
        "監査",
        "請求担当",
        "証書担当",
        "管理者",
    }


@pytest.mark.parametrize("role", roles.ROLES[:-1], ids=lambda role: role.code)
def test_only_the_administrator_can_raise_anyones_rights(role):
    user = make_staff(role)
    client = signed_in(user)
    for path in (
        f"user/{user.pk}/change/",
        f"user/{user.pk}/password/",
        f"user/{user.pk}/remove_totp/",
        "user/add/",
        f"group/{user.groups.get().pk}/change/",
    ):
        assert client.post(f"/admin/auth/{path}", {"is_superuser": "on"}).status_code == 403


def test_an_administrator_adds_a_clerk_but_not_on_a_taken_address():
    administrator = make_staff(roles.ADMINISTRATOR)
    client = signed_in(administrator)
    form = {
        "username": "new",
        "password1": PASSWORD,
        "password2": PASSWORD,
        "is_staff": "on",
        "groups": [Group.objects.get(name="請求担当").pk],
    }
    refused = client.post("/admin/auth/user/add/", {**form, "email": administrator.email.upper()})
    assert "別のユーザーが使用しています" in refused.text
    client.post("/admin/auth/user/add/", {**form, "email": "new@example.com"})
    assert User.objects.get(username="new").has_perm("billing.run_billing")


def test_an_administrator_resets_a_lost_authenticator_only_by_post():
    clerk = make_staff(roles.CLERK)
    TOTP.activate(clerk, "JBSWY3DPEHPK3PXP")
    client = signed_in(make_staff(roles.ADMINISTRATOR))
    path = f"/admin/auth/user/{clerk.pk}/remove_totp/"
    assert client.get(path).status_code == 200
    assert Authenticator.objects.exists()
    client.post(path)
    assert not Authenticator.objects.exists()


def test_a_users_form_shows_nothing_of_the_password_and_keeps_it(admin_client):
    clerk = make_staff(roles.CLERK)
    path = f"/admin/auth/user/{clerk.pk}/change/"
    page = admin_client.get(path).text
    assert "ソルト" not in page
    assert 'href="../password/"' in page
    admin_client.post(path, {"username": "renamed", "is_active": "on", "password": "x"})
    assert User.objects.get(username="renamed").check_password(PASSWORD)
