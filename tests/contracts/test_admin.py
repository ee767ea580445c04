from datetime import date
from decimal import Decimal

import pytest

from hikaseki.contracts.models import Contract, Customer, Plan, Site, SiteChange
from tests.support.book import make_contract, make_customer, make_site

pytestmark = pytest.mark.usefixtures("plans")


def problems(response):
    return response.context["adminform"].form.errors


def new_contract(plan, site, **fields):
    return {
        "number": "Ｃ－１",
        "customer": make_customer().pk,
        "site": site.pk,
        "plan": Plan.objects.get(code=plan).pk,
        "first_day": "2025/4/1",
        **fields,
    }


def test_a_contract_is_entered_with_its_first_terms(admin_client):
    form = new_contract("ntt-ae-value", make_site(), ratio="50", unit_price="1.15")

    admin_client.post("/admin/contracts/contract/add/", form)

    contract = Contract.objects.get(number="C-1")
    terms = contract.terms.get()
    assert (terms.starts_on, terms.ratio, terms.unit_price) == (
        date(2025, 4, 1),
        50,
        Decimal("1.15"),
    )
    assert SiteChange.objects.filter(site=contract.site).exists()
    assert contract.history.get().history_user.username == "admin"


def test_an_ineligible_site_is_refused_beside_its_field(admin_client):
    form = new_contract("kiwami", make_site(voltage="low"))

    response = admin_client.post("/admin/contracts/contract/add/", form)

    assert "高圧" in problems(response)["site"][0]
    assert not Contract.objects.exists()


def test_refused_terms_leave_no_contract_behind(admin_client):
    response = admin_client.post(
        "/admin/contracts/contract/add/", new_contract("ntt-ae-value", make_site())
    )

    assert list(problems(response)) == ["ratio"]
    assert not Contract.objects.exists()
    assert not Contract.history.exists()


def test_a_site_cannot_be_edited_out_of_its_plan(admin_client):
    site = make_contract("kiwami").site
    form = {"supply_point": site.supply_point, "name": "工場", "voltage": "low", "metering_day": 1}

    response = admin_client.post(f"/admin/contracts/site/{site.pk}/change/", form)

    assert list(problems(response)) == ["voltage"]
    assert Site.objects.get().voltage == "high"


def test_numbers_are_taken_as_a_japanese_keyboard_types_them(admin_client):
    site = {"name": "工場", "voltage": "high", "metering_day": 5}
    admin_client.post(
        "/admin/contracts/site/add/", {**site, "supply_point": "０３-0011-1222-3333-4444-5555"}
    )
    admin_client.post(
        "/admin/contracts/customer/add/",
        {"number": "Ｋ１", "name": "見本Ａ", "postal_code": "１０００００１"},
    )

    assert Site.objects.get().supply_point == "0300111222333344445555"
    assert Customer.objects.values_list("number", "name", "postal_code").get() == (
        "K1",
        "見本Ａ",
        "100-0001",
    )


def test_a_new_version_of_the_terms_starts_from_the_latest(admin_client):
    contract = make_contract("ntt-ae-value", ratio="30", prefecture="長野県")

    response = admin_client.get(f"/admin/contracts/contractterms/add/?contract={contract.pk}")

    initial = response.context["adminform"].form.initial
    assert (initial["ratio"], initial["prefecture"]) == (30, "長野県")


def test_the_only_version_of_the_terms_cannot_be_deleted(admin_client):
    terms = make_contract("kiwami").terms.get()

    response = admin_client.post(
        f"/admin/contracts/contractterms/{terms.pk}/delete/", {"post": "yes"}, follow=True
    )

    assert [message.level_tag for message in response.context["messages"]] == ["error"]
    assert terms.contract.terms.exists()


def test_there_is_no_bulk_delete(admin_client):
    contract = make_contract("kiwami")
    form = {"action": "delete_selected", "_selected_action": contract.pk, "post": "yes"}

    admin_client.post("/admin/contracts/contract/", form)

    assert Contract.objects.exists()


def test_the_history_tells_who_changed_what_in_words(admin_client):
    site = make_site(name="工場")
    form = {"supply_point": site.supply_point, "name": "工場", "metering_day": 1}
    url = f"/admin/contracts/site/{site.pk}"
    admin_client.post(f"{url}/change/", {**form, "voltage": "extra_high", "backup_only": "on"})

    latest, _first = admin_client.get(f"{url}/history/").context["entries"]

    assert latest.by == "admin"
    assert {change[1:] for change in latest.changes} == {("高圧", "特別高圧"), ("いいえ", "はい")}


def test_an_earlier_version_cannot_be_restored(admin_client):
    customer = make_customer(name="見本商事")
    url = f"/admin/contracts/customer/{customer.pk}/history/{customer.history.get().pk}/"

    admin_client.post(url, {"number": "X", "name": "別名"})

    assert Customer.objects.get().name == "見本商事"


def test_staff_make_a_seventh_plan_from_another(admin_client):
    url = f"/admin/contracts/plan/{Plan.objects.get(code='ishizue').pk}/change/"
    values = admin_client.get(url).context["adminform"].form.initial
    form = {
        name: value
        for name, value in values.items()
        if value not in (None, "") and value is not False
    }

    admin_client.post(url, {**form, "code": "seventh", "name": "見本プラン", "_saveasnew": "1"})

    assert Plan.objects.count() == 7
    assert Plan.objects.get(code="seventh").adds_trading_fee


@pytest.mark.parametrize("term", ["c-77", "Ｃ－７７", "ﾐﾎﾝ abc", "03-0011-1222", "北工場"])
def test_the_list_finds_a_contract_by_number_or_name_in_either_width(admin_client, term):
    make_contract("kiwami")
    wanted = make_contract(
        "kiwami",
        number="C-770",
        customer=make_customer(name="株式会社ミホンＡＢＣ"),
        site=make_site(supply_point="0300111222333344445555", name="東北工場"),
    )

    response = admin_client.get("/admin/contracts/contract/", {"q": term})

    assert list(response.context["cl"].result_list) == [wanted]


def test_a_long_list_is_not_counted_to_its_end_but_can_be_paged_to_it(admin_client):
    Customer.objects.bulk_create(Customer(number=f"K{n:04}", name="見本") for n in range(1_260))

    first = admin_client.get("/admin/contracts/customer/")
    last = admin_client.get("/admin/contracts/customer/?p=26")

    assert "1,000+" in first.text
    assert [row.number for row in last.context["cl"].result_list][-1] == "K1259"
    assert "1,260" in last.text
