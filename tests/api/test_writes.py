"""What another system writes meets the checks, reviews and limits of the screens."""

import pytest

from hikaseki.backoffice import roles
from hikaseki.billing.models import LargeCorrection, Reading
from hikaseki.billing.operations.runs import bill_due
from hikaseki.contracts.models import Contract, Customer, PlanPrice
from hikaseki.core.models import Change
from hikaseki.core.undo import take_back
from tests.support import life
from tests.support.api import faults, make_caller
from tests.support.billing import add_cycles, add_rates, bill, ledger
from tests.support.book import day, make_contract

POINT = "0312345678901234567890"
APRIL = {"first_day": "2026-04-01", "last_day": "2026-04-30"}
MAY = {"first_day": "2026-05-01", "last_day": "2026-05-31"}


@pytest.fixture
def erp(plans):
    return make_caller()


@pytest.fixture
def billed(plans):
    """1,000 kWh in April, at 1.15 yen."""
    contract = make_contract("ntt-ae-value", "2026-04-01")
    add_cycles(contract, "2026-04", [1000])
    bill("2026-05")
    return contract


def reading(contract, days, kwh, **more):
    return {"supply_point": contract.site.supply_point, **days, "kwh": kwh, **more}


def ok(answer, status=200):
    assert answer.status_code == status, answer.content.decode()
    return answer.json()


def review_of(answer):
    assert ok(answer, 409)["code"] == "needs-review"
    review = answer.json()["review"]
    return {fact["label"]: fact["value"] for fact in review["effect"]["facts"]}, review["confirm"]


def test_a_new_customer_is_entered_and_billed_under_the_tokens_name(erp):
    customer = {"number": "Ｋ/1", "name": " 見本商事 ", "postal_code": "〒1000001"}
    site = {"supply_point": f"03-{POINT[2:]}", "name": "本店", "voltage": "high", "metering_day": 1}
    parties = {"number": "C/1", "customer": "K/1", "supply_point": POINT, "plan": "ntt-ae-value"}
    contract = {**parties, "first_day": "2026-04-01", "terms": {"ratio": "50", "unit_price": "1.2"}}

    entered = ok(erp.post("customers", customer), 201)
    ok(erp.post("sites", site), 201)
    assert ok(erp.post("contracts", contract), 201) == ok(erp.get("contracts/C/1"))
    ok(erp.post("readings", {"supply_point": POINT, **APRIL, "kwh": "1000"}))
    bill("2026-05")

    assert (entered["name"], entered["postal_code"]) == ("見本商事", "100-0001")
    assert ledger(Contract.objects.get()) == ["600.00"]
    assert [change.made_by for change in Change.objects.order_by("-pk")[:4]] == [erp.token.user] * 4
    assert faults(erp.post("customers", customer)) == ["number"]
    assert faults(erp.post("contracts", contract | {"number": "C/2"})) == ["first_day"]


@pytest.mark.parametrize(
    ("wrong", "fields"),
    [
        ({"customer": "none", "plan": "none"}, ["customer", "plan"]),
        ({"terms": {}}, ["terms.ratio"]),
        ({"terms": {"ratio": "101"}}, ["terms.ratio"]),
        ({"last_day": "2023-03-31"}, ["last_day"]),
        ({"plan": "okinawa-co2-free"}, ["supply_point"]),
    ],
)
def test_a_contracts_fault_names_its_field_and_saves_nothing(erp, wrong, fields):
    other = make_contract("ntt-ae-value", "2026-04-01")
    parties = {"customer": other.customer.number, "supply_point": other.site.supply_point}
    days = {"first_day": "2024-04-01", "last_day": "2025-03-31"}
    body = {"number": "C", "plan": "ntt-ae-value", "terms": {"ratio": "100"}, **parties, **days}

    assert faults(erp.post("contracts", body | wrong)) == fields
    assert Contract.objects.count() == 1


def test_a_change_keeps_what_is_left_out_and_repeating_it_adds_no_history(erp):
    ok(erp.post("customers", {"number": "K", "name": "旧名", "phone": "03"}), 201)

    for _time in range(2):
        changed = ok(erp.send("PATCH", "customers/K", {"name": "新名"}))

    customer = Customer.objects.get()
    assert (changed["name"], changed["phone"], customer.history.count()) == ("新名", "03", 2)
    assert customer.name_changes.get().former_name == "旧名"
    assert faults(erp.send("PATCH", "customers/K", {"name": None})) == ["name"]


def test_a_correction_of_a_billed_reading_is_saved_only_as_it_was_reviewed(erp, billed):
    sent = reading(billed, APRIL, "1100")
    facts, seal = review_of(erp.post("readings", sent, key="k"))

    assert facts["Net difference (yen)"] == "+115.00"
    review_of(erp.post(f"readings?confirm={seal}", reading(billed, APRIL, "1100.1")))
    review_of(make_caller(name="other").post(f"readings?confirm={seal}", sent))
    assert Reading.objects.get().kwh == 1000
    for _time in range(2):
        assert ok(erp.post(f"readings?confirm={seal}", sent, key="k"))["outcome"] == "corrected"
    assert ok(erp.post("readings", sent))["outcome"] == "unchanged"
    bill("2026-05")
    assert ledger(billed) == ["1150.00", "-1150.00", "1265.00"]


@pytest.mark.parametrize(
    ("method", "path", "body", "difference"),
    [
        ("PATCH", "contracts/{number}", {"first_day": "2026-04-16"}, "-575.00"),
        ("POST", "contracts/{number}/end", {"last_day": "2026-04-15"}, "-575.00"),
        ("DELETE", "readings/{point}/2026-04-01", None, "-1,150.00"),
        (
            "POST",
            "contracts/{number}/terms",
            {"starts_on": "2026-04-01", "terms": {"unit_price": "2"}, "reason": "誤入力"},
            "+850.00",
        ),
    ],
)
def test_whatever_changes_a_charge_is_reviewed(erp, billed, method, path, body, difference):
    path = path.format(number=billed.number, point=billed.site.supply_point)
    changes = Change.objects.count()

    facts, seal = review_of(erp.send(method, path, body))

    assert (facts["Net difference (yen)"], Change.objects.count()) == (difference, changes)
    assert erp.send(method, f"{path}?confirm={seal}", body).status_code in (200, 204)
    assert Change.objects.count() == changes + 1


def test_a_confirmed_large_correction_still_waits_for_an_approver(erp, billed, settings):
    settings.HIKASEKI_LARGE_CORRECTION_YEN = 100
    facts, seal = review_of(erp.post("readings", sent := reading(billed, APRIL, "1100")))
    ok(erp.post(f"readings?confirm={seal}", sent))

    bill_due(as_of=day("2026-06-01"))

    assert (facts["Approval"], ledger(billed)) == ("Needed before it is billed", ["1150.00"])
    assert LargeCorrection.objects.get().change.made_by == erp.token.user


def test_new_terms_start_as_a_copy_and_a_correction_needs_its_reason(erp, billed):
    path, body = f"contracts/{billed.number}/terms", {"starts_on": "2026-06-01"}

    ok(erp.post(path, body | {"terms": {"ratio": "50"}}))

    assert life.versions(billed) == ["2026-04-01 100 1.15", "2026-06-01 50 1.15"]
    assert faults(erp.post(path, body | {"terms": {"ratio": "60"}})) == ["reason"]


def test_an_end_can_be_repeated_and_revoked(erp, billed):
    path = f"contracts/{billed.number}/end"
    assert faults(erp.post(path, {"last_day": "2025-06-15"})) == ["last_day"]

    for _time in range(2):
        ended = ok(erp.post(path, {"last_day": "2026-06-15"}))

    assert (ended["last_day"], ended["end_cause"]) == ("2026-06-15", "main_contract")
    assert billed.events.count() == 1
    assert ok(erp.send("DELETE", path))["last_day"] is None


def test_a_batch_is_all_or_nothing_and_is_undone_as_one(erp, billed):
    other = make_contract("ntt-ae-value", "2026-04-01")
    good = [reading(other, APRIL, "10"), reading(billed, MAY, "900000000")]
    bad = [
        reading(other, APRIL, "11"),
        reading(other, {"first_day": "2026-04-20", "last_day": "2026-05-19"}, "1"),
        reading(other, {"first_day": "2026-06-01", "last_day": "2062-06-30"}, "1"),
        reading(other, {"first_day": "2026-08-01", "last_day": "2026-07-31"}, "1"),
        reading(other, MAY, "1", supply_point=POINT),
    ]

    assert faults(erp.post("readings/batch", {"readings": good + bad})) == [
        *("readings.2.first_day", "readings.3.first_day", "readings.4.last_day"),
        *("readings.5.last_day", "readings.6.supply_point"),
    ]
    assert Reading.objects.count() == 1
    usual, absurd = ok(erp.post("readings/batch", {"readings": good}))["readings"]
    assert (usual["outcome"], usual["hold"]) == ("new", None)
    assert "implausible" in absurd["hold"]
    take_back(change=Change.objects.latest("pk"))
    assert Reading.objects.count() == 1


def test_only_an_approver_gives_the_retailers_own_notice(erp, billed):
    asked = {"contract": billed.number, "kind": "cancellation", "requested_on": "2026-08-20"}
    notice = asked | {"requested_by": "retailer", "ground": "law", "note": "終了します"}

    assert erp.post("requests", notice).status_code == 403
    given = ok(make_caller(roles.APPROVER).post("requests", notice), 201)

    assert (given["status"], given["answer_note"]) == ("accepted", "終了します")
    assert erp.all("requests", contract=billed.number) == [given]


def test_requests_and_applications_arrive_unanswered(erp, billed):
    asked = {"contract": billed.number, "kind": "change", "requested_on": "2026-08-20"}
    parties = {"customer": billed.customer.number, "supply_point": billed.site.supply_point}
    applied = {**parties, "plan": "kiwami", "applied_on": "2026-08-20"}

    assert faults(erp.post("requests", asked | {"terms": {"ratio": "0"}})) == ["terms.ratio"]
    change = ok(erp.post("requests", asked | {"terms": {"ratio": "30"}}), 201)
    application = ok(erp.post("applications", applied), 201)

    assert (change["status"], change["terms"]["ratio"]) == ("unanswered", "30")
    assert (application["status"], application["contract"]) == ("unanswered", None)
    assert ok(erp.get(f"applications/{application['id']}")) == application
    assert faults(erp.post("applications", applied)) == ["supply_point"]


def test_a_payment_is_entered_once_in_whole_yen(erp, billed):
    paid = {"customer": billed.customer.number, "plan_year": 2026, "paid_on": "2026-08-20"}

    for amount in ("100.5", "2147483648"):
        assert faults(erp.post("payments", paid | {"amount": amount})) == ["amount"]
    payment = ok(erp.post("payments", paid | {"amount": "100.00"}), 201)
    assert faults(erp.post("payments", paid | {"amount": "100"})) == ["paid_on"]
    ok(erp.send("PATCH", f"payments/{payment['id']}", {"amount": "110"}))

    assert erp.all("payments") == [payment | {"amount": "110"}]


def test_a_limited_token_writes_only_its_own_days_at_a_shared_site(plans):
    theirs = make_contract("ntt-ae-value", "2026-04-01", "2026-04-30", metering_day=1)
    add_cycles(theirs, "2026-04", [1000])
    theirs.site.voltage = "low"
    theirs.site.save()
    ours = make_contract("ci-green-basic", "2026-05-01", site=theirs.site, customer=theirs.customer)
    agent = make_caller(retailers=[ours.plan.retailer.code])
    customer = ours.customer.number
    paid = {"customer": customer, "plan_year": 2026, "paid_on": "2026-08-20", "amount": "1"}

    assert ok(agent.post("readings", reading(ours, MAY, "5")))["outcome"] == "new"
    # The same answer whether or not the figure is right, so that it cannot be guessed.
    answers = [agent.post("readings", reading(ours, APRIL, kwh)) for kwh in ("1000", "999")]
    assert (faults(answers[0]), answers[0].json()) == (["first_day"], answers[1].json())
    assert agent.send("PATCH", f"customers/{customer}", {"name": "別"}).status_code == 403
    assert agent.post("payments", paid).status_code == 403
    path = f"contracts/{ours.number}"
    assert faults(agent.send("PATCH", path, {"plan": "ntt-ae-value"})) == ["plan"]
    overlap = agent.send("PATCH", path, {"first_day": "2026-04-01"})
    assert faults(overlap) == ["first_day"]
    assert theirs.number not in overlap.json()["detail"]


def quoted(caller, contract, days, kwh):
    return caller.post("quotes", {"contract": contract.number, **days, "kwh": kwh})


def test_a_quote_replaces_the_stored_reading_and_saves_nothing(erp, billed):
    half = {"first_day": "2026-04-01", "last_day": "2026-04-15"}
    before = {"first_day": "2026-03-01", "last_day": "2026-03-31"}

    assert ok(quoted(erp, billed, APRIL, "2000.5"))["amount"] == "2301.15"
    assert ok(quoted(erp, billed, half, "100"))["amount"] == "115.00"
    assert ok(quoted(erp, billed, before, "100")) == {"amount": "0.00", "lines": [], "holds": []}
    assert faults(quoted(erp, billed, MAY | {"last_day": "2025-05-31"}, "1")) == ["last_day"]
    assert Reading.objects.get().kwh == 1000


def test_a_quote_gives_the_hold_and_then_what_the_run_charges(erp):
    contract = make_contract("kiwami", "2026-04-01")
    held = ok(quoted(erp, contract, APRIL, "1234"))
    assert (held["amount"], held["holds"][0]["reason"]) == (None, "no_loss_rate")
    add_rates()
    assert ok(quoted(erp, contract, APRIL, "900000000"))["holds"][0]["reason"] == "implausible"

    [line] = ok(quoted(erp, contract, APRIL, "1234"))["lines"]

    add_cycles(contract, "2026-04", [1234])
    bill("2026-05")
    [charge] = erp.all("charges", kind="option", with_working="true")
    assert line == {name: charge[name] for name in line}


def test_a_quote_leaves_out_a_price_that_waits_for_an_approver(erp, settings):
    settings.HIKASEKI_LARGE_CORRECTION_YEN = 1
    contract = make_contract("eneos-carbon-free", "2026-04-01")
    add_cycles(contract, "2026-04", [100])
    bill("2026-05")
    PlanPrice.objects.create(plan=contract.plan, starts_on=day("2026-04-01"), unit_price=9)
    bill_due(as_of=day("2026-06-01"))

    assert [ok(quoted(erp, contract, MAY, "100"))["amount"]] == ledger(contract)
