"""A large correction waits for an approver, and holds up nothing else."""

from decimal import Decimal

import pytest
from django.core.management import call_command

from hikaseki.backoffice.roles import ADMINISTRATOR, APPROVER
from hikaseki.billing.models import Charge, LargeCorrection, Reading
from hikaseki.billing.operations import _judging, blocks, runs
from hikaseki.billing.operations.acceptances import accept_readings
from hikaseki.billing.operations.approvals import approve_corrections
from hikaseki.billing.operations.readings import save_reading, withdraw_reading
from hikaseki.billing.operations.runs import bill_due, run_billing
from hikaseki.billing.queries import _rate_effects
from hikaseki.billing.queries.due import has_work_due
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.contracts.models import CertificateFee, ContractTerms, PlanPrice, SiteChange
from hikaseki.contracts.operations.changes import note_change
from hikaseki.contracts.operations.voiding import void_contract
from hikaseki.core._journal import changing, outside_any_change
from hikaseki.core.errors import Refusal
from hikaseki.core.models import Change
from hikaseki.core.periods import Month
from hikaseki.core.undo import take_back
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import day, make_contract, make_site
from tests.support.sample import import_text
from tests.support.users import make_staff

pytestmark = pytest.mark.usefixtures("plans")
FEE = Charge.Kind.CERTIFICATE_FEE


def sweep(as_of="2025-07-10"):
    bill_due(as_of=day(as_of))


def billed(kwh=200_000):
    """April to June at one yen a kWh."""
    contract = make_contract("ci-green-basic", site=make_site(), unit_price="1")
    add_cycles(contract, "2025-04", [kwh] * 3)
    sweep()
    return contract


def reading_of(contract, month):
    return contract.site.readings.get(first_day=f"2025-{month:02}-01")


def correct(*edits, user=None):
    """One change. Each edit is a contract, a month and its new kWh."""
    with changing(user=user):
        for contract, month, kwh in edits:
            reading = reading_of(contract, month)
            reading.kwh = Decimal(kwh)
            save_reading(reading=reading)
    return Change.objects.latest("pk")


def waiting():
    return [
        (w.change, w.periods, w.gross_sen / 100, w.net_sen / 100) for w in waiting_corrections()
    ]


def approve(change):
    approve_corrections(corrections=waiting_corrections().filter(change=change))


def net(contract):
    return sum(charge.amount for charge in contract.charges.all())


def is_settled():
    rows = LargeCorrection.objects.filter(approved_at=None)
    return not (SiteChange.objects.exists() or rows.exists())


def test_100000_yen_is_posted_with_its_cause_and_one_more_waits():
    small, large = billed(), billed()
    first, second = correct((small, 5, 300_000)), correct((large, 5, 300_001))
    sweep()
    assert (net(small), net(large)) == (700_000, 600_000)
    assert [list(c.causes) for c in small.charges.order_by("pk")] == [[]] * 3 + [[first]] * 2
    assert waiting() == [(second, 1, 100_001, 100_001)]
    assert not has_work_due(as_of=day("2025-07-10"))


def test_the_sweeps_command_names_what_it_left_for_a_person(capsys):
    contract = billed()
    change = correct((contract, 5, 300_001))
    add_reading(contract, "2025-07-01", "2025-07-31", 200_000_000)
    call_command("run_due_jobs", "--as-of", "2025-08-02")
    *_done, left, held = capsys.readouterr().out.splitlines()
    assert str(change) in left
    assert "100,001" in left
    assert held == "保留: 1件"


def test_differences_add_up_over_all_blocks_ignoring_sign(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_SITES", 1)
    one, other = billed(), billed()
    change = correct((one, 4, 260_000), (other, 6, 140_000))
    sweep()
    assert waiting() == [(change, 2, 120_000, 0)]
    approve(change)
    sweep()
    assert (net(one), net(other)) == (660_000, 540_000)
    assert is_settled()


def test_too_many_periods_wait_however_few_the_yen(settings):
    settings.HIKASEKI_LARGE_CORRECTION_PERIODS = 2
    two, three = billed(), billed()
    correct((two, 4, 200_001), (two, 5, 200_001))
    change = correct(*((three, month, 200_001) for month in (4, 5, 6)))
    sweep()
    assert (net(two), waiting()) == (600_002, [(change, 3, 3, 3)])


def test_new_readings_and_small_corrections_of_the_site_go_on_meanwhile():
    contract = billed()
    large = correct((contract, 4, 400_000))
    correct((contract, 5, 200_010))
    add_cycles(contract, "2025-07", [7])
    sweep("2025-08-02")
    assert (net(contract), waiting()) == (600_017, [(large, 1, 200_000, 200_000)])


def test_two_waiting_changes_of_one_site_are_decided_apart():
    contract = billed()
    first, second = correct((contract, 4, 400_000)), correct((contract, 6, 50_000))
    sweep()
    approve(second)
    sweep()
    assert (net(contract), waiting()) == (450_000, [(first, 1, 200_000, 200_000)])


def test_an_edit_on_top_of_an_approved_one_is_not_covered_by_the_approval():
    contract = billed()
    first = correct((contract, 4, 400_000))
    sweep()
    approve(first)
    second = correct((contract, 4, 900_000))
    sweep()
    assert (net(contract), waiting()) == (600_000, [(second, 1, 700_000, 700_000)])
    take_back(change=second)
    sweep()
    assert not contract.charges.filter(amount_sen=900_000_00).exists()


def test_mending_a_waiting_slip_posts_only_what_is_left():
    contract = billed()
    slip = correct((contract, 6, 900_000))
    sweep()
    seen = list(waiting_corrections())
    mended = correct((contract, 6, 209_000))
    sweep()
    assert ledger(contract)[3:] == ["-200000.00", "209000.00"]
    assert list(contract.charges.latest("pk").causes) == [slip, mended]
    assert is_settled()
    with pytest.raises(Refusal):
        approve_corrections(corrections=seen)


def test_taking_back_a_waiting_change_posts_nothing_and_a_posted_one_waits_again():
    contract = billed()
    slip = correct((contract, 4, 400_000))
    sweep()
    take_back(change=slip)
    assert waiting() == []
    sweep()
    assert contract.charges.count() == 3
    assert is_settled()

    slip = correct((contract, 4, 400_000))
    bill("2025-07")
    take_back(change=slip)
    sweep("2025-08-01")
    assert (net(contract), waiting()) == (800_000, [(slip.undone_by, 1, 200_000, -200_000)])


def test_bill_posts_what_waits_but_the_monthly_close_does_not():
    contract = billed()
    change = correct((contract, 4, 400_000))
    result = run_billing(month=Month(2025, 7), leave_large=True)
    assert (net(contract), [each.change for each in result.waiting]) == (600_000, [change])
    bill("2025-07")
    assert (net(contract), list(contract.charges.latest("pk").causes)) == (800_000, [change])
    assert is_settled()


def test_a_run_killed_before_its_verdict_ends_the_same(monkeypatch):
    small, large = billed(), billed()
    correct((small, 4, 200_001))
    change = correct((large, 4, 400_000))
    with monkeypatch.context() as patch:
        patch.setattr(runs, "judge_site_changes", lambda order: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            sweep()
    sweep()
    assert (net(small), waiting()) == (600_001, [(change, 1, 200_000, 200_000)])


def test_a_reading_entered_again_is_not_billed_while_its_withdrawal_waits():
    contract = billed()
    with changing():
        for reading in Reading.objects.all():
            withdraw_reading(reading=reading)
    change = Change.objects.latest("pk")
    add_reading(contract, "2025-04-02", "2025-05-01", 200_005)
    sweep()
    assert (net(contract), waiting()) == (600_000, [(change, 3, 400_005, -399_995)])
    approve(change)
    sweep()
    assert net(contract) == 200_005


@pytest.mark.parametrize("was_billed", [True, False])
def test_putting_an_implausible_reading_right_is_no_correction(was_billed):
    contract = billed()
    correct((contract, 6, 200_000_000))
    sweep()
    if was_billed:
        accept_readings(readings=[reading_of(contract, 6)])
        sweep()
        assert net(contract) == 200_400_000
    correct((contract, 6, 350_000))
    sweep()
    assert net(contract) == 750_000
    assert is_settled()


def test_a_note_with_no_change_waits_too():
    contract = billed()
    ContractTerms.objects.update(unit_price=2)
    with outside_any_change():
        note_change(site_id=contract.site_id, since=contract.first_day)
    sweep()
    assert waiting() == [(None, 3, 600_000, 600_000)]
    approve(None)
    sweep()
    assert net(contract) == 1_200_000


def test_with_four_eyes_the_author_cannot_approve(settings):
    settings.HIKASEKI_FOUR_EYES = True
    author, approver = make_staff(ADMINISTRATOR), make_staff(APPROVER)
    correct((billed(), 4, 400_000), user=author)
    sweep()
    with pytest.raises(Refusal):
        approve_corrections(corrections=waiting_corrections(), user=author)
    approve_corrections(corrections=waiting_corrections(), user=approver)
    assert LargeCorrection.objects.get().approved_by == approver


@pytest.fixture
def kiwami():
    """At 1 yen with 10% tax and no losses: 220,000 yen for each of April to June."""
    add_rates(loss="0")
    contract = make_contract("kiwami")
    contract.plan.prices.update(unit_price=1)
    add_cycles(contract, "2025-04", [200_000] * 3)
    sweep()
    return contract


def price_from(contract, starts_on, yen):
    values = {"plan": contract.plan, "starts_on": day(starts_on)}
    PlanPrice.objects.update_or_create(**values, defaults={"unit_price": Decimal(yen)})
    return Change.objects.latest("pk")


def test_a_waiting_price_is_not_used_for_new_readings(kiwami, monkeypatch):
    change = price_from(kiwami, "2025-05-01", "2")
    sweep()
    monkeypatch.setattr(_judging, "rate_effect", None)
    add_cycles(kiwami, "2025-07", [100])
    sweep("2025-08-02")
    assert (net(kiwami), waiting()) == (660_110, [(change, 2, 440_000, 440_000)])
    assert not has_work_due(as_of=day("2025-08-02"))
    approve(change)
    assert has_work_due(as_of=day("2025-08-02"))
    sweep("2025-08-02")
    assert (net(kiwami), list(kiwami.charges.latest("pk").causes)) == (1_100_220, [change])
    assert is_settled()


def test_other_rates_are_adopted_beside_one_that_waits_and_is_taken_back(kiwami):
    slip = price_from(kiwami, "2025-05-01", "2")
    price_from(kiwami, "2025-07-01", "3")
    add_cycles(kiwami, "2025-07", [100])
    sweep("2025-08-02")
    assert net(kiwami) == 660_330
    take_back(change=slip)
    sweep("2025-08-02")
    assert kiwami.charges.count() == 4
    assert is_settled()


def test_a_price_edited_after_its_approval_waits_again(kiwami):
    first = price_from(kiwami, "2025-05-01", "2")
    sweep()
    approve(first)
    second = price_from(kiwami, "2025-05-01", "20")
    sweep()
    assert (net(kiwami), waiting()) == (660_000, [(second, 2, 8_360_000, 8_360_000)])


def test_measuring_a_price_stops_once_it_is_known_to_be_large(kiwami, monkeypatch):
    monkeypatch.setattr(_rate_effects, "SITES_AT_ONCE", 1)
    monkeypatch.setattr(_rate_effects, "MOST_CHUNKS_WHEN_LARGE", 1)
    add_cycles(make_contract("kiwami"), "2025-04", [200_000] * 3)
    sweep()
    price_from(kiwami, "2025-05-01", "2")
    sweep()
    assert [(each.periods, each.is_partial) for each in waiting_corrections()] == [(2, True)]


def test_the_fee_waits_with_a_large_voiding_or_a_large_change_of_its_own(kiwami):
    add_cycles(kiwami, "2025-07", [0] * 9)
    sweep("2026-04-10")
    [fee] = ledger(kiwami, kind=FEE)
    row = CertificateFee.objects.get(plan=kiwami.plan)
    row.yen *= 1000
    row.save()
    sweep("2026-04-10")
    [(slip, *_size)] = waiting()
    take_back(change=slip)
    void_contract(contract=kiwami, reason="誤登録")
    sweep("2026-04-10")
    [(voiding, *size)] = waiting()
    assert (size, ledger(kiwami, kind=FEE)) == ([12, 660_000, -660_000], [fee])
    approve(voiding)
    sweep("2026-04-10")
    assert net(kiwami) == 0
    assert list(kiwami.charges.get(kind=FEE, is_reversal=True).causes) == [voiding]


@pytest.mark.parametrize("kind", ["usage", "prices"])
def test_an_undo_typed_at_the_shell_is_posted_by_the_next_sweep(kind, capsys):
    add_rates(loss="0")
    contract = make_contract("kiwami")
    add_cycles(contract, "2025-04", [100_000])
    sweep()
    files = {
        "usage": "供給地点特定番号,開始日,終了日,使用電力量\n"
        f"{contract.site.supply_point},2025/4/1,2025/4/30,200000",
        "prices": "プラン,適用開始日,料金単価\nkiwami,2025/4/1,8",
    }
    import_text(kind, files[kind])
    bill("2025-07")
    assert net(contract) == 880_000
    call_command("undo_import", "last", "--dry-run")
    assert "不要" in capsys.readouterr().out
    call_command("undo_import", "last")
    sweep()
    assert net(contract) == 440_000
    assert is_settled()
