import io
from datetime import date

import pytest
from pypdf import PdfReader

from hikaseki.contracts.models import Customer, Retailer
from hikaseki.notices.letters import compose_letter, render_letters
from hikaseki.notices.models import Letterhead
from hikaseki.notices.rules import blocks
from hikaseki.notices.rules.addressing import with_honorific
from tests.support.notices import pages_of

DAY = date(2026, 7, 1)
POINTS_PER_MM = 72 / 25.4


def letter(*content, customer=None, is_sample=False):
    return compose_letter(
        letterhead=Letterhead(retailer=Retailer(name="当社電力", is_sample=is_sample)),
        customer=customer or Customer(number="K1", name="試験商店"),
        title="お知らせ",
        blocks=content,
        dated=DAY,
    )


def long_table(rows):
    columns = [blocks.Column("名称"), blocks.Column("電力量", 0, numeric=True)]
    return blocks.table(columns, [[f"第{row}工場", str(row)] for row in range(rows)])


def test_a_long_table_repeats_its_header_and_loses_no_row():
    pages = pages_of(render_letters([letter(long_table(100))], dated=DAY))
    assert len(pages) > 2
    assert all("名称電力量" in page for page in pages if "工場" in page)
    assert all(f"第{row}工場" in "".join(pages) for row in range(100))


def test_each_letter_of_a_batch_numbers_its_own_pages():
    pages = pages_of(render_letters([letter(long_table(40)), letter()], dated=DAY))
    assert [page[-3:] for page in pages] == ["1/2", "2/2", "1/1"]


@pytest.mark.parametrize("is_sample", [True, False])
def test_only_a_sample_retailers_letters_are_marked(is_sample):
    (page,) = pages_of(render_letters([letter(is_sample=is_sample)], dated=DAY))
    assert ("見本" in page) == is_sample


@pytest.mark.parametrize(("address", "name"), [(12, 8), (50, 38), (70, 60), (300, 200)])
def test_the_address_stays_inside_the_envelopes_window(address, name):
    customer = Customer(
        number="K1", postal_code="100-0001", address="町" * address, name="名" * name
    )
    page = PdfReader(io.BytesIO(render_letters([letter(customer=customer)], dated=DAY))).pages[0]
    places = []

    def note(text, user, matrix, font, size):
        if {"町", "名"} & set(text):
            left = user[4] + matrix[4] * user[0]
            top = float(page.mediabox.top) - user[5] - matrix[5] * user[3]
            places.append((left / POINTS_PER_MM, top / POINTS_PER_MM))

    page.extract_text(visitor_text=note)
    assert len(places) >= 2
    assert all(20 < left < 30 and 15 < top < 57 for left, top in places)


def test_a_row_with_the_wrong_number_of_cells_is_refused():
    with pytest.raises(ValueError, match="2 columns"):
        blocks.table([blocks.Column("a"), blocks.Column("b")], [["only one"]])


@pytest.mark.parametrize(
    ("name", "addressed"),
    [
        ("見本株式会社", "見本株式会社 御中"),
        ("㈱見本", "㈱見本 御中"),
        ("見本世帯", "見本世帯 様"),
        ("見本世帯 様", "見本世帯 様"),
    ],
)
def test_an_organisation_and_a_person_get_their_own_honorific(name, addressed):
    assert with_honorific(name) == addressed


def test_a_chart_prints_each_share_beside_its_label():
    chart = blocks.bars(("太陽光", "100.0", "#15803d"), ("風力", "0.0", "#2563eb"))
    (page,) = pages_of(render_letters([letter(chart)], dated=DAY))
    assert "太陽光100.0%風力0.0%" in page


def test_no_page_holds_only_the_contact_block_at_any_length_of_table():
    signed = {"contact": "電話 03-0000-0000", "url": "https://example.com/verify/x/"}
    letters = [letter(long_table(rows)) | signed for rows in range(20, 34)]
    pages = pages_of(render_letters(letters, dated=DAY))
    assert {page[-3:] for page in pages} == {"1/1", "1/2", "2/2"}
    assert all("工場" in page for page in pages)
    assert all(("お問い合わせ先" in page) == (page[-3] == "1") for page in pages)


def test_a_letter_stored_without_a_layout_keeps_its_contact_block_at_the_end():
    stored = letter(long_table(40)) | {"contact": "電話 03-0000-0000"}
    del stored["layout"], stored["check_code"]
    pages = pages_of(render_letters([stored], dated=DAY))
    assert ["お問い合わせ先" in page for page in pages] == [False, True]
