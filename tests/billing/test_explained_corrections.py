"""A corrected charge says what it replaces, the difference and its cause."""

import pytest
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.billing.models import Charge, Reading
from hikaseki.billing.operations.readings import save_reading, withdraw_reading
from hikaseki.billing.queries._explanation import corrections_of
from hikaseki.core._journal import changing
from hikaseki.core.admin.columns import admin_url
from tests.support.billing import add_cycles, add_reading, bill
from tests.support.book import make_contract
from tests.support.portal import as_customer, words
from tests.support.users import make_staff

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def corrected():
    """April's 100 kWh at 1.15 yen become 300, and May's 40 are withdrawn."""
    contract = make_contract("ntt-ae-value")
    april, may = add_cycles(contract, "2025-04", [100, 40])
    bill("2025-06")
    april.kwh = 300
    with changing(user=make_staff(roles.CLERK, "tanaka"), reason="転記ミス"):
        save_reading(reading=april)
    withdraw_reading(reading=may)
    bill("2025-07")
    return contract


def test_each_of_its_lines_tells_staff_the_difference_the_change_and_its_author(
    admin_client, corrected
):
    lines = Charge.objects.filter(first_day="2025-04-01")
    assert len(lines) == 3
    for charge in lines:
        page = words(admin_client.get(admin_url(charge)))
        for expected in ("115.00", "345.00", "+230.00", "100 → 300", "tanaka", "転記ミス"):
            assert expected in page


def test_the_customer_learns_the_kind_of_cause_and_neither_name_nor_reason(corrected):
    charge = Charge.objects.get(sequence=2)
    page = words(as_customer(corrected).get(reverse("portal:charge", args=[charge.pk])))
    assert "差額: +230.00 円" in page
    assert "検針値を訂正しました。" in page
    assert "tanaka" not in page
    assert "転記ミス" not in page


def test_a_contracts_page_shows_each_period_once(admin_client, corrected):
    portal = as_customer(corrected).get(reverse("portal:contract", args=[corrected.pk]))
    for page in map(words, (admin_client.get(admin_url(corrected)), portal)):
        assert "訂正前 115.00円（差額 +230.00円）" in page
        assert "訂正前 46.00円（差額 -46.00円）" in page
        assert page.count("115.00") == 1


def test_a_period_that_was_split_is_one_correction():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    withdraw_reading(reading=Reading.objects.get())
    add_reading(contract, "2025-04-01", "2025-04-15", 60)
    add_reading(contract, "2025-04-16", "2025-04-30", 60)
    bill("2025-06")
    for charge in Charge.objects.all():
        [correction] = corrections_of(charge, among=Charge.objects.all())
        assert (len(correction.replacements), correction.difference_sen) == (2, 2300)
