from django.contrib.auth.models import Permission
from django.utils.translation import pgettext_lazy

_VERBS = {
    "view": pgettext_lazy("permission", "View"),
    "add": pgettext_lazy("permission", "Add"),
    "change": pgettext_lazy("permission", "Change"),
    "delete": pgettext_lazy("permission", "Delete"),
}


def permission_label(permission: Permission) -> str:
    """A permission's name in the user's language, which the stored name may not be in."""
    model = permission.content_type.model_class()
    if model is None:
        return permission.name
    action = dict(model._meta.permissions).get(permission.codename) or _VERBS.get(
        permission.codename.partition("_")[0], permission.name
    )
    return f"{model._meta.app_config.verbose_name} | {model._meta.verbose_name} | {action}"
