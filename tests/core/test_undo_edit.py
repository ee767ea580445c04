"""One edit is taken back as an import is, in code and on screen."""

import pytest
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.billing.models import Reading, TradingFee
from hikaseki.billing.operations.readings import save_reading, withdraw_reading
from hikaseki.contracts.models import ContractTerms, PlanPrice
from hikaseki.contracts.operations import contracts as operations
from hikaseki.core.admin import _changes
from hikaseki.core.errors import Refusal
from hikaseki.core.models import Change
from hikaseki.core.undo import take_back
from hikaseki.notices.models import Letterhead
from hikaseki.notices.operations.installation import install_letterheads
from tests.core.test_undo_import import english, records  # noqa: F401
from tests.support import life
from tests.support.billing import add_cycles, add_rates, add_reading, bill
from tests.support.book import day, make_contract
from tests.support.sample import import_text
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans", "english")


def latest():
    return Change.objects.latest("pk")


def edited(record, **values):
    for name, value in values.items():
        setattr(record, name, value)
    return record


def price():
    return PlanPrice.objects.get(plan__code="kiwami")


SLIPS = {
    "price": lambda c: edited(price(), unit_price=40).save(),
    "new price": lambda c: edited(
        price(), pk=None, starts_on=day("2025-05-01"), unit_price=9
    ).save(),
    "reading": lambda c: save_reading(reading=edited(Reading.objects.first(), kwh=7)),
    "moved reading": lambda c: save_reading(
        reading=edited(Reading.objects.first(), first_day=day("2025-03-20"))
    ),
    "new reading": lambda c: add_cycles(c, "2025-06", [5]),
    "withdrawn reading": lambda c: withdraw_reading(reading=Reading.objects.first()),
    "site": lambda c: operations.save_site(site=edited(c.site, metering_day=20)),
    "contract": lambda c: operations.save_contract(contract=edited(c, first_day=day("2025-04-20"))),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_billed_slip_is_undone_and_the_live_charges_are_as_before(slip):
    add_rates()
    contract = make_contract("kiwami", "2025-04-01")
    add_cycles(contract, "2025-04", [1000, 2000])
    bill("2025-07")

    def live():
        return sorted(contract.charges.live().values_list("first_day", "cycle", "amount_sen"))

    right, readings = live(), set(Reading.objects.values_list())
    SLIPS[slip](contract)
    change = latest()
    bill("2025-07")
    assert live() != right
    take_back(change=change)
    bill("2025-07")

    assert (live(), set(Reading.objects.values_list())) == (right, readings)


def test_a_deleted_contract_comes_back_with_its_terms():
    contract = make_contract("ntt-ae-value", "2025-04-01")
    before = records()
    operations.delete_contract(contract=contract)
    assert str(latest()) == f"Deleted the contract: {contract.number}"
    take_back(change=latest())

    assert records() == before


def test_a_deleted_record_does_not_come_back_to_a_place_that_is_taken_or_gone():
    TradingFee.objects.create(fiscal_year=2025, unit_fee=1).delete()
    deletion = latest()
    TradingFee.objects.create(fiscal_year=2025, unit_fee=2)
    with pytest.raises(Refusal, match="Trading fee 2025: It would conflict"):
        take_back(change=deletion)

    contract = make_contract("ntt-ae-value", "2025-04-01")
    withdraw_reading(reading=add_cycles(contract, "2025-04", [1])[0])
    withdrawal = latest()
    add_reading(contract, "2025-04-02", "2025-04-30", 1)
    with pytest.raises(Refusal, match="overlaps"):
        take_back(change=withdrawal)

    terms = edited(ContractTerms.objects.get(), pk=None, starts_on=day("2025-06-01"))
    operations.save_terms(terms=terms)
    operations.delete_terms(terms=terms)
    deletion = latest()
    operations.delete_contract(contract=contract)
    with pytest.raises(Refusal, match="The contract that it belonged to has been deleted"):
        take_back(change=deletion)


def test_a_step_in_a_contracts_life_and_an_undo_are_not_undone_here():
    life.change(make_contract("ntt-ae-value", "2025-04-01"), "2025-06-01", ratio="50")
    with pytest.raises(Refusal, match="Take it back from its page"):
        take_back(change=latest())

    TradingFee.objects.create(fiscal_year=2025, unit_fee=1)
    take_back(change=latest())
    with pytest.raises(Refusal, match="An undo cannot be undone"):
        take_back(change=latest())


def test_a_changes_page_shows_the_edit_and_offers_undo_to_those_who_could_make_it():
    edited(price(), unit_price=40).save()
    url = reverse("admin:core_change_undo", args=[latest().pk])
    clerk, viewer = (signed_in(make_staff(role)) for role in (roles.CLERK, roles.VIEWER))

    page = clerk.get(latest().get_absolute_url()).text
    assert url in page
    assert "4 → <strong>40</strong>" in page
    assert url not in viewer.get(latest().get_absolute_url()).text
    assert viewer.post(url).status_code == 403


@pytest.mark.parametrize("as_a_job", [False, True])
def test_an_import_is_undone_from_its_page_after_a_preview(as_a_job, monkeypatch):
    monkeypatch.setattr(_changes, "ROWS_UNDONE_AT_ONCE", 0 if as_a_job else 10)
    record = import_text("trading-fees", "年度,手数料\n2025,1\n2026,1")
    clerk = make_staff(roles.CLERK)
    client, url = signed_in(clerk), reverse("admin:core_change_undo", args=[record.change.pk])
    assert url in client.get(record.get_absolute_url()).text
    assert "Undo it" not in client.get(url).text

    preview = client.post(url, {"preview": ""}, follow=True)
    assert "removed 2" in preview.text
    assert "Undo it" in preview.text
    assert TradingFee.objects.count() == 2
    page = client.post(preview.wsgi_request.get_full_path(), {"reason": "別の年度"}, follow=True)

    assert not TradingFee.objects.exists()
    assert (latest().undoes, latest().made_by) == (record.change, clerk)
    assert "別の年度" in page.text
    assert url not in page.text


def test_setup_is_nobodys_change_but_an_edit_of_what_it_installed_is():
    install_letterheads()
    assert not Change.objects.exists()

    before = records()
    edited(Letterhead.objects.first(), address="誤り").save()
    edited(price().plan, adds_losses=False).save()
    for change in Change.objects.all():
        take_back(change=change)

    assert records() == before


def test_an_edit_that_was_put_right_by_hand_has_nothing_to_undo():
    edited(price(), unit_price=40).save()
    slip = latest()
    edited(price(), unit_price=4).save()

    with pytest.raises(Refusal, match="Nothing that this changed is left"):
        take_back(change=slip)
