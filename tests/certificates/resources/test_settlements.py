from collections import Counter
from decimal import Decimal

from django.core.management import call_command

from tests.support.sample import expected, exported, load_sample

# Each contract's price in the sample, plus 0.1 yen.
PRICES = {
    "C0000001": "1.25",
    "C0000002": "1.75",
    "C0000003": "1.97",
    "C0000004": "2.135",
    "C0000005": "1.25",
}


def test_the_sample_s_short_year_ends_in_a_file_whose_total_equals_the_settlements(plans, tmp_path):
    load_sample(without=["requests"])
    call_command("allocate", "2025", "--confirm", "--as-of=2026-06-10")
    call_command("notify_shortfall", "2025", "--ground=procurement", "--as-of=2026-06-11")
    call_command("settle", "2025", "--as-of=2026-07-01")
    path = tmp_path / "zengin.txt"
    options = ["--year=2025", "--pay-date=2026-08-31", "--as-of=2026-08-20", f"--output={path}"]
    call_command("export_data", "transfers", *options)

    short = Counter()
    for charge in expected("charges"):
        if charge["契約番号"] in PRICES and charge["年度"] == "2025":
            short[charge["契約番号"]] += int(charge["環境価値電力量"])
    for line in exported("allocations", year=2025):
        short[line["契約番号"]] -= int(line["割当量"])
    owed = {number: int(kwh * Decimal(PRICES[number])) for number, kwh in (+short).items()}
    settlements = exported("settlements", year=2025)
    assert owed
    assert {row["契約番号"]: int(row["精算金"]) for row in settlements} == owed

    by_customer = Counter()
    for row in settlements:
        by_customer[row["お客さま番号"][1:]] += int(row["精算金"])
    header, *records, trailer, _end = path.read_bytes().splitlines()
    assert header.startswith(b"12100000012345")
    # In the sample, a customer's account has the digits of its customer number.
    assert {row[43:50].decode(): int(row[80:90]) for row in records} == by_customer
    assert (int(trailer[1:7]), int(trailer[7:19])) == (len(records), sum(owed.values()))
    call_command("verify_ledger")
