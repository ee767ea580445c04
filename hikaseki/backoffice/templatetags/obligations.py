"""`{% load obligations %}`: an obligation's state and deadline in words and colours."""

from datetime import date

from django import template
from django.utils.translation import gettext as _
from django.utils.translation import ngettext, pgettext

from hikaseki.core.obligations import Obligation, State

register = template.Library()


@register.filter
def state_label(obligation: Obligation) -> str:
    if obligation.is_automatic and obligation.state in (State.READY, State.UPCOMING):
        return pgettext("obligation", "Runs by itself")
    return {
        State.DONE: pgettext("obligation", "Done"),
        State.READY: pgettext("obligation", "Ready"),
        State.BLOCKED: pgettext("obligation", "Blocked"),
        State.UPCOMING: pgettext("obligation", "Not yet"),
    }[obligation.state]


@register.filter
def state_class(obligation: Obligation) -> str:
    return {
        State.DONE: "badge badge-success",
        State.READY: "muted" if obligation.is_automatic else "badge",
        State.BLOCKED: "badge badge-warning",
        State.UPCOMING: "muted",
    }[obligation.state]


@register.filter
def time_left(obligation: Obligation, as_of: date) -> str:
    days = obligation.days_left(as_of)
    if days == 0:
        return _("due today")
    if days < 0:
        return ngettext("%(days)d day late", "%(days)d days late", -days) % {"days": -days}
    return ngettext("in %(days)d day", "in %(days)d days", days) % {"days": days}


@register.filter
def urgency_class(obligation: Obligation, as_of: date) -> str:
    if obligation.is_overdue(as_of):
        return "badge badge-danger"
    return "badge badge-warning" if obligation.is_near(as_of) else "muted"
