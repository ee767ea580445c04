import re
from html import unescape

import pytest
from django.contrib.auth.models import Permission, User
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from hikaseki.backoffice.models import CustomerNote
from hikaseki.backoffice.roles import CLERK, VIEWER
from hikaseki.contracts.models import Customer
from hikaseki.core.admin.columns import admin_url
from hikaseki.core.search import matching
from tests.support.book import make_contract, make_customer, make_site
from tests.support.notices import make_notice
from tests.support.users import make_portal_user, make_staff, signed_in


@pytest.fixture
def customer(plans):
    customer = make_customer(kana="ミホン", phone="03-5550-0187", contact_person="経理ご担当")
    make_contract("kiwami", customer=customer, site=make_site(name="北工場", address="港町1"))
    return customer


def write(client, customer, text):
    return client.post(reverse("admin:write_note", args=[customer.pk]), {"text": text})


def test_the_page_shows_this_customer_only_and_every_link_opens(admin_client, customer):
    notice, other = make_notice(customer), make_contract("kiwami")
    make_portal_user(customer, "user@example.org")

    page = admin_client.get(admin_url(customer)).text

    for fact in ("ミホン", "03-5550-0187", "経理ご担当", "港町1", notice.title, "user@example.org"):
        assert fact in page
    assert other.number not in page
    links = set(re.findall(rf'href="(/admin/[^"]*customer={customer.pk})"', page))
    assert len(links) > 15
    for link in links:
        assert admin_client.get(unescape(link)).status_code == 200, link


def test_more_sites_and_notes_cost_no_more_queries(admin_client, customer):
    def queries_with_more(count):
        for index in range(count):
            make_contract("kiwami", customer=customer)
            write(admin_client, customer, f"{count}-{index}")
        with CaptureQueriesContext(connection) as made:
            admin_client.get(admin_url(customer))
        return len(made)

    assert queries_with_more(1) == queries_with_more(12) <= 45
    narrowed = admin_client.get(admin_url(customer), {"q": "北工"}).context["overview"]
    assert [each.site_name for each in narrowed.contracts] == ["北工場"]
    assert len(narrowed.happenings) == 20
    longer = admin_client.get(admin_url(customer), {"shown": 40, "notes": ""}).context["overview"]
    assert [each.text for each in longer.happenings] == [
        *(f"12-{n}" for n in range(11, -1, -1)),
        "1-0",
    ]


def test_a_note_is_kept_once_as_text_and_only_its_author_strikes_it_out(customer):
    author, colleague = (signed_in(make_staff(CLERK)) for _each in range(2))
    for text in ("<b>折り返し</b>", "<b>折り返し</b>", " ", "あ" * 2001):
        write(author, customer, text)
    assert write(signed_in(make_staff(VIEWER)), customer, "閲覧者").status_code == 403
    strike = reverse("admin:strike_out_note", args=[CustomerNote.objects.get().pk])

    colleague.post(strike)
    assert not CustomerNote.objects.get().is_struck_out
    author.post(strike)
    assert "<del>&lt;b&gt;折り返し&lt;/b&gt;</del>" in colleague.get(admin_url(customer)).text


def test_a_reader_sees_only_the_parts_that_they_may(customer):
    notice = make_notice(customer)
    make_portal_user(customer, "user@example.org")
    user = User.objects.create_user("customers", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_customer"))

    page = signed_in(user).get(admin_url(customer)).text

    assert "03-5550-0187" in page
    for hidden in (notice.title, "user@example.org", "北工場", customer.contracts.get().number):
        assert hidden not in page


def test_a_name_edited_on_the_form_still_finds_the_customer(admin_client, customer):
    assert 'name="phone"' in admin_client.get(f"{admin_url(customer)}?edit").text
    admin_client.post(admin_url(customer), {"number": customer.number, "name": "改名後"})

    assert matching(Customer.objects.all(), ["name_key"], customer.name).get().name == "改名後"


@pytest.mark.django_db
def test_saving_a_customers_details_returns_to_their_page(admin_client):
    customer = make_customer()
    path = f"/admin/contracts/customer/{customer.pk}/change/"
    details = {"number": customer.number, "name": customer.name, "phone": "03-0000-0000"}
    assert admin_client.post(f"{path}?edit", details).url == path
