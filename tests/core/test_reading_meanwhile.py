"""A read beside a transaction's writes answers as it would have before them."""

import threading

import pytest
from django.db import connection, transaction
from django.utils import translation

from hikaseki.contracts.models import Holder, Retailer
from hikaseki.core._processes import read_meanwhile

pytestmark = pytest.mark.django_db(transaction=True)


def seen():
    is_beside = threading.current_thread() is not threading.main_thread()
    return Retailer.objects.count(), translation.get_language(), is_beside


def add(model, code):
    model.objects.bulk_create([model(code=code, name=code)])


def test_it_is_beside_them_only_while_a_second_connection_sees_the_same():
    add(Retailer, "committed")
    with transaction.atomic(), translation.override("en"):
        add(Holder, "ignored")
        with read_meanwhile(seen, ignoring=[Holder]) as first:
            add(Retailer, "one")
        with read_meanwhile(seen, ignoring=[Holder]) as second:
            add(Retailer, "two")
    assert first() == (1, "en", connection.vendor == "postgresql")
    assert second() == (2, "en", False)


@pytest.mark.postgresql
def test_it_goes_first_if_the_server_gives_no_second_connection(monkeypatch):
    with transaction.atomic(), monkeypatch.context() as patch:
        patch.setitem(connection.settings_dict, "NAME", "no_such_database")
        with read_meanwhile(seen) as answer:
            add(Retailer, "one")
    assert answer() == (0, "ja", False)


def test_a_read_that_fails_undoes_the_writes():
    def attempt():
        with transaction.atomic():
            with read_meanwhile(lambda: Retailer.objects.get(code="none")) as answer:
                add(Retailer, "one")
            answer()

    with pytest.raises(Retailer.DoesNotExist):
        attempt()
    assert not Retailer.objects.exists()
