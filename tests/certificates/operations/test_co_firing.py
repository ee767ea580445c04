"""A contract that excludes coal co-firing, and what facilities record of it."""

import pytest

from hikaseki.certificates.choices import Doubt
from hikaseki.certificates.models import Facility
from hikaseki.certificates.operations.stock import save_facility
from hikaseki.certificates.queries._doubts import doubts_about
from hikaseki.certificates.queries.audit import allocation_mismatches
from hikaseki.certificates.queries.freshness import out_of_date_reasons
from hikaseki.contracts.models import ContractTerms
from tests.support.allocating import billed_contract
from tests.support.book import day
from tests.support.certificates import allocate, lines, make_facility, make_lot
from tests.support.files import counts_of, csv_of, places_of, problems_of
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")

JUNE = day("2026-06-11")


def plant_lot(number, kwh, source_type="biomass", **facts):
    facility = make_facility(source_type=source_type, **facts)
    return make_lot("ennet", kwh, number=number, facility=facility)


def mark_as_co_firing(lot):
    lot.facility.co_firing = "yes"
    save_facility(facility=lot.facility)


def test_only_plants_known_to_burn_no_coal_keep_the_promise():
    billed_contract("C1", 1000, excludes_co_firing=True)
    billed_contract("C2", 400)
    plant_lot("COAL", 400, co_firing="yes")
    plant_lot("UNKNOWN", 300)
    plant_lot("WOOD", 200, co_firing="no")
    plant_lot("SUN", 500, "solar")
    own = [line for line in lines(allocate()) if line[0] == "C1"]
    assert {lot: kwh for _c, lot, tier, kwh in own if tier == "promised"} == {
        "SUN": 500,
        "WOOD": 200,
    }
    assert sum(kwh for _c, _lot, tier, kwh in own if tier == "substitute") == 300
    assert not list(allocation_mismatches())


def test_learning_of_co_firing_holds_the_notice_until_the_year_is_allocated_again():
    contract = billed_contract("C1", 100, *[0] * 11, excludes_co_firing=True)
    lot = plant_lot("WOOD", 100, co_firing="no")
    first = allocate()
    mark_as_co_firing(lot)

    def doubts(allocation):
        found = doubts_about(allocation=allocation, contracts=[contract], as_of=JUNE)
        return list(found[contract.pk].days)

    assert out_of_date_reasons(allocation=first, as_of=JUNE)
    assert doubts(first) == [Doubt.CHANGED_LOT]
    second = allocate(as_of="2026-06-11")
    assert lines(second) == [("C1", "WOOD", "substitute", 100)]
    assert doubts(second) == []
    assert not list(allocation_mismatches())


def test_recording_it_disturbs_no_year_in_which_nobody_excludes_it():
    billed_contract("C1", 100)
    lot = plant_lot("WOOD", 100, co_firing="no")
    allocation = allocate()
    mark_as_co_firing(lot)
    assert out_of_date_reasons(allocation=allocation, as_of=JUNE) == []


def test_files_give_the_facts_and_an_empty_cell_leaves_them():
    head = "証書番号,保有者,種別,年度,電力量,取得日,設備ID,石炭混焼,リパワリング,リパワリング日\n"
    row = "L1,ennet,FIT,2025,100,2025-09-01,F1,"
    facts = Facility.objects.values_list("co_firing", "repowering", "repowered_on")
    import_text("lots", head + row + "有,,2020-05-01")
    import_text("lots", head + row + ",,")
    assert facts.get() == ("yes", "yes", day("2020-05-01"))
    (lot,) = exported("lots")
    assert counts_of(import_text("lots", csv_of([lot, lot.values()]))) == (0, 0, 1, 0)
    import_text("lots", head + row + "不明,なし,")
    assert facts.get() == ("unknown", "no", None)
    assert places_of(problems_of("lots", head + row + "たぶん,,")) == [(2, "石炭混焼")]


def test_the_contracts_file_sets_the_exclusion_only_on_a_plan_that_takes_designations():
    head = (
        "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,"
        "適用開始日,石炭混焼除外,プラン,適用割合,料金単価\n"
        "C1,K1,見本商事,0311234567890100007920,本社,高圧,1,2025-04-01,あり,"
    )
    assert places_of(problems_of("contracts", head + "kiwami,,")) == [(2, "石炭混焼除外")]
    import_text("contracts", head + "ntt-ae-value,100,1.15")
    assert ContractTerms.objects.get().excludes_co_firing
    assert exported("contracts")[0]["石炭混焼除外"] == "あり"
