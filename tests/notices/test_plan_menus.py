"""The staff's list of the menu that each plan is."""

from hikaseki.backoffice import roles
from hikaseki.core.admin.columns import list_url
from hikaseki.notices.models import PlanMenu
from tests.support.sample import import_text
from tests.support.users import make_staff, signed_in


def test_staff_list_and_export_the_factor_that_each_plan_shows(plans):
    header = "年度,登録番号,メニュー名,基礎排出係数,調整後排出係数,プラン\n"
    import_text("emission-factors", header + "2025,A0009,メニューA,0,0.000022,ntt-ae-value")
    client, page = signed_in(make_staff(roles.VIEWER)), list_url(PlanMenu)
    assert "0.000022" in client.get(page).text
    assert b"0.000022" in client.get(page, {"_export": "csv"}).getvalue()
