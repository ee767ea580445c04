from collections import Counter

from django.core.management import call_command

from hikaseki.certificates.models import Allocation, Coverage, Lot
from hikaseki.certificates.queries.audit import allocation_mismatches
from tests.support.sample import expected, exported, load_sample


def test_the_sample_book_gives_the_expected_allocation_totals(plans, capsys):
    load_sample(without=("payments", "accounts", "requests"))
    for _ in range(2):
        call_command("allocate", "2025", "--confirm", "--as-of", "2026-06-10")

    holder_of = dict(Lot.objects.values_list("number", "holder__code"))
    kwh = Counter()
    for row in exported("allocations", year=2025):
        kwh[holder_of[row["証書番号"]], row["区分"]] += int(row["割当量"])
        kwh[holder_of[row["証書番号"]], "うち指定設備"] += int(row["うち指定設備"])
    for allocation in Allocation.objects.all():
        kwh[allocation.holder.code, "環境価値電力量"] += allocation.green_kwh
        kwh[allocation.holder.code, "不足量"] += allocation.shortfall_kwh
    totals = {row.pop("保有者"): row for row in expected("allocation-totals")}
    assert {
        holder: {column: str(kwh[holder, column]) for column in row}
        for holder, row in totals.items()
    } == totals

    # The contract that names a facility has more than an even share of it; the rest are level.
    short = Coverage.objects.filter(shortfall_kwh__gt=0, named_kwh=0)
    shares = [coverage.covered_kwh / coverage.green_kwh for coverage in short]
    assert len(shares) == 6
    assert max(shares) - min(shares) < 0.01
    assert list(allocation_mismatches()) == []
