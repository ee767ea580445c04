"""The three kinds of admin screen: plain, master data with a history, and read-only."""

from typing import Any

from django.http import HttpRequest
from simple_history.admin import SimpleHistoryAdmin
from unfold.admin import ModelAdmin


class BaseAdmin(ModelAdmin):
    list_per_page = 50
    show_full_result_count = False
    compressed_fields = True
    warn_unsaved_form = True


class MasterDataAdmin(SimpleHistoryAdmin, BaseAdmin):
    """Editable, with every change kept."""


class ReadOnlyAdmin(BaseAdmin):
    """For records that only operations write. Not even a superuser edits them here."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
