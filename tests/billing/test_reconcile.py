import csv
import io
from contextlib import suppress

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from hikaseki.backoffice.roles import CLERK
from hikaseki.billing.models import Charge
from tests.support.billing import add_cycles, add_rates
from tests.support.book import make_contract
from tests.support.portal import words
from tests.support.users import make_staff, signed_in

HEAD = "契約番号,開始日,金額"


@pytest.fixture
def reconcile(plans, tmp_path):
    """In April and May, N costs 617 × 1.15 = 709.55 yen and K 45,833.33 + 11.45 = 45,844.78."""
    add_rates(fee="0.001")
    add_cycles(make_contract("ntt-ae-value", number="N", ratio=50), "2025-04", [1234] * 2)
    add_cycles(make_contract("kiwami", number="K"), "2025-04", [10_000] * 2)
    call_command("go_live", "2026-12-20", stdout=io.StringIO())

    def run(*rows, head=HEAD, flags=()):
        path, output = tmp_path / "old.csv", io.StringIO()
        path.write_text("\n".join([head, *rows]), encoding="cp932")
        failed = True
        with suppress(CommandError):
            call_command("reconcile", str(path), *flags, stdout=output, stderr=io.StringIO())
            failed = False
        _header, *found = csv.reader(io.StringIO(output.getvalue()))
        assert failed == bool(found)
        return found

    return run


def test_amounts_that_agree_are_no_difference_before_go_live_and_nothing_is_saved(reconcile):
    assert reconcile("N,2025/4/1,709.55", 'K,2025-05-01,"45,844.78"') == []
    assert not Charge.objects.exists()


def test_each_difference_comes_with_both_amounts_and_its_likely_cause(reconcile):
    for row, ours, cause in [
        ("N,2025-04-01,710.00", "709.55", "端数処理"),
        ("N,2025-04-01,780.50", "709.55", "消費税"),
        ("N,2025-04-01,1419.10", "709.55", "適用割合"),
        ("N,2025-04-01,740.40", "709.55", "単価が違います (1.20"),
        ("N,2025-04-01,805.00", "709.55", "電力量が違います (700 kWh"),
        ("N,2025-04-01,0.00", "709.55", "旧システムに請求がありません"),
        ("K,2025-04-01,41677.07", "45844.78", "消費税"),
        ("K,2025-04-01,45833.33", "45844.78", "手数料"),
        ("K,2025-04-01,44011.00", "45844.78", "損失率が違います (0.0%"),
        ("K,2025-04-01,45701.97", "45844.78", "損失率が違います (3.7%"),
        ("K,2025-04-01,45771.44", "45844.78", "1 + 4%"),
        ("N,2025-06-01,709.55", "", "検針データがありません"),
        ("N,2025-04-02,709.55", "", "2025-04-01"),
        ("X,2025-04-01,709.55", "", "契約がありません"),
    ]:
        [found] = reconcile(row)
        assert found[:4] == [*row.split(","), ours]
        assert cause in found[4], row


def test_a_period_s_rows_are_netted_wherever_they_stand_and_fees_are_passed_over(reconcile):
    rows = ["N,2025-04-01,800,", "K,2025-04-01,11000,発行手数料", "N,2025-04-01,-800,"]
    assert reconcile(*rows, "N,2025-04-01,709.55,", head=f"{HEAD},区分") == []
    [twice] = reconcile("N,2025-04-01,709.55", "N,2025-04-01,709.55")
    assert (twice[2], "重複" in twice[4]) == ("1419.10", True)


def test_a_complete_file_also_shows_what_the_old_system_did_not_bill(reconcile):
    rows = reconcile("N,2025-04-01,709.55", flags=["--complete"])
    assert [row[:4] for row in rows] == [["K", "2025-04-01", "", "45844.78"]]


def test_a_missing_price_is_named_and_a_part_month_may_be_dated_from_its_reading(reconcile):
    add_cycles(make_contract("eneos-carbon-free", number="E"), "2025-04", [100])
    add_cycles(make_contract("ntt-ae-value", "2025-04-16", number="P"), "2025-04", [1000])
    [held] = reconcile("E,2025-04-01,220", "P,2025-04-01,575")
    assert (held[0], held[3], "2025年度" in held[4]) == ("E", "", True)


@pytest.mark.parametrize(
    "content", [f"{HEAD}\nN,2025-04-01,abc", "契約番号,開始日\nN,2025-04-01", HEAD]
)
def test_a_bad_file_is_refused_by_name_and_nothing_is_printed(db, tmp_path, content):
    path, output = tmp_path / "old.csv", io.StringIO()
    path.write_text(content)
    with pytest.raises(CommandError, match=r"old\.csv"):
        call_command("reconcile", str(path), stdout=output)
    assert output.getvalue() == ""


def test_the_page_shows_the_differences_and_offers_them_as_a_file(reconcile):
    client, url = signed_in(make_staff(CLERK)), reverse("admin:reconcile")
    file = SimpleUploadedFile("old.csv", f"{HEAD}\nN,2025-04-01,710\nN,2025-05-01,709.55".encode())
    client.post(url, {"file": file})

    page = words(client.get(url))
    assert "710.00 709.55 端数処理" in page
    assert "2行を照合しました。差異は1件です。" in page
    listing = b"".join(client.get(url, {"download": ""}).streaming_content).decode()
    assert "N,2025-04-01,710.00,709.55" in listing


def test_the_command_says_which_column_it_took_for_the_amount(reconcile, tmp_path):
    path, said = tmp_path / "old.csv", io.StringIO()
    path.write_text("契約番号,開始日,請求額,金額\nN,2025/4/1,99999,709.55", encoding="utf-8")
    call_command("reconcile", str(path), stdout=io.StringIO(), stderr=said)
    assert "金額: D 列「金額」" in said.getvalue()
    assert "請求額" in said.getvalue()
