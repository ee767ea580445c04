"""Moving out and in, changes of name, and each occupant's own name for a site."""

import io
from importlib import import_module

import openpyxl
import pytest
from django.apps import apps
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.contracts.models import Contract, Customer, NameChange, Site
from hikaseki.contracts.operations.applications import refuse_application
from hikaseki.contracts.operations.contracts import delete_contract, save_site
from hikaseki.contracts.operations.occupants import change_name, make_due_name_changes
from hikaseki.contracts.operations.voiding import reinstate_contract, void_contract
from hikaseki.core.history import insert_with_history
from hikaseki.core.models import Change
from hikaseki.core.undo import take_back
from hikaseki.notices.models import Notice
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day, make_contract, make_site
from tests.support.life import apply_for, last_day
from tests.support.notices import sweep, text_of
from tests.support.portal import as_customer, words
from tests.support.sample import exported, import_text
from tests.support.users import make_staff, signed_in
from tests.support.year import allocated_year

pytestmark = pytest.mark.usefixtures("plans")

HEADER = (
    "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,"
    "電圧区分,計量日,プラン,適用開始日,適用終了日"
)
POINT = "0311234567890100000031"
FACTORY, CLINIC = "見本製作所 本社工場", "見本クリニック 新館"
LEAVER = f"C1,K1,製作所,{POINT},{FACTORY},高圧,1,ishizue,2025-04-01,2025-09-30"
NEWCOMER = f"C2,K2,クリニック,{POINT},{CLINIC},高圧,1,ishizue,2025-10-01,"


def import_rows(*rows):
    return import_text("contracts", "\n".join([HEADER, *rows, ""]))


def names():
    return [row["需要場所名"] for row in exported("contracts")]


def step_url(record, step):
    return reverse(f"admin:contracts_{record._meta.model_name}_{step}", args=[record.pk])


@pytest.fixture
def clerk():
    return signed_in(make_staff(roles.CLERK))


@pytest.mark.parametrize(
    "files",
    [
        [[LEAVER, NEWCOMER]],
        [[LEAVER], [NEWCOMER]],
        [[NEWCOMER], [LEAVER]],
        [[LEAVER], [NEWCOMER], [LEAVER]],
        # From a system that keeps one name for a site.
        [[LEAVER], [LEAVER.replace(FACTORY, CLINIC), NEWCOMER]],
    ],
)
def test_each_occupant_keeps_its_own_name_however_the_files_come(files):
    for rows in files:
        import_rows(*rows)
    assert names() == [FACTORY, CLINIC]
    assert Site.objects.get().name == CLINIC
    assert import_rows(LEAVER, NEWCOMER).unchanged_count == 2


def test_a_voided_contract_is_no_occupant_but_keeps_its_own_name(clerk):
    import_rows(LEAVER, NEWCOMER)
    mistake = Contract.objects.get(number="C2")
    void_contract(contract=mistake, reason="誤登録")
    assert (Site.objects.get().name, Contract.objects.get(number="C2").site_name) == (
        FACTORY,
        CLINIC,
    )
    page = clerk.get(step_url(mistake.site, "move_in"))
    assert page.context["form"].initial["first_day"] == day("2025-10-01")
    reinstate_contract(contract=mistake, reason="正しかった")
    assert (Site.objects.get().name, names()) == (CLINIC, [FACTORY, CLINIC])


@pytest.mark.parametrize("billed", [False])
def test_undoing_the_newcomers_file_gives_the_site_its_name_back(billed):
    import_rows(LEAVER)
    import_rows(NEWCOMER)
    newcomers_file = Change.objects.latest("pk")
    assert NameChange.objects.get().former_name == FACTORY
    if billed:
        add_rates()
        add_cycles(Contract.objects.get(number="C2"), "2025-10", [100])
        bill("2025-11")
    take_back(change=newcomers_file)
    assert (Site.objects.get().name, names()) == (FACTORY, [FACTORY])
    assert [each.site_name for each in Contract.objects.filter(is_void=True)] == [CLINIC] * billed
    assert not NameChange.objects.exists()


@pytest.mark.parametrize("rename", ["before", "before, by the ORM", "after", "never"])
def test_a_contract_added_by_hand_never_shares_a_name_with_the_last_occupant(rename):
    site = make_site(name=FACTORY)
    make_contract("ishizue", last_day="2025-09-30", site=site)
    site.name = CLINIC if rename.startswith("before") else FACTORY
    save_site(site=site) if rename == "before" else site.save()
    newcomer = make_contract("ishizue", "2025-10-01", site=site)
    if rename == "after":
        site.name = CLINIC
        save_site(site=site)
    assert names() == [FACTORY, newcomer.customer.name if rename == "never" else CLINIC]
    delete_contract(contract=newcomer)
    assert (names(), Site.objects.get().name) == ([FACTORY], FACTORY)


def test_a_leavers_notice_pages_and_workbook_name_its_own_site():
    leaver = allocated_year()
    own = leaver.site.name
    row = NEWCOMER.replace(POINT, leaver.site.supply_point).replace("2025-10-01", "2026-04-01")
    import_rows(row)
    sweep("2026-07-01")
    notice = text_of(Notice.objects.get(customer=leaver.customer, kind="attributes"))
    client = as_customer(leaver)
    pages = [
        words(client.get(reverse("portal:contracts"), {"q": own})),
        words(client.get(reverse("portal:contract", args=[leaver.pk]))),
        words(client.get(reverse("portal:charge", args=[leaver.charges.first().pk]))),
    ]
    file = client.get(reverse("portal:workbook", args=[2025])).getvalue()
    cells = str([list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(file))])
    for text in [notice, *pages, cells]:
        assert own in text
        assert "新館" not in text
    assert leaver.number not in words(client.get(reverse("portal:contracts"), {"q": "新館"}))


def test_an_applicant_is_not_told_the_occupants_name_for_the_site():
    site = make_contract("ishizue", site=make_site(name=FACTORY)).site
    application = apply_for("ishizue", "2025-05-01", site=site)
    refuse_application(application=application, answered_on=day("2025-05-02"), reason="契約中")
    sweep("2025-05-02")
    assert "本社工場" not in text_of(Notice.objects.get())


def test_a_change_of_name_waits_for_its_day_and_reissues_nothing():
    contract = allocated_year()
    former = [contract.customer.name, contract.site.name]
    assert sweep("2026-07-01")
    dates = {"effective_on": day("2026-07-10"), "as_of": day("2026-07-02")}
    change_name(customer=contract.customer, new_name="打ち間違い", **dates)
    change_name(customer=contract.customer, new_name="新商事", **dates)
    change_name(site=contract.site, new_name="新本社", **dates)
    assert make_due_name_changes(as_of=day("2026-07-09")) == 0
    assert make_due_name_changes(as_of=day("2026-07-10")) == 2
    assert (Customer.objects.get().name, names()) == ("新商事", ["新本社"])
    assert [change.former_name for change in NameChange.objects.order_by("pk")] == former
    assert sweep("2026-07-10") == 0


def test_a_clerk_renames_a_site_for_one_occupant_and_can_call_off_a_change(clerk):
    import_rows(LEAVER, NEWCOMER)
    leaver = Contract.objects.get(number="C1")
    values = {"new_name": "旧工場", "effective_on": "2025-06-01"}
    review = clerk.post(step_url(leaver, "rename_site"), values | {"preview": ""})
    assert "旧工場" in str(review.context["preview"].facts)
    assert names() == [FACTORY, CLINIC]
    clerk.post(step_url(leaver, "rename_site"), values)
    assert names() == ["旧工場", CLINIC]

    address = step_url(leaver.customer, "change_name")
    for name in ("新製作所", "製作所"):
        assert clerk.post(address, {"new_name": name, "effective_on": "2099-04-01"}).url
    assert not NameChange.objects.filter(site=None).exists()
    again = clerk.post(address, {"new_name": "製作所", "effective_on": "2099-04-01"})
    assert list(again.context["form"].errors) == ["new_name"]


def test_moving_in_ends_the_last_occupants_contract_after_a_review(clerk):
    leaver = make_contract("ishizue", site=make_site(name=FACTORY), number="C1")
    address = step_url(leaver.site, "move_in")
    values = {
        "first_day": "2025-10-11",
        "customer_number": "K2",
        "customer_name": "クリニック",
        "site_name": CLINIC,
        "voltage": "extra_high",
        "metering_day": 20,
        "number": "C2",
        "plan": leaver.plan_id,
    }
    review = clerk.post(address, values | {"preview": ""})
    assert day("2025-10-10") in dict(review.context["preview"].facts).values()
    for field, wrong in [
        ("number", {"number": "C1"}),
        ("first_day", {"first_day": "2025-03-01"}),
        ("customer_name", {"customer_name": ""}),
        ("customer_number", {"customer_number": leaver.customer.number}),
        ("customer_number", {"customer_number": leaver.customer.number, "customer_name": ""}),
    ]:
        assert list(clerk.post(address, values | wrong).context["form"].errors) == [field]
    assert (last_day(leaver), Customer.objects.count()) == (None, 1)

    assert clerk.post(address, values).status_code == 302
    assert (last_day(leaver), leaver.ends_supply) == ("2025-10-10", True)
    assert [
        (row["需要場所名"], row["電圧区分"], row["計量日"]) for row in exported("contracts")
    ] == [(FACTORY, "高圧", "1"), (CLINIC, "特別高圧", "20")]
    assert clerk.post(address, values).context["form"].errors


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (["A", 1, "B", 2], ["A", "B"]),
        (["A", 1, 2, "B"], ["A", "B"]),
        (["A", 1, "A2", "B", 2, "B2"], ["A2", "B2"]),
        (["B", 2, "A", 1], ["A", "B"]),
        (["A", 1, "B", 2, "A"], ["A", "B"]),
        (["A", 1, 2], ["A", "A"]),
        (["B", (1, 2)], ["K1", "B"]),
    ],
)
def test_an_upgrade_tells_from_history_whose_each_name_was(steps, expected):
    """Each step names the site, or enters contracts together, as the release stored them."""
    site, plan = make_site(name=steps[0]), apps.get_model("contracts.Plan").objects.first()
    for each in steps[1:]:
        if isinstance(each, str):
            site.name = each
            site.save()
            continue
        contracts = [
            Contract(
                number=f"C{n}",
                customer=Customer.objects.create(number=f"K{n}", name=f"K{n}"),
                site=site,
                plan=plan,
                first_day=day(f"202{n}-04-01"),
            )
            for n in (each if isinstance(each, tuple) else [each])
        ]
        insert_with_history(contracts, user=None)
    import_module("hikaseki.contracts.migrations.0006_occupants_names_restored").restore_names(
        apps, None
    )
    assert [contract.site_name for contract in Contract.objects.order_by("number")] == expected


def test_an_error_far_down_the_moving_in_form_is_announced_at_its_top(admin_client):
    url = f"/admin/contracts/contract/{make_contract('ishizue').pk}/move-in/"
    assert "赤字の項目" not in admin_client.get(url).text
    assert "赤字の項目" in admin_client.post(url, {"preview": ""}).text
