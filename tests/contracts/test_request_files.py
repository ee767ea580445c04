import pytest

from hikaseki.backoffice import roles
from hikaseki.contracts.models import Contract, ContractRequest
from hikaseki.contracts.operations.requests import accept_request, withdraw_request
from hikaseki.core.errors import Refusal
from tests.support.book import day, make_contract
from tests.support.life import last_day, revise, versions
from tests.support.sample import expected, exported, import_sample, import_text
from tests.support.users import make_staff

pytestmark = pytest.mark.usefixtures("plans")

HEADER = "契約番号,種別,申出者,申出日,受領日,希望日,適用割合\n"


def load(rows, **options):
    return import_text("requests", HEADER + rows, **options)


def test_the_sample_gives_the_expected_dates_and_imports_again_unchanged():
    import_sample("contracts", "requests")
    rows, wanted = exported("requests"), expected("requests")
    assert [{name: row[name] for name in wanted[0]} for row in rows] == wanted
    assert [row["回答期限"] for row in rows[:3]] == ["2026-05-01", "2026-05-16", ""]
    assert {row["状態"] for row in rows} == {"未回答"}
    text = "\n".join(",".join(cells) for cells in [rows[0], *(row.values() for row in rows)])
    assert import_text("requests", text).unchanged_count == 8
    assert len(exported("requests", month="2026-05")) == 4


def test_importing_the_old_book_again_undoes_no_request_or_revision():
    import_sample("contracts", "requests")
    for request in ContractRequest.objects.filter(kind="change"):
        accept_request(request=request, answered_on=day("2026-04-20"))
    revise("2026-04-01", "2026-10-01", price_step="0.1")
    import_sample("contracts", "requests")
    contracts = Contract.objects.in_bulk(field_name="number")
    assert last_day(contracts["C0000003"]) == "2026-08-30"
    assert last_day(contracts["C0000011"]) == "2026-04-04"
    assert versions(contracts["C0000002"]) == [
        "2025-03-01 50 1.65",
        "2026-06-01 80 1.65",
        "2026-10-01 80 1.75",
    ]
    assert ContractRequest.objects.count() == 8


def test_a_known_row_with_a_new_date_moves_the_end_until_it_is_answered():
    contract = make_contract("ntt-ae-value", number="C1")
    load("C1,解約,お客様,2025/4/1,,,")
    assert load("C1,解約,お客さま,2025-04-01,,2025-09-15,").changed_count == 1
    assert last_day(contract) == "2025-09-30"
    withdraw_request(request=contract.requests.get(), withdrawn_on=day("2025-04-05"))
    assert load("C1,解約,お客さま,2025-04-01,,,").skipped_count == 1
    assert last_day(contract) is None


def test_every_faulty_row_is_named_and_nothing_is_saved():
    contract = make_contract("kiwami", number="C1")
    rows = [
        "C1,解約,お客さま,2025-05-01,,,",
        "C9,解約,お客さま,2025-05-01,,,",
        "C1,更新停止,お客さま,2025-05-01,,,",
        "C1,変更,お客さま,2025-05-01,2025-04-01,,50",
    ]
    with pytest.raises(Refusal) as refusal:
        load("\n".join(rows))
    for part in ("C9", "更新停止の定めがありません", "受領日", "適用割合"):
        assert part in str(refusal.value)
    assert (last_day(contract), contract.requests.count()) == (None, 0)


def test_a_retailers_cancellation_waits_for_its_ground_and_needs_the_permission():
    contract = make_contract("eneos-carbon-free", number="C1")
    row = "C1,解約,当社,2025-05-10,,,"
    with pytest.raises(Refusal, match="権限"):
        load(row, user=make_staff(roles.CLERK))
    load(row)
    assert (exported("requests")[0]["効力発生日"], last_day(contract)) == ("2025-09-01", None)
    import_text(
        "requests", "契約番号,種別,申出者,申出日,解約事由\nC1,解約,当社,2025-05-10,法令改正"
    )
    assert last_day(contract) == "2025-08-31"


def test_a_repeated_row_is_skipped_and_a_conflicting_one_is_refused():
    make_contract("ntt-ae-value", number="C1")
    with pytest.raises(Refusal, match="2行目と"):
        load("C1,変更,お客さま,2025-04-01,,,50\nC1,変更,お客さま,2025-04-01,,,60")
    report = load("C1,変更,お客さま,2025-04-01,,,50\nC1,変更,お客様,2025/4/1,,,50.0")
    assert (report.skipped_count, ContractRequest.objects.count()) == (1, 1)
