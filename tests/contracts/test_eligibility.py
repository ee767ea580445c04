import pytest
from django.core.exceptions import ValidationError

from hikaseki.contracts.models import Contract, Plan
from hikaseki.contracts.operations.contracts import save_contract, save_site
from hikaseki.contracts.operations.installation import install_plans
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract, make_site

pytestmark = pytest.mark.usefixtures("plans")


@pytest.mark.parametrize(
    ("plan", "site", "fields", "message"),
    [
        ("ntt-ae-value", {"voltage": "low"}, {}, "高圧・特別高圧のみ.*第1条"),
        ("kiwami", {"voltage": "low"}, {}, "高圧・特別高圧のみ"),
        ("ishizue", {"voltage": "low"}, {}, "高圧・特別高圧のみ"),
        ("okinawa-co2-free", {"area": "09"}, {}, "沖縄エリアのみ"),
        ("okinawa-co2-free", {"area": "10", "remote_island": True}, {}, "離島"),
        ("okinawa-co2-free", {"area": "10", "backup_only": True}, {}, "自家発補給電力のみ"),
        ("okinawa-co2-free", {"area": "10"}, {"main_plan": "自家発補給電力"}, "自家発補給電力のみ"),
        (
            "okinawa-co2-free",
            {"area": "10"},
            {"main_plan": "特別高圧自家発補給電力Ａ"},
            "補給電力のみ",
        ),
        ("eneos-carbon-free", {"area": "06"}, {}, "東京Vプラン.*関西エリア.*別表"),
        ("eneos-carbon-free", {"area": "10"}, {}, "沖縄エリア"),
        ("eneos-carbon-free", {}, {"main_plan": ""}, "主契約種別を入力"),
        ("ntt-ae-value", {}, {"ratio": None}, "適用割合が必要"),
        ("ntt-ae-value", {}, {"ratio": "0"}, "0より大きく"),
        ("ci-green-basic", {}, {"ratio": "50"}, "適用割合は指定できません"),
        ("kiwami", {}, {"source_type": "wind"}, "証書の指定はできません"),
        ("kiwami", {}, {"unit_price": "3"}, "プラン共通"),
        ("okinawa-co2-free", {"area": "10"}, {"fixed_kwh": 1}, "どちらか一方"),
    ],
)
def test_a_refusal_names_the_rule_and_saves_nothing(plan, site, fields, message):
    with pytest.raises(ValidationError, match=message):
        make_contract(plan, site=make_site(**site), **fields)
    assert not Contract.objects.exists()


def test_backup_supply_beside_an_ordinary_main_plan_does_not_bar_a_site():
    both = "業務用電力・自家発補給電力"
    contract = make_contract("okinawa-co2-free", site=make_site(area="10"), main_plan=both)
    assert contract.main_plan == both


@pytest.mark.parametrize(
    "main_plan",
    ["東京Ｖプラン", "東京Vﾌﾟﾗﾝ", "ｍｙ標準プラン－従量電灯Ａ（東京）", "MY標準プラン (東京)"],
)
def test_a_listed_main_plan_matches_in_any_width_and_is_kept_as_written(main_plan):
    assert make_contract("eneos-carbon-free", main_plan=main_plan).main_plan == main_plan


def test_a_site_has_one_option_on_any_day():
    first = make_contract("ntt-ae-value", last_day="2025-06-30")
    with pytest.raises(ValidationError, match=first.number):
        make_contract("ci-green-basic", "2025-06-30", site=first.site)
    assert make_contract("ci-green-basic", "2025-07-01", site=first.site).pk


def test_a_site_cannot_be_edited_out_of_its_plan():
    site = make_contract("ntt-ae-value").site
    site.voltage = "low"
    with pytest.raises(ValidationError, match="高圧・特別高圧のみ"):
        save_site(site=site)


def test_a_billed_contract_cannot_move_to_another_plan():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [1])
    bill("2025-05")
    contract.plan = Plan.objects.get(code="ci-green-basic")
    with pytest.raises(ValidationError, match="請求済み"):
        save_contract(contract=contract)


def test_installing_again_keeps_what_staff_changed():
    plan = Plan.objects.get(code="kiwami")
    plan.code = "ours"
    plan.save()
    plan.prices.all().delete()
    assert install_plans() == []
    assert (Plan.objects.count(), plan.prices.count()) == (6, 0)
