import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.contracts.models import Plan, Retailer
from hikaseki.notices.models import Delivery, Letterhead, Notice, PrintBatch
from hikaseki.notices.operations.installation import install_letterheads
from tests.support.book import make_contract, make_customer
from tests.support.notices import make_notice, pages_of, text_of
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def clerk():
    return signed_in(make_staff(roles.CLERK))


def url(name, *arguments):
    return reverse(f"admin:notices_{name}", args=arguments)


def pdf_text(response):
    assert response["Content-Type"] == "application/pdf"
    return "".join(pages_of(response.getvalue()))


def test_staff_preview_a_notice_before_its_day_and_issue_it_when_due(
    time_machine, mailoutbox, django_capture_on_commit_callbacks
):
    plan = make_contract("eneos-carbon-free").plan
    plan.prices.create(starts_on="2026-04-01", unit_price="2.50")
    group = {"kind": "price_announcement", "key": f"{plan.pk}:2026"}
    time_machine.move_to("2025-12-15")
    clerk = signed_in(make_staff(roles.CLERK))
    assert "2026-01-01 から発行" in clerk.get(url("due")).text
    assert "料金単価のお知らせ" in clerk.get(url("group"), group).text
    assert "2.50円" in pdf_text(clerk.get(url("group"), {**group, "subject": 0}))
    assert not Notice.objects.exists()
    time_machine.move_to("2026-01-05")
    with django_capture_on_commit_callbacks(execute=True):
        signed_in(make_staff(roles.CLERK)).post(url("due"))
    assert Notice.objects.filter(kind="price_announcement").count() == 1
    assert any("料金単価のお知らせ" in message.subject for message in mailoutbox)


@pytest.mark.parametrize("query", [{}, {"kind": "attributes", "key": "x"}, {"kind": "nothing"}])
def test_a_group_that_does_not_exist_is_not_found(clerk, query):
    assert clerk.get(url("group"), query).status_code == 404


def test_a_notices_page_leads_to_its_pdf_and_warns_of_a_missing_glyph(clerk):
    notice = make_notice(make_customer(name="<i>見本😀"))
    page = clerk.get(url("notice_change", notice.pk)).text
    assert "U+1F600" in page
    assert "<i>見本" not in page
    assert notice.number in pdf_text(clerk.get(url("pdf", notice.pk)))


def test_a_lost_pdf_gives_a_message(clerk):
    notice = make_notice()
    notice.file.storage.delete(notice.file.name)
    assert "PDFが保存先にない" in clerk.get(url("pdf", notice.pk), follow=True).text


def test_a_clerk_prints_and_posts_letters(clerk):
    notice = make_notice(
        make_customer(email="", address="見本町1"),
    )
    clerk.post(url("print"), {"retailer": notice.plan.retailer_id})
    batch = PrintBatch.objects.get()
    assert "見本町1" in pdf_text(clerk.get(url("batch_pdf", batch.pk)))
    clerk.post(url("posted", batch.pk), {"posted_on": batch.made_on})
    assert Delivery.objects.get().post_status == "posted"


def test_a_clerk_attaches_the_exchanges_paper(clerk):
    notice = make_notice(kind="balance_certificate", plan=Plan.objects.get(code="kiwami"))
    missing = url("notice_changelist") + "?needs=exchange_certificate"
    assert notice.number in clerk.get(missing).text
    clerk.post(url("attach", notice.pk), {"file": SimpleUploadedFile("j.pdf", b"%PDF-1.7 %%EOF")})
    assert not clerk.get(missing).context["cl"].result_list


def test_a_viewer_changes_nothing():
    notice = make_notice(make_customer(address="見本町1"), in_writing=True)
    Delivery.objects.update(mail_status="failed")
    viewer = signed_in(make_staff(roles.VIEWER))
    for address in (url("due"), url("print"), url("attach", notice.pk), url("posted", 1)):
        assert viewer.post(address, {"retailer": notice.plan.retailer_id}).status_code == 403
    resend = {"action": "send_again", "_selected_action": Delivery.objects.get().pk}
    viewer.post(url("delivery_changelist"), resend)
    assert Delivery.objects.get().mail_status == "failed"
    signed_in(make_staff(roles.CLERK)).post(url("delivery_changelist"), resend)
    assert Delivery.objects.get().mail_status == "waiting"


def test_an_edited_letterhead_reaches_later_notices_only():
    install_letterheads()
    before = make_notice()
    letterhead = Letterhead.objects.get(retailer=Retailer.objects.get(code="datsutanso"))
    administrator = signed_in(make_staff(roles.ADMINISTRATOR))
    entered = {"company_name": "見本電力", "phone": "03-0000-0000", "covering_text": "毎度どうも。"}
    administrator.post(url("letterhead_change", letterhead.pk), entered)
    for text in (
        text_of(make_notice()),
        pdf_text(administrator.get(url("specimen", letterhead.pk))),
    ):
        assert all(value in text for value in entered.values())
    assert "見本電力" not in text_of(before)


@pytest.mark.parametrize("name", ["notice_changelist", "delivery_changelist"])
def test_a_list_makes_no_query_per_row(clerk, name):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            assert clerk.get(url(name)).status_code == 200
        return len(captured)

    make_notice()
    queries()
    few = queries()
    for _ in range(3):
        make_notice()
    assert queries() == few
