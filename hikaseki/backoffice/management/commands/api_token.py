from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import Group
from django.utils.translation import gettext as _

from hikaseki.api._tokens import issue_token
from hikaseki.backoffice import roles
from hikaseki.backoffice.models import InstalledRole
from hikaseki.contracts.models import Holder, Retailer
from hikaseki.core import clock
from hikaseki.core.commands import HikasekiCommand, date_argument
from hikaseki.core.errors import Refusal
from hikaseki.core.text import fold

_ROLE_CODES = {role.code: role.code for role in roles.ROLES} | {"billing-clerk": roles.CLERK.code}


class Command(HikasekiCommand):
    help = "Prints a new token for the API. It cannot be shown again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the system that will use it, as the history will show")
        parser.add_argument(
            "--role", required=True, help=f"{', '.join(_ROLE_CODES)}, or a role's name on screen"
        )
        several: dict[str, Any] = {"action": "append", "default": [], "metavar": "CODE"}
        parser.add_argument("--retailer", help="limits it to this retailer; repeatable", **several)
        parser.add_argument("--holder", help="gives it this holder's stock; repeatable", **several)
        parser.add_argument("--through", type=date_argument, metavar="DATE", help="its last day")

    def handle(self, *, name: str, role: str, **options: Any) -> None:
        _token, secret = issue_token(
            name=name,
            role=_group(role),
            retailers=[_company(Retailer, code) for code in _listed(options["retailer"])],
            holders=[_company(Holder, code) for code in _listed(options["holder"])],
            last_day=options["through"],
            as_of=clock.today(),
        )
        self.stdout.write(secret)


def _listed(codes: str | list[str]) -> list[str]:
    """`call_command` passes a keyword on as it is given."""
    return [codes] if isinstance(codes, str) else codes


def _group(role: str) -> Group:
    installed = InstalledRole.objects.filter(code=_ROLE_CODES.get(fold(role), "")).first()
    group = installed.group if installed else Group.objects.filter(name=role).first()
    if group is None:
        missing = _("This installation has no role “%(role)s”.") % {"role": role}
        raise Refusal(f"{missing} ({', '.join(_ROLE_CODES)})")
    return group


def _company(model: Any, code: str) -> Any:
    if company := model.objects.filter(code=fold(code)).first():
        return company
    named = {"record": model._meta.verbose_name, "key": code}
    raise Refusal(_("There is no %(record)s “%(key)s”.") % named)
