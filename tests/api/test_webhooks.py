"""Webhooks from their screens to a receiver, whose side is the `standardwebhooks` package."""

import json
import re
import threading
from datetime import timedelta
from ipaddress import ip_network
from itertools import pairwise

import pytest
import standardwebhooks
import time_machine
from django.core.exceptions import ValidationError
from django.db import connection
from django.urls import reverse
from django.utils import timezone

from hikaseki.api._events import prune_events
from hikaseki.api._webhooks.delivering import deliver_due, wait_for_deliveries
from hikaseki.api._webhooks.subscribing import save_webhook
from hikaseki.api.models import Webhook, WebhookDelivery
from hikaseki.backoffice import roles
from hikaseki.backoffice.queries.attention import queues
from hikaseki.backoffice.sweep.jobs import JOBS
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.config.celery import app as celery_app
from hikaseki.contracts.models import Retailer
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core import clock
from hikaseki.core._encryption.keys import KeyOutage
from hikaseki.core.errors import Refusal
from tests.api.test_events import void
from tests.support.api import make_caller
from tests.support.book import make_contract
from tests.support.services import wait_until
from tests.support.users import make_staff, signed_in
from tests.support.webhooks import LOOPBACK, Receiver
from tests.support.webhooks import network as network

KINDS = ["contract.voided"]


@pytest.fixture
def receiver(network, plans):
    return network.receiver()


@pytest.fixture
def staff(plans):
    return signed_in(make_staff(roles.ADMINISTRATOR))


@pytest.fixture
def traveller():
    with time_machine.travel(timezone.now(), tick=False) as traveller:
        yield traveller


def subscribe(receiver, **fields):
    return save_webhook(**{"name": "ERP", "url": receiver.url, "kinds": KINDS} | fields)


def happen(plan="ntt-ae-value"):
    return void(make_contract(plan))


def page(record, step):
    return reverse(f"admin:api_{record._meta.model_name}_{step}", args=[record.pk])


def secret_on(answer):
    return re.search(r"whsec_[\w+/=]+", answer.content.decode())[0]


def verified(post, secret):
    try:
        return standardwebhooks.Webhook(secret).verify(post.body, dict(post.headers))
    except standardwebhooks.WebhookVerificationError:
        return None


def contracts_posted(receiver):
    return [json.loads(post.body)["data"]["contract"] for post in receiver.posts]


def is_on_the_home_page():
    return any("webhook" in queue.link for queue in queues())


def test_a_receiver_gets_the_feeds_events_signed_with_a_secret_shown_once(
    receiver, staff, settings
):
    settings.HIKASEKI_ENCRYPTION_KEY = "x" * 32
    happen()
    form = {"name": "基幹", "url": receiver.url, "kinds": KINDS}
    secret = secret_on(staff.post(reverse("admin:api_webhook_add"), form))
    webhook = Webhook.objects.get()
    happen(), happen()
    for _again in range(2):
        deliver_due(webhook.pk)
    _before, *since = make_caller().all("events")
    assert [verified(post, secret) for post in receiver.posts] == since
    assert [post.headers["webhook-id"] for post in receiver.posts] == [e["id"] for e in since]

    for url in (page(webhook, "change"), page(webhook, "edit")):
        assert b"whsec_" not in staff.get(url).content
    listed = reverse("admin:api_webhook_changelist")
    assert staff.get(listed, {"secret__startswith": "whsec_"}).status_code == 400
    with connection.cursor() as cursor:
        cursor.execute("SELECT secret FROM api_webhook")
        assert secret not in cursor.fetchone()[0]
    happen()
    settings.HIKASEKI_ENCRYPTION_KEY = ""
    with pytest.raises(KeyOutage):
        deliver_due(webhook.pk)
    assert not Webhook.objects.exclude(failing_since=None).exists()


def test_a_former_secret_signs_for_a_day_unless_it_leaked(receiver, staff, traveller):
    webhook = subscribe(receiver)

    def signers():
        happen()
        deliver_due(webhook.pk)
        return [bool(verified(receiver.posts[-1], secret)) for secret in secrets]

    secrets = [webhook.secret, secret_on(staff.post(page(webhook, "rotate")))]
    assert signers() == [True, True]
    secrets.append(secret_on(staff.post(page(webhook, "rotate"), {"at_once": "on"})))
    assert signers() == [False, False, True]
    secrets.append(secret_on(staff.post(page(webhook, "rotate"))))
    traveller.shift(timedelta(hours=24))
    assert signers() == [False, False, False, True]


def test_events_wait_while_a_secret_is_erased(receiver, staff, settings):
    settings.HIKASEKI_ENCRYPTION_KEY = "x" * 32
    webhook = subscribe(receiver)
    with connection.cursor() as cursor:
        cursor.execute("UPDATE api_webhook SET secret = ''")
    happen()
    deliver_due(webhook.pk)
    assert not receiver.posts
    assert is_on_the_home_page()

    secret = secret_on(staff.post(page(webhook, "rotate")))
    deliver_due(webhook.pk)
    [post] = receiver.posts
    assert verified(post, secret)
    assert post.headers["webhook-signature"].count("v1,") == 1


def test_a_failure_is_retried_under_one_id_then_given_up_and_sent_again(receiver, traveller):
    webhook, receiver.answer = subscribe(receiver), 503
    happen()
    deliver_due(webhook.pk)
    assert not is_on_the_home_page()
    while due_at := (delivery := WebhookDelivery.objects.get()).due_at:
        for moment in (due_at - timedelta(seconds=1), due_at):
            traveller.move_to(moment)
            deliver_due(webhook.pk)
    sent_at = [int(post.headers["webhook-timestamp"]) for post in receiver.posts]
    waits = [round((later - earlier) / 60) for earlier, later in pairwise(sent_at)]
    assert waits == [1, 5, 30, 120, 300, 600, 840, 1200, 1440]
    assert delivery.status == "given-up"
    assert is_on_the_home_page()
    staff = signed_in(make_staff(roles.ADMINISTRATOR))
    assert staff.get(page(delivery, "change")).content.count(b"HTTP 503") == 10

    receiver.answer = 200
    for url in (page(webhook, "retry"), page(delivery, "redeliver")):
        assert staff.post(url).status_code == 302
        deliver_due(webhook.pk)
    assert len(receiver.posts) == 12
    assert len({(post.headers["webhook-id"], post.body) for post in receiver.posts}) == 1
    assert verified(receiver.posts[-1], webhook.secret)
    assert not is_on_the_home_page()

    traveller.shift(timedelta(days=31))
    happen()
    prune_events()
    assert not WebhookDelivery.objects.exists()


def test_a_receiver_that_is_down_is_left_to_rest_and_then_gets_everything(
    receiver, traveller, monkeypatch
):
    monkeypatch.setattr("hikaseki.api._webhooks.delivering._QUEUED_AT_ONCE", 2)
    webhook, receiver.answer = subscribe(receiver), 500
    numbers = [happen() for _ in range(7)]
    for _again in range(2):
        deliver_due(webhook.pk)
    assert contracts_posted(receiver) == numbers[:3]
    traveller.shift(timedelta(hours=1))
    assert is_on_the_home_page()
    receiver.answer, receiver.posts = 200, []
    deliver_due(webhook.pk)
    assert sorted(contracts_posted(receiver)) == sorted(numbers)


def test_a_paused_webhook_catches_up_and_an_unlisted_address_gets_nothing(
    receiver, staff, settings
):
    webhook, form = subscribe(receiver), {"name": "ERP", "url": receiver.url, "kinds": KINDS}
    staff.post(page(webhook, "edit"), form | {"is_paused": "on"})
    number = happen()
    deliver_due(webhook.pk)
    assert receiver.posts == []
    staff.post(page(webhook, "edit"), form)
    deliver_due(webhook.pk)
    settings.HIKASEKI_WEBHOOK_INTERNAL_NETWORKS = []
    happen()
    deliver_due(webhook.pk)
    assert contracts_posted(receiver) == [number]
    assert WebhookDelivery.objects.latest("pk").attempts[0]["outcome"] == "internal"
    staff.post(page(webhook, "remove"))
    assert not Webhook.objects.exists()


def test_limited_staff_get_and_open_no_more_than_they_see(receiver):
    own, user = make_contract("ntt-ae-value").plan.retailer, make_staff(roles.ADMINISTRATOR)
    limit_user(user=user, retailers=[own])
    limited, wide = signed_in(user), subscribe(receiver)
    for retailers in ([], Retailer.objects.all()):
        with pytest.raises(Refusal):
            subscribe(receiver, retailers=retailers, user=user)
    with pytest.raises(ValidationError):
        subscribe(receiver, retailers=[own], kinds=["allocation.confirmed"], user=user)
    form = {"name": "代理店", "url": receiver.url, "kinds": KINDS, "retailers": [own.pk]}
    secret_on(limited.post(reverse("admin:api_webhook_add"), form))
    number, _foreign = happen(), happen("okinawa-co2-free")
    deliver_due(Webhook.objects.get(name="代理店").pk)
    assert contracts_posted(receiver) == [number]

    deliver_due(wide.pk)
    for url in (page(wide, "rotate"), page(wide.deliveries.latest("pk"), "redeliver")):
        assert limited.post(url).status_code == 404
    subscribe(receiver, webhook=wide, retailers=[own])
    assert limited.get(page(wide, "change")).status_code == 200
    assert [each.event.data["contract"] for each in wide.deliveries.all()] == [number]


def test_a_receiver_that_hangs_holds_up_neither_a_sweep_nor_another(
    transactional_db,
    receiver,
    network,
):
    hanging, released = network.receiver(), threading.Event()
    hanging.answer = lambda file: released.wait(60) and file.write(b"HTTP/1.1 200 OK\r\n\r\n")
    subscribe(hanging), subscribe(receiver)
    number, jobs = happen(), [job for job in JOBS if job.name == "webhooks"]
    try:
        for _again in range(2):
            assert not run_due_jobs(as_of=clock.today(), jobs=jobs).failure_count
            wait_until(lambda: hanging.posts and WebhookDelivery.objects.filter(due_at=None))
        assert WebhookDelivery.objects.filter(status="waiting").count() == 1
    finally:
        released.set()
        wait_for_deliveries()
    assert contracts_posted(hanging) == contracts_posted(receiver) == [number]
    assert not WebhookDelivery.objects.exclude(status="delivered")


def test_a_worker_delivers_when_beat_asks(start_worker, plans, settings, request):
    receiver = Receiver()
    request.addfinalizer(receiver.server_close)
    request.addfinalizer(receiver.shutdown)
    settings.HIKASEKI_WEBHOOK_INTERNAL_NETWORKS = [ip_network(LOOPBACK)]
    webhook, number = subscribe(receiver), happen()
    start_worker(HIKASEKI_WEBHOOK_INTERNAL_NETWORKS=LOOPBACK)
    celery_app.send_task(settings.CELERY_BEAT_SCHEDULE["webhooks"]["task"])
    wait_until(WebhookDelivery.objects.filter(status="delivered").exists)
    assert [verified(post, webhook.secret)["data"]["contract"] for post in receiver.posts] == [
        number
    ]
