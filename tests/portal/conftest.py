import pytest
import time_machine

from hikaseki.core._mail.queue import send_queued_mail
from tests.support.book import make_contract
from tests.support.portal import noon


@pytest.fixture
def clock():
    with time_machine.travel(noon("2026-07-10")) as traveller:
        yield traveller


@pytest.fixture
def contract(plans, clock):
    """Half of the usage at 1.15 yen, metered on the 1st."""
    return make_contract("ntt-ae-value", ratio="50")


@pytest.fixture
def inbox(mailoutbox):
    """Gives the mail that has been queued since it was last called."""

    def inbox():
        mailoutbox.clear()
        send_queued_mail()
        return list(mailoutbox)

    return inbox
