import pytest

from hikaseki.contracts.choices import PlanStatus
from hikaseki.contracts.models import Application, Customer, Plan, Site
from hikaseki.contracts.operations.applications import accept_application
from hikaseki.core.undo import UndoRefusal, take_back
from tests.support.book import day, make_customer
from tests.support.files import problems_of
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")

HEAD = (
    "お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,"
    "プラン,申込日,希望日,適用割合,料金単価"
)
POINT = "0311234567890100007920"
ROW = f"K1,見本商事,{POINT},本社,高圧,1,ntt-ae-value,2025/9/1,2025/10/1,50,1.5"


def file_of(*rows):
    return "\n".join([HEAD, *rows])


def accept():
    return accept_application(
        application=Application.objects.get(), accepted_on=day("2025-09-05"), contract_number="C1"
    )


def test_an_application_arrives_unanswered_with_its_customer_and_site_and_can_be_accepted():
    import_text("applications", file_of(ROW))
    assert import_text("applications", file_of(ROW)).unchanged_count == 1
    assert import_text("applications", file_of(ROW.replace(",50,", ",80,"))).changed_count == 1

    contract = accept()
    assert (contract.customer.name, contract.site.supply_point) == ("見本商事", POINT)
    assert (contract.first_day, contract.terms.get().ratio) == (day("2025-10-01"), 80)
    import_text("applications", file_of(ROW))
    assert [row["適用割合"] for row in exported("applications")] == ["80"]


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ([ROW.replace("本社", "")], (2, "需要場所名")),
        ([ROW.replace("高圧", "低圧")], (2, "供給地点特定番号")),
        ([ROW.replace("K1", "K9")], (2, "お客さま名")),
        ([ROW, ROW.replace("2025/9/1", "2025/9/2")], (3, "供給地点特定番号")),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_saved(rows, place):
    make_customer(number="K9", name="別会社")
    problems = problems_of("applications", file_of(*rows))
    assert [(problem.row, problem.column) for problem in problems] == [place]
    assert (Application.objects.count(), Site.objects.count()) == (0, 0)


def test_the_import_can_be_undone_until_an_application_is_answered():
    take_back(change=import_text("applications", file_of(ROW)).change)
    assert not any(model.objects.exists() for model in (Application, Customer, Site))

    record = import_text("applications", file_of(ROW))
    accept()
    with pytest.raises(UndoRefusal):
        take_back(change=record.change)


def test_a_closed_plan_takes_no_new_application_but_the_same_file_still_passes():
    import_text("applications", file_of(ROW))
    Plan.objects.filter(code="ntt-ae-value").update(status=PlanStatus.CLOSED)
    assert import_text("applications", file_of(ROW)).unchanged_count == 1
    problems = problems_of("applications", file_of(ROW.replace("7920", "7930")))
    assert [(problem.row, problem.column) for problem in problems] == [(2, "プラン")]
