import io
from datetime import date

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.certificates.models import Facility
from hikaseki.core.models import Change, DataImport
from hikaseki.core.undo import take_back
from hikaseki.matching._arrays import write_half_hours
from hikaseki.matching.admin import _data
from hikaseki.matching.models import AreaMonth, HalfHourSwitch, SiteMonth
from tests.matching.test_area_supply import published
from tests.support.billing import add_reading
from tests.support.book import make_contract, make_site
from tests.support.certificates import make_facility, make_lot
from tests.support.sample import exported, import_text
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def staff(plans):
    return signed_in(make_staff(roles.ADMINISTRATOR))


def url(name, *arguments):
    return reverse(f"admin:{name}", args=arguments)


def test_only_the_sites_switch_shows_until_one_is_switched_on(staff):
    site, other, facility = make_site(), make_site(), make_facility()

    def shown():
        pages = url("contracts_site_changelist"), url("certificates_facility_change", facility.pk)
        text = "".join(staff.get(page).text for page in pages)
        return [word in text for word in ("/matching/", "grid_area", "keep_selected_half_hours")]

    assert shown() == [False] * 3
    assert "30分値を保存する" in staff.get(url("contracts_site_change", site.pk)).text
    staff.post(url("contracts_site_keep_half_hours", site.pk))
    assert shown() == [True] * 3

    ticked = {"action": "keep_selected_half_hours", "_selected_action": [site.pk, other.pk]}
    staff.post(url("contracts_site_changelist"), ticked)
    staff.post(url("contracts_site_stop_half_hours", site.pk))
    assert [switch.site for switch in HalfHourSwitch.objects.all()] == [other]
    take_back(change=Change.objects.last())
    assert HalfHourSwitch.objects.count() == 2


def test_lots_offer_a_facilitys_area_only_once_it_is_of_use(staff):
    make_lot("ennet", 1, facility=(facility := make_facility()))

    def offered():
        template = staff.get(url("core_dataimport_template", "lots")).getvalue()
        headers = next(openpyxl.load_workbook(io.BytesIO(template)).active.values)
        upload = staff.get(url("core_dataimport_upload", "lots")).text
        [row] = exported("lots")
        assert tuple(row) == headers
        return {"設備のエリア" in each for each in (headers, upload)}

    assert offered() == {False}
    switch = HalfHourSwitch.objects.create(site=make_site())
    assert offered() == {True}
    switch.delete()
    Facility.objects.filter(pk=facility.pk).update(grid_area="04")
    assert offered() == {True}


def test_an_area_is_chosen_with_the_upload_and_its_months_are_listed(staff):
    file = SimpleUploadedFile("需給.csv", published(count=720).encode("cp932"))
    staff.post(url("core_dataimport_upload", "area-supply"), {"file": file, "area": "06"})
    assert not AreaMonth.objects.exists()
    staff.post(url("core_dataimport_confirm", DataImport.objects.get().pk))

    rows = staff.get(url("matching_areas")).context["rows"]

    percents = {name: [month.percent for month in months] for _curve, name, months in rows}
    assert percents["関西 太陽光"] == [50, *[0] * 11]


def test_a_facilitys_area_is_set_by_its_lots_and_shown(staff):
    header = "証書番号,保有者,種別,年度,取得日,電力量,設備ID,所在地,設備のエリア\n"
    lot = "L{0},ennet,FIT,2025,2025-09-01,1,F{0},静岡県沼津市,{1}\n"
    import_text("lots", header + lot.format(1, "") + lot.format(2, "東京電力"))

    rows = staff.get(url("matching_facilities")).context["rows"]

    assert [area for _facility, area, _months in rows] == ["中部", "東京"]
    assert [facility.grid_area for facility in Facility.objects.all()] == ["", "03"]


def test_readings_that_differ_or_have_gaps_are_listed_by_month_and_by_site(staff, monkeypatch):
    contract = make_contract("ntt-ae-value")
    write_half_hours(SiteMonth, [(contract.site_id, date(2025, 4, 1), [1000] * 48 * 76)])
    add_reading(contract, "2025-04-01", "2025-04-30", 1400)
    add_reading(contract, "2025-05-01", "2025-05-31", 1488)
    add_reading(contract, "2025-06-01", "2025-06-30", 1440)

    def listed(**query):
        page = staff.get(url("matching_differences"), query).context["page"]
        return [(row.difference_kwh, row.missing_count, row.disagrees) for row in page]

    assert listed() == [(40, 0, True), (-720, 720, False)]
    monkeypatch.setattr(_data, "_FEW_SITES", 0)
    assert listed() == listed(month="nonsense") == [(-720, 720, False)]
    assert listed(month="2025-06") == []
    assert listed(q=contract.site.supply_point) == [(40, 0, True), (-720, 720, False)]
    [(_site, _fact, months)] = staff.get(url("matching_sites")).context["rows"]
    assert [month.percent for month in months[:4]] == [100, 100, 50, 0]
