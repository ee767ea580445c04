import pytest
from django.core.exceptions import ValidationError
from django.utils import translation

from hikaseki.contracts.models import Contract, ContractRequest
from hikaseki.contracts.operations import requests
from hikaseki.contracts.operations.contracts import save_contract
from hikaseki.contracts.operations.unanswered import close_unanswered_requests
from hikaseki.contracts.queries.history import history_of
from hikaseki.core.errors import Refusal
from tests.support.billing import add_cycles, add_rates, bill, ledger
from tests.support.book import day, make_contract
from tests.support.life import ask, change, last_day, request_for, versions

pytestmark = pytest.mark.usefixtures("plans")


def withdraw(request, on="2025-12-01"):
    requests.withdraw_request(request=request, withdrawn_on=day(on))


def agree(request, effective_on):
    requests.agree_on_date(
        request=request, effective_on=day(effective_on), reason="移転", agreed_on=day("2025-05-01")
    )


class TestChanges:
    def test_nothing_changes_until_it_is_accepted_and_then_billing_is_corrected(self):
        contract = make_contract("ntt-ae-value")
        add_cycles(contract, "2025-05", [1000, 1000])
        request = ask(contract, "change", "2025-04-01", ratio="50")
        bill("2025-07")
        assert ledger(contract) == ["1150.00", "1150.00"]
        requests.accept_request(request=request, answered_on=day("2025-07-10"))
        bill("2025-08")
        assert ledger(contract)[2:] == ["-1150.00", "575.00"]
        withdraw(request)
        bill("2025-09")
        assert ledger(contract)[4:] == ["-575.00", "1150.00"]
        assert versions(contract) == ["2025-04-01 100 1.15"]

    def test_an_agreed_day_in_mid_cycle_splits_the_reading(self):
        contract = make_contract("ntt-ae-value")
        add_cycles(contract, "2025-06", [3000])
        agree(change(contract, "2025-04-01", ratio="50"), "2025-06-11")
        bill("2025-07")
        assert versions(contract) == ["2025-04-01 100 1.15", "2025-06-11 50 1.15"]
        assert ledger(contract, "first_day", "green_kwh") == ["2025-06-01 1000", "2025-06-11 1000"]

    def test_a_change_agreed_for_later_survives_an_earlier_one_coming_and_going(self):
        contract = make_contract("ntt-ae-value")
        first = change(contract, "2025-04-01", ratio="50")
        change(contract, "2025-04-02", ratio="100", wished_on="2025-10-01")
        withdraw(first)
        change(contract, "2025-04-03", ratio="80")
        assert versions(contract)[1:] == ["2025-07-01 80 1.15", "2025-10-01 100 1.15"]

    def test_two_changes_of_one_figure_cannot_share_a_day(self):
        contract = make_contract("ntt-ae-value")
        change(contract, "2025-04-10", ratio="50")
        with pytest.raises(Refusal, match="先にそちらを取り下げ"):
            change(contract, "2025-04-11", ratio="60")

    def test_designations_are_replaced_together(self):
        contract = make_contract("ntt-ae-value", non_fit_only=True, max_facility_age=15)
        change(contract, "2025-04-01", replaces_designations=True, source_type="wind")
        new = contract.terms.last()
        assert (new.non_fit_only, new.max_facility_age, new.source_type) == (False, None, "wind")
        assert new.ratio == 100

    def test_a_fixed_volume_replaces_the_ratio(self):
        contract = make_contract("okinawa-co2-free")
        change(contract, "2025-04-10", fixed_kwh=500)
        assert contract.terms.values_list("ratio", "fixed_kwh").last() == (None, 500)

    def test_a_refused_change_is_final(self):
        contract = make_contract("ntt-ae-value")
        request = ask(contract, "change", "2025-04-01", ratio="50")
        stale = ContractRequest.objects.get()
        requests.refuse_request(request=request, answered_on=day("2025-04-05"), reason="在庫不足")
        with pytest.raises(Refusal, match="「不承諾」のため"):
            requests.accept_request(request=stale, answered_on=day("2025-04-06"))
        assert versions(contract) == ["2025-04-01 100 1.15"]

    def test_a_request_in_words_only_must_be_given_figures_before_acceptance(self):
        contract = make_contract("ntt-ae-value")
        request = ask(contract, "change", "2025-04-01", note="半分にしたい")
        with pytest.raises(Refusal, match="変更する条件"):
            requests.accept_request(request=request, answered_on=day("2025-04-02"))
        request.refresh_from_db()
        request.ratio = 50
        requests.amend_request(request=request, amended_on=day("2025-04-02"))
        requests.accept_request(request=request, answered_on=day("2025-04-02"))
        assert versions(contract)[1] == "2025-06-01 50 1.15"

    @pytest.mark.parametrize(
        ("plan", "kind", "fields", "at_fault"),
        [
            ("ntt-ae-value", "change", {"ratio": "0"}, "ratio"),
            ("ntt-ae-value", "change", {"ratio": "101"}, "ratio"),
            ("ntt-ae-value", "change", {"new_plan": "kiwami"}, "new_plan"),
            ("ntt-ae-value", "change", {"source_type": "wind"}, "replaces_designations"),
            ("ntt-ae-value", "cancellation", {"ratio": "50"}, "ratio"),
            ("ntt-ae-value", "cancellation", {"received_on": "2025-04-30"}, "received_on"),
            ("ntt-ae-value", "cancellation", {"effective_on": "2025-05-20"}, "agreed_reason"),
            ("kiwami", "change", {"ratio": "50"}, "ratio"),
            ("kiwami", "non_renewal", {}, "kind"),
        ],
    )
    def test_a_faulty_request_names_its_field(self, plan, kind, fields, at_fault):
        with pytest.raises(ValidationError) as error:
            ask(make_contract(plan), kind, "2025-05-01", **fields)
        assert list(error.value.message_dict) == [at_fault]


class TestChangesOfPlan:
    @pytest.fixture
    def contract(self):
        return make_contract("ishizue", "2025-06-01", number="C1")

    def test_one_contract_ends_and_its_successor_is_billed_from_april(self, contract):
        add_rates(loss="0")
        add_cycles(contract, "2026-03", [100, 100])
        successor = change(contract, "2026-01-10", new_plan="kiwami").successor
        bill("2026-05")
        assert (last_day(contract), contract.end_cause) == ("2026-03-31", "plan_change")
        assert (successor.number, last_day(successor)) == ("C1-2", None)
        assert successor.term_calendar.first_renewal == day("2026-06-01")
        assert (ledger(contract), ledger(successor)) == (["143.00"], ["440.00"])
        with pytest.raises(Refusal, match="請求明細"):
            withdraw(contract.requests.get(), "2026-06-01")

    def test_withdrawing_it_removes_the_successor(self, contract):
        withdraw(change(contract, "2025-07-01", new_plan="kiwami"))
        assert (last_day(contract), Contract.objects.count()) == (None, 1)

    def test_a_cancellation_for_the_same_april_voids_it(self, contract):
        moved = change(contract, "2025-07-01", new_plan="kiwami")
        ask(contract, "cancellation", "2025-08-01")
        moved.refresh_from_db()
        assert (moved.status, Contract.objects.count()) == ("lapsed", 1)
        assert (last_day(contract), contract.end_cause) == ("2026-03-31", "cancellation")

    @pytest.mark.parametrize("cancelled_first", [True, False])
    def test_a_later_cancellation_ends_the_successor(self, contract, cancelled_first):
        def cancel():
            return ask(contract, "cancellation", "2025-08-01", wished_on="2027-04-01")

        cancellation = cancelled_first and cancel()
        moved = change(contract, "2025-07-01", new_plan="kiwami")
        cancellation = cancellation or cancel()
        assert (last_day(contract), last_day(moved.successor)) == ("2026-03-31", "2027-03-31")
        withdraw(moved)
        assert last_day(contract) == "2027-03-31"
        withdraw(cancellation)
        assert last_day(contract) is None

    def test_a_ci_change_waits_for_its_new_plan_to_be_named(self):
        request = ask(make_contract("ci-green-basic"), "change", "2025-05-01", ratio="50")
        with pytest.raises(Refusal, match="変更後のプラン"):
            requests.accept_request(request=request, answered_on=day("2025-05-02"))


class TestNoticesToEnd:
    def test_a_cancellation_stops_billing_though_nobody_answers(self):
        contract = make_contract("ntt-ae-value")
        add_cycles(contract, "2025-06", [100, 100])
        request = ask(contract, "cancellation", "2025-04-01")
        bill("2025-08")
        assert (request.status, ledger(contract, "last_day")) == ("unanswered", ["2025-06-30"])
        with pytest.raises(Refusal, match="お断りできません"):
            requests.refuse_request(request=request, answered_on=day("2025-04-02"), reason="x")

    def test_a_back_dated_agreement_reverses_what_was_billed(self):
        contract = make_contract("ntt-ae-value")
        add_cycles(contract, "2025-04", [100, 100])
        bill("2025-06")
        agree(ask(contract, "cancellation", "2025-04-20"), "2025-05-01")
        bill("2025-07")
        assert ledger(contract) == ["115.00", "115.00", "-115.00"]

    def test_the_earliest_of_several_ends_counts_until_it_is_withdrawn(self):
        contract = make_contract("ntt-ae-value", last_day="2027-12-31")
        non_renewal = ask(contract, "non_renewal", "2025-05-01")
        cancellation = ask(contract, "cancellation", "2025-05-01")
        assert last_day(contract) == "2025-07-31"
        withdraw(cancellation)
        assert (last_day(contract), contract.end_cause) == ("2026-03-31", "non_renewal")
        withdraw(non_renewal)
        assert (last_day(contract), contract.end_cause) == ("2027-12-31", "")

    def test_it_cannot_be_withdrawn_once_the_site_has_another_option(self):
        contract = make_contract("ntt-ae-value")
        request = ask(contract, "cancellation", "2025-04-01")
        make_contract("kiwami", "2025-07-01", site=contract.site)
        with pytest.raises(Refusal):
            withdraw(request)
        assert last_day(contract) == "2025-06-30"

    def test_editing_the_contract_cannot_undo_it(self):
        contract = make_contract("ntt-ae-value")
        stale = Contract.objects.get()
        ask(contract, "cancellation", "2025-04-01")
        with pytest.raises(ValidationError, match="「解約」によって"):
            save_contract(contract=stale)

    def test_a_second_click_and_a_request_after_the_end_are_refused(self):
        contract = make_contract("ntt-ae-value", last_day="2025-12-31")
        ask(contract, "cancellation", "2025-04-01")
        with pytest.raises(Refusal, match="すでにあります"):
            ask(contract, "cancellation", "2025-04-01")
        with pytest.raises(ValidationError, match="終了しています"):
            ask(contract, "cancellation", "2026-01-01")

    def test_eneos_cannot_cancel_without_a_listed_ground(self):
        contract = make_contract("eneos-carbon-free")
        with pytest.raises(Refusal, match="解約事由"):
            requests.terminate_contract(request=request_for(contract, "cancellation", "2025-05-10"))
        assert not contract.requests.exists()
        grounded = request_for(contract, "cancellation", "2025-05-10", ground="law")
        requests.terminate_contract(request=grounded)
        assert last_day(contract) == "2025-08-31"

    def test_revising_it_can_neither_double_another_nor_slip_in_a_date(self):
        contract = make_contract("ntt-ae-value")
        ask(contract, "cancellation", "2025-04-01")
        request = ask(contract, "cancellation", "2025-04-02")
        request.requested_on = day("2025-04-01")
        with pytest.raises(Refusal, match="すでにあります"):
            requests.amend_request(request=request, amended_on=day("2025-04-03"))
        request.effective_on = day("2025-05-05")
        with pytest.raises(ValidationError, match="理由が必要"):
            requests.amend_request(request=request, amended_on=day("2025-04-03"))

    def test_a_preview_saves_nothing(self):
        contract = make_contract("ntt-ae-value")
        request = requests.preview_request(
            request=request_for(contract, "cancellation", "2025-04-01")
        )
        assert (request.effective_on, last_day(contract)) == (day("2025-07-01"), None)

    @pytest.mark.parametrize("swept_on", ["2025-07-01", "2025-07-20"])
    def test_the_sweep_confirms_it_and_lets_a_later_change_lapse_however_late(self, swept_on):
        contract = make_contract("ntt-ae-value")
        ask(contract, "change", "2025-04-01", ratio="50", wished_on="2025-09-01")
        ask(contract, "cancellation", "2025-04-01")
        assert close_unanswered_requests(as_of=day("2025-06-29")) == 0
        assert [close_unanswered_requests(as_of=day(swept_on)) for _ in "12"] == [2, 0]
        assert list(contract.requests.order_by("pk").values_list("status", "answered_on")) == [
            ("lapsed", day("2025-07-01")),
            ("accepted", day("2025-06-30")),
        ]


def test_the_history_reads_as_sentences_in_both_languages():
    contract = make_contract("ntt-ae-value")
    change(contract, "2025-04-10", ratio="50")
    ask(contract, "cancellation", "2025-09-01")
    with translation.override("en"):
        assert [entry.text for entry in history_of(contract=contract)] == [
            "Last day of the option (Cancellation).",
            "The customer asked for cancellation, effective 2025-12-01.",
            "The request for a change was accepted, effective 2025-07-01. (ratio (%): 50)",
            "The customer asked for a change, effective 2025-07-01. (ratio (%): 50)",
            "First day of 環境価値オプション.",
        ]
    latest = history_of(contract=contract)[1]
    assert latest.text == "お客さまが解約を申し出ました。効力発生日は 2025-12-01 です。"
