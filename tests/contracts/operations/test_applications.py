import pytest
from django.core.exceptions import ValidationError

from hikaseki.contracts.models import Contract
from hikaseki.contracts.operations import applications
from hikaseki.contracts.queries.history import history_of
from hikaseki.core.errors import Refusal
from tests.support.billing import add_cycles, bill, ledger
from tests.support.book import day, make_contract, make_site
from tests.support.life import apply_for

pytestmark = pytest.mark.usefixtures("plans")

NTT = {"plan": "ntt-ae-value", "ratio": "100", "unit_price": "1.15"}
ENEOS = {"plan": "eneos-carbon-free", "main_plan": "東京Ｖプラン"}
KIWAMI = {"plan": "kiwami"}


def accept(application, on, **options):
    return applications.accept_application(
        application=application, accepted_on=day(on), contract_number="A1", **options
    )


@pytest.mark.parametrize(
    ("plan", "applied_on", "accepted_on", "fields", "starts"),
    [
        (NTT, "2025-05-01", "2025-05-02", {"wished_on": "2025-05-20"}, "2025-05-20"),
        (NTT, "2025-05-01", "2025-05-02", {}, "2025-05-10"),
        (NTT, "2025-05-01", "2025-05-12", {"wished_on": "2025-05-05"}, "2025-06-10"),
        (KIWAMI, "2025-05-01", "2025-05-02", {"main_starts_on": "2025-07-03"}, "2025-07-03"),
        (KIWAMI, "2025-04-09", "2025-04-12", {}, "2025-04-10"),
        (KIWAMI, "2025-04-10", "2025-04-12", {}, "2026-04-10"),
        (ENEOS, "2025-05-01", "2025-05-09", {}, "2025-05-10"),
        (ENEOS, "2025-05-01", "2025-05-10", {}, "2025-06-10"),
        (ENEOS, "2024-12-18", "2024-12-20", {"main_starts_on": "2025-01-05"}, "2025-01-05"),
        (ENEOS, "2024-12-17", "2024-12-20", {"main_starts_on": "2025-01-05"}, "2025-01-10"),
    ],
)
def test_each_plan_starts_by_its_own_rule(plan, applied_on, accepted_on, fields, starts):
    site = make_site(metering_day=10)
    application = apply_for(applied_on=applied_on, site=site, **plan, **fields)
    assert not Contract.objects.exists()
    assert accept(application, accepted_on).first_day == day(starts)


def test_the_retailer_may_waive_the_window_for_joining_again_with_a_reason():
    former = make_contract("kiwami", "2024-04-01", "2025-03-31")
    application = apply_for("kiwami", "2025-06-01", site=former.site)
    with pytest.raises(ValidationError, match="理由"):
        accept(application, "2025-06-02", agreed_start=day("2025-07-01"))
    contract = accept(
        application, "2025-06-02", agreed_start=day("2025-07-01"), agreed_reason="特例"
    )
    assert "適用開始日は 2025-07-01 です。（特例）" in history_of(contract=contract)[-1].text


def test_the_term_follows_the_new_main_contract_even_if_the_option_starts_later():
    application = apply_for(
        applied_on="2025-05-01", main_starts_on="2025-06-01", wished_on="2025-08-01", **NTT
    )
    assert accept(application, "2025-05-02").main_term_last_day == day("2026-05-31")


def test_an_ineligible_site_and_a_second_application_are_refused():
    with pytest.raises(ValidationError, match="高圧"):
        apply_for("kiwami", "2025-05-01", site=make_site(voltage="low"))
    first = apply_for("kiwami", "2025-05-01")
    with pytest.raises(ValidationError, match="未回答の申込み"):
        apply_for("ishizue", "2025-05-02", site=first.site)
    applications.refuse_application(application=first, answered_on=day("2025-05-02"), reason="与信")
    assert apply_for("ishizue", "2025-05-02", site=first.site).pk


def test_acceptance_is_refused_while_the_site_has_another_option():
    application = apply_for("ishizue", "2025-05-01", site=make_contract("kiwami").site)
    with pytest.raises(ValidationError):
        accept(application, "2025-05-02")
    application.refresh_from_db()
    assert (application.status, Contract.objects.count()) == ("unanswered", 1)


def test_withdrawal_takes_the_contract_with_it_until_that_is_billed():
    unbilled = apply_for(applied_on="2025-05-01", **NTT)
    accept(unbilled, "2025-05-02")
    applications.withdraw_application(application=unbilled, withdrawn_on=day("2025-05-03"))
    assert not Contract.objects.exists()
    billed = apply_for(applied_on="2025-05-01", **NTT)
    contract = accept(billed, "2025-05-02")
    add_cycles(contract, "2025-05", [100, 100])
    bill("2025-07")
    assert ledger(contract, "first_day", "amount") == ["2025-06-01 115.00"]
    with pytest.raises(Refusal, match="解約で終了"):
        applications.withdraw_application(application=billed, withdrawn_on=day("2025-08-01"))
