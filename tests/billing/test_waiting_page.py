"""What waits for a person is shown in one place and decided there, and no letter goes on it."""

import re

import pytest
from django.urls import reverse

from hikaseki.backoffice.queries.attention import queues
from hikaseki.backoffice.roles import APPROVER, CLERK, VIEWER
from hikaseki.billing.models import ReadingAcceptance
from hikaseki.billing.queries.obligations import obligations
from hikaseki.notices.models import Notice
from tests.billing.test_large_corrections import (
    approve,
    billed,
    correct,
    kiwami,  # noqa: F401
    net,
    price_from,
    sweep,
    waiting,
)
from tests.support import notices
from tests.support.billing import add_cycles
from tests.support.book import day
from tests.support.reviews import post_reviewed
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")
PAGE = "/admin/billing/waiting/"


@pytest.fixture
def slips():
    """Two large corrections by a clerk, and two implausible readings."""
    clerk, contracts = make_staff(CLERK, "sato"), [billed(), billed()]
    for contract in contracts:
        correct((contract, 4, 400_000), user=clerk)
        add_cycles(contract, "2025-07", [20_000_000])
    sweep("2025-08-02")
    return clerk, contracts


def ticks(client, name):
    return re.findall(rf'name="{name}" aria-label="[^"]*" value="([^"]*)"', client.get(PAGE).text)


def test_the_home_page_calendar_and_close_name_what_waits(slips, admin_client):
    assert [queue.count for queue in queues() if queue.link == PAGE] == [2, 2]
    lines = [each for each in obligations(as_of=day("2025-08-02")) if each.link == PAGE]
    assert [each.due_on for each in lines] == [day("2025-08-31")] + [day("2025-07-31")] * 2
    assert "200,000" in lines[1].what
    assert "sato" in lines[1].for_whom
    for url in (PAGE, reverse("admin:monthly_close")):
        text = admin_client.get(url).text
        assert text.count("(200,000 → 400,000 kWh)</a>") == 2
        assert text.count("+200,000") == 2


def test_an_approver_approves_and_accepts_in_bulk(slips):
    client = signed_in(make_staff(APPROVER))
    client.post(PAGE, {"approve": "", "correction": ticks(client, "correction")})
    client.post(PAGE, {"accept": "", "reading": ticks(client, "reading")})
    sweep("2025-08-02")
    assert [net(contract) for contract in slips[1]] == [20_800_000] * 2
    assert ticks(client, "correction") == ticks(client, "reading") == []


def test_figures_that_changed_since_the_page_was_drawn_are_not_approved(slips):
    client, contract = signed_in(make_staff(APPROVER)), slips[1][0]
    corrections, readings = ticks(client, "correction"), ticks(client, "reading")
    correct((contract, 4, 500_000), (contract, 7, 30_000_000))
    sweep("2025-08-02")
    client.post(PAGE, {"approve": "", "correction": corrections})
    client.post(PAGE, {"accept": "", "reading": [*readings, "nonsense"]})
    assert (len(waiting()), ReadingAcceptance.objects.count()) == (3, 0)


def test_a_clerk_cannot_approve_nor_a_viewer_take_back(slips):
    clerk, viewer = signed_in(slips[0]), signed_in(make_staff(VIEWER))
    ticked = ticks(clerk, "correction")
    assert clerk.post(PAGE, {"approve": "", "correction": ticked}).status_code == 403
    assert viewer.post(PAGE, {"take_back": "", "correction": ticked}).status_code == 403
    viewer.post(f"{PAGE}?change={waiting()[0][0].pk}")
    assert len(waiting()) == 2


@pytest.mark.parametrize(("role", "name"), [(APPROVER, "correction"), (CLERK, "reading")])
def test_the_ticked_are_taken_back_together_and_nothing_is_posted(slips, role, name):
    client = signed_in(make_staff(role))
    review = client.post(PAGE, {"take_back": "", name: ticks(client, name)}).url
    assert client.get(review).status_code == 200
    post_reviewed(client, review, {"reason": "誤入力"})
    assert ticks(client, name) == []
    sweep("2025-08-02")
    assert [contract.charges.count() for contract in slips[1]] == [3, 3]


def test_no_letter_states_a_waiting_price_until_it_is_approved(kiwami, time_machine):  # noqa: F811
    time_machine.move_to("2025-07-10 03:00Z")
    change = price_from(kiwami, "2025-06-01", "2")
    price_from(kiwami, "2025-09-01", "3")
    letters = Notice.objects.filter(kind="price_revision")
    notices.sweep("2025-07-10")
    sweep()
    notices.sweep("2025-07-10")
    assert not letters.exists()
    approve(change)
    sweep()
    notices.sweep("2025-07-10")
    assert letters.exists()
