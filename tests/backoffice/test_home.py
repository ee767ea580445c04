from datetime import date

import pytest
from django.contrib.auth.models import Permission, User

from hikaseki.backoffice import roles
from hikaseki.billing.models import Reading
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.certificates import allocate, make_lot
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def june(time_machine):
    """One contract billed for April but not read for May, and one held for want of a price."""
    time_machine.move_to("2025-06-10 03:00Z")
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [100])
    add_cycles(make_contract("eneos-carbon-free"), "2025-04", [100, 100])
    bill("2025-06")


def test_an_empty_installation_says_what_to_do_first(admin_client):
    steps = admin_client.get("/admin/").context["first_steps"]

    assert [step.is_done for step in steps[:2]] == [False, False]
    assert steps[0].link == "/admin/company/new/"


def test_each_count_leads_to_a_list_of_just_those(june, admin_client):
    page = admin_client.get("/admin/").context

    waiting = {queue.link: queue.count for queue in page["queues"] if queue.count}
    assert waiting == {"/admin/billing/waiting/": 2, "/admin/billing/billingrun/?handed_over=no": 1}
    assert page["costly"].value["missing"] == 1
    for queue in page["queues"]:
        listing = admin_client.get(queue.link)
        assert listing.status_code == 200
        assert "cl" not in listing.context or listing.context["cl"].result_count == queue.count


def test_the_position_sets_stock_against_green_volume(june, admin_client):
    make_lot("ennet", 60, acquired_on=date(2025, 6, 1))

    positions = admin_client.get("/admin/").context["costly"].value["positions"]

    (ennet,) = (status for status in positions if status.holder.code == "ennet")
    assert (ennet.green_kwh, ennet.stock_kwh, ennet.gap_kwh) == (100, 60, 40)


def test_a_large_book_gets_its_costly_figures_afterwards_and_keeps_them(
    june, admin_client, monkeypatch
):
    monkeypatch.setattr("hikaseki.contracts.admin.costly.LARGE_BOOK", 1)

    assert 'hx-get="?compute=1"' in admin_client.get("/admin/").text
    assert admin_client.get("/admin/?compute=1").context["costly"].value["missing"] == 1
    Reading.objects.all().delete()
    assert admin_client.get("/admin/").context["costly"].value["missing"] == 1
    assert admin_client.get("/admin/?compute=1").context["costly"].value["missing"] == 2


def test_the_sidebar_and_home_show_only_what_the_user_may_open(june):
    user = User.objects.create_user("holds", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_hold"))

    page = signed_in(user).get("/admin/").context

    links = [item["link"] for group in page["sidebar_navigation"] for item in group["items"]]
    assert links == ["/admin/", "/admin/billing/waiting/"]
    assert [queue.link for queue in page["queues"]] == ["/admin/billing/waiting/"] * 2


def test_the_years_check_finds_gaps_and_unusual_usage(time_machine):
    time_machine.move_to("2026-06-10 03:00Z")
    whole, broken = make_contract("ntt-ae-value"), make_contract("ntt-ae-value")
    spike = add_cycles(whole, "2025-04", [1000] * 11 + [4000])[-1]
    add_cycles(broken, "2025-04", [1000] * 6)
    bill("2026-04")

    page = signed_in(make_staff(roles.CLERK)).post("/admin/close/year/?year=2025", follow=True)

    review = page.context["review"]
    assert [contract for contract, _gap in review.gaps()] == [broken]
    assert list(review.unusual.usual_kwh) == [spike.pk]
    assert signed_in(make_staff(roles.VIEWER)).post("/admin/close/year/").status_code == 403


def test_a_correction_reopens_a_year_that_was_allocated(admin_client, time_machine):
    time_machine.move_to("2026-06-10 03:00Z")
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100])
    make_lot("ennet", 1000)
    bill("2026-04")
    allocate(2025)
    assert admin_client.get("/admin/close/year/").context["close"].is_allocated

    add_cycles(contract, "2025-05", [100])
    bill("2026-05")

    assert not admin_client.get("/admin/close/year/").context["close"].is_allocated
