"""What holds for every route: errors, limits, and writes that are sent again."""

import json
from datetime import timedelta

import pytest
import time_machine
from django.core.exceptions import ValidationError
from django.db import OperationalError, connection, transaction
from django.utils import timezone

from hikaseki.api._routes import hand_offs
from hikaseki.api.models import KeptAnswer
from hikaseki.backoffice.sweep.pruning import _prune_expired
from hikaseki.billing.models import HandOver
from hikaseki.billing.operations.posting import lock_ledger
from hikaseki.contracts.models import Contract
from hikaseki.core import clock
from hikaseki.core._storage import StorageOutage
from hikaseki.core.errors import Refusal
from tests.api.test_hand_off import Book
from tests.servers.test_redis import cache_server, settings_for  # noqa: F401
from tests.support.api import Caller, faults, make_caller
from tests.support.faults import in_background
from tests.support.installed import install_plans_and_tax_rates

RECEIPT = {"line_count": 3, "amount": "3780"}
WRITE = "hand-offs/1/acknowledgement"


@pytest.fixture
def erp(db):
    return make_caller()


@pytest.fixture
def write(plans):
    return f"hand-offs/{Book().run.pk}/acknowledgement"


def problem(answer):
    document = answer.json()
    assert answer["Content-Type"] == "application/problem+json"
    assert document.keys() == {"type", "title", "status", "code", "detail", "errors"}
    assert document["status"] == answer.status_code
    return answer.status_code, document["code"]


def test_a_call_that_misses_is_told_how(erp):
    assert problem(Caller().get("runs")) == problem(Caller("hks_0é").get("runs"))
    assert problem(Caller().get("runs")) == (401, "unauthenticated")
    for path in ("", "nothing", "runs/7", "contracts/a%00", "contracts/a%0Ab", "notices/N1/pdf"):
        assert problem(erp.get(path)) == (404, "not-found"), path
    assert problem(wrong := erp.send("DELETE", "runs")) == (405, "wrong-method")
    assert (wrong["Allow"], erp.get(WRITE)["Allow"]) == ("GET", "POST")


def test_a_path_may_end_in_a_slash_and_so_may_a_number(erp, write):
    Contract.objects.filter(pk=Contract.objects.latest("pk").pk).update(number="A")
    assert erp.get("contracts/A/").json()["number"] == "A"
    Contract.objects.filter(pk=Contract.objects.earliest("pk").pk).update(number="A/")

    assert erp.get("contracts/A%2F").json()["number"] == "A/"
    assert len(erp.all("contracts/", limit=2)) == Contract.objects.count()
    assert erp.post(f"{write}/", RECEIPT).status_code == erp.get("docs/").status_code == 200
    assert problem(erp.get(f"{write}/")) == (405, "wrong-method")


@pytest.mark.parametrize(
    ("proxies", "host", "start"),
    [
        (0, "127.0.0.1:8123", "http://127.0.0.1:8123"),
        (1, "127.0.0.1:8000", "https://green.example.com"),
        (1, "inside.example.com", "http://inside.example.com"),
    ],
)
def test_the_next_page_is_where_the_caller_can_reach_it(erp, write, settings, proxies, host, start):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT, settings.ALLOWED_HOSTS = proxies, ["*"]
    settings.HIKASEKI_BASE_URL = "https://green.example.com"

    page = erp.client.get("/api/v1/contracts?limit=1", headers={"Host": host}).json()

    assert page["next"].startswith(f"{start}/api/v1/contracts?limit=1&cursor=")


def test_a_write_without_a_body_is_asked_for_one(erp):
    assert erp.post("customers").json()["detail"] == "Give a JSON object."


def test_a_whole_number_may_have_a_point(erp, write):
    assert faults(erp.post(write, RECEIPT | {"line_count": 3.5})) == ["line_count"]
    assert erp.post(write, RECEIPT | {"line_count": 3.0}).status_code == 200


def test_a_bad_query_names_its_parameter(erp):
    for name, value in [
        *[("limit", each) for each in (0, 1001, "ten", [1, 2])],
        *[("month", each) for each in ("2026-13", "202604", "")],
        *[("contract", each) for each in ("", "a\0")],
        ("cursor", "9" * 30),
        ("run", 10**30),
        ("contarct", "C1"),
    ]:
        assert faults(erp.get("charges", **{name: value})) == [name], value
    assert faults(erp.get("contracts", in_force_on="2026-02-30")) == ["in_force_on"]


def test_a_bad_body_names_its_fields_or_says_why_it_cannot_be_read(erp, settings):
    settings.HIKASEKI_API_MAX_BODY_KB = 64
    assert faults(erp.post(WRITE, {"line_count": "3", "x": 1})) == ["line_count", "amount", "x"]
    assert faults(erp.post(WRITE, '{"amount": "1", "amount": "2"}')) == ["amount"]
    assert faults(erp.post(WRITE, r'{"amount": ["\ud800"]}')) == ["amount.0"]
    assert faults(erp.post(WRITE, "[]")) == [None]
    for body in ("{", "[" * 50_000, '{"a": "あ"}'.encode("cp932"), "1" * 5000):
        assert problem(erp.post(WRITE, body)) == (400, "malformed")
    assert problem(erp.post(WRITE, form=RECEIPT)) == (415, "malformed")
    assert problem(erp.post(WRITE, " " * (64 * 1024 + 1))) == (413, "too-large")


def test_messages_are_in_japanese_unless_english_is_asked_for(erp):
    answer = erp.client.get("/api/v1/runs?limit=0", headers={"Accept-Language": "fr"})

    assert answer.json()["errors"] == [{"field": "limit", "detail": "1以上で指定してください。"}]


def test_whatever_stops_a_write_half_way_is_a_problem_and_saves_nothing(erp, write, monkeypatch):
    acknowledge = hand_offs.acknowledge

    def failing(**arguments):
        acknowledge(**arguments)
        raise error

    monkeypatch.setattr(hand_offs, "acknowledge", failing)
    for error, expected in [  # noqa: B007
        (Refusal("no"), (409, "refused")),
        (StorageOutage("/secret/path"), (503, "busy")),
        (OperationalError("secret"), (503, "busy")),
        (KeyError("secret"), (500, "error")),
        (ValidationError({"amount": "no", "__all__": "never"}), (422, "invalid")),
    ]:
        assert problem(answer := erp.post(write, RECEIPT, key="k")) == expected
        assert "secret" not in answer.text
    assert faults(answer) == ["amount", None]
    assert (HandOver.objects.count(), KeptAnswer.objects.count()) == (0, 0)


def test_a_write_whose_answer_cannot_be_kept_is_not_made(erp, write, monkeypatch):
    monkeypatch.setattr(KeptAnswer, "save", None)

    assert erp.post(write, RECEIPT, key="k").status_code == 500
    assert not HandOver.objects.exists()


def test_a_key_replays_its_own_request_for_its_own_token_until_it_is_pruned(erp, write):
    assert erp.post(write, RECEIPT | {"line_count": 2}, key="k").status_code == 409
    first = erp.post(write, RECEIPT, key="k")
    again = erp.post(write, json.dumps(RECEIPT, sort_keys=True, indent=2), key="k")

    assert (again.status_code, again.content) == (200, first.content)
    assert ["Idempotent-Replayed" in each for each in (first, again)] == [False, True]
    assert problem(erp.post(write, RECEIPT | {"amount": "1"}, key="k")) == (422, "key-reused")
    assert problem(erp.post("hand-offs/999/acknowledgement", RECEIPT, key="k"))[1] == "key-reused"
    assert make_caller(name="other").post(write, RECEIPT, key="k").status_code == 409
    assert faults(erp.post(write, RECEIPT, key="k" * 256)) == ["Idempotency-Key"]
    for days, kept in ((6, 1), (8, 0)):
        with time_machine.travel(timezone.now() + timedelta(days)):
            _prune_expired(as_of=clock.today())
        assert KeptAnswer.objects.count() == kept


@pytest.mark.django_db(transaction=True)
def test_a_write_waits_for_other_work_up_to_a_point_and_is_made_once_if_sent_twice(
    settings, monkeypatch
):
    install_plans_and_tax_rates()
    write, erp = f"hand-offs/{Book().run.pk}/acknowledgement", make_caller()

    def send():
        return Caller(erp.secret).post(write, RECEIPT, key="k")

    with monkeypatch.context() as patch, transaction.atomic():
        lock_ledger()
        # On SQLite a read that waited to note its token's use would outlast the test.
        read = in_background(erp.get, "runs").result()
        settings.HIKASEKI_LOCK_SECONDS = 1
        if connection.vendor == "sqlite":
            patch.setitem(connection.settings_dict["OPTIONS"], "timeout", 0.1)
        late = in_background(send).result()
    settings.HIKASEKI_LOCK_SECONDS = 240
    answers = [each.result() for each in [in_background(send) for _ in range(3)]]

    assert read.status_code == 200
    assert (problem(late), late["Retry-After"]) == ((503, "busy"), "30")
    assert {(each.status_code, each.content) for each in answers} == {(200, answers[0].content)}
    assert sum("Idempotent-Replayed" in each for each in answers) == 2


def test_each_token_has_its_calls_a_minute_with_or_without_redis(cache_server, settings):  # noqa: F811
    settings.HIKASEKI_API_CALLS_PER_MINUTE = 2
    erp, other = make_caller(), make_caller()

    for minute in ("00", "01"):
        with time_machine.travel(f"2026-08-20 09:{minute}:45+09:00", tick=False):
            *allowed, refused = (each.get("runs") for each in (erp, erp, other, erp))
        assert [each.status_code for each in allowed] == [200] * 3
        assert (problem(refused), refused["Retry-After"]) == ((429, "too-many"), "15")
        cache_server.stop()
