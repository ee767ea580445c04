import io
from datetime import date

import pytest
from pypdf import PdfReader

from hikaseki.core.pdf import RenderingError, render_pdf, unprintable
from tests.support.notices import pages_of

DAY = date(2026, 7, 1)


@pytest.fixture
def template(tmp_path):
    path = tmp_path / "plain.typ"
    path.write_text(
        '#set text(font: "Noto Sans JP")\n#json(bytes(sys.inputs.data))\n\n#sys.inputs.caveat'
    )
    return path


def test_the_same_input_gives_the_same_bytes_whatever_came_between(template):
    first = render_pdf(template, "見本", dated=DAY)
    render_pdf(template, "ほかの書面", dated=DAY)
    assert render_pdf(template, "見本", dated=DAY) == first


def test_the_file_declares_pdf_a_2b(template):
    catalogue = PdfReader(io.BytesIO(render_pdf(template, "見本", dated=DAY))).root_object
    metadata = catalogue["/Metadata"].get_data().decode()
    assert "<pdfaid:part>2</pdfaid:part>" in metadata
    assert "<pdfaid:conformance>B</pdfaid:conformance>" in metadata


def test_text_that_looks_like_markup_stays_text(template):
    text = '#panic("x")*a*_b_$c$<d>@e\\//f'
    assert pages_of(render_pdf(template, text, dated=DAY)) == [text]


def test_rare_characters_of_real_names_are_printed(template):
    assert pages_of(render_pdf(template, "𠮷髙﨑㈱①ｱCO₂", dated=DAY)) == ["𠮷髙﨑㈱①ｱCO₂"]


@pytest.mark.parametrize(
    ("character", "code"),
    [("😀", "U+1F600"), ("한", "U+D55C"), ("\ue000", "U+E000"), ("\x07", "U+0007")],
)
def test_a_character_with_no_glyph_is_marked_and_named(template, character, code):
    (page,) = pages_of(render_pdf(template, f"山{character}商店", dated=DAY))
    assert page.startswith("山〓商店")
    assert f"（{code}）" in page


def test_only_the_missing_characters_count_as_unprintable():
    assert unprintable("見本😀商事\n\t葛\U000e0100　😀") == ["😀"]


def test_a_broken_template_is_an_error(tmp_path):
    path = tmp_path / "broken.typ"
    path.write_text("#nothing")
    with pytest.raises(RenderingError, match="unknown variable"):
        render_pdf(path, "見本", dated=DAY)
