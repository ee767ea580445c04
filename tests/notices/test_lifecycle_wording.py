from django.utils import translation

from hikaseki.notices.kinds.lifecycle.wording import terms_pairs


def test_a_letter_names_a_source_type_in_japanese_whatever_the_language_on_screen():
    terms = {
        "non_fit_only": False,
        "facility_code": "",
        "source_type": "geothermal",
        "prefecture": "大分県",
        "max_facility_age": None,
    }
    with translation.override("en"):
        assert terms_pairs(terms) == [("証書の指定", "地熱、大分県")]
