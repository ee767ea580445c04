"""Works out, for one request, the tasks and tabs that its user may open and where it stands."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import cast

from django.contrib import admin
from django.http import HttpRequest
from django.urls import get_script_prefix, reverse
from django.utils.text import capfirst

from hikaseki.core._typing import Translatable


@dataclass(frozen=True)
class Page:
    """A page of its own. With `tabs` it is a task, and stands for them."""

    url_name: str
    title: Translatable
    permission: str | None
    icon: str = ""
    # A page, a model's label, or "app.*" for that app's lists named nowhere else.
    tabs: tuple["Page | str", ...] = ()
    # The URL names of a task's other pages, unless their address starts with a tab's.
    steps: tuple[str, ...] = ()
    # For a task that only some retailers have any use for.
    is_shown: Callable[[], bool] = lambda: True


@dataclass(frozen=True)
class Section:
    title: Translatable
    entries: list[Page | str]
    is_folded: bool = False


@dataclass(frozen=True)
class MenuTab:
    title: Translatable
    link: str


@dataclass(frozen=True)
class MenuTask:
    title: Translatable
    icon: str
    tabs: list[MenuTab]
    steps: tuple[str, ...]

    @property
    def link(self) -> str:
        return self.tabs[0].link


class Menu:
    """`task` and `tab` are those that the request's page belongs to, if any."""

    def __init__(self, sections: Sequence[Section], request: HttpRequest) -> None:
        self._request = request
        self._link = partial(_admin_link, get_script_prefix())
        self._lists = {
            model._meta.label_lower: MenuTab(
                cast(Translatable, capfirst(model._meta.verbose_name_plural)),
                self._link(f"{model._meta.app_label}_{model._meta.model_name}_changelist"),
            )
            for model, model_admin in admin.site._registry.items()
            if model_admin.has_module_permission(request)
            and model_admin.has_view_or_change_permission(request)
        }
        self._named = {
            tab for section in sections for entry in section.entries for tab in _tabs_of(entry)
        }
        offered = ((section, list(self._tasks(section))) for section in sections)
        self.sections = [(section, tasks) for section, tasks in offered if tasks]
        self.tasks = [task for _section, tasks in self.sections for task in tasks]
        self.task, self.tab = self._place()

    @classmethod
    def of(cls, sections: Sequence[Section], request: HttpRequest) -> "Menu":
        """Made once, though the sidebar, the breadcrumbs and the tabs each ask."""
        made = vars(request).setdefault("_menus", {})
        if request.user.pk not in made:
            made[request.user.pk] = cls(sections, request)
        return made[request.user.pk]

    def _tasks(self, section: Section) -> Iterator[MenuTask]:
        for entry in section.entries:
            tabs = [tab for named in _tabs_of(entry) for tab in self._allowed(named)]
            if tabs and isinstance(entry, Page):
                if entry.is_shown():
                    yield MenuTask(entry.title, entry.icon, tabs, entry.steps)
            else:
                yield from (MenuTask(tab.title, "", [tab], ()) for tab in tabs)

    def _allowed(self, named: Page | str) -> list[MenuTab]:
        if isinstance(named, Page):
            if named.permission and not self._request.user.has_perm(named.permission):
                return []
            return [MenuTab(named.title, self._link(named.url_name))]
        if named.endswith("*"):
            return [
                tab
                for label, tab in self._lists.items()
                if label.startswith(named[:-1]) and label not in self._named
            ]
        return [self._lists[named]] if named in self._lists else []

    def _place(self) -> tuple[MenuTask | None, MenuTab | None]:
        """By the page's name, or else the longest link that its path starts with."""
        match, path, home = self._request.resolver_match, self._request.path, self._link("index")
        for task in self.tasks:
            if match and match.url_name in task.steps:
                return task, None
        above = [
            (task, tab)
            for task in self.tasks
            for tab in task.tabs
            if path == tab.link or (path.startswith(tab.link) and tab.link != home)
        ]
        return max(above, key=lambda place: len(place[1].link)) if above else (None, None)


@cache
def _admin_link(_script_prefix: str, url_name: str) -> str:
    """Every page has some ninety of these, which change only with the site's prefix."""
    return reverse(f"admin:{url_name}")


def _tabs_of(entry: Page | str) -> Sequence[Page | str]:
    return entry.tabs if isinstance(entry, Page) and entry.tabs else [entry]
