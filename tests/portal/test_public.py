import re
from decimal import Decimal

from hikaseki.notices.models import Disclosure, Notice, PowerSource
from hikaseki.notices.operations.sweep import issue_due_notices
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.portal import as_customer, noon, pdf_words, send_notice, words


def test_the_claim_appears_only_beside_the_power_mix_and_the_certificates(client, contract):
    add_cycles(contract, "2025-04", [2000])
    bill("2025-05")
    make_lot("ennet", 750, facility=make_facility())
    allocate(2025, as_of="2026-06-10", holder="ennet")
    page = words(client.get("/plans/ntt-ae-value/"))
    assert "75%" in page
    assert "実質" not in page

    source = PowerSource.choices[0]
    entered = Disclosure.objects.create(plan=contract.plan, year=2025)
    entered.power_mix.create(source=source[0], actual_percent=100)
    response = client.get("/plans/ntt-ae-value/2025/")
    [section] = [part for part in response.text.split("<section") if "実質" in part]
    assert re.search(f"再エネ指定の非化石証書を使用.*75%.*{source[1]}: 100%", section, re.S)
    assert contract.customer.name not in response.text


def test_a_plan_that_shows_its_suppliers_disclosure_has_no_page(client, plans):
    make_contract("ci-green-basic")
    make_contract("kiwami")
    assert client.get("/plans/ci-green-basic/").status_code == 404
    assert client.get("/plans/kiwami/2019/").status_code == 404
    assert "まだ掲載していません" in words(client.get("/plans/kiwami/"))


def test_next_years_price_is_private_until_january_announces_it(client, plans, clock):
    clock.move_to(noon("2026-12-20"))
    household = make_contract("eneos-carbon-free", "2026-04-01")
    household.plan.prices.create(starts_on=day("2027-04-01"), unit_price=Decimal("2.53"))
    customer = as_customer(household)
    places = [
        (client, "/plans/eneos-carbon-free/"),
        (customer, "/portal/"),
        (customer, f"/portal/contracts/{household.pk}/"),
    ]
    issue_due_notices(as_of=day("2026-12-20"))
    assert not any("2.53" in words(visitor.get(path)) for visitor, path in places)
    issue_due_notices(as_of=day("2027-01-05"))
    assert all("2027年度の単価 2.53" in words(visitor.get(path)) for visitor, path in places)
    pdf = client.get(f"/plans/eneos-carbon-free/notices/{Notice.objects.get().number}/")
    assert "2.53円" in pdf_words(pdf.getvalue())


def test_a_customers_notice_is_not_served_from_the_public_address(client, contract):
    number = send_notice(contract).number
    assert client.get(f"/plans/ntt-ae-value/notices/{number}/").status_code == 404


def test_verifying_tells_genuine_and_current_and_nothing_of_the_customer(client, contract):
    notice = send_notice(contract)
    page = words(client.get(f"/verify/{notice.token}/"))
    assert "最新の書面です" in page
    assert notice.sha256 in page
    customer = contract.customer
    for private in (customer.name, customer.number, contract.plan.name, notice.title, "解約"):
        assert private not in page

    correction = send_notice(contract, "訂正")
    replaced = client.get(f"/verify/{notice.token}/")
    assert "最新の版ではありません" in words(replaced)
    assert correction.token not in replaced.text
    assert client.get(f"/verify/{notice.token[:-1]}/").status_code == 404


def test_the_printed_code_shows_the_addressee_and_guessing_it_is_throttled(client, contract):
    notice = send_notice(contract)
    path, name = f"/verify/{notice.token}/", contract.customer.name
    [code] = re.findall("確認コード(.{9})", pdf_words(notice.file.read()))
    assert code not in client.get(path).text
    assert name in words(client.post(path, {"code": f" {code.lower().replace('-', 'ー')}"}))
    assert not any(name in client.post(path, {"code": "2222"}).text for _try in range(10))
    refused = client.post(path, {"code": code})
    assert (refused.status_code, name in refused.text) == (429, False)
    # Whoever altered a printout cannot lock its reader out.
    assert name in words(client.post(path, {"code": code}, REMOTE_ADDR="192.0.2.7"))


def test_fit_and_exchange_power_have_their_notes_only_where_they_are_in_the_mix(client, contract):
    mix = Disclosure.objects.create(plan=contract.plan, year=2025).power_mix
    mix.create(source="exchange", planned_percent=100)
    page = words(client.get("/plans/ntt-ae-value/"))
    assert ("混在" in page, "賦課金" in page) == (True, False)
    mix.update(source="fit")
    page = words(client.get("/plans/ntt-ae-value/"))
    assert ("混在" in page, "賦課金" in page, "全国平均" in page) == (False, True, True)
