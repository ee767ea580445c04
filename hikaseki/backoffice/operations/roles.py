from django.contrib.auth.models import Group, Permission, User
from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.backoffice import roles
from hikaseki.backoffice.models import InstalledRole
from hikaseki.core.errors import Refusal


@transaction.atomic
def install_roles() -> None:
    """Gives each role the permissions it has never been given, so staff's edits all stay."""
    known = {
        f"{app}.{codename}": pk
        for pk, app, codename in Permission.objects.values_list(
            "pk", "content_type__app_label", "codename"
        )
    }
    for role in roles.ROLES:
        installed, is_new = InstalledRole.objects.get_or_create(code=role.code)
        if is_new:
            installed.group = Group.objects.get_or_create(name=role.name)[0]
        additions = (role.permissions & known.keys()) - set(installed.given_permissions)
        if installed.group is not None and (additions or is_new):
            installed.group.permissions.add(*(known[name] for name in additions))
            installed.given_permissions = sorted({*installed.given_permissions, *additions})
            installed.save()


@transaction.atomic
def create_staff_user(*, username: str, password: str, role: roles.Role, email: str = "") -> User:
    installed = InstalledRole.objects.filter(code=role.code).first()
    if installed is None or installed.group is None:
        raise Refusal(_("This installation has no role “%(role)s”.") % {"role": role.name})
    user = User.objects.create_user(username, email.lower(), password, is_staff=True)
    user.groups.add(installed.group)
    return user
