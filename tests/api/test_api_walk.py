"""Every route of the API, with no token, each role's, and another retailer's."""

import logging

import pytest
import time_machine

from hikaseki.api import _serving  # noqa: F401
from hikaseki.api._routing import ROUTES
from hikaseki.backoffice import roles
from hikaseki.contracts.models import Holder, Retailer
from hikaseki.core._discovery import import_modules_of
from tests.access.test_walk import undone
from tests.access.world import TODAY, World
from tests.support.api import Caller, make_caller
from tests.support.portal import noon
from tests.support.users import make_staff

# Any call notes its token's last use, and reading the feed numbers what waits for that.
WRITTEN_BY_READING = {"api_apitoken", "core_feedevent"}


@pytest.fixture
def world(plans, caplog):
    caplog.set_level(logging.ERROR, "django.request")
    with time_machine.travel(noon(TODAY)):
        yield World()


def outcome(caller, route, call):
    with undone(caller.client) as written:
        if route.method == "GET":
            answer = caller.client.get(f"/api/v1/{call.path}")
        else:
            answer = caller.send(route.method, call.path, call.body, form=call.form and call.form())
    assert route.is_write or written <= WRITTEN_BY_READING, (call.path, written)
    return answer


def outsider_problem(answer, call, world):
    if call.outsider == "refused":
        # A body that names another retailer's record is answered as if there were none.
        return answer.status_code not in (403, 404, 409, 422)
    if call.outsider == "empty":
        return answer.status_code != 200 or answer.json()["results"]
    contract = world.contract
    names = (contract.number, contract.customer.number, contract.site.supply_point)
    return answer.status_code >= 300 or any(name.encode() in answer.content for name in names)


def all_calls(world):
    modules = import_modules_of("tests.api.calls")
    return {name: call for module in modules for name, call in module.calls(world).items()}


def test_each_route_admits_only_those_that_its_call_names(world):
    calls = all_calls(world)
    assert calls.keys() == ROUTES.keys()
    signed_in = Caller()
    signed_in.client.force_login(make_staff(roles.ADMINISTRATOR))
    callers = {role.code: make_caller(role) for role in roles.ROLES}
    Retailer.objects.create(code="other", name="別の小売")
    Holder.objects.create(code="other", name="別の保有者")
    outsider = make_caller(roles.ADMINISTRATOR, retailers=["other"], holders=["other"])
    problems = []

    def note(name, who, answer):
        said = answer.getvalue().decode(errors="replace")[:300]
        problems.append(f"{name} as {who}: {answer.status_code} {said}")

    for name, call in calls.items():
        route = ROUTES[name]
        for who, caller in {"no token": Caller(), "a session": signed_in}.items():
            if (answer := outcome(caller, route, call)).status_code != 401:
                note(name, who, answer)
        for who, caller in callers.items():
            answer = outcome(caller, route, call)
            if not (answer.status_code < 300 if who in call.who else answer.status_code == 403):
                note(name, who, answer)
        if outsider_problem(answer := outcome(outsider, route, call), call, world):
            note(name, "another retailer", answer)
    assert not problems, "\n".join(problems)
