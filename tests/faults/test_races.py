"""Each race is forced, and has a control that goes wrong once its guards are off."""

import pytest
from django.core.management import CommandError
from django.db import IntegrityError

from hikaseki.billing.models import Charge
from hikaseki.billing.operations.approvals import approve_corrections
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.certificates.models import Allocation, Lot
from hikaseki.certificates.operations.allocation import confirm_allocation
from hikaseki.contracts.models import SiteChange
from hikaseki.core import bulk
from hikaseki.core.errors import Refusal
from tests.support.billing import add_cycles, bill, ledger
from tests.support.book import day
from tests.support.certificates import allocate, make_lot
from tests.support.faults import (
    constraints_dropped,
    in_background,
    sweep_and_verify,
    verify_ledger,
    writes_stalled,
)
from tests.support.sample import import_text

pytestmark = pytest.mark.postgresql


@pytest.fixture
def locks_off(monkeypatch):
    monkeypatch.setattr("hikaseki.core.locks._call", lambda *arguments: True)


def race(stalled_model, *contenders):
    """Starts each once those before it are stuck, then lets all go. Returns their errors."""
    futures = []
    with writes_stalled(stalled_model) as stall:
        for contender in contenders:
            futures.append(in_background(contender))
            stall.wait_for(len(futures))
    return [type(error) for future in futures if (error := future.exception())]


class TestTwoBillingRunsAtOnce:
    @staticmethod
    def run_both():
        # The first run of all adopts the rates, which is not the race in question.
        bill("2025-04")
        return race(Charge, lambda: bill("2025-05"), lambda: bill("2025-05"))

    def test_both_finish_and_each_reading_is_charged_once(self, book):
        assert self.run_both() == []
        sweep_and_verify("2025-05-31")
        assert [ledger(contract) for contract in book] == [["115.00"]] * 4

    def test_without_locks_the_database_stops_one(self, book, locks_off):
        assert self.run_both() == [IntegrityError]
        sweep_and_verify("2025-05-31")
        assert [ledger(contract) for contract in book] == [["115.00"]] * 4

    def test_control_without_the_constraint_too_a_reading_is_charged_twice(self, book, locks_off):
        with constraints_dropped(Charge, "one_live_charge_per_period"):
            self.run_both()
            assert ledger(book[0]) == ["115.00", "115.00"]
            with pytest.raises(CommandError):
                verify_ledger()


def test_sweeps_that_share_one_large_change_measure_it_whole_and_post_it_once(book, settings):
    # Three blocks' 115 yen each would pass.
    settings.HIKASEKI_LARGE_CORRECTION_YEN = 400
    bill("2025-05")
    rows = [f"{contract.site.supply_point},2025-04-01,2025-04-30,200" for contract in book]
    import_text("usage", "\n".join(["供給地点特定番号,開始日,終了日,使用電力量", *rows]))
    sweeps = [lambda: bill_due(as_of=day("2025-05-31"))] * 3
    assert race(SiteChange, *sweeps) == []
    waiting = waiting_corrections().get()
    assert (waiting.periods, waiting.gross_sen, Charge.objects.count()) == (4, 46_000, 4)
    approve_corrections(corrections=[waiting])
    assert race(Charge, *sweeps) == []
    sweep_and_verify("2025-05-31")
    assert [ledger(contract) for contract in book] == [["115.00", "-115.00", "230.00"]] * 4


class TestAnImportDuringBilling:
    @staticmethod
    def correct_a_reading_that_the_run_has_just_read(contract):
        header = "供給地点特定番号,開始日,終了日,使用電力量\n"
        with writes_stalled(Charge) as stall:
            run = in_background(bill, "2025-05")
            stall.wait_for(1)
            import_text("usage", f"{header}{contract.site.supply_point},2025-04-01,2025-04-30,200")
        run.result()

    def test_the_next_sweep_posts_the_correction(self, book):
        self.correct_a_reading_that_the_run_has_just_read(book[0])
        sweep_and_verify("2025-05-31")
        assert ledger(book[0]) == ["115.00", "-115.00", "230.00"]

    def test_control_a_run_that_cleared_notes_it_had_not_read_would_lose_it(
        self, book, monkeypatch
    ):
        def clear_the_sites_notes(model, ids):
            if model is SiteChange:
                sites = SiteChange.objects.filter(pk__in=ids).values("site")
                ids = list(SiteChange.objects.filter(site__in=sites).values_list("pk", flat=True))
            bulk.delete_ids(model, ids)

        monkeypatch.setattr("hikaseki.billing.operations.blocks.delete_ids", clear_the_sites_notes)
        self.correct_a_reading_that_the_run_has_just_read(book[0])
        with pytest.raises(CommandError):
            sweep_and_verify("2025-05-31")
        assert ledger(book[0]) == ["115.00"]


class TestTwoConfirmationsForTheLastKwh:
    """Drafts for two years both count on one kWh of J-credit."""

    @pytest.fixture
    def confirm_both(self, book):
        add_cycles(book[0], "2026-04", [100])
        bill("2026-05")
        make_lot("ennet", 1, "j_credit", year=None, acquired_on="2025-09-01")
        drafts = [allocate(year, as_of="2026-06-10", confirm=False) for year in (2025, 2026)]
        contenders = [
            lambda draft=draft: confirm_allocation(allocation=draft, as_of=day("2026-06-10"))
            for draft in drafts
        ]
        return lambda: race(Lot, *contenders)

    def assert_one_won(self, errors):
        assert errors == [Refusal]
        assert [allocation.covered_kwh for allocation in Allocation.objects.current()] == [1]
        sweep_and_verify("2026-06-10")

    def test_one_is_refused(self, confirm_both):
        self.assert_one_won(confirm_both())

    def test_without_locks_the_database_still_refuses_one(self, confirm_both, locks_off):
        self.assert_one_won(confirm_both())

    def test_control_without_the_constraint_too_the_lot_is_overdrawn(self, confirm_both, locks_off):
        with constraints_dropped(Lot, "a_lot_is_never_overdrawn"):
            assert confirm_both() == []
            assert Lot.objects.get().allocated_kwh == 2
            with pytest.raises(CommandError):
                verify_ledger()
