"""What an auditor with a calculator finds in customers' documents."""

import random
import re
from decimal import Decimal
from itertools import pairwise

import pytest
from django.core.management import call_command
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.billing.models import TaxRate
from hikaseki.contracts.models import ContractTerms, Plan
from hikaseki.contracts.operations.contracts import save_terms
from hikaseki.notices.models import Letterhead, Notice
from hikaseki.notices.rules.coverage import Cover, Plant, SiteYear
from hikaseki.notices.rules.yearly import CustomerYear, attribute_notice, balance_certificate
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract, make_customer
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.notices import sweep, text_of
from tests.support.portal import as_customer, pdf_words, words
from tests.support.shortfall import add_account, allocate_with, notify, settle, used
from tests.support.users import make_staff, signed_in

LINES = "/admin/certificates/allocationline/"
PLANTS = [None, *(Plant(f"F{n}", f"第{n}発電所", "風力", "秋田県", None) for n in range(3))]


def amount(text):
    return Decimal(text.split()[0].replace(",", "").rstrip("%"))


def of_type(content, kind):
    return [block for block in content if block["type"] == kind]


def column(table, index):
    return [amount(row[index]) for row in table["rows"] if isinstance(row, list)]


def badges(client, url, **query):
    found = re.findall(r'class="badge badge-\w+">([^<]+)', client.get(url, query).text)
    return [" ".join(each.split()) for each in found]


def generated_site(draw):
    def some_kwh():
        return draw.randint(1, 10 ** draw.randint(0, 8))

    covers = [
        Cover(
            draw.choice(["promised", "substitute"]),
            draw.choice(["fit", "non_fit", "non_renewable", "j_credit"]),
            f"L{number}",
            draw.choice(PLANTS),
            some_kwh(),
        )
        for number in range(draw.randint(1, 5))
    ]
    green = sum(cover.kwh for cover in covers) + draw.choice([0, some_kwh()])
    return SiteYear("C1", "工場", "03" + "0" * 20, None, green, covers)


@pytest.mark.parametrize("document", [attribute_notice, balance_certificate])
def test_every_table_of_a_yearly_notice_adds_up_to_its_headline(document):
    draw = random.Random(15)
    for _book in range(200):
        sites = [generated_site(draw) for _ in range(draw.randint(1, 4))]
        green = sum(site.green_kwh for site in sites)
        content = document(CustomerYear("プラン", "", "当社", 2025, sites))
        headline, *parts = (amount(kwh) for _label, kwh in of_type(content, "figures")[0]["pairs"])
        assert headline == sum(parts) == green
        summary, *others = of_type(content, "table")
        assert sum(column(summary, 2)) == amount(summary["rows"][-1]["total"][2]) == green
        assert sum(column(summary, 3)) == 100
        assert min(column(summary, 3)) > 0
        for table in others:
            last = table["rows"][-1]
            total = last["total"] if isinstance(last, dict) else last
            assert sum(column(table, -1)) == amount(total[-1]) == green


def test_other_plants_are_told_from_the_designated_one_which_is_named(plans):
    named = make_facility(name="見本岬風力発電所")
    contract = make_contract("ntt-ae-value", facility_code=named.code)
    add_cycles(contract, "2025-04", [1000] + [0] * 11)
    terms = words(as_customer(contract).get(f"/portal/contracts/{contract.pk}/"))
    assert f"見本岬風力発電所（設備ID {named.code}）" in terms
    make_lot("ennet", 600, facility=named)
    other = make_lot("ennet", 300, facility=make_facility())
    allocate_with(0)
    sweep("2026-07-01")
    text = text_of(Notice.objects.get(kind="attributes"))
    assert "指定設備FIT非化石証書60060.0%指定設備以外FIT非化石証書30030.0%" in text
    assert f"指定設備見本岬風力発電所（設備ID{named.code}）" in text
    page = words(as_customer(contract).get("/portal/sources/"))
    for stated in ("指定設備以外", f"見本岬風力発電所（設備ID {named.code}）", "合計 1,000 kWh"):
        assert stated in page
    staff = signed_in(make_staff(roles.ADMINISTRATOR))
    assert badges(staff, LINES, lot=other.pk) == ["指定設備以外"]
    for url in (LINES, reverse("admin:contracts_contract_change", args=[contract.pk])):
        assert {each for each in badges(staff, url) if "指定" in each} == {
            "指定設備",
            "指定設備以外",
        }


def test_a_plant_named_in_mid_year_judges_only_the_later_kwh(plans):
    named = make_facility(name="見本岬風力発電所")
    contract = make_contract("ntt-ae-value")
    terms = {"ratio": 100, "unit_price": Decimal("1.15"), "facility_code": named.code}
    save_terms(terms=ContractTerms(contract=contract, starts_on=day("2025-05-01"), **terms))
    add_cycles(contract, "2025-04", [500, 300] + [0] * 10)
    make_lot("ennet", 200, facility=named)
    make_lot("ennet", 900, facility=make_facility())
    allocate_with(0)
    sweep("2026-07-01")
    summary, _sites = of_type(Notice.objects.get(kind="attributes").content["blocks"], "table")
    stated = [(row[0], row[2]) for row in summary["rows"][:-1]]
    assert stated == [("指定設備", "200"), ("指定設備以外", "100"), ("ご契約どおり", "500")]
    rows = as_customer(contract).get("/portal/sources/").context["page"]
    assert {row.origin: row.kwh for row in rows} == {"designated": 200, "other_plant": 100, "": 500}
    shown = badges(signed_in(make_staff(roles.ADMINISTRATOR)), LINES)
    assert sorted(shown) == ["指定どおり 500 kWh", "指定設備", "指定設備以外 100 kWh"]


@pytest.mark.parametrize("seed", range(3))
def test_a_generated_books_certificate_shares_add_up(plans, seed):
    draw = random.Random(seed)
    stock = {
        source: draw.randint(1, 10 ** draw.randint(0, 5))
        for source in draw.sample(["solar", "wind", "hydro", "biomass"], 3)
    }
    for source, kwh in stock.items():
        plant = make_facility(source_type=source, location="沖縄県見本市")
        make_lot("okiden", kwh, facility=plant)
    volumes = [*stock.values(), draw.randint(1, 10**seed)]
    entered = used(sum(volumes), "okinawa-co2-free").plan.disclosures.create(year=2026)
    cuts = [0, *sorted(draw.sample(range(1, 10_000), 2)), 10_000]
    for source, (low, high) in zip(stock, pairwise(cuts), strict=True):
        percent = Decimal(high - low) / 100
        entered.planned_certificates.create(use="renewable", source_type=source, percent=percent)
    bill("2025-05")
    allocate(2025, holder="okiden")
    sweep("2026-07-01")
    actual, planned = (
        sorted(amount(row[1]) for row in of_type(notice.content["blocks"], "bars")[0]["rows"])
        for notice in Notice.objects.filter(kind="composition").order_by("year")
    )
    assert sum(actual) == sum(planned) == 100
    assert actual[0] > 0
    # Three parts too small to show may each take a tenth from the largest.
    for percent, kwh in zip(actual, sorted(volumes), strict=True):
        assert abs(percent - Decimal(100 * kwh) / sum(volumes)) <= Decimal("0.3")


def test_each_page_of_the_portals_plants_adds_up_to_the_year(plans):
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [600] + [0] * 11)
    for _plant in range(52):
        make_lot("ennet", 10, facility=make_facility())
    allocate_with(0)
    client = as_customer(contract)
    for page, rows, elsewhere in ((1, 50, 20), (2, 2, 500)):
        text = client.get("/portal/sources/", {"page": page}).text
        cells = re.findall(r'<td class="num"[^>]*>(\d+)\skWh', text[text.rindex("<table") :])
        assert list(map(int, cells)) == [*[10] * rows, elsewhere, 80, 600]


@pytest.mark.parametrize("seed", range(3))
def test_a_generated_books_shortfall_settlement_and_statement_add_up(plans, seed):
    draw, customer = random.Random(seed), make_customer()
    volumes = [draw.randint(1, 10 ** draw.randint(2, 6)) for _site in range(4)]
    contracts = [used(kwh, customer=customer) for kwh in volumes]
    covered = draw.randrange(sum(volumes))
    allocate_with(covered)
    notify()
    settle()
    for notice in Notice.objects.all():
        (table,) = of_type(notice.content["blocks"], "table")
        totals = table["rows"][-1]["total"]
        for index, total in enumerate(totals[1:], 1):
            assert not total or sum(column(table, index)) == amount(total)
        short_kwh = totals[2 if notice.kind == "shortfall" else 3]
        assert amount(short_kwh) == sum(volumes) - covered
    assert Notice.objects.count() == 2
    month = f"{contracts[0].charges.earliest('first_day').run.month:%Y-%m}"
    pdf = as_customer(contracts[0]).get(f"/portal/statements/{month}/pdf/").getvalue()
    usage = f"{sum(volumes):,}"
    assert f"合計{usage * 3}{sum(volumes) * Decimal('1.15'):,}" in pdf_words(pdf)


def test_staff_are_warned_before_settling_with_no_invoice_number(plans, time_machine):
    retailer = used(1000).plan.retailer
    allocate_with(400)
    notify()
    time_machine.move_to("2026-06-12")
    client = signed_in(make_staff(roles.ADMINISTRATOR))
    for number, is_warned in (("", True), ("T9000000000000", False)):
        Letterhead.objects.update_or_create(retailer=retailer, defaults={"invoice_number": number})
        page = words(client.get(reverse("admin:settle"), {"year": 2025}))
        assert ("適格返還請求書になりません" in page) == is_warned


@pytest.mark.parametrize(("number", "is_warned"), [("", True), ("T9000000000000", False)])
def test_the_settle_command_warns_of_no_invoice_number(
    plans, capsys, time_machine, number, is_warned
):
    retailer = used(1000).plan.retailer
    Letterhead.objects.update_or_create(retailer=retailer, defaults={"invoice_number": number})
    allocate_with(400)
    notify()
    time_machine.move_to("2026-06-12")
    call_command("settle", "2025")
    assert ("適格返還請求書になりません" in capsys.readouterr().err) == is_warned


def test_a_settlement_adds_up_and_has_what_a_qualified_return_invoice_needs(plans):
    retailer = Plan.objects.get(code="ntt-ae-value").retailer
    Letterhead.objects.update_or_create(
        retailer=retailer, defaults={"invoice_number": "T9000000000000"}
    )
    customer = make_customer()
    for kwh in (1000, 3000):
        used(kwh, customer=customer)
    add_account(customer=customer, branch_code="001")
    allocate_with(2400)
    notify()
    settle()
    shortfall, notice = Notice.objects.order_by("pk")
    assert not any(word in text_of(shortfall) for word in ("年度の終了後", "お支払期限"))
    assert all("第8条(2)" in text_of(each) for each in (shortfall, notice))
    (table,) = of_type(notice.content["blocks"], "table")
    for index, total in ((1, 4000), (2, 2400), (3, 1600), (5, 2000)):
        assert sum(column(table, index)) == amount(table["rows"][-1]["total"][index]) == total
    for stated in (
        "（適格返還請求書）登録番号T9000000000000返還の年月日2026年6月12日",
        "2025年4月1日～2025年4月30日",
        "税率10%対象（税込）2,000円（うち消費税額等181円）",
        "みずほ（金融機関コード0001）",
        "東京営業部（支店コード001）",
    ):
        assert stated in text_of(notice)


def test_a_year_with_two_tax_rates_is_divided_by_kwh_and_no_number_is_no_invoice(plans):
    TaxRate.objects.create(starts_on=day("2025-05-15"), percent=12)
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [1000, 3000])
    bill("2025-06")
    allocate_with(0)
    notify()
    settle()
    text = text_of(Notice.objects.get(kind="settlement"))
    assert "税率10%対象（税込）1,250円（うち消費税額等113円）" in text
    assert "税率12%対象（税込）3,750円（うち消費税額等401円）" in text
    assert "適格返還請求書にはあたりません" in text
