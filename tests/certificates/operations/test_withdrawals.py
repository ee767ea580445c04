import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from hikaseki.certificates.models import Lot, Withdrawal
from hikaseki.certificates.operations.allocation import confirm_allocation
from hikaseki.certificates.operations.withdrawals import delete_withdrawal
from hikaseki.certificates.queries.allocations import certificate_use
from hikaseki.certificates.queries.audit import allocation_mismatches
from hikaseki.certificates.queries.obligations import obligations
from hikaseki.certificates.queries.position import position
from hikaseki.certificates.queries.status import year_statuses
from hikaseki.core.errors import Refusal
from hikaseki.core.models import Change
from hikaseki.core.undo import take_back
from hikaseki.notices.models import Notice
from hikaseki.notices.queries.coverage import site_years
from tests.certificates.operations.test_allocation import JUNE, edit, reasons
from tests.support.allocating import billed_contract, tracked
from tests.support.book import day
from tests.support.certificates import allocate, lines, make_facility, make_lot, withdraw
from tests.support.files import counts_of, places_of, problems_of
from tests.support.notices import sweep
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans", "english")
HEAD = "証書番号,取消日,理由,電力量\n"


def balance(number, as_of="2026-06-10"):
    """Free, allocated, expired and withdrawn, as both the lot and the export have them."""
    lot = Lot.objects.get(number=number)
    parts = (
        *(lot.free_kwh(day(as_of)), lot.allocated_kwh),
        *(lot.expired_kwh(day(as_of)), lot.withdrawn_kwh),
    )
    (row,) = (row for row in exported("lot-balances", as_of=as_of) if row["証書番号"] == number)
    assert tuple(int(row[name]) for name in ("未割当量", "割当量", "失効量", "取消量")) == parts
    assert sum(parts) == lot.kwh == int(row["取得量"])
    assert list(allocation_mismatches()) == []
    return parts


def test_a_lot_entered_twice_is_withdrawn_and_julys_notices_cite_its_replacement():
    for number in ("A", "B"):
        billed_contract(number, *[1000] * 12)
    facility = make_facility()
    for number in ("L1", "L1B"):
        make_lot("ennet", 12_000, number=number, facility=facility)
    first = allocate(as_of="2026-06-01")
    file = "証書番号,取消日,理由\nL1B,2026-06-05,誤登録"
    assert counts_of(import_text("withdrawals", file)) == (1, 0, 0, 0)
    assert counts_of(import_text("withdrawals", file)) == (0, 0, 1, 0)
    assert balance("L1B") == (0, 0, 0, 12_000)
    assert "withdrawn" in reasons(first)
    assert any("were withdrawn" in line.what for line in obligations(as_of=JUNE))

    tracked("L2", 12_000, acquired_on="2026-06-05")
    second = allocate()
    assert lines(second) == [("A", "L1", "promised", 12_000), ("B", "L2", "promised", 12_000)]
    assert (reasons(second), balance("L1B")) == ("", (0, 0, 0, 12_000))
    assert counts_of(import_text("withdrawals", file)) == (0, 0, 1, 0)
    assert exported("withdrawals") == [
        {"証書番号": "L1B", "取消日": "2026-06-05", "理由": "誤登録", "電力量": "12000", "備考": ""}
    ]
    sweep("2026-07-01")
    told = str(list(Notice.objects.filter(kind="attributes").values_list("content")))
    assert "L2" in told
    assert "L1B" not in told


def test_a_withdrawal_takes_free_kwh_first_and_then_leaves_the_year_up_to_date():
    billed_contract("A", 60)
    lot = tracked("L", 100)
    confirmed = allocate()
    withdraw(lot, 30)
    assert (balance("L"), balance("L", "2026-07-01")) == ((10, 60, 0, 30), (0, 60, 10, 30))
    assert reasons(confirmed) == ""
    assert any("(10 kWh)" in line.what for line in obligations(as_of=JUNE))
    withdraw(lot, 25, on="2026-06-06")
    assert balance("L") == (0, 45, 0, 55)
    assert lines(allocate()) == [("A", "L", "promised", 45)]
    assert balance("L") == (0, 45, 0, 55)


def test_a_withdrawal_from_one_of_two_like_lots_never_overdraws_it():
    billed_contract("A", 100)
    lot = tracked("L1", 100)
    allocate()
    tracked("L2", 100)
    withdraw(lot, 40)
    assert lines(allocate()) == [("A", "L1", "promised", 60), ("A", "L2", "promised", 40)]


def test_until_the_year_is_allocated_again_nothing_counts_or_cites_withdrawn_kwh():
    contract = billed_contract("A", 100, last_day="2025-04-30")
    gone, halved = tracked("GONE", 60), tracked("HALVED", 40)
    confirmed = allocate()
    withdraw(gone)
    withdraw(halved, 20)
    scope = {"allocation": confirmed, "plan": contract.plan, "customer_ids": [contract.customer_id]}
    (site,) = site_years(**scope)[contract.customer_id]
    assert [(cover.lot_number, cover.kwh) for cover in site.covers] == [("HALVED", 20)]
    assert certificate_use(plan=contract.plan, year=2025).shortfall_kwh == 80
    found = position(holder=gone.holder, year=2025, as_of=JUNE)
    assert (found.stock_kwh, found.gap_kwh) == (20, 80)
    assert [(s.stock_kwh, s.gap_kwh) for s in year_statuses(year=2025, as_of=JUNE)] == [(20, 80)]


def test_a_withdrawal_that_is_taken_back_at_once_leaves_no_trace_on_the_year():
    billed_contract("A", 60)
    lot = tracked("L", 100)
    confirmed = allocate()
    delete_withdrawal(withdrawal=withdraw(lot))
    assert (balance("L"), reasons(confirmed)) == ((40, 60, 0, 0), "")


def test_undoing_an_import_returns_its_kwh_unless_the_lot_could_not_bear_it():
    billed_contract("A", 60)
    lot = tracked("L", 100)
    confirmed = allocate()
    import_text("withdrawals", HEAD + "L,2026-06-01,売却,")
    take_back(change=Change.objects.latest("pk"))
    assert (balance("L"), reasons(confirmed)) == ((40, 60, 0, 0), "")

    delete_withdrawal(withdrawal=withdraw(lot))
    deletion = Change.objects.latest("pk")
    withdraw(lot, 1, on="2026-06-06")
    with pytest.raises(Refusal, match="than was received"):
        take_back(change=deletion)


@pytest.mark.parametrize("as_of", ["2026-06-20", "2026-07-20"])
def test_one_taken_back_after_a_reallocation_covers_its_contract_again(as_of):
    billed_contract("A", 60)
    lot = tracked("L", 100)
    allocate()
    withdrawal = withdraw(lot)
    emptied = allocate(as_of=as_of)
    assert emptied.covered_kwh == 0
    delete_withdrawal(withdrawal=withdrawal)
    assert "Lots" in reasons(emptied)
    assert lines(allocate(as_of=as_of)) == [("A", "L", "promised", 60)]


def test_a_credit_that_two_years_share_is_short_until_either_has_let_go():
    billed_contract("A", 70)
    billed_contract("B", 30, year=2026)
    credit = make_lot("ennet", 100, "j_credit", number="J")
    years = [allocate(2025), allocate(2026)]
    withdraw(credit, 50)
    assert all("withdrawn" in reasons(year) for year in years)
    assert allocate(2026).covered_kwh == 0
    assert "withdrawn" in reasons(years[0])
    assert (allocate(2025).covered_kwh, balance("J")) == (50, (0, 50, 0, 50))


def test_neither_an_earlier_draft_nor_an_edit_nor_sql_can_use_withdrawn_kwh():
    billed_contract("A", 100)
    lot = tracked("L", 100)
    draft = allocate(confirm=False)
    withdraw(lot, 30)
    with pytest.raises(Refusal, match="out of date"):
        confirm_allocation(allocation=draft, as_of=JUNE)
    with pytest.raises(ValidationError, match="30 kWh already allocated or withdrawn"):
        edit(lot, kwh=29)
    edit(lot, kwh=90)
    assert balance("L") == (60, 0, 0, 30)
    with pytest.raises(IntegrityError), transaction.atomic():
        Lot.objects.update(allocated_kwh=61)
    Withdrawal.objects.update(kwh=1)
    assert "not the sum of its withdrawals" in "".join(allocation_mismatches())


def test_all_that_is_left_is_what_the_files_other_rows_leave_and_a_known_row_is_updated():
    tracked("L", 100)
    file = HEAD + "L,2026-06-09,取消,\nL,2026-06-01,売却,30"
    import_text("withdrawals", file)
    assert [row["電力量"] for row in exported("withdrawals")] == ["30", "70"]
    assert counts_of(import_text("withdrawals", file)) == (0, 0, 2, 0)
    assert counts_of(import_text("withdrawals", HEAD + "L,2026-06-01,移転,10")) == (0, 1, 0, 0)
    assert balance("L") == (20, 0, 0, 80)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("NONE,2026-06-02,売却,1", "証書番号"),
        ("L,2026-06-02,売却,71", "電力量"),
        ("L,2026-06-02,売却,0", "電力量"),
        ("L,2026-06-02,紛失,1", "理由"),
        ("L,2025-06-02,売却,1", "取消日"),
        ("L,2029-06-02,売却,1", "取消日"),
        ("EMPTY,2026-06-02,売却,", "証書番号"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_withdrawn(row, column):
    tracked("L", 100)
    tracked("EMPTY", 0)
    file = f"{HEAD}L,2026-06-01,売却,30\n{row}"
    assert places_of(problems_of("withdrawals", file, as_of=JUNE)) == [(3, column)]
    assert balance("L") == (100, 0, 0, 0)


@pytest.mark.parametrize(
    ("other", "is_double"),
    [
        ("FIT,2025,100,2025-09-01,F1", True),
        ("FIT,2025,100,2025-12-01,F1", True),
        ("FIT,2025,100,2025-09-01,", True),
        ("FIT,2025,100,2025-12-01,", False),
        ("FIT,2025,100,2025-09-01,F2", False),
        ("FIT,2025,101,2025-09-01,F1", False),
        ("FIT,2024,100,2025-09-01,F1", False),
    ],
)
def test_an_imports_preview_warns_of_a_lot_that_looks_like_anothers_double(other, is_double):
    make_lot("ennet", 100, number="L1", facility=make_facility("F1"))
    file = f"証書番号,保有者,種別,年度,電力量,取得日,設備ID\nL1B,ennet,{other}"
    remarks = str(import_text("lots", file, dry_run=True).details["remarks"])
    assert ("L1B looks like L1 entered twice" in remarks) == is_double
