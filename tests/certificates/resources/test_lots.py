import csv
import io
from decimal import Decimal

import pytest

from hikaseki.certificates.models import AuctionResult, Facility, Lot
from hikaseki.core.errors import Refusal
from tests.support.allocating import billed_contract
from tests.support.book import day
from tests.support.certificates import allocate
from tests.support.sample import exported, import_sample, import_text

pytestmark = pytest.mark.usefixtures("plans", "english")
HEADER = "証書番号,保有者,種別,年度,電力量,取得日,設備ID,発電設備名,電源種別,所在地,県外資源\n"
ROW = "L1,ennet,FIT,2025,100,2025/9/1,F1,見本発電所,太陽光,沖縄県うるま市,あり\n"


def import_again(kind):
    rows, text = exported(kind), io.StringIO()
    writer = csv.DictWriter(text, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return import_text(kind, text.getvalue())


def test_the_same_file_and_the_export_both_import_again_unchanged():
    import_sample("lots")
    import_sample("lots")
    assert import_again("lots").unchanged_count == 13
    assert (Lot.history.count(), Facility.history.count()) == (13, 5)
    assert Lot.objects.get(number="L0013").expires_on == day("2025-06-30")


def test_a_row_may_name_a_known_facility_by_its_id_alone():
    import_text(
        "lots", HEADER + ROW + "L2,エネット,非ＦＩＴ（再エネ指定）,2025,5,2025/9/1,Ｆ１,,,,\n"
    )
    lot = Lot.objects.get(number="L2")
    assert (lot.kind, lot.facility.name) == ("non_fit", "見本発電所")
    assert lot.facility.uses_outside_resources


def test_a_new_facility_known_only_by_its_id_is_tracked_and_remarked_on():
    record = import_text("lots", HEADER + "L2,ennet,FIT,2025,60,2025/9/1,F2,,,,\n")
    assert "Facility F2 lacks" in record.details["remarks"][0]
    billed_contract("A", 60)
    assert allocate().promised_kwh == 60
    assert import_again("lots").unchanged_count == 1


def test_new_values_update_the_lot_and_its_facility():
    import_text("lots", HEADER + ROW)
    changed = ROW.replace("あり", "なし").replace("2025,100", "2026,70")
    assert import_text("lots", HEADER + changed).changed_count == 1
    lot = Lot.objects.get()
    assert (lot.kwh, lot.expires_on) == (70, day("2027-06-30"))
    assert not lot.facility.uses_outside_resources


def test_a_credit_keeps_its_co2_and_has_no_year():
    columns = "証書番号,保有者,種別,年度,電力量,取得日,CO2量(t)\n"
    import_text("lots", columns + "J1,ennet,Jクレジット,2019,1000,2025/9/1,0.457\n")
    lot = Lot.objects.get()
    assert (lot.year, lot.expires_on, lot.co2_tonnes) == (None, None, Decimal("0.457"))


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("L2,ennet,FIT,,5,2025/9/1,,,,,", "年度", "needs its year"),
        ("L2,ennet,非FIT,2025,5,2025/9/1,,,,,", "種別", "is not one of"),
        ("L2,nobody,FIT,2025,5,2025/9/1,,,,,", "保有者", "is not one of"),
        ("L2,ennet,FIT,2025,5.5,2025/9/1,,,,,", "電力量", "whole number"),
        ("L2,ennet,FIT,2025,5,2025/9/1,F2,見本,太陽光,うるま市,", "所在地", "prefecture"),
        ("L2,ennet,FIT,2025,5,2025/9/1,,見本,,,", "設備ID", "ID as well"),
        ("L2,ennet,FIT,2025,5,2025/9/1,F1,,風力,,", "電源種別", "Row 2 gives another"),
    ],
)
def test_a_bad_row_is_named_with_its_column_and_nothing_is_saved(row, column, cause):
    with pytest.raises(Refusal, match=f"3.*{column}.*{cause}"):
        import_text("lots", HEADER + ROW + row)
    assert not Lot.objects.exists()
    assert not Facility.objects.exists()


@pytest.mark.parametrize(
    ("old", "new", "column"), [(",100,", ",59,", "電力量"), ("FIT", "Jクレジット", "種別")]
)
def test_a_file_cannot_undercut_what_is_confirmed(old, new, column):
    import_text("lots", HEADER + ROW)
    billed_contract("A", 60)
    allocate()
    with pytest.raises(Refusal, match=f"{column}.*60 kWh"):
        import_text("lots", HEADER + ROW.replace(old, new))


def test_auction_results_import_in_the_exchanges_layout():
    import_text(
        "auctions",
        "年度,開催回,商品,約定日,約定総量(kWh),約定価格(円/kWh),約定最高価格(円/kWh),"
        "約定最低価格(円/kWh),入札会員数,約定会員数,売り入札量(kWh),買い入札量(kWh)\n"
        "2031,2,FIT,2031/11/28,-,-,-,-,-,-,-,-\n"
        "2031,1,非FIT(再エネ指定),2031/8/28,12345678901,1.10,-,-,5,4,98765432109,12345678901\n"
        "2030,通年,非FIT(再エネ指定なし),-,-,-,-,-,-,-,-,-\n",
    )
    assert list(AuctionResult.objects.values_list("round", "kind", "traded_kwh", "price")) == [
        (2, "fit", None, None),
        (1, "non_fit", 12_345_678_901, Decimal("1.1")),
        (0, "non_renewable", None, None),
    ]
    assert import_again("auctions").unchanged_count == 3
