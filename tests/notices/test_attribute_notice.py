import pytest

from hikaseki.billing.operations.readings import withdraw_reading
from hikaseki.contracts.models import Site
from hikaseki.core.obligations import State
from hikaseki.notices.models import Notice
from hikaseki.notices.queries.obligations import obligations
from tests.support.allocating import correct
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract, make_customer
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.notices import sweep, text_of

pytestmark = pytest.mark.usefixtures("plans")


def using(kwh, plan="ntt-ae-value", **fields):
    contract = make_contract(plan, **fields)
    contract.reading, *_rest = add_cycles(contract, "2025-04", [kwh] + [0] * 11)
    return contract


def confirm(as_of="2026-06-10"):
    bill("2026-04")
    allocate(2025, as_of=as_of, holder="ennet")


def issued():
    return Notice.objects.filter(kind="attributes").order_by("pk")


def calendar_line(as_of):
    (line,) = (o for o in obligations(as_of=day(as_of)) if o.what == "2025年度の属性通知")
    return line


def test_it_goes_from_1_july_once_the_allocation_is_confirmed_and_only_once():
    using(1000)
    make_lot("ennet", 1000, facility=make_facility())
    bill("2025-05")
    sweep("2026-07-01")
    assert not issued()
    line = calendar_line("2026-07-01")
    assert (line.state, line.due_on) == (State.BLOCKED, day("2026-07-31"))
    confirm()
    sweep("2026-06-30")
    assert not issued()
    assert calendar_line("2026-06-30").state == State.UPCOMING
    assert calendar_line("2026-07-01").state == State.READY
    sweep("2026-07-01")
    sweep("2026-07-02")
    assert issued().count() == 1
    assert calendar_line("2026-07-02").state == State.DONE


def test_the_first_day_is_a_setting(settings):
    settings.HIKASEKI_ATTRIBUTE_NOTICE_FROM = (6, 15)
    using(1000)
    confirm()
    sweep("2026-06-15")
    assert issued().count() == 1


def test_it_names_source_facility_location_and_kwh_for_each_site(settings):
    settings.LANGUAGE_CODE = "en"
    customer = make_customer()
    contracts = [using(kwh, customer=customer) for kwh in (1200, 3400)]
    plant = make_facility(name="見本岬風力発電所", source_type="wind", location="秋田県能代市")
    make_lot("ennet", 5000, facility=plant)
    confirm()
    sweep("2026-07-01")
    text = text_of(issued().get())
    for contract, kwh in zip(contracts, ("1,200", "3,400"), strict=True):
        assert f"契約番号{contract.number}2025年4月1日～2026年3月31日" in text
        assert f"秋田県能代市{kwh}" in text
    assert "風力見本岬風力発電所" in text
    assert "4,600kWh" in text
    assert not any(word in text for word in ("代替", "不足", "J-クレジット"))


def test_there_is_one_per_customer_and_plan_also_for_a_customer_who_left():
    both = make_customer()
    using(100, customer=both)
    using(100, "ci-green-basic", customer=both)
    left = using(100, last_day="2025-04-30")
    confirm()
    sweep("2026-07-01")
    assert sorted(issued().values_list("customer", "plan__code")) == [
        (both.pk, "ci-green-basic"),
        (both.pk, "ntt-ae-value"),
        (left.customer_id, "ntt-ae-value"),
    ]


def test_substitutes_credits_and_the_shortfall_are_shown_as_such():
    using(1000)
    make_lot("ennet", 400, facility=make_facility())
    make_lot("ennet", 300)
    make_lot("ennet", 200, "j_credit")
    confirm()
    sweep("2026-07-01")
    text = text_of(issued().get())
    assert "ご契約どおりFIT非化石証書40040.0%" in text
    assert "代替FIT非化石証書トラッキングなし30030.0%" in text
    assert "代替J-クレジット20020.0%" in text
    assert "再エネ指定の非化石証書700kWh" in text
    assert "不足量100kWh" in text


def test_after_a_reallocation_only_changed_notices_are_corrected():
    steady, changed = using(1000), using(1000, "ci-green-basic")
    make_lot("ennet", 5000, facility=make_facility())
    confirm()
    sweep("2026-07-01")
    correct(changed, 1500, billed=False)
    Site.objects.filter(pk=steady.site_id).update(name="改称した事業所")
    confirm("2026-06-20")
    sweep("2026-07-10")
    (correction,) = issued().filter(version=2)
    assert correction.customer == changed.customer
    assert "1,500kWh" in text_of(correction)
    assert "1,000kWh" in text_of(correction.replaces)
    assert issued().count() == 3


def test_a_customer_whose_usage_was_withdrawn_is_told_that_nothing_is_left():
    using(1000)
    gone = using(1000)
    make_lot("ennet", 5000, facility=make_facility())
    confirm()
    sweep("2026-07-01")
    withdraw_reading(reading=gone.reading)
    add_cycles(gone, "2025-04", [0])
    confirm("2026-06-20")
    sweep("2026-07-10")
    correction = issued().get(version=2)
    assert correction.customer == gone.customer
    assert "対象となる電力量はなくなりました" in text_of(correction)
