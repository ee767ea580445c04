"""Published factors: their import, by edition, and what the yearly notices say of them."""

import pytest

from hikaseki.contracts.models import Contract, Holder, Plan
from hikaseki.core.models import Change
from hikaseki.core.undo import take_back
from hikaseki.notices.models import EmissionFactor, Letterhead, Notice, PlanMenu, QueuedBasis
from hikaseki.notices.queries._factors import plan_factor
from hikaseki.portal.models import PortalProfile
from tests.support.allocating import billed_contract, tracked
from tests.support.certificates import allocate
from tests.support.files import counts_of, csv_of, places_of, problems_of
from tests.support.notices import sweep, text_of
from tests.support.portal import as_customer
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")

KIND = "emission-factors"
HEADER = (
    "年度,登録番号,メニュー名,基礎排出係数(t-CO2/kWh),調整後排出係数(t-CO2/kWh),"
    "電気事業者名,公表日,プラン"
)
GREEN = "2025,A0009,メニューA,0.000111,0.000000,(株)見本,2026-01-09,ntt-ae-value"
RESIDUAL = "2025,A0009,メニューF（残差）,0.000555※,0.000544,(株)見本,2026-01-09,"


def table(*rows):
    return "\n".join([HEADER, *rows])


def stated(plan="ntt-ae-value", year=2025):
    return plan_factor(plan=Plan.objects.get(code=plan), year=year)


def test_the_published_table_s_marks_and_odd_rows_are_read_and_export_unchanged():
    single = "R6年度実績,ａ0002,,0.000422※,0.000422※,見本電力(株),,"
    average = "2025,,,0.000423,,全国平均係数,,"
    both = GREEN.replace("ntt-ae-value", "ntt-ae-value、ci-green-basic")
    assert counts_of(import_text(KIND, table(both, RESIDUAL, single, average))) == (3, 0, 0, 1)
    rows = exported(KIND)
    assert [list(row.values())[:5] for row in rows] == [
        ["2025", "A0002", "", "0.000422※", "0.000422※"],
        ["2025", "A0009", "メニューA", "0.000111", "0.000000"],
        ["2025", "A0009", "メニューF(残差)", "0.000555※", "0.000544"],
    ]
    assert rows[1]["プラン"] == "ci-green-basic、ntt-ae-value"
    again = csv_of([list(rows[0]), *(row.values() for row in rows)])
    assert counts_of(import_text(KIND, again)) == (0, 0, 3, 0)


def test_each_edition_is_kept_and_an_older_one_takes_nothing_from_a_newer():
    revised = "2025,A0009,メニューB,0.000122,0.000001,(株)見本,2026-06-04,ntt-ae-value"
    import_text(KIND, table(GREEN))
    import_text(KIND, table(revised, "2025,A0009,メニューA,0.0003,0.0003,(株)見本,2026-06-04,"))
    import_text(KIND, table(GREEN))
    assert EmissionFactor.objects.count() == 3
    assert (stated().menu, stated().factor.adjusted_as_published) == ("メニューB", "0.000001")


def test_a_row_with_no_date_corrects_the_newest_edition_and_can_be_taken_back():
    import_text(KIND, table(GREEN))
    import_text(KIND, table("2025,A0009,メニューA,0.000112,0,,,ci-green-basic"))
    assert stated().factor.basic_as_published == "0.000112"
    assert (EmissionFactor.objects.count(), PlanMenu.objects.count()) == (1, 2)
    take_back(change=Change.objects.latest("pk"))
    assert stated().factor.basic_as_published == "0.000111"
    assert PlanMenu.objects.count() == 1


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("2025,A0009,メニューB,0.422,0,,,", "基礎排出係数"),
        ("2025,A0009,メニューB,0,,,,", "調整後排出係数"),
        ("2025,,メニューB,0,0,(株)見本,,", "登録番号"),
        ("2025,9,メニューB,0,0,,,", "登録番号"),
        ("2025,A0009,メニューB,0,0,,2026-01-09,ntt-ae-value", "プラン"),
        ("2025,A0009,(参考値)事業者全体,0,0,,,kiwami", "プラン"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_saved(row, column):
    ((number, header),) = places_of(problems_of(KIND, table(GREEN, row)))
    assert number == 3
    assert header.startswith(column)
    assert (EmissionFactor.objects.count(), PlanMenu.objects.count()) == (0, 0)


def test_a_plan_with_no_menu_has_the_residual_factor_and_another_year_has_none():
    import_text(KIND, table(GREEN, RESIDUAL))
    basic = stated("ci-green-basic")
    assert (basic.menu, basic.is_own_menu) == ("メニューF(残差)", False)
    assert stated().is_own_menu
    assert stated(year=2026).factor is None


def test_an_agent_s_own_number_is_never_given_as_the_supplier_s():
    Holder.objects.update(registration_number="")
    for code in ("ci-green-basic", "kiwami"):
        seller = Plan.objects.get(code=code).retailer
        Letterhead.objects.update_or_create(
            retailer=seller, defaults={"registration_number": "A0777"}
        )
    assert (stated("ci-green-basic").supplier, stated("ci-green-basic").registration_number) == (
        "エネット",
        "",
    )
    assert stated("kiwami").registration_number == "A0777"


def allocated_year():
    billed_contract("C1", 1000, *[0] * 11)
    tracked("L1", 1000)
    allocate()


def test_the_notice_states_the_supplier_the_factors_the_generation_period_and_sole_use():
    allocated_year()
    import_text(KIND, table(GREEN))
    sweep("2026-07-01")
    text = text_of(Notice.objects.get(kind="attributes"))
    for words in ("(株)見本", "A0009", "メニューA", "0.000111t-CO2/kWh", "0.000000t-CO2/kWh"):
        assert words in text
    assert "発電期間2025年1月1日" in text
    assert "お客さまのためにのみ使用" in text


def test_a_factor_that_arrives_later_sends_no_corrected_letter():
    allocated_year()
    sweep("2026-07-01")
    import_text(KIND, table(GREEN))
    QueuedBasis.objects.all().delete()
    sweep("2026-07-02")
    text = text_of(Notice.objects.get(kind="attributes"))
    assert all(words in text for words in ("エネット", "A0009", "未公表"))


@pytest.mark.parametrize(("pages", "has_workbook"), [("household", False), ("business", True)])
def test_the_portal_has_the_factors_that_every_notice_promises(pages, has_workbook):
    allocated_year()
    import_text(KIND, table(GREEN))
    contract = Contract.objects.get()
    PortalProfile.objects.create(customer=contract.customer, pages=pages)
    page = as_customer(contract).get("/portal/sources/").text
    assert ("0.000111 t-CO2/kWh" in page, 'name="period"' in page) == (True, has_workbook)
