import pytest
from django.apps import apps
from django.contrib import admin
from django.contrib.auth.models import Permission

from hikaseki.backoffice import roles
from hikaseki.core.issued import IssuedRecord
from tests.access import table
from tests.support.users import make_staff, signed_in

# What the libraries declare, and no screen of ours asks for.
UNUSED_APPS = {"account", "admin", "contenttypes", "mfa", "sessions"}
UNUSED = {
    "auth.delete_user",
    *(f"auth.{verb}_permission" for verb in ("add", "change", "delete", "view")),
}
ISSUED = [model for model in apps.get_models() if issubclass(model, IssuedRecord)]


@pytest.mark.django_db
def test_every_permission_is_given_to_a_role_on_purpose():
    rows = Permission.objects.exclude(content_type__app_label__in=UNUSED_APPS).exclude(
        content_type__model__startswith="historical"
    )
    names = {".".join(row) for row in rows.values_list("content_type__app_label", "codename")}
    assert names - UNUSED == set().union(*(role.permissions for role in roles.ROLES))


@pytest.mark.django_db
@pytest.mark.parametrize(
    "address",
    [
        "certificates/transferfile/?content__regex=0000001",
        "core/dataimport/?details__icontains=0000001",
        "auth/user/?password=a",
    ],
)
def test_a_list_cannot_be_filtered_by_what_its_reader_may_not_see(address):
    assert signed_in(make_staff(roles.ADMINISTRATOR)).get(f"/admin/{address}").status_code == 400


def test_a_viewer_can_only_view():
    assert all(".view_" in name for name in roles.VIEWER.permissions)


@pytest.mark.parametrize(
    "name",
    ["confirm_allocation", "release_transfers", "add_bankaccount", "change_bankaccount"],
)
def test_what_moves_stock_or_money_needs_an_approver(name):
    holders = [role for role in roles.ROLES if f"certificates.{name}" in role.permissions]
    assert holders == [roles.APPROVER, roles.ADMINISTRATOR]


@pytest.mark.parametrize("model", ISSUED, ids=lambda model: model.__name__)
def test_no_permission_screen_or_query_edits_or_deletes_an_issued_record(model):
    assert set(model._meta.default_permissions) <= {"view"}
    if admin.site.is_registered(model):
        # The walk holds superusers to this line too.
        assert table.MODELS[model._meta.label_lower] in (table.READ_ONLY, table.REPORT)
    with pytest.raises(TypeError, match="cannot be edited"):
        model.objects.update(pk=1)
    with pytest.raises(TypeError, match="cannot be deleted"):
        model.objects.all().delete()
