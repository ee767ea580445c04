"""Schemathesis over every route, seeded. TESTS_API_EXAMPLES asks for a longer search."""

import os

import pytest
import schemathesis
from django.core import signals
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from hypothesis import Phase, given, settings, strategies
from schemathesis import GenerationMode
from schemathesis.specs.openapi.checks import positive_data_acceptance

from hikaseki.api._routing import ROUTES
from hikaseki.api._serving import _matches
from hikaseki.backoffice import roles
from tests.api.test_api_walk import all_calls, world  # noqa: F401
from tests.support.api import make_caller

EXAMPLES = int(os.environ.get("TESTS_API_EXAMPLES", "4"))
# What the description must never lead a caller into.
WRONG_SHAPE = {"There is no such field.", "It is required.", "Give a string.", "Give a list."}


@pytest.fixture
def schema(world, settings):  # noqa: F811
    # The clock stands still, so all the calls fall in one minute.
    settings.HIKASEKI_API_CALLS_PER_MINUTE = 10**9
    settings.ALLOWED_HOSTS = ["localhost"]
    # As Django's own test client does, or the first request would end the test's transaction.
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    yield schemathesis.openapi.from_wsgi("/api/v1/openapi.json", get_wsgi_application())
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)


def search(operation, mode, call, headers):
    """Random names find no record, so well-formed calls are also made with those of the walk."""
    name = operation.definition.raw["operationId"]
    [known] = [
        match.kwargs for route, match in _matches(call.path.split("?")[0]) if route is ROUTES[name]
    ]
    cases = [operation.as_strategy(generation_mode=mode)]
    if known and mode is GenerationMode.POSITIVE:
        numbers = {
            each["name"]
            for each in operation.definition.raw["parameters"]
            if each["schema"].get("type") == "integer"
        }
        known = {key: int(text) if key in numbers else text for key, text in known.items()}
        cases.insert(0, operation.as_strategy(generation_mode=mode, path_parameters=known))
    # A well-formed body may still name an unknown plan, or end before it starts.
    excluded = [] if ROUTES[name].method == "GET" else [positive_data_acceptance]

    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(strategies.one_of(cases))
    def check(case):
        with transaction.atomic():
            answer = case.call_and_validate(headers=headers, excluded_checks=excluded)
            transaction.set_rollback(True)
        if mode is GenerationMode.POSITIVE and answer.status_code == 422:
            assert not WRONG_SHAPE & {error["detail"] for error in answer.json()["errors"]}

    check()


def test_schemathesis_finds_nothing_in_any_route(world, schema):  # noqa: F811
    schema.validate()
    secret = make_caller(roles.ADMINISTRATOR).secret
    headers = {"Authorization": f"Bearer {secret}", "Accept-Language": "en"}
    searched = set()

    for name, call in all_calls(world).items():
        operation = schema.find_operation_by_id(name)
        for mode in GenerationMode:
            search(operation, mode, call, headers)
        searched.add(name)

    assert searched == ROUTES.keys()
