"""The half hours of the grid's monthly message, and how they compare with readings."""

from datetime import date
from decimal import Decimal

import pytest

from hikaseki.backoffice import roles
from hikaseki.billing.models import Reading
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.core.imports.operations import ImportRefusal
from hikaseki.core.periods import Period
from hikaseki.core.undo import take_back
from hikaseki.matching._arrays import site_loads, write_half_hours
from hikaseki.matching.models import HalfHourSwitch, SiteMonth
from hikaseki.matching.queries._disagreements import comparisons
from tests.billing.resources.test_usage import message, tags
from tests.support.billing import add_reading
from tests.support.book import make_contract
from tests.support.files import counts_of, csv_of, problems_of
from tests.support.sample import import_text
from tests.support.users import make_staff

pytestmark = pytest.mark.usefixtures("plans")

DAYS = Period(date(2025, 4, 30), date(2025, 5, 2))
# Slot n, counted from 1, holds n kWh.
WHOLE = [n * 1000 for n in range(1, 49)] * 2
TOTAL_KWH = 2 * 48 * 49 // 2


@pytest.fixture
def contract(plans, settings):
    settings.LANGUAGE_CODE = "en"
    return make_contract("ntt-ae-value")


def record(site, slot=lambda n: tags(JP06219=f"{n:02}", JP06424=n), **values):
    slots = "".join(tags(JPMR00014=slot(n)) for n in range(48, 0, -1))
    days = (tags(JPMR00013=tags(JP06423=d, JPM00014=slots)) for d in ("20250430", "20250501"))
    point = getattr(site, "supply_point", site)
    return tags(JPMR00010=tags(JP06400=point, **values, JPM00013="".join(days)))


def load(site):
    return site_loads([site.pk], DAYS)[0].tolist()


def test_as_half_hours_it_keeps_known_sites_and_makes_no_reading(contract):
    site, unprovided = contract.site, make_contract("ntt-ae-value").site
    sent_first = record(site, lambda n: tags(JP06219=n, JP06424=5))
    others = record("0399999999999999999991"), record(unprovided, JP06405=1)

    imported = import_text("half-hours", message(sent_first, *others, record(site)))

    assert counts_of(imported) == (96, 0, 0, 2)
    assert (load(site), load(unprovided)) == (WHOLE, [-1] * 96)
    assert not Reading.objects.exists()


def test_a_limited_user_stores_none_for_a_site_that_another_retailer_has(contract):
    user = make_staff(roles.ADMINISTRATOR)
    limit_user(user=user, retailers=[contract.plan.retailer], holders=[])
    foreign = make_contract("kiwami").site
    shared = make_contract("kiwami", "2024-04-01", "2024-04-30").site
    make_contract("ntt-ae-value", site=shared)
    sites = (contract.site, foreign, shared)
    table = [["供給地点特定番号", "日付", *range(1, 49)]]
    table += [[site.supply_point, "2025-04-30", *[1] * 48] for site in sites]

    with pytest.raises(ImportRefusal) as refused:
        import_text("half-hours", csv_of(table), user=user)
    imported = import_text("half-hours", message(*map(record, sites)), user=user)

    assert [problem.row for problem in refused.value.problems] == [3, 4]
    assert counts_of(imported) == (96, 0, 0, 2)
    assert [load(site) for site in sites] == [WHOLE, [-1] * 96, [-1] * 96]


def test_a_partial_supply_never_takes_the_whole_sites_figure(contract):
    def slot(n):
        return tags(JP06219=n, JP06424=9, JP06425="" if n == 2 else "0.5")

    unshared = make_contract("ntt-ae-value").site
    records = record(contract.site, slot), record(unshared, JP06426=100, JP06427=60)
    import_text("half-hours", message(*records))

    assert (load(contract.site)[:3], load(unshared)) == ([500, -1, 500], [-1] * 96)


def test_as_usage_it_keeps_only_sites_that_are_switched_on_and_is_undone_whole(contract):
    site, other = contract.site, make_contract("ntt-ae-value").site
    HalfHourSwitch.objects.create(site=site)

    imported = import_text("usage", message(record(site, JP06426=TOTAL_KWH + 1), record(other)))

    assert counts_of(imported) == (2, 0, 0, 0)
    assert (load(site), load(other)) == (WHOLE, [-1] * 96)
    assert "sum of their half hours: 1." in imported.details["remarks"][-1]
    assert Reading.objects.get(site=site).kwh == TOTAL_KWH + 1
    take_back(change=imported.change)
    assert not SiteMonth.objects.exists()


def test_bad_half_hours_refuse_their_own_import_but_never_hold_up_a_reading(contract):
    HalfHourSwitch.objects.create(site=contract.site)
    content = message(record(contract.site, lambda n: tags(JP06219=n - 1, JP06424=1), JP06426=96))

    assert "01 to 48" in problems_of("half-hours", content)[0].message
    imported = import_text("usage", content)

    assert (imported.new_count, SiteMonth.objects.count()) == (1, 0)
    assert any("are not kept" in remark for remark in imported.details["remarks"])


@pytest.mark.parametrize(
    ("half_hours", "kwh", "disagrees"),
    [(96, "96.9", False), (96, "97", True), (96, "95", True), (90, "96", False), (90, "89", True)],
)
def test_a_reading_disagrees_by_a_whole_kwh_that_gaps_cannot_explain(
    contract, half_hours, kwh, disagrees
):
    outside = [7000] * 48
    series = [(date(2025, 4, 29), outside + [1000] * half_hours), (date(2025, 5, 2), outside)]
    write_half_hours(SiteMonth, [(contract.site_id, *each) for each in series])
    add_reading(contract, "2025-04-30", "2025-05-01", Decimal(kwh))
    add_reading(contract, "2025-05-03", "2025-05-31", 1)

    [found] = comparisons(Reading.objects.all())

    assert (found.half_hours_kwh, found.missing_count) == (half_hours, 96 - half_hours)
    assert found.disagrees is disagrees
