import hashlib
import io

import openpyxl
import pytest
from django.core.management import CommandError, call_command
from django.utils import translation

from hikaseki.billing.models import LossRate, TradingFee
from hikaseki.core import kinds
from hikaseki.core.imports.templates import template_of
from hikaseki.core.models import DataImport
from hikaseki.core.tables import limits
from tests.support.files import counts_of, places_of, problems_of
from tests.support.sample import SAMPLE, exported, import_sample, import_text

pytestmark = pytest.mark.usefixtures("plans")

FEES = "年度,手数料\n2024,0.001\n2025,0.002\n"
BOOK = ("loss-rates", "trading-fees", "prices", "contracts", "usage", "payments")


def command(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def test_a_preview_shows_before_and_after_and_saves_nothing():
    import_text("trading-fees", FEES)
    content = "年度,手数料\n2024,0.0010\n2025,0.005\n2026,0.003\n2026,0.003\n"
    record = import_text("trading-fees", content, dry_run=True)
    assert counts_of(record) == (1, 1, 1, 1)
    assert record.details["examples"]["changed"] == [
        {"row": 3, "label": "2025", "values": [["手数料", "0.002", "0.005"]]}
    ]
    assert [row["手数料"] for row in exported("trading-fees")] == ["0.001", "0.002"]


def test_one_error_keeps_every_row_out_and_the_refusal_is_kept():
    problems = problems_of("trading-fees", FEES + "2025,0.003\n2026,\n")
    assert places_of(problems) == [(4, "年度"), (5, "手数料")]
    assert not TradingFee.objects.exists()
    record = DataImport.objects.get()
    assert (record.status, record.problem_count) == ("refused", 2)
    assert "5,手数料,空欄" in record.problem_file.read().decode("utf-8-sig")


def test_the_file_its_hash_and_who_imported_it_are_kept(admin_user):
    record = import_text("trading-fees", FEES, user=admin_user)
    assert record.file.read() == FEES.encode()
    assert record.sha256 == hashlib.sha256(FEES.encode()).hexdigest()
    assert (record.user, record.status) == (admin_user, "imported")
    assert {version.history_user for version in TradingFee.history.all()} == {admin_user}


def test_a_models_own_rule_is_reported_at_its_column():
    content = "プラン,適用開始日,料金単価\n脱炭素 極,2025/4/2,4\nntt-ae-value,2025/4/1,1\n"
    assert places_of(problems_of("prices", content)) == [(2, "適用開始日"), (3, "プラン")]


def test_a_percentage_that_looks_like_a_fraction_is_taken_as_written_and_pointed_out():
    record = import_text(
        "loss-rates", "エリア,電圧区分,適用開始日,損失率\n東京,高圧,2025/4/1,0.037"
    )
    assert str(LossRate.objects.get().percent) == "0.0370"
    assert "0.037%" in record.details["remarks"][0]


def test_errors_are_in_the_users_language_and_files_are_japanese_in_any():
    import_sample("loss-rates")
    with translation.override("en"):
        (problem,) = problems_of("trading-fees", "年度,手数料\n2025,")
        assert str(problem) == "Row 2 [手数料]: A value is needed."
        assert list(exported("loss-rates")[0].values()) == ["北海道", "高圧", "2023-04-01", "4.7"]


def test_checking_stops_at_the_limit_of_errors(monkeypatch):
    monkeypatch.setattr(limits, "PROBLEMS", 5)
    assert len(problems_of("trading-fees", FEES + "2026,x\n" * 50)) == 6


@pytest.mark.parametrize("limit", ["TABLE_BYTES", "ROWS"])
def test_a_file_past_a_limit_is_refused_before_it_is_kept(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    assert "上限" in problems_of("trading-fees", FEES)[0].message
    assert not DataImport.objects.exists()


@pytest.mark.parametrize("output", ["a.csv", "a.xlsx", "a.csv --encoding=cp932"])
def test_what_is_exported_imports_again_unchanged(tmp_path, output):
    import_sample(*BOOK)
    name, *options = output.split()
    for kind in BOOK:
        command("export_data", kind, "--output", tmp_path / name, *options)
        record = import_text(kind, (tmp_path / name).read_bytes())
        assert counts_of(record) == (0, 0, len(exported(kind)), 0)
        assert record.details["remarks"] == []


@pytest.mark.parametrize("kind", kinds.import_kinds())
def test_each_template_is_a_valid_empty_file(kind):
    assert counts_of(import_text(kind, template_of(kinds.import_kind(kind)()))) == (0, 0, 0, 0)


def test_a_templates_code_columns_are_typed_as_text():
    content = template_of(kinds.import_kind("usage")())
    sheet = openpyxl.load_workbook(io.BytesIO(content)).worksheets[0]
    assert (sheet["A1"].value, sheet.column_dimensions["A"].number_format) == (
        "供給地点特定番号",
        "@",
    )


def test_the_command_previews_then_imports_then_finds_nothing_new():
    arguments = ("import_data", "trading-fees", SAMPLE / "trading-fees.csv")
    assert "2行目 [新規] 年度 2024, 手数料 0.001" in command(*arguments, "--dry-run")
    assert "新規 3 件" in command(*arguments)
    assert "変更なし 3 件" in command(*arguments)


def test_the_command_names_file_row_and_column_and_can_write_the_errors(tmp_path):
    (tmp_path / "fees.csv").write_text("年度,手数料\n2025,abc\n")
    with pytest.raises(CommandError, match=r"fees\.csv.*\n2行目 \[手数料\]: 「abc」"):
        command(
            "import_data", "trading-fees", tmp_path / "fees.csv", "--errors", tmp_path / "e.csv"
        )
    assert "abc" in (tmp_path / "e.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["import_data", "nothing", SAMPLE / "usage.csv"], "loss-rates"),
        (["import_data", "usage", SAMPLE / "absent.csv"], "開けません"),
        (["import_data", "usage", SAMPLE], "開けません"),
        (["import_data", "usage", SAMPLE / "prices.csv"], "見出しの行が見つかりません"),
        (["export_data", "nothing"], "charges"),
        (["export_data", "charges", "--run=1"], "--run"),
        (["export_data", "charges", "--encoding=cp932"], "--output"),
        (["export_data", "charges", "--output", SAMPLE / "absent" / "a.csv"], "作成できません"),
    ],
)
def test_a_mistaken_command_gets_a_message(arguments, cause):
    with pytest.raises(CommandError, match=cause):
        command(*arguments)
