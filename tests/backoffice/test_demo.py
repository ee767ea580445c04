import io
import re
import socket
import sys
from datetime import date
from urllib.request import ProxyHandler, build_opener

import pytest
import time_machine
from django.contrib.auth import authenticate
from django.core.management import CommandError, call_command

from hikaseki.backoffice.calendar.queries import calendar, pressing
from hikaseki.billing.models import Charge, Hold
from hikaseki.billing.queries.gaps import contracts_awaiting_reading
from hikaseki.certificates.models import Allocation, Settlement
from hikaseki.contracts import catalogue
from hikaseki.contracts.models import Customer, Holder, Plan, Retailer
from hikaseki.notices.models import Notice
from tests.support.book import make_customer
from tests.support.notices import text_of
from tests.support.services import LOOPBACK, ROOT, Process, database_url, environment

# The first day on which the year before counts as finished, and so the shortest story.
TODAY = date(2026, 7, 15)


def test_the_demo_works_a_year_and_is_served_again_beside_a_busy_port(
    transactional_db, client, settings, tmp_path
):
    output = io.StringIO()
    with time_machine.travel(TODAY):
        call_command("demo", "--no-serve", stdout=output)
        call_command("verify_ledger", stdout=io.StringIO())
        sign_ins = re.findall(r"ログイン: (\S+)\n  パスワード: (\S+)", output.getvalue())
        staff, customer = (authenticate(username=name, password=word) for name, word in sign_ins)

        assert_a_finished_year_under_invented_names()
        assert_a_current_year_with_work_waiting()
        client.force_login(staff)
        for link in {each.link for each in calendar(as_of=TODAY)} - {""}:
            assert client.get(link).status_code == 200, link
        client.force_login(customer)
        assert "属性" in client.get("/portal/notices/").text
        matching = client.get("/portal/matching/").context["report"]
        assert {supply.kind for supply in matching.supplies} >= {"metered", "estimated"}
        assert (matching.total.contracts, matching.total.left_out) == (3, 48)

    with socket.create_server((LOOPBACK, 0)) as busy:
        busy_port = busy.getsockname()[1]
        server = Process(
            [sys.executable, ROOT / "manage.py", "demo", f"--port={busy_port}"],
            log_path=tmp_path / "demo.log",
            env=environment(
                HIKASEKI_DATA_DIR=settings.MEDIA_ROOT,
                DATABASE_URL=database_url(),
                SECRET_KEY=settings.SECRET_KEY,
                PYTHONUNBUFFERED="",
            ),
        )
        try:
            server.wait_for("Ctrl+C")
            address, port = re.search(r"(http://127\.0\.0\.1:(\d+))/admin/", server.log).groups()
            assert int(port) != busy_port
            with build_opener(ProxyHandler({})).open(f"{address}/admin/") as page:
                assert 'name="password"' in page.read().decode()
        finally:
            server.kill()
    assert all(password in server.log for _name, password in sign_ins)
    assert Customer.objects.filter(name="見本精機株式会社").count() == 1


def assert_a_finished_year_under_invented_names():
    names = [
        each.name for model in (Retailer, Holder, Plan, Customer) for each in model.objects.all()
    ]
    assert [name for name in names if "見本" not in name] == []
    assert Charge.objects.values("plan").distinct().count() == len(catalogue.PLANS)
    assert list(Allocation.objects.current().values_list("year", flat=True)) == [2025, 2025]
    assert Settlement.objects.exists()
    kinds = {notice.japanese_kind for notice in Notice.objects.all()}
    assert kinds >= {"属性通知", "残高証明書", "単価のお知らせ", "単価改定", "不足通知", "精算通知"}
    assert kinds >= {"継続通知", "申出への回答", "構成比率"}
    text = text_of(Notice.objects.filter(kind="attributes").earliest("pk"))
    assert "見本でんき" in text
    assert not any(name in text for name in catalogue.HOLDERS.values())


def assert_a_current_year_with_work_waiting():
    assert Hold.objects.exists()
    assert contracts_awaiting_reading(as_of=TODAY).exists()
    assert Charge.objects.filter(is_reversal=True, plan_year=2026).exists()
    assert any(each.key.startswith("change-answers") for each in pressing(as_of=TODAY))


@pytest.mark.parametrize(
    "begin",
    [make_customer, lambda: Retailer.objects.get(code="eneos").save()],
    ids=["a customer", "an edited retailer"],
)
def test_the_demo_leaves_an_installation_with_data_of_its_own_alone(plans, begin):
    begin()
    with pytest.raises(CommandError, match="すでにデータがある"):
        call_command("demo", "--no-serve")
    assert not Retailer.objects.filter(is_sample=True).exists()
