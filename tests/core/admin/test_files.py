import io

import openpyxl
import pytest
from django.contrib import admin
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from hikaseki.backoffice.operations.go_live import go_live
from hikaseki.backoffice.roles import CLERK, VIEWER
from hikaseki.billing.models import Reading
from hikaseki.contracts.models import Customer
from hikaseki.core.admin.files import FilesMixin
from hikaseki.core.models import DataImport, Job
from tests.support.sample import SAMPLE, import_sample, import_text, load_sample
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")

UPLOAD = "/admin/core/dataimport/new/usage/"
CONTRACTS = "/admin/contracts/contract/"


@pytest.fixture
def clerk(plans):
    # With no old system, the sample's old readings need no question.
    go_live(day=None)
    import_sample("contracts")
    return signed_in(make_staff(CLERK))


def upload(client, content):
    return client.post(UPLOAD, {"file": SimpleUploadedFile("使用量.csv", content)}, follow=True)


def url(name):
    return reverse(f"admin:core_dataimport_{name}", args=[DataImport.objects.last().pk])


def test_a_clerk_uploads_sees_the_preview_and_confirms_once(clerk):
    assert UPLOAD in clerk.get("/admin/billing/reading/").text
    assert "82105" in upload(clerk, (SAMPLE / "usage.csv").read_bytes()).text
    assert clerk.get(url("confirm")).status_code == 405
    assert not Reading.objects.exists()

    for _ in range(2):
        assert "ファイルを取り込みました" in clerk.post(url("confirm"), follow=True).text
    assert (Reading.objects.count(), DataImport.objects.last().new_count) == (195, 195)
    assert clerk.get(url("file")).getvalue() == (SAMPLE / "usage.csv").read_bytes()


def test_errors_are_shown_as_text_and_can_be_downloaded(clerk):
    page = upload(clerk, b"supply point,start,end,kwh\n<b>1</b>,2025/4/1,2025/4/30,1\n").text
    assert "&lt;b&gt;1&lt;/b&gt;" in page
    assert "<b>1</b>" in clerk.get(url("problems")).getvalue().decode()
    clerk.post(url("confirm"))
    assert Job.objects.count() == 1


def test_a_file_is_checked_again_when_it_is_confirmed(clerk):
    upload(clerk, (SAMPLE / "usage.csv").read_bytes())
    confirm = url("confirm")
    import_text("usage", "supply point,start,end,kwh\n0311234567890100007920,2025/3/20,2025/3/21,1")
    assert "重なって" in clerk.post(confirm, follow=True).text
    assert Reading.objects.count() == 1


def test_a_viewer_sees_that_a_file_came_but_can_neither_read_nor_import_it(clerk):
    upload(clerk, (SAMPLE / "usage.csv").read_bytes())
    viewer = signed_in(make_staff(VIEWER))
    assert UPLOAD not in viewer.get("/admin/billing/reading/").text
    assert "82105" not in viewer.get(url("change")).text
    for address in (UPLOAD, f"{UPLOAD}template/", url("file"), url("problems"), url("confirm")):
        assert viewer.post(address).status_code == 403


def test_a_list_exports_only_its_filtered_rows(clerk):
    assert "q=C0000003&amp;_export=xlsx" in clerk.get(CONTRACTS, {"q": "C0000003"}).text
    response = clerk.get(CONTRACTS, {"q": "C0000003", "_export": "cp932"})
    _header, row = response.getvalue().decode("cp932").splitlines()
    assert row.startswith("C0000003,K0000002,㈱髙﨑見本①物流,")


def test_a_character_that_cp932_lacks_comes_back_as_a_message(clerk):
    Customer.objects.filter(number="K0000002").update(name="𠮷田見本")
    assert "U+20BB7" in clerk.get(CONTRACTS, {"_export": "cp932"}, follow=True).text


def test_a_list_without_a_kind_exports_its_own_columns_in_japanese(clerk, settings):
    Customer.objects.filter(number="K0000002").update(name="=1+1")
    clerk.cookies[settings.LANGUAGE_COOKIE_NAME] = "en"
    response = clerk.get("/admin/contracts/customer/", {"q": "K0000002", "_export": "xlsx"})
    header, row = openpyxl.load_workbook(io.BytesIO(response.getvalue())).active.rows
    cell = row[[title.value for title in header].index("お客さま名")]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_every_list_exports_for_those_who_may_view_it_and_nobody_else(
    admin_client, django_user_model
):
    load_sample()
    stranger = signed_in(django_user_model.objects.create(username="nobody", is_staff=True))
    for model, model_admin in admin.site._registry.items():
        assert isinstance(model_admin, FilesMixin), model
        address = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        content = admin_client.get(address, {"_export": "csv"}).getvalue()
        assert content.startswith("\ufeff".encode()), model
        assert b"<" not in content, model
        assert stranger.get(address, {"_export": "csv"}).status_code == 403, model
