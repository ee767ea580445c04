"""The kinds of import and export: every class with a `kind` in an app's `resources` package."""

from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

from django.apps import apps
from django.utils.module_loading import module_has_submodule
from django.utils.translation import gettext as _

from hikaseki.core._discovery import import_modules_of
from hikaseki.core.errors import Refusal
from hikaseki.core.exports import Export, export_of
from hikaseki.core.imports.resources import ImportResource

_Kind = TypeVar("_Kind")


def _declared() -> Iterator[Any]:
    for app in reversed(list(apps.get_app_configs())):
        if app.name.startswith("hikaseki.") and module_has_submodule(app.module, "resources"):
            for module in import_modules_of(f"{app.name}.resources"):
                for value in vars(module).values():
                    if isinstance(value, type) and "kind" in vars(value):
                        yield value


@cache
def import_kinds() -> dict[str, type[ImportResource]]:
    return {found.kind: found for found in _declared() if issubclass(found, ImportResource)}


@cache
def export_kinds() -> dict[str, type[Export]]:
    mirrored = {
        kind: export_of(found) for kind, found in import_kinds().items() if found.exportable
    }
    return mirrored | {found.kind: found for found in _declared() if issubclass(found, Export)}


def import_kind(name: str) -> type[ImportResource]:
    return _pick(import_kinds(), name)


def export_kind(name: str) -> type[Export]:
    return _pick(export_kinds(), name)


def _pick(known: dict[str, _Kind], name: str) -> _Kind:
    if name not in known:
        raise Refusal(
            _("There is no kind “%(name)s”. Choose from: %(kinds)s")
            % {"name": name, "kinds": ", ".join(sorted(known))}
        )
    return known[name]
