import pytest

from hikaseki.contracts.models import Customer, Site
from hikaseki.core.search import matching
from tests.contracts.resources.test_contracts import SECOND, take
from tests.support.sample import exported

pytestmark = pytest.mark.usefixtures("plans")
DETAILS = {
    "フリガナ": "ミホンセイキ",
    "電話番号": "03-5550-0187",
    "ご担当者": "経理課",
    "需要場所住所": "港町1",
}


def details():
    return {header: exported("contracts")[0][header] for header in DETAILS}


def test_a_file_sets_and_changes_them_and_one_without_the_columns_leaves_them():
    take(DETAILS)
    take({"お客さま名": "見本精機工業"})
    assert details() == DETAILS

    take({"お客さま名（カナ）": "ｼﾝﾐﾎﾝ", "TEL": "9055500187", "需要場所住所": "山手2"})

    assert details() == DETAILS | {
        "フリガナ": "ｼﾝﾐﾎﾝ",
        "電話番号": "09055500187",
        "需要場所住所": "山手2",
    }
    for model, term in ((Customer, "しんみほん"), (Customer, "090-5550-0187"), (Site, "山手")):
        assert matching(model.objects.all(), ["name_key"], term).count() == 1


def test_rows_of_one_customer_that_differ_give_the_first_value_and_no_refusal():
    take({"電話番号": "03-5550-0001"}, SECOND | {"電話番号": "03-5550-0002", "ご担当者": "経理課"})

    assert Customer.objects.values_list("phone", "contact_person").get() == (
        "03-5550-0001",
        "経理課",
    )
