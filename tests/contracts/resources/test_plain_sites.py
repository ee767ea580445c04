"""The quick way for new and unchanged sites gives just what the full way does."""

import random
from itertools import chain

import pytest
from django.db import transaction

from hikaseki.contracts.models import Contract, ContractTerms, Customer, Site, SiteChange
from hikaseki.contracts.resources import contracts as resource
from hikaseki.contracts.resources._plain_sites import PlainSites
from hikaseki.core.imports.operations import ImportRefusal
from tests.contracts.resources.test_contracts import SECOND, take
from tests.support.files import counts_of

pytestmark = pytest.mark.usefixtures("plans")

_SOUND = [
    {},
    {"計量日": 31, "需要場所名": "ﾀﾞｲ２工場", "需要場所住所": "見本区 1-2"},
    {"適用終了日": "2027-03-31", "主契約満了日": "2026-03-31", "解約予告日数": 30},
    {"適用割合": 40, "料金単価": "2.5", "非FIT指定": "あり", "指定電源種別": "風力"},
    {"単価固定": "あり", "精算対象外": "あり", "条件適用日": "2025-10-01"},
    {"プラン": "kiwami", "適用割合": "", "料金単価": ""},
]
_UNSOUND = [
    {"適用割合": ""},
    {"適用終了日": "2025-03-31"},
    {"プラン": "okinawa-co2-free"},
    {"プラン": "eneos-carbon-free", "料金単価": ""},
    {"単価固定": "あり", "料金単価": ""},
    {"計量日": 32},
]


def _file(chance, *, sites, unsound=()):
    """Much the same each time. Some sites have had two occupants, and some customers two sites."""
    name, rows = chance.choice(["(株)見本", "㈱見本"]), []
    for n in range(sites):
        own = {"契約番号": f"C{n}", "供給地点特定番号": f"03{n:019}7", "お客さま番号": f"K{n % 9}"}
        own |= {"お客さま名": name if n % 9 == 1 else "見本", "フリガナ": "みほん"}
        rows.append(own | (chance.choice(_SOUND) if chance.random() < 0.2 else _SOUND[n % 6]))
        if n % 6 == 0:
            before = {"適用開始日": "2024-04-01", "適用終了日": "2025-03-31", "需要場所名": "旧"}
            rows.append(own | before | {"契約番号": f"B{n}", "お客さま番号": "K0"})
    for row, fault in zip(rows[::-1], unsound, strict=False):
        row |= fault
    return [*rows, rows[2]]


def _stored():
    """Every row and version, with numbers in place of ids."""
    links = {"customer": "customer__number", "site": "site__supply_point"}
    links["contract"] = "contract__number"
    tables = [SiteChange.objects.values_list("site__supply_point", "since", "due_on")]
    for model in (Customer, Site, Contract, ContractTerms):
        for rows, fields, more in (
            (model.objects, model._meta.fields, ()),
            (model.history, model.history.model.tracked_fields, ("history_type", "change__reason")),
        ):
            names = [links.get(field.name, field.name) for field in fields if field.name != "id"]
            tables.append(rows.values_list(*names, *more))
    return [sorted(rows, key=repr) for rows in tables]


def _outcomes(seed):
    chance, outcomes = random.Random(seed), []
    with transaction.atomic():
        for sites, unsound in ((12, ()), (18, ()), (26, _UNSOUND)):
            try:
                record = take(*_file(chance, sites=sites, unsound=unsound))
                outcomes.append((counts_of(record), record.details["remarks"], _stored()))
            except ImportRefusal as refusal:
                outcomes.append(refusal.problems)
        transaction.set_rollback(True)
    return outcomes


@pytest.mark.parametrize("seed", range(3))
def test_files_leave_the_same_records_and_refusals_either_way(monkeypatch, seed):
    monkeypatch.setattr(resource, "CHUNK_SITES", 7)
    quickly = _outcomes(seed)
    monkeypatch.setattr(PlainSites, "take", lambda self, chunks, count: chain(*chunks))
    assert quickly == _outcomes(seed)
    (first, *_), ((new, changed, unchanged, _skipped), *_), problems = quickly
    assert (first, new, changed + unchanged) == ((14, 0, 0, 1), 7, 14)
    assert len({problem.row for problem in problems}) >= len(_UNSOUND) - 1


def test_new_and_unchanged_sites_never_go_the_full_way(monkeypatch):
    monkeypatch.setattr(resource, "ContractChunk", None)
    assert [counts_of(take({}, SECOND)) for _ in range(2)] == [(2, 0, 0, 0), (0, 0, 2, 0)]


def test_each_new_record_has_one_version_whatever_the_later_chunks_hold(monkeypatch):
    monkeypatch.setattr(resource, "CHUNK_SITES", 1)
    rows = [{"契約番号": f"C{n}", "供給地点特定番号": f"03{n:019}7"} for n in range(5)]
    take(rows[1], rows[4])
    assert counts_of(take(*rows)) == (3, 0, 2, 0)
    for model, count in ((Customer, 1), (Site, 5), (Contract, 5), (ContractTerms, 5)):
        versions = sorted(model.history.values_list("id", "history_type"))
        assert versions == sorted((each.pk, "+") for each in model.objects.all())
        assert len(versions) == count


def test_rows_past_the_examples_are_counted_too():
    rows = [{"契約番号": f"C{n}", "供給地点特定番号": f"03{n:019}7"} for n in range(300)]
    first, again = take(*rows), take(*rows)
    assert (counts_of(first), counts_of(again)) == ((300, 0, 0, 0), (0, 0, 300, 0))
    assert [each["row"] for each in first.details["examples"]["new"]] == [*range(2, 102)]
