import pytest
from django.contrib.auth.models import Permission, User
from django.db import connection

from hikaseki.certificates.models import Facility
from hikaseki.contracts.models import Contract, Customer, Site
from hikaseki.contracts.operations.contracts import save_site
from hikaseki.contracts.operations.occupants import change_name
from hikaseki.core._search_index import fill_search_keys, index_parts
from hikaseki.core.search import matching
from tests.support.book import day, make_contract, make_customer, make_site
from tests.support.certificates import make_lot
from tests.support.users import make_portal_user, signed_in


@pytest.fixture
def contract(plans):
    make_contract("kiwami")
    return make_contract(
        "kiwami",
        number="C-770",
        customer=make_customer(
            number="K-55",
            name="株式会社ミホンＡＢＣ",
            kana="ｶ)ﾐﾎﾝｼﾖｳｼﾞ",
            phone="03(5550)0187",
            email="Keiri@Example.jp",
            contact_person="髙橋",
        ),
        site=make_site(
            supply_point="0300111222333344445555", name="第２北工場", address="見本市港町1-2"
        ),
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


def test_the_box_the_lists_and_autocomplete_take_whatever_a_caller_gives(admin_client, contract):
    choosing = {"app_label": "contracts", "model_name": "contract", "field_name": "customer"}
    for term in (
        *("keiri@example.jp", "ＫＥＩＲＩ＠", "@example.jp", "高橋"),
        *(
            "0355500187",
            "０３ー５５５０ー０１８７",
            "+81 (0)3 5550 0187",
            "03.5550.0187",
            "5550-0187",
        ),
        *("みほんしょうじ", "ﾐﾎﾝｼｮｳｼﾞ", "かぶしきかいしゃ みほん"),
        *("(株)ミホン", "㈱ミホン", "（株）　みほん", "ミホンABC(株)"),
    ):
        assert found(admin_client, term)["customer"] == [contract.customer], term
        assert list(matching(Contract.objects.all(), ["customer__name_key"], term)) == [contract]
    listed = admin_client.get("/admin/contracts/customer/", {"q": "03-5550-0187"})
    assert list(listed.context["cl"].result_list) == [contract.customer]
    offered = admin_client.get("/admin/autocomplete/", choosing | {"term": "㈱みほん"}).json()
    assert [each["id"] for each in offered["results"]] == [str(contract.customer_id)]
    assert found(admin_client, "(有)ミホン") == {}


def test_the_middle_or_end_of_a_number_and_a_sites_address_are_found(admin_client, contract):
    for term in ("770", "4444-5555", "２２２３３", "港町1-2"):
        assert found(admin_client, term)["contract"] == [contract], term
        listed = admin_client.get("/admin/contracts/contract/", {"q": term}).context["cl"]
        assert list(listed.result_list) == [contract], term


def test_former_names_portal_addresses_and_facilities_are_found(admin_client, contract):
    today = {"effective_on": day("2026-01-01"), "as_of": day("2026-01-01")}
    change_name(new_name="新社名", customer=contract.customer, **today)
    change_name(new_name="新拠点", site=contract.site, **today)
    make_portal_user(contract.customer, "user@example.org")
    facility = Facility.objects.create(code="A123456B07", name="ひだまり太陽光")

    assert found(admin_client, "㈱ミホンabc")["customer"] == [contract.customer]
    assert found(admin_client, "北工場") == {"site": [contract.site], "contract": [contract]}
    assert found(admin_client, "User@example.org")["customer"] == [contract.customer]
    assert found(admin_client, "ﾋﾀﾞﾏﾘ") == found(admin_client, "456b0") == {"facility": [facility]}


def test_every_part_of_a_name_is_found_after_an_upgrade_and_from_the_index(db):
    name = "あ'い\\う&え:お𠮷%_12"
    index_parts(connection, Site, "search_key")
    site = make_site(name=name)
    make_site(name="ほか")
    Site.objects.update(search_key="")

    fill_search_keys(connection, Site)

    if connection.vendor == "postgresql":
        connection.cursor().execute("SET LOCAL enable_seqscan = off")
        assert "search_key_parts" in Site.objects.filter(search_key__has_part="田中").explain()
    for start in range(len(name)):
        for end in range(start + 1, len(name) + 1):
            assert list(matching(Site.objects.all(), ["name_key"], name[start:end])) == [site]


def test_a_site_renamed_on_its_form_is_found_by_its_former_name(admin_client, contract):
    contract.site.name = "新拠点"
    save_site(site=contract.site)
    assert found(admin_client, "北工場")["site"] == [contract.site]
