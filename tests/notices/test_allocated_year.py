"""The notices, the workbook and the portal tell a customer the same year."""

import hashlib
import json

import pytest

from hikaseki.notices.models import Notice
from hikaseki.notices.reporting.facts import site_years
from hikaseki.portal.queries.sources import sources_of
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.notices import sweep


@pytest.fixture
def contract(plans):
    """1,000 green kWh, covered by two lots of one plant and 100 kWh short."""
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [1000] + [0] * 11)
    plant = make_facility("F1", name="見本発電所", location="秋田県能代市")
    make_lot("ennet", 300, number="A", facility=plant)
    make_lot("ennet", 600, number="B", facility=plant)
    bill("2026-04")
    allocate()
    return contract


def test_a_notice_is_measured_by_the_same_facts_as_in_the_first_release(contract):
    sweep("2026-07-01")
    plant = ["F1", "見本発電所", "太陽光", "秋田県能代市", "2019-06-01"]
    lines = [["promised", "fit", "B", 600, *plant], ["promised", "fit", "A", 300, *plant]]
    facts = json.dumps([[contract.number, 1000, lines]])
    stored = Notice.objects.get(kind="attributes").fingerprint
    assert stored == hashlib.sha256(facts.encode()).hexdigest()


def test_the_workbook_lists_the_lots_that_the_portal_adds_up(contract, django_assert_num_queries):
    with django_assert_num_queries(7):
        (site,) = site_years(customer=contract.customer, year=2025, retailer=None)
        assert [(line.source.number, line.kwh) for line in site.lines] == [("A", 300), ("B", 600)]
    with django_assert_num_queries(5):
        year = sources_of(contract.customer.contracts.all(), year=2025)
    assert [(source.facility_code, source.kwh) for source in year.sources] == [("F1", 900)]
    assert (year.green_kwh, year.shortfall_kwh) == (1000, 100)
