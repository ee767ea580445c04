"""Every kind does the same with a tablib Dataset as the commands do with a file."""

import csv
import re
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

import pytest
from django.apps import apps
from django.db import models, transaction
from import_export.exceptions import ImportError as RowError
from import_export.resources import Resource
from tablib import Dataset

from hikaseki.billing.models import TradingFee
from hikaseki.billing.resources.rates import TradingFeeImport
from hikaseki.core import kinds, locks
from hikaseki.core.errors import Refusal
from hikaseki.core.imports import cells, resources
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ImportResource, ModelImport
from hikaseki.core.models import Change, DataImport, FeedEvent
from tests.support.database import models_with_rows
from tests.support.files import csv_of, problems_of
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")
every_kind = pytest.mark.parametrize("kind", kinds.import_kinds())

A, B = "0311234567890100007920", "0311234567890100007921"
# For each kind, a header and two rows; then another value for the last cell of the last row.
TABLES = {
    "contracts": (
        "契約番号,お客さま番号,お客さま名,供給地点特定番号,電圧区分,計量日,プラン,適用開始日,需要場所名",
        f"C1,K1,=見本商事,{A},高圧,1,kiwami,2025-04-01,本社",
        f"C2,K2,見本工業,{B},高圧,15,ishizue,2025-04-15,工場",
        "第二工場",
    ),
    "usage": (
        "供給地点特定番号,開始日,終了日,使用電力量",
        f"{A},2025-04-01,2025-04-30,1234.1",
        f"{A},2025-05-01,2025-05-31,900",
        "901",
    ),
    "requests": (
        "契約番号,種別,申出者,申出日,申出内容",
        "C1,解約,お客さま,2025-09-01,移転",
        "C2,解約,お客さま,2025-09-02,閉鎖",
        "売却",
    ),
    "applications": (
        "お客さま番号,供給地点特定番号,プラン,申込日,備考",
        f"K1,{A},kiwami,2025-09-01,電話",
        f"K2,{B},ishizue,2025-09-02,郵送",
        "窓口",
    ),
    "site-changes": (
        "供給地点特定番号,適用開始日,計量日",
        f"{A},2026-08-01,16",
        f"{B},2026-08-01,20",
        "21",
    ),
    "prices": ("プラン,適用開始日,料金単価", "kiwami,2031-04-01,1.15", "ishizue,2031-04-01,2", "3"),
    "loss-rates": (
        "エリア,電圧区分,適用開始日,損失率",
        "東京,低圧,2025-04-01,6.9",
        "関西,低圧,2025-04-01,7.8",
        "7.7",
    ),
    "trading-fees": ("年度,手数料", "2025,0.001", "2026,0.002", "0.003"),
    "payments": (
        "お客さま番号,年度,入金日,金額",
        "K1,2025,2025-05-01,9",
        "K2,2025,2025-05-01,8",
        "7",
    ),
    "accounts": (
        "お客さま番号,銀行コード,支店コード,預金種目,口座名義,口座番号",
        "K1,0001,001,普通,ミホン,1234567",
        "K2,0005,002,当座,ミホン,0012345",
        "7612345",
    ),
    "lots": (
        "証書番号,保有者,種別,年度,取得日,設備ID,電力量",
        "L1,{holder},FIT,2025,2025-09-01,F1,1000",
        "L2,{holder},FIT,2025,2025-09-01,F1,2000",
        "2500",
    ),
    "withdrawals": (
        "証書番号,取消日,理由,電力量",
        "L1,2025-10-01,売却,100",
        "L2,2025-10-01,誤登録,2000",
        "1500",
    ),
    "emission-factors": (
        "年度,登録番号,メニュー名,基礎排出係数,調整後排出係数",
        "2025,A0001,メニューA,0.000394,0",
        "2025,A0001,メニューB(残差),0.000538,0.000482",
        "0.000483",
    ),
    "auctions": ("年度,開催回,商品,約定価格", "2025,1,FIT,0.4", "2025,2,FIT,0.5", "0.6"),
    "half-hours": (
        "供給地点特定番号,日付,時刻,使用電力量",
        f"{A},2025-04-01,0:00,1.25",
        f"{A},2025-04-01,0:30,2",
        "3",
    ),
    "generation": (
        "設備ID,日付,時刻,発電電力量",
        "F1,2025-04-01,0:00,1.25",
        "F1,2025-04-01,0:30,2",
        "3",
    ),
    "area-supply": (
        "エリア,DATE,TIME,太陽光発電実績",
        "東京,2025-04-01,0:00,10",
        "東京,2025-04-01,0:30,20",
        "30",
    ),
}


def table_of(kind):
    """The kind's rows, once the contracts that they name exist."""
    if kind != "contracts":
        import_text("contracts", "\n".join(TABLES["contracts"][:3]))
    holder = apps.get_model("contracts.Holder").objects.first().code
    if kind in ("withdrawals", "generation"):
        import_text("lots", "\n".join(TABLES["lots"][:3]).format(holder=holder))
    return list(csv.reader(line.format(holder=holder) for line in TABLES[kind][:3]))


def dataset_of(table):
    return Dataset(*table[1:], headers=table[0])


def typed(text):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return date.fromisoformat(text)
    if re.fullmatch(r"\d{1,9}(\.\d+)?", text):
        return float(text) if "." in text else int(text)
    return text


def without_ids(row):
    """An event's facts name its request, and PostgreSQL does not reuse a rolled-back id."""
    return re.sub(r"(?<='request_id': )\d+", "", repr(row))


def everything_stored():
    """All tables, with history and notes to billing, less the ids and times that runs differ in."""
    return {
        model: sorted(map(without_ids, model._base_manager.values_list(*names)))
        for model in models_with_rows()
        if model not in (Change, DataImport, FeedEvent)
        if (
            names := [
                field.name
                for field in model._meta.fields
                if not isinstance(field, models.DateTimeField)
                and not (field.is_relation or field.primary_key or field.name in ("id", "row_id"))
            ]
        )
    }


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def totals_of(result):
    return {name: count for name, count in result.totals.items() if count}


@every_kind
def test_a_dataset_saves_what_its_file_does_under_the_same_locks(kind, monkeypatch):
    table, resource = table_of(kind), kinds.import_kind(kind)
    synonyms = {c.header: c.also[-1] for c in resource.fields.values() if c.also}
    respelled = [[synonyms.get(header, header) for header in table[0]]]
    respelled += [[*map(typed, row)] for row in table[1:]]
    taken, outcomes = [], []
    monkeypatch.setattr(locks, "_call", lambda *lock: taken.append(lock))
    before = everything_stored()
    for run in (
        lambda: import_text(kind, csv_of(table)),
        lambda: resource().import_data(dataset_of(table), raise_errors=True),
        lambda: resource().import_data(dataset_of(respelled), raise_errors=True),
    ):
        with undone():
            taken.clear()
            run()
            outcomes.append((everything_stored(), list(taken)))

    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert outcomes[0][0] != before


@every_kind
def test_the_result_counts_new_changed_and_unchanged_rows_and_a_dry_run_saves_none(kind):
    table, resource = table_of(kind), kinds.import_kind(kind)()
    before = everything_stored()
    assert totals_of(resource.import_data(dataset_of(table), dry_run=True)) == {"new": 2}
    assert everything_stored() == before
    assert totals_of(resource.import_data(dataset_of(table))) == {"new": 2}

    table[-1][-1] = TABLES[kind][-1]
    record = import_text(kind, csv_of(table), dry_run=True)
    result = resource.import_data(dataset_of(table))

    assert (record.changed_count, record.unchanged_count) == (1, 1)
    assert totals_of(result) == {"update": 1, "skip": 1}
    assert [row.import_type for row in result.rows] == ["skip", "update"]


@every_kind
def test_one_bad_row_is_named_in_the_result_and_nothing_is_saved(kind):
    table, resource = table_of(kind), kinds.import_kind(kind)()
    table[-1][-1] = "#N/A"
    before = everything_stored()

    result = resource.import_data(dataset_of(table), use_transactions=False)
    with pytest.raises(RowError) as raised:
        resource.import_data(dataset_of(table), raise_errors=True)

    [problem], [invalid] = problems_of(kind, csv_of(table)), result.invalid_rows
    assert result.has_validation_errors()
    assert (invalid.number, raised.value.number, problem.row) == (2, 2, 3)
    assert invalid.error_dict == {table[0][-1]: [problem.message]}
    assert totals_of(result) == {"invalid": 1}
    assert len(result.failed_dataset) == 1
    assert everything_stored() == before


@every_kind
@pytest.mark.parametrize("dataset", [Dataset(), Dataset(["1", "2"], headers=["甲", "乙"])])
def test_a_dataset_without_the_columns_is_an_error_of_the_whole(kind, dataset):
    resource = kinds.import_kind(kind)()
    assert resource.import_data(dataset).has_errors()
    with pytest.raises(RowError):
        resource.import_data(dataset, raise_errors=True)


@every_kind
def test_export_gives_what_the_command_prints_and_imports_again_unchanged(kind):
    resource = kinds.import_kind(kind)()
    import_text(kind, csv_of(table_of(kind)))

    assert resource.export().dict == exported(kind)
    assert len(resource.export(resource.model.objects.none())) == 0
    for dataset in (resource.export(), resource.export(force_native_type=True)):
        assert len(dataset) >= 2
        assert totals_of(resource.import_data(dataset)) == {"skip": len(dataset)}


@pytest.mark.parametrize(
    "kind", [kind for kind, found in kinds.import_kinds().items() if issubclass(found, ModelImport)]
)
def test_the_command_takes_a_small_kind_through_the_librarys_hooks(kind, monkeypatch):
    table, called = table_of(kind), []
    each_row = ["before_import_row", "validate_instance", "after_save_instance", "after_import_row"]

    def watch(name):
        hook = getattr(Resource, name)
        monkeypatch.setattr(Resource, name, lambda *a, **k: called.append(name) or hook(*a, **k))

    for name in ["before_import", *each_row, "after_import"]:
        watch(name)
    import_text(kind, csv_of(table))

    assert called == ["before_import", *each_row, *each_row, "after_import"]


FEES = [["年度", "手数料"], [2024, 1], [2025, 2], [2026, 3]]


def test_a_kind_may_edit_and_skip_rows_in_the_librarys_hooks():
    class Doubled(TradingFeeImport):
        def before_import_row(self, row, **kwargs):
            row["unit_fee"] *= 2

        def skip_row(self, instance, original, row, import_validation_errors=None):
            return row["fiscal_year"] == 2024

    assert totals_of(Doubled().import_data(dataset_of(FEES))) == {"new": 2, "skip": 1}
    assert sorted(TradingFee.objects.values_list("unit_fee", flat=True)) == [4, 6]


def test_a_fault_in_a_kinds_code_is_raised_and_saves_nothing():
    class Faulty(TradingFeeImport):
        def after_save_instance(self, instance, row, **kwargs):
            return 1 / (row["fiscal_year"] - 2025)

    with pytest.raises(ZeroDivisionError):
        Faulty().import_data(dataset_of(FEES))
    assert not TradingFee.objects.exists()


def test_a_kinds_own_hooks_run_once_in_order_however_many_batches(monkeypatch):
    called = []

    def watched(name):
        def hook(self, *args):
            called.append(name)
            return getattr(TradingFeeImport, name)(self, *args)

        return hook

    each_row = ["import_one", "find", "assign", "save"]
    hooks = {name: watched(name) for name in ["prepare", "import_rows", *each_row, "finish"]}
    monkeypatch.setattr(resources, "_BATCH_ROWS", 2)

    result = type("Watched", (TradingFeeImport,), hooks)().import_data(dataset_of(FEES))

    assert called == ["prepare", "import_rows", *each_row * 3, "finish"]
    assert totals_of(result) == {"new": 3}


def test_a_kind_that_writes_only_import_one_has_each_refused_row_undone_and_reported():
    class ByHand(ImportResource):
        kind, model, key = "by-hand", TradingFee, ("fiscal_year",)
        fiscal_year = Column("年度", cells.Year())

        def import_one(self, row):
            TradingFee.objects.create(unit_fee=Decimal(1), **row)
            raise Refusal(f"{TradingFee.objects.count()} stored")

    result = ByHand().import_data(dataset_of(FEES))

    assert [row.non_field_specific_errors for row in result.invalid_rows] == [["1 stored"]] * 3
    assert not TradingFee.objects.exists()


def test_a_column_that_a_kind_drops_from_one_row_is_absent_from_that_row_alone():
    class Keeping2025(TradingFeeImport):
        def import_rows(self, rows):
            rows = list(rows)
            del rows[1]["unit_fee"]
            super().import_rows(iter(rows))

    TradingFee.objects.create(fiscal_year=2025, unit_fee=9)

    assert totals_of(Keeping2025().import_data(dataset_of(FEES))) == {"new": 2, "skip": 1}
    assert sorted(TradingFee.objects.values_list("unit_fee", flat=True)) == [1, 3, 9]
