import json

import pytest
from django.utils import translation

from hikaseki.contracts.operations.applications import accept_application
from hikaseki.notices.kinds.lifecycle.wording import terms_pairs
from hikaseki.notices.models import Notice
from hikaseki.notices.queries.drafts import fingerprint_of
from tests.support.book import day, make_contract
from tests.support.certificates import make_facility
from tests.support.life import apply_for, change, revise
from tests.support.notices import sweep, text_of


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


def accepted_change(code):
    return change(
        make_contract("ntt-ae-value"), "2025-05-01", facility_code=code, replaces_designations=True
    )


def accepted_application(code):
    terms = {"ratio": "30", "unit_price": "1.15", "facility_code": code}
    application = apply_for("ntt-ae-value", "2025-05-01", **terms)
    accept_application(application=application, accepted_on=day("2025-05-01"), contract_number=code)
    return application


@pytest.mark.parametrize("accepted", [accepted_change, accepted_application])
def test_an_answer_names_a_known_plant_and_none_is_reissued_for_its_name(plans, accepted):
    record = accepted("F1")
    sweep("2025-05-01")
    early = Notice.objects.get()
    assert "発電設備F1" in text_of(early)
    assert early.fingerprint == fingerprint_of([early.title, early.content["blocks"][1:]])

    make_facility("F1", name="見本岬風力発電所")
    make_facility("F2", name="見本川水力発電所")
    type(record).objects.update(awaits_notice=True)
    accepted("F2")
    sweep("2025-05-02")
    assert "発電設備見本川水力発電所（設備IDF2）" in text_of(
        Notice.objects.exclude(pk=early.pk).get()
    )


def test_an_offer_says_portal_with_the_fingerprint_of_one_that_said_page(plans):
    make_contract("ntt-ae-value")
    revise("2025-05-01", "2025-09-01", "1.30")
    sweep("2025-05-01")
    offer = Notice.objects.get()
    assert "お客さまポータルからも" in text_of(offer)
    stated = json.dumps([offer.title, offer.content["blocks"][1:]], ensure_ascii=False)
    assert offer.fingerprint == fingerprint_of(json.loads(stated.replace("ポータル", "ページ")))
