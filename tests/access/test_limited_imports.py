"""Files sent by a limited user: a row of another retailer is refused, and tells nothing."""

import pytest

from hikaseki.backoffice import roles
from hikaseki.billing.models import Reading
from hikaseki.contracts.models import Contract
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core import kinds
from hikaseki.core.imports.operations import ImportRefusal
from tests.support import life
from tests.support.billing import add_cycles
from tests.support.book import make_contract, make_customer
from tests.support.certificates import make_facility, make_lot
from tests.support.sample import exported, import_text
from tests.support.users import make_staff, signed_in

CONTRACT = (
    "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,プラン,開始日\n"
    "{number},{customer},新規商事,{point},新規工場,高圧,1,{plan},2027-04-01"
)
APPLICATION = (
    "お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,プラン,申込日\n"
    "{customer},新規商事,{point},新規工場,高圧,1,{plan},2026-05-01"
)
USAGE = "供給地点特定番号,開始日,終了日,使用電力量\n{point},2026-04-01,2026-04-30,5"
LOT = "証書番号,保有者,種別,年度,電力量,単価,取得日\n{lot},{holder},FIT,2026,10,0.4,2026-05-01"
# By kind: a file, and each of its blanks that can name another's record.
FILES = {
    "contracts": (CONTRACT, "number customer point plan"),
    "applications": (APPLICATION, "customer point plan"),
    "usage": (USAGE, "point"),
    "site-changes": ("供給地点特定番号,適用開始日,計量日\n{point},2027-06-01,15", "point"),
    "requests": ("契約番号,種別,申出者,申出日\n{number},解約,お客さま,2026-05-01", "number"),
    "prices": ("プラン,適用開始日,料金単価\n{plan},2031-04-01,5", "plan"),
    "payments": ("お客さま番号,年度,入金日,金額\n{customer},2026,2026-05-01,100", "customer"),
    "accounts": (
        "お客さま番号,銀行コード,支店コード,預金種目,口座番号,口座名義\n"
        "{customer},0001,001,普通,1234567,ミホン",
        "customer",
    ),
    "lots": (LOT, "lot holder"),
    "withdrawals": ("証書番号,取消日,理由\n{lot},2026-06-01,売却", "lot"),
    "half-hours": (
        "供給地点特定番号,日付,時刻,使用電力量\n{point},2026-04-01,0:00-0:30,1",
        "point",
    ),
}


def names_of(contract):
    lot = make_lot(contract.plan.holder.code, 777)
    return {
        "number": contract.number,
        "customer": contract.customer.number,
        "point": contract.site.supply_point,
        "plan": contract.plan.code,
        "lot": lot.number,
        "holder": lot.holder.code,
    }


@pytest.fixture
def own(plans):
    return make_contract("kiwami", "2026-04-01", "2027-03-31")


@pytest.fixture
def foreign(plans):
    contract = make_contract("ntt-ae-value", "2026-04-01", customer=make_customer(name="秘密商事"))
    add_cycles(contract, "2026-04", [777])
    return contract


@pytest.fixture
def user(own):
    limited = make_staff(roles.ADMINISTRATOR)
    limit_user(user=limited, retailers=[own.plan.retailer], holders=[own.plan.holder])
    return limited


def refusal(kind, text, user, **options):
    with pytest.raises(ImportRefusal) as refused:
        import_text(kind, text, user=user, **options)
    return refused.value


def test_every_kind_refuses_a_row_that_names_another_retailers_record(user, own, foreign):
    allowed = {kind for kind, each in kinds.import_kinds().items() if each.is_allowed(user)}
    assert allowed == {*FILES}
    mine, theirs = names_of(own), names_of(foreign)
    for kind, (text, blanks) in FILES.items():
        for blank in blanks.split():
            file = text.format(**mine | {blank: theirs[blank]})
            refused = refusal(kind, file, user, dry_run=True)
            [problem] = refused.problems
            assert problem.row == 2, (kind, blank, problem)
            assert "担当外" in problem.message or theirs[blank] in problem.message, problem
            told = f"{refused} {refused.record.details}"
            others = {*theirs.values(), "秘密", "777"} - {theirs[blank]}
            assert not [word for word in others if word in problem.message], (kind, blank)
            assert "秘密" not in told


def test_their_own_rows_are_imported(user, own):
    mine = names_of(own)
    new = {"number": "N1", "customer": "K1", "point": f"03{1234567:020}", "lot": "L1"}
    for kind, (text, _blanks) in FILES.items():
        names = mine | new if kind in ("contracts", "lots") else mine
        if kind == "applications":
            names = mine | {"customer": "K2", "point": f"03{7654321:020}"}
        assert import_text(kind, text.format(**names), user=user).new_count == 1, kind


def test_a_row_with_an_unreadable_cell_is_not_compared_with_another_retailers(user, foreign):
    text = USAGE.format(point=foreign.site.supply_point).replace("04-01", "04-10")
    problems = refusal("usage", text.replace(",5", ",多い"), user).problems
    assert [problem.column for problem in problems] == ["使用電力量", "供給地点特定番号"]


def test_at_a_shared_site_each_imports_the_days_of_its_own_contracts(user, own):
    earlier = make_contract("ntt-ae-value", "2026-01-01", "2026-03-31", site=own.site)
    text = USAGE.format(point=own.site.supply_point)
    assert import_text("usage", text, user=user).new_count == 1
    refusal("usage", text.replace("04-01", "03-01").replace("04-30", "03-31"), user)
    assert Reading.objects.count() == 1
    names = {"number": "N1", "customer": own.customer.number, "point": own.site.supply_point}
    overlapping = "契約番号,お客さま番号,供給地点特定番号,プラン,開始日,終了日\n"
    overlapping += "{number},{customer},{point},kiwami,2026-02-01,2026-02-28"
    assert earlier.number not in str(refusal("contracts", overlapping.format(**names), user))


def test_a_file_cannot_change_a_customer_that_another_retailer_has_too(user, own):
    make_contract("ntt-ae-value", "2026-04-01", customer=own.customer)
    [row] = [row for row in exported("contracts") if row["契約番号"] == own.number]
    assert import_text("contracts", as_file(row), user=user).unchanged_count == 1
    assert "担当外" in str(refusal("contracts", as_file(row | {"お客さま名": "別名"}), user))
    assert Contract.objects.get(pk=own.pk).customer.name == own.customer.name


def as_file(row):
    return f"{','.join(row)}\n{','.join(row.values())}"


def test_a_file_cannot_answer_for_another_retailers_application_at_a_shared_site(user, own):
    theirs = life.apply_for("ntt-ae-value", "2026-05-01", ratio=100, unit_price=1)
    make_contract("kiwami", "2025-04-01", "2026-03-31", site=theirs.site)
    names = names_of(own) | {"point": theirs.site.supply_point}
    assert "担当外" in str(refusal("applications", APPLICATION.format(**names), user))


def test_a_file_cannot_change_a_facility_that_supplies_another_holder(user, own, foreign):
    facility = make_facility()
    make_lot(foreign.plan.holder.code, 10, facility=facility)
    header, row = LOT.format(lot="L1", holder=own.plan.holder.code).splitlines()
    refusal("lots", f"{header},設備ID,発電設備名\n{row},{facility.code},別名", user)
    assert import_text("lots", f"{header},設備ID\n{row},{facility.code}", user=user).new_count == 1


def test_an_upload_is_for_those_who_may_see_all_that_its_sender_could(user, own, foreign):
    record = import_text("usage", USAGE.format(point=own.site.supply_point), user=user)
    colleague, rival = make_staff(roles.CLERK), make_staff(roles.CLERK)
    both = [own.plan.retailer, foreign.plan.retailer]
    limit_user(user=colleague, retailers=both, holders=[own.plan.holder])
    limit_user(user=rival, retailers=[foreign.plan.retailer])
    pages = [f"/admin/core/dataimport/{record.pk}/{page}/" for page in ("change", "file")]
    pages.append(f"/admin/core/change/{record.change.pk}/undo/")

    def statuses(reader):
        return {signed_in(reader).get(page).status_code for page in pages}

    assert (statuses(colleague), statuses(rival)) == ({200}, {404})
    # Moving to the other retailer takes nothing along.
    limit_user(user=user, retailers=[foreign.plan.retailer])
    assert statuses(user) == statuses(rival) == {404}
