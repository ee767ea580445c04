import pytest
from django.contrib.auth.models import Permission, User
from django.db import connection

from hikaseki.contracts.models import Contract, Customer
from hikaseki.core.search import matching
from tests.support.book import make_contract, make_customer, make_site
from tests.support.certificates import make_lot
from tests.support.users import signed_in


@pytest.fixture
def contract(plans):
    make_contract("kiwami")
    return make_contract(
        "kiwami",
        number="C-770",
        customer=make_customer(number="K-55", name="株式会社ミホンＡＢＣ"),
        site=make_site(supply_point="0300111222333344445555", name="第２北工場"),
    )


def found(client, term):
    return client.get("/admin/find/", {"q": term}).context["findings"].rows


@pytest.mark.parametrize(
    "term", ["ﾐﾎﾝ", "abc", "第2北", "c-77", "Ｋ－５５", "03-0011-1222-3333-4444-5555"]
)
def test_a_name_or_number_in_either_width_leads_to_the_contract(admin_client, contract, term):
    assert found(admin_client, term)["contract"] == [contract]


def test_a_whole_number_opens_its_record(admin_client, contract):
    lot = make_lot("ennet", 1000)

    assert (
        admin_client.get("/admin/find/?q=ｃ－７７０").url
        == f"/admin/contracts/contract/{contract.pk}/change/"
    )
    assert (
        admin_client.get("/admin/find/", {"q": lot.number}).url
        == f"/admin/certificates/lot/{lot.pk}/change/"
    )


@pytest.mark.parametrize("term", ["", " ", "%", "_", "\0", "'; --", "あ" * 5000])
def test_punctuation_is_only_text(admin_client, contract, term):
    assert found(admin_client, term) == {}


def test_staff_find_only_what_they_may_view(contract):
    user = User.objects.create_user("sites", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_site"))

    assert found(signed_in(user), "ミホン") == {}
    assert found(signed_in(user), "北工場") == {"site": [contract.site]}


def test_a_number_is_looked_up_in_an_index(contract):
    rows = matching(Contract.objects.all(), ["^number", "^site__supply_point"], "03001")
    if connection.vendor == "postgresql":
        connection.cursor().execute("SET LOCAL enable_seqscan = off")
        assert "number)::text ~>=~" in rows.explain() or "number)::text >=" in rows.explain()
    else:
        assert "SCAN" not in rows.explain()


def test_a_common_name_finds_every_row_once(plans, monkeypatch):
    monkeypatch.setattr("hikaseki.core.search.FEW", 1)
    customer = make_customer(name="共通商事")
    wanted = [make_contract("kiwami", customer=customer) for _ in range(3)]
    wanted.append(make_contract("kiwami", number="共通-A"))
    make_contract("kiwami")

    contracts = matching(Contract.objects.order_by("pk"), ["^number", "customer__name_key"], "共通")
    customers = matching(Customer.objects.all(), ["contracts__customer__name_key"], "共通")

    assert list(contracts) == wanted
    assert list(customers) == [customer]
