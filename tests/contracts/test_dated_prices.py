from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from hikaseki.billing.models import Charge, LossRate, TaxRate, TradingFee
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.contracts.models import CertificateFee, Plan, PlanPrice, PricingChange, Site
from hikaseki.contracts.models.plans import PRICING_RULES
from hikaseki.contracts.operations.pricing_changes import delete_pricing_change, save_pricing_change
from hikaseki.core.admin.columns import admin_url
from hikaseki.notices.models import Notice
from tests.support.billing import add_cycles, add_rates, bill, ledger
from tests.support.book import day, make_contract
from tests.support.files import csv_of
from tests.support.life import ask
from tests.support.notices import sweep, text_of
from tests.support.reviews import post_reviewed
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")


def change_rules(plan, starts_on, **rules):
    rules = {name: getattr(plan, name) for name in PRICING_RULES} | rules
    change = PricingChange(plan=plan, starts_on=day(starts_on), **rules)
    save_pricing_change(change=change)
    return change


def enter_prices(*rows, **options):
    return import_text("prices", "\n".join(["プラン,適用開始日,料金単価", *rows]), **options)


def test_new_rules_apply_to_cycles_that_open_from_their_day():
    add_rates(loss="20")
    contract = make_contract("kiwami", metering_day=15)
    add_cycles(contract, "2025-04", [100, 100, 100])
    bill("2025-07")
    change = change_rules(contract.plan, "2025-06-01", adds_losses=False)
    bill("2025-08")
    assert ledger(contract) == ["550.00"] * 3 + ["-550.00", "440.00"]
    loss = LossRate.objects.get()
    loss.percent = 50
    loss.save()
    bill("2025-09")
    assert ledger(contract)[5:] == ["-550.00", "880.00"] * 2
    delete_pricing_change(change=change)
    bill("2025-10")
    assert ledger(contract)[9:] == ["-440.00", "880.00"]
    assert list(charge_mismatches()) == []


def test_dropping_the_certificate_fee_leaves_an_earlier_years_fee():
    add_rates()
    contract = make_contract("kiwami")
    add_cycles(contract, "2026-03", [1] * 13)
    bill("2026-04")
    change_rules(contract.plan, "2026-04-01", charges_certificate_fee=False)
    bill("2027-04")
    assert ledger(contract, "plan_year", kind=Charge.Kind.CERTIFICATE_FEE) == ["2025"]


@pytest.mark.parametrize(
    ("row", "is_warned"),
    [
        ("ishizue,2025-05-01,2.00", True),
        ("ishizue,2018-04-01,2.00", True),
        ("ishizue,2025-05-01,1.00", False),
        ("ishizue,2026-05-01,2.00", False),
        ("kiwami,2025-05-01,9.00", False),
        ("eneos-carbon-free,2025-04-01,9.00", False),
    ],
)
def test_an_import_says_when_a_rise_reaches_back_to_customers(row, is_warned):
    make_contract("ishizue"), make_contract("eneos-carbon-free")
    for dry_run in (True, False):
        remarks = enter_prices(row, as_of=day("2026-04-10"), dry_run=dry_run).details["remarks"]
        assert ["通知されていません" in each for each in remarks] == [True] * is_warned


@pytest.mark.parametrize(
    ("plan", "starts_on", "told_on", "corrected_on"),
    [
        ("ishizue", "2025-11-01", "2025-10-01", "2026-09-01"),
        ("eneos-carbon-free", "2026-04-01", "2026-01-10", "2027-09-01"),
    ],
)
def test_those_told_of_a_price_hear_of_its_correction_however_late(
    plan, starts_on, told_on, corrected_on
):
    customer = make_contract(plan, last_day="2026-06-30").customer
    notices = Notice.objects.filter(kind__startswith="price", year=2025 + (plan != "ishizue"))
    enter_prices(f"{plan},{starts_on},2.45")
    sweep(told_on)
    Plan.objects.filter(code=plan).update(name="新名称")
    sweep(corrected_on)
    told = notices.get()
    enter_prices(f"{plan},{starts_on},2.40")
    sweep(corrected_on), sweep(corrected_on)
    correction = notices.exclude(pk=told.pk).get()
    assert correction.replaces == told
    assert "2.40円" in text_of(correction)
    assert [each.customer for each in correction.deliveries.all()] == [customer]


def test_every_record_that_charges_rest_on_offers_a_dated_change_first(admin_client):
    add_rates()
    contract = make_contract("kiwami")
    rates = (PlanPrice, CertificateFee, LossRate, TaxRate, TradingFee, Plan, Site)
    for record in (contract.terms.get(), *(model.objects.first() for model in rates)):
        page = admin_client.get(admin_url(record))
        url = page.context["dated_change_url"]
        assert f'btn-primary" href="{url.replace("&", "&amp;")}"' in page.text
        assert "data-locked" in page.text
        assert admin_client.get(url).status_code == 200
        assert "data-locked" not in admin_client.get(f"{admin_url(record)}?correct").text


def test_a_correction_needs_a_reason_which_the_history_keeps(admin_client):
    price = make_contract("kiwami").plan.prices.get()
    url = admin_url(price)
    form = {"plan": price.plan_id, "starts_on": "2018-04-01", "unit_price": "5"}
    refused = admin_client.post(url, form | {"correction_reason": " "})
    assert list(refused.context["adminform"].form.errors) == ["correction_reason"]
    form["correction_reason"] = "入力誤り"
    assert "通知されていません" in admin_client.post(url, form).text
    post_reviewed(admin_client, url, form)
    price.refresh_from_db()
    assert price.unit_price == Decimal(5)
    assert "入力誤り" in admin_client.get(url.replace("change", "history")).text


def test_the_sites_step_shows_the_cycles_and_requests_before_it_saves(admin_client):
    contract = make_contract("ntt-ae-value")
    ask(contract, "cancellation", "2026-06-10")
    url = admin_url(contract.site).replace("change/", "change-from/")
    form = {"starts_on": "2026-08-01", "metering_day": 16}
    review = admin_client.post(url, form | {"preview": ""}).text
    assert "2026-07-01～2026-08-15" in review
    assert "2026-10-01 → 2026-09-16" in review
    assert Site.objects.get().later_changes == ""
    assert "計量日: 1 → 16" in admin_client.post(url, form, follow=True).text
    assert admin_client.post(url, form).context["form"].errors


def test_the_list_of_sites_filters_by_todays_voltage(admin_client):
    point = make_contract("kiwami").site.supply_point
    import_text("site-changes", f"供給地点特定番号,適用開始日,電圧区分\n{point},2025-08-01,特高")
    for voltage, count in (("high", 0), ("extra_high", 1)):
        page = admin_client.get(f"/admin/contracts/site/?voltage__exact={voltage}")
        assert len(page.context["cl"].result_list) == count


def test_a_contracts_file_says_when_it_raises_a_billed_price():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    [row] = exported("contracts")
    row |= {"料金単価": "2", "条件適用日": "2025-04-15"}
    [remark] = import_text("contracts", csv_of([row.keys(), row.values()])).details["remarks"]
    assert "1.15 円から 2.00 円" in remark


def test_deleting_a_past_cut_is_a_rise(admin_client):
    cut = make_contract("kiwami").plan.prices.create(starts_on=day("2025-06-01"), unit_price=3)
    assert (
        "3.00 円から 4.00 円" in admin_client.get(admin_url(cut).replace("change", "delete")).text
    )


def test_terms_must_fit_the_rules_of_their_own_first_day():
    plan = Plan.objects.get(code="ishizue")
    change_rules(plan, "2026-04-01", price_basis="contract")
    with pytest.raises(ValidationError):
        make_contract("ishizue", "2026-03-01", unit_price="2")
    contract = make_contract("ishizue", "2026-04-01", unit_price="2")
    add_rates()
    add_cycles(contract, "2026-04", [100])
    bill("2026-05")
    assert ledger(contract) == ["220.00"]


@pytest.mark.parametrize("kwh", [100, 100_000])
def test_a_rise_for_days_long_billed_is_told_to_those_who_paid_once_it_is_posted(kwh):
    add_rates()
    payer, _never_billed = (make_contract("ishizue", last_day="2025-12-31") for _ in "12")
    add_cycles(payer, "2025-04", [kwh] * 3)
    bill("2025-07")
    enter_prices("ishizue,2025-05-01,2.00")
    letters = Notice.objects.filter(kind="price_revision")
    bill_due(as_of=day("2026-04-11")), sweep("2026-04-11")
    # 0.70 yen and tax on two months: 154 yen, or 154,000.
    assert (letters.count(), len(ledger(payer))) == ((1, 7) if kwh == 100 else (0, 3))
    bill("2026-04"), sweep("2026-04-12"), sweep("2026-04-13")
    assert [each.customer for each in letters.get().deliveries.all()] == [payer.customer]
    assert "差額" in text_of(letters.get())


def test_prices_entered_before_their_days_are_billed_are_an_old_book_and_not_told():
    add_rates()
    add_cycles(make_contract("ishizue", last_day="2025-12-31"), "2025-04", [100] * 3)
    enter_prices("ishizue,2025-05-01,2.00")
    bill("2025-07"), sweep("2026-04-11")
    assert not Notice.objects.filter(kind="price_revision").exists()


def billed_at_the_first_price(kwh=100):
    add_rates()
    payer, _never_billed = (make_contract("kiwami", last_day="2025-12-31") for _ in "12")
    add_cycles(payer, "2025-04", [kwh] * 3)
    bill("2025-07")
    return payer, payer.plan.prices.get()


def letters_after(price, unit_price):
    enter_prices(f"{price.plan.code},{price.starts_on},{unit_price}")
    bill_due(as_of=day("2026-04-11")), sweep("2026-04-11"), sweep("2026-04-12")
    return list(Notice.objects.filter(kind="price_revision").order_by("pk"))


def test_a_first_price_corrected_upwards_is_told_to_those_who_paid_as_is_its_correction():
    payer, price = billed_at_the_first_price()
    [letter] = letters_after(price, "9.00")
    assert [each.customer for each in letter.deliveries.all()] == [payer.customer]
    assert all(
        words in text_of(letter) for words in (f"{price.unit_price:.2f}円", "9.00円", "差額")
    )
    _letter, correction = letters_after(price, price.unit_price)
    assert correction.replaces == letter
    assert "9.00円" not in text_of(correction)


def test_a_first_price_that_waits_is_told_only_if_it_is_posted():
    _payer, price = billed_at_the_first_price(100_000)
    assert letters_after(price, "9.00") == letters_after(price, price.unit_price) == []
    assert letters_after(price, "0.10") == letters_after(price, "8.00") == []
    bill("2026-04")
    [letter] = letters_after(price, "8.00")
    assert f"{price.unit_price:.2f}円" in text_of(letter)


def test_an_old_books_later_price_corrected_upwards_is_told_once():
    add_rates()
    add_cycles(make_contract("ishizue", last_day="2025-12-31"), "2025-04", [100] * 3)
    enter_prices("ishizue,2025-05-01,2.00")
    bill("2025-07")
    price = PlanPrice.objects.get(unit_price=2)
    assert letters_after(price, "1.90") == []
    [letter] = letters_after(price, "2.50")
    assert "2.50円" in text_of(letter)


def test_a_first_fee_corrected_upwards_is_told():
    add_rates()
    add_cycles(make_contract("kiwami"), "2026-03", [96])
    bill("2026-04")
    fee = CertificateFee.objects.get(plan__code="kiwami")
    fee.yen = 12_000
    fee.save()
    bill_due(as_of=day("2026-04-11")), sweep("2026-04-11")
    assert "12,000円" in text_of(Notice.objects.get(kind="price_revision"))
