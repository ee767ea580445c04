"""What tells staff where a page stands: its breadcrumbs, its task's tabs, its record's lists."""

from typing import Any

from django import template
from django.apps import apps
from django.db.models import Model
from django.urls import reverse
from django.utils.text import capfirst

from hikaseki.backoffice._places import Menu
from hikaseki.backoffice._related import related_lists
from hikaseki.backoffice.navigation import SECTIONS

register = template.Library()


@register.simple_tag(takes_context=True)
def task_crumbs(context: Any, parts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Unfold's breadcrumbs, starting from the task in place of the app."""
    task = Menu.of(SECTIONS, context.request).task
    # A record's name, such as a mail address, stays as it is written.
    parts = [
        part if isinstance(part["title"], Model) else part | {"title": capfirst(part["title"])}
        for part in parts
    ]
    if task is None:
        return parts
    indexes = {f"{reverse('admin:index')}{app.label}/" for app in apps.get_app_configs()}
    own = [part for part in parts if str(part.get("link")) not in indexes]
    if own and str(own[0]["title"]) == str(task.title):
        return own
    return [{"title": task.title, "link": task.link}, *own]


@register.inclusion_tag("backoffice/places.html", takes_context=True)
def task_places(context: Any) -> dict[str, Any]:
    request, record = context.request, context.get("original") or context.get("object")
    menu = Menu.of(SECTIONS, request)
    if menu.task and menu.tab and menu.tab.link == request.path and len(menu.task.tabs) > 1:
        return {"task": menu.task, "current": menu.tab}
    if record and request.resolver_match.url_name.endswith("_change"):
        return {"related": list(related_lists(record, request))}
    return {}
