"""The operations and the import refuse the same contracts."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hikaseki.contracts.models import Application, ContractTerms, EligibleMainPlan, Plan
from hikaseki.contracts.operations.applications import accept_application
from hikaseki.contracts.operations.contracts import save_contract, save_site, save_terms
from tests.support.book import make_contract, make_site
from tests.support.files import counts_of, csv_of, places_of, problems_of
from tests.support.life import apply_for, change
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")
MINIMUM = "最低料金適用電力量"


def file_with(**cells):
    """The export of every contract, with these cells in each row."""
    rows = [row | cells for row in exported("contracts")]
    return csv_of([rows[0], *(row.values() for row in rows)])


def refused_fields(operation, **arguments):
    with pytest.raises(ValidationError) as refused:
        operation(**arguments)
    return list(refused.value.message_dict)


def with_ignored_minimum(plan="kiwami"):
    """As the release could store it."""
    contract = make_contract(plan)
    contract.terms.update(minimum_kwh=15)
    return contract


@pytest.mark.parametrize(
    "plan", ["kiwami", "ishizue", "ntt-ae-value", "eneos-carbon-free", "okinawa-co2-free"]
)
def test_a_minimum_is_refused_on_a_plan_that_bills_none(plan):
    terms = make_contract(plan).terms.get()
    terms.minimum_kwh = 15

    assert refused_fields(save_terms, terms=terms) == ["minimum_kwh"]
    assert places_of(problems_of("contracts", file_with(**{MINIMUM: "15"}))) == [(2, MINIMUM)]
    assert refused_fields(make_contract, plan=plan, minimum_kwh=15) == ["minimum_kwh"]


def test_a_stored_minimum_stays_through_edits_and_files_but_cannot_be_raised():
    contract = with_ignored_minimum("ntt-ae-value")
    assert counts_of(import_text("contracts", file_with())) == (0, 0, 1, 0)
    assert counts_of(import_text("contracts", file_with(適用割合="50"))) == (0, 1, 0, 0)
    assert places_of(problems_of("contracts", file_with(**{MINIMUM: "16"}))) == [(2, MINIMUM)]

    save_contract(contract=contract)
    figures = {"ratio": Decimal(30), "minimum_kwh": 15}
    later = ContractTerms(contract=contract, starts_on=date(2025, 9, 1), **figures)
    save_terms(terms=later)
    later.minimum_kwh = 16

    assert refused_fields(save_terms, terms=later) == ["minimum_kwh"]
    assert list(contract.terms.values_list("ratio", "minimum_kwh")) == [(50, 15), (30, 15)]


def test_another_plan_is_refused_until_the_terms_fit_it():
    contract = with_ignored_minimum()
    contract.plan = Plan.objects.get(code="ishizue")

    assert refused_fields(save_contract, contract=contract) == ["plan"]
    assert places_of(problems_of("contracts", file_with(プラン="ishizue"))) == [(2, MINIMUM)]
    assert import_text("contracts", file_with(プラン="ishizue", **{MINIMUM: ""})).changed_count == 1


@pytest.mark.parametrize(
    ("field", "header", "value"),
    [
        ("first_day", "適用開始日", date(25, 4, 1)),
        ("last_day", "適用終了日", date(3025, 3, 31)),
        ("main_term_last_day", "主契約満了日", date(3025, 3, 31)),
        ("change_notice_days", "変更予告日数", 3651),
        ("cancellation_notice_days", "解約予告日数", 3651),
        ("max_facility_age", "運転年数上限", 2020),
    ],
)
def test_a_value_out_of_range_is_refused_by_both(field, header, value):
    make_contract("ntt-ae-value")
    assert places_of(problems_of("contracts", file_with(**{header: value}))) == [(2, header)]
    assert refused_fields(make_contract, plan="ntt-ae-value", **{field: value}) == [field]


def test_a_site_whose_main_plan_left_the_list_can_still_be_renamed_and_given_another_day():
    site = make_contract("eneos-carbon-free").site
    EligibleMainPlan.objects.all().delete()
    site.name, site.metering_day = "新館", 2
    save_site(site=site)
    assert import_text("contracts", file_with(需要場所名="別館", 計量日="3")).changed_count == 1


def test_a_contract_that_moves_away_does_not_bar_a_change_to_its_old_site():
    make_contract("kiwami")
    [row] = exported("contracts")
    moved = row | {"供給地点特定番号": make_site().supply_point}
    newcomer = row | {"契約番号": "N1", "電圧区分": "低圧", "プラン": "ci-green-basic"}

    record = import_text("contracts", csv_of([row, newcomer.values(), moved.values()]))

    assert counts_of(record) == (1, 1, 0, 0)


def test_moving_contracts_to_other_customers_and_sites_makes_no_query_per_row():
    def queries_to_move(more):
        for _ in range(more):
            make_contract("kiwami")
        rows = exported("contracts")
        for row in rows:
            row["お客さま番号"] += "x"
            row["供給地点特定番号"] = f"03{more}{row['供給地点特定番号'][3:]}"
        with CaptureQueriesContext(connection) as queries:
            import_text("contracts", csv_of([rows[0], *(row.values() for row in rows)]))
        return len(queries)

    # The first file of a transaction also checks the encryption key.
    queries_to_move(2)
    assert queries_to_move(1) == queries_to_move(5)


def test_a_contract_with_a_stored_minimum_takes_a_change_and_is_not_followed_by_it():
    changed = with_ignored_minimum("ntt-ae-value")
    change(changed, "2025-05-01", ratio="50")
    successor = change(with_ignored_minimum("ishizue"), "2025-07-01", new_plan="kiwami").successor

    assert changed.terms.last().ratio == 50
    assert successor.terms.get().minimum_kwh is None


def test_an_application_takes_no_such_minimum_and_a_stored_one_is_accepted_without_it():
    arguments = {"plan": "kiwami", "applied_on": "2025-05-01"}
    assert refused_fields(apply_for, minimum_kwh=15, **arguments) == ["minimum_kwh"]
    application = apply_for(**arguments)
    Application.objects.update(minimum_kwh=15)

    contract = accept_application(
        application=application, accepted_on=date(2025, 5, 2), contract_number="N1"
    )

    assert contract.terms.get().minimum_kwh is None
