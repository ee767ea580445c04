from datetime import date
from decimal import Decimal

import pytest
from django.core.management import call_command

from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import Contract, ContractRequest, ContractTerms, Customer, Site
from hikaseki.contracts.operations.requests import accept_request, submit_request
from hikaseki.contracts.resources import contracts as resource
from tests.support.billing import add_cycles, bill
from tests.support.files import POINT, counts_of, csv_of, places_of, problems_of
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")

USUAL = {
    "契約番号": "C1",
    "お客さま番号": "K1",
    "お客さま名": "見本精機",
    "供給地点特定番号": POINT,
    "需要場所名": "本社",
    "電圧区分": "高圧",
    "計量日": 1,
    "プラン": "ntt-ae-value",
    "適用開始日": "2025-04-01",
    "適用割合": 100,
    "料金単価": "1.15",
}
SECOND = {"契約番号": "C2", "供給地点特定番号": "0311234567890100007921"}


def file_of(*rows):
    """Each row gives what differs from the usual one."""
    full = [USUAL | row for row in rows]
    headers = list(dict.fromkeys(header for row in full for header in row))
    return csv_of([headers, *([row.get(header, "") for header in headers] for row in full)])


def take(*rows, **options):
    return import_text("contracts", file_of(*rows), **options)


def refused(*rows):
    return places_of(problems_of("contracts", file_of(*rows)))


def versions():
    return [
        (str(t.starts_on), t.ratio, str(t.unit_price.normalize()))
        for t in ContractTerms.objects.all()
    ]


def net_yen():
    return sum(Decimal(row["金額"]) for row in exported("charges"))


@pytest.fixture
def billed(plans):
    """Two cycles of 100 kWh at 1.15 yen."""
    take({})
    contract = Contract.objects.get()
    add_cycles(contract, "2025-04", [100, 100])
    bill("2025-06")
    return contract


def test_a_row_creates_the_contract_its_customer_site_and_terms_each_with_a_history(admin_user):
    extras = {
        "郵便番号": "1000001",
        "非FIT指定": "あり",
        "指定電源種別": "風力",
        "解約予告日数": "30日",
    }
    take(extras | {"需要場所名": "Ａ棟"}, user=admin_user)
    contract = Contract.objects.get()
    terms = contract.terms.get()
    assert (contract.customer.postal_code, contract.site.name_key) == ("100-0001", "a棟")
    assert (terms.non_fit_only, terms.source_type, contract.cancellation_notice_days) == (
        True,
        "wind",
        30,
    )
    for model in (Customer, Site, Contract, ContractTerms):
        version = model.history.get()
        assert (version.history_type, version.history_user) == ("+", admin_user)
    assert Customer.objects.create(number="K2", name="次").pk > contract.customer_id


def test_the_same_file_again_writes_nothing():
    take({}, SECOND)
    assert counts_of(take({}, SECOND)) == (0, 0, 2, 0)
    assert (Contract.history.count(), Customer.history.count()) == (2, 1)


def test_new_values_update_and_an_absent_column_leaves_its_value_alone():
    take({"メールアドレス": "k@example.com", "住所": "東京都見本区", "運転年数上限": 15})
    record = take({"お客さま名": "見本精密", "住所": "", "適用割合": 50})
    assert record.details["examples"]["changed"][0]["values"] == [
        ["お客さま名", "見本精機", "見本精密"],
        ["住所", "東京都見本区", ""],
        ["適用割合", "100", "50"],
    ]
    customer, terms = Customer.objects.get(), ContractTerms.objects.get()
    assert (customer.email, customer.address, customer.name_key) == (
        "k@example.com",
        "",
        "見本精密",
    )
    assert (terms.ratio, terms.max_facility_age, terms.history.count()) == (50, 15, 2)


def test_a_changed_end_date_is_corrected_by_the_next_run(billed):
    take({"適用終了日": "2025-04-30"})
    bill("2025-06")
    assert net_yen() == 115


def test_terms_under_which_it_was_billed_are_never_rewritten_without_a_day(billed):
    (problem,) = problems_of("contracts", file_of({"料金単価": "2"}))
    assert (problem.row, problem.column, "条件適用日" in problem.message) == (2, "料金単価", True)
    assert versions() == [("2025-04-01", 100, "1.15")]


@pytest.mark.parametrize(("day", "count", "yen"), [("2025-05-01", 2, 315), ("2025-04-01", 1, 400)])
def test_with_a_day_new_terms_add_a_version_or_correct_one(billed, day, count, yen):
    row = {"料金単価": "2", "条件適用日": day}
    assert [counts_of(take(row)) for _ in range(2)] == [(0, 1, 0, 0), (0, 0, 1, 0)]
    bill("2025-06")
    assert (len(versions()), net_yen()) == (count, yen)


def test_a_new_figure_runs_on_through_a_later_version_that_changed_another(billed):
    take({"料金単価": "2", "条件適用日": "2025-10-01"})
    take({"適用割合": 50, "条件適用日": "2025-07-01"})
    assert versions()[1:] == [("2025-07-01", 50, "1.15"), ("2025-10-01", 50, "2")]


@pytest.mark.parametrize(
    "change",
    [
        {"計量日": 2},
        {"電圧区分": "特別高圧"},
        {"お客さま番号": "K2"},
        {"供給地点特定番号": SECOND["供給地点特定番号"]},
        {"プラン": "ci-green-basic"},
        {"単価固定": "あり"},
    ],
)
def test_what_past_charges_rest_on_cannot_change_by_file(billed, change):
    assert refused(change) == [(2, *change)]


def test_before_billing_a_contract_can_move_and_leave_its_site_to_another(monkeypatch):
    monkeypatch.setattr(resource, "CHUNK_SITES", 1)
    take({})
    take({"契約番号": "C2"}, SECOND | {"契約番号": "C1", "お客さま番号": "K2", "計量日": 5})
    assert [
        [row["契約番号"], row["お客さま番号"], row["計量日"]] for row in exported("contracts")
    ] == [
        ["C1", "K2", "5"],
        ["C2", "K1", "1"],
    ]


def test_an_old_file_undoes_neither_an_accepted_change_nor_a_cancellation(billed):
    asked = {"contract": billed, "requested_on": date(2025, 6, 1)}
    change = submit_request(request=ContractRequest(kind=RequestKind.CHANGE, ratio=50, **asked))
    accept_request(request=change, answered_on=date(2025, 6, 2))
    asked["requested_on"] = date(2025, 10, 1)
    submit_request(request=ContractRequest(kind=RequestKind.CANCELLATION, **asked))
    assert counts_of(take({"適用終了日": ""})) == (0, 0, 1, 0)
    assert (len(versions()), Contract.objects.get().last_day) == (2, date(2025, 12, 31))


def test_a_plans_rules_are_each_reported_at_their_column():
    eneos = {"プラン": "eneos-carbon-free", "料金単価": "", "主契約種別": "見本プラン"}
    assert refused(
        {"電圧区分": "低圧", "適用割合": ""}, SECOND | eneos | {"適用終了日": "2025-03-31"}
    ) == [
        (2, "電圧区分"),
        (2, "適用割合"),
        (3, "適用終了日"),
        (3, "主契約種別"),
    ]


def test_a_site_cannot_become_ineligible_for_its_contract():
    take({})
    assert refused({"電圧区分": "低圧"}) == [(2, "電圧区分")]


def test_a_site_has_one_option_on_any_day_whatever_the_order_of_the_rows():
    take({})
    successor = {"契約番号": "C0", "適用開始日": "2025-10-01", "需要場所名": "新本社"}
    assert refused(successor) == [(2, "適用開始日")]
    assert refused(successor, {"適用終了日": "2025-10-01"}) == [(2, "適用開始日")]
    assert counts_of(take(successor, {"適用終了日": "2025-09-30"})) == (1, 1, 0, 0)
    assert Site.objects.get().name == "新本社"


def test_rows_that_disagree_about_one_customer_site_or_contract_are_reported():
    assert refused({}, SECOND | {"お客さま名": "別名"}) == [(3, "お客さま名")]
    assert refused({}, {"適用割合": 50}) == [(3, "契約番号")]
    assert refused({}, SECOND | {"契約番号": "C1"}) == [(3, "供給地点特定番号")]
    later = {"契約番号": "C2", "適用開始日": "2026-04-01", "計量日": 2}
    assert refused({"適用終了日": "2026-03-31"}, later) == [(3, "計量日")]


def test_a_customers_address_need_be_on_only_one_of_its_rows(monkeypatch):
    monkeypatch.setattr(resource, "CHUNK_SITES", 1)
    rows = ({}, SECOND | {"住所": "東京都見本区"}, {})
    assert [counts_of(take(*rows)) for _ in range(2)] == [(2, 0, 0, 1), (0, 0, 2, 1)]
    assert Customer.history.get().address == "東京都見本区"


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_an_export_rebuilds_the_book_with_every_version_and_awkward_name(tmp_path, name):
    names = {"お客さま名": "=1+1", "需要場所名": '\'-𠮷, "北"', "住所": '="住所"x'}
    take(
        names | {"需要場所名": "''-𠮷, \"北\""},
        names | {"適用割合": 50, "条件適用日": "2025-10-01", "需要場所名": "''-𠮷, \"北\""},
    )
    before = exported("contracts")
    call_command("export_data", "contracts", f"--output={tmp_path / name}")
    for model in (Contract, Customer, Site):
        model.objects.all().delete()
    import_text("contracts", (tmp_path / name).read_bytes())
    assert (len(before), exported("contracts")) == (2, before)
    assert (Customer.objects.get().name, Site.objects.get().name) == ("=1+1", names["需要場所名"])


def test_the_number_of_queries_does_not_grow_with_the_rows(django_assert_max_num_queries):
    rows = [
        {"契約番号": f"C{n}", "お客さま番号": f"K{n}", "供給地点特定番号": f"03{n:019}1"}
        for n in range(300)
    ]
    for changes in ({}, {"お客さま名": "改称", "適用割合": 50, "適用終了日": "2026-03-31"}):
        with django_assert_max_num_queries(45):
            take(*(row | changes for row in rows))
    assert ContractTerms.objects.filter(ratio=50).count() == 300
