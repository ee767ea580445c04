"""Tables of half hours, in every layout and labelling. Slot n of day d holds 100d + n kWh."""

import random
from datetime import date, datetime, time, timedelta
from itertools import accumulate

import pytest

from hikaseki.core.periods import Period
from hikaseki.core.undo import UndoRefusal, take_back
from hikaseki.matching import _intake
from hikaseki.matching._arrays import facility_generation, site_loads
from hikaseki.matching.models import MonthWrite, SiteMonth
from tests.support.book import make_site
from tests.support.certificates import make_facility
from tests.support.files import counts_of, csv_of, places_of, problems_of, workbook_of
from tests.support.sample import import_text

pytestmark = pytest.mark.django_db

POINT = "0311234567890100007920"
HEADER = ["供給地点特定番号", "日付", "時刻", "使用電力量"]
DAYS = [date(2025, 4, 30), date(2025, 5, 1)]
AROUND = Period(date(2025, 4, 29), date(2025, 5, 3))
EXPECTED = [-1] * 48 + [(100 * d + n) * 1000 for d in (0, 1) for n in range(48)] + [-1] * 48


@pytest.fixture(autouse=True)
def site(settings):
    settings.LANGUAGE_CODE = "en"
    return make_site(supply_point=POINT)


def clock(n):
    return f"{n // 2}:{n % 2 * 30:02}"


def moment(day, n):
    return datetime.combine(day, time()) + timedelta(minutes=30 * n)


def serial(day, n):
    return (day - date(1899, 12, 30)).days + n / 48


def long_table(headers, cells):
    rows = [[POINT, *cells(day, n), 100 * d + n] for d, day in enumerate(DAYS) for n in range(48)]
    return [[HEADER[0], *headers.split(), HEADER[3]], *rows]


def wide_table(labels):
    rows = [[POINT, day, *(100 * d + n for n in range(len(labels)))] for d, day in enumerate(DAYS)]
    return [[*HEADER[:2], *labels], *rows]


def load(site):
    return site_loads([site.pk], AROUND)[0].tolist()


def table(*rows):
    return csv_of([HEADER, *([POINT, *row.split(",")] for row in rows)])


LONG = {
    "starts": ("日付 時刻", lambda day, n: (day, clock(n))),
    "ends": ("日付 時刻", lambda day, n: (day, clock(n + 1))),
    "end on the next day": ("日付 時刻", lambda day, n: f"{moment(day, n + 1)}".split()),
    "end of 0:00 on its own day": ("日付 時刻", lambda day, n: (day, clock((n + 1) % 48))),
    "stated ends": ("日付 終了時刻", lambda day, n: f"{moment(day, n + 1)}".split()),
    "start and end": ("日付 開始時刻 終了時刻", lambda day, n: (day, clock(n), clock(n + 1))),
    "spans": ("日付 時間帯", lambda day, n: (day, f"{clock(n)}～{clock((n + 1) % 48)}")),
    "spans to :29": ("日付 時刻", lambda day, n: (day, f"{clock(n)}-{n // 2}:{n % 2 * 30 + 29}")),
    "slots": ("日付 コマ", lambda day, n: (day, n + 1)),
    "slots from 0": ("日付 コマ", lambda day, n: (day, n)),
    "digits": ("日付 時刻", lambda day, n: (day, int(clock(n).replace(":", "")))),
    "padded digits": ("日付 時刻", lambda day, n: (day, clock(n + 1).replace(":", "").zfill(4))),
    "words": ("日付 時刻", lambda day, n: (day, f"{n // 2}時{n % 2 * 30}分")),
    "twelve hours": ("日付 時刻", lambda day, n: (day, f"{moment(day, n):%I:%M:%S %p}")),
    "fractions": ("日付 時刻", lambda day, n: (day, f"{(n + 1) / 48:.6g}")),
    "one cell": ("日時", lambda day, n: (f"{moment(day, n):%Y/%m/%d %H:%M}",)),
    "one cell of ends": ("日時", lambda day, n: (moment(day, n + 1).isoformat() + "+09:00",)),
    "one cell to 24:00": ("日時", lambda day, n: (f"{day:%Y年%m月%d日} {clock(n + 1)}",)),
    "one cell of digits": ("日時", lambda day, n: (f"{moment(day, n):%Y%m%d%H%M}",)),
    "serials 3 ms early": ("日時", lambda day, n: (serial(day, n) - 3 / 86_400_000,)),
    "text 3 ms early": ("日時", lambda day, n: (moment(day, n) - timedelta(milliseconds=3),)),
}


@pytest.mark.parametrize("labelling", LONG)
def test_a_long_table_is_read_alike_however_it_is_labelled(site, labelling):
    assert import_text("half-hours", csv_of(long_table(*LONG[labelling]))).new_count == 96
    assert load(site) == EXPECTED


@pytest.mark.parametrize("shift", [0, 1])
@pytest.mark.parametrize("drift", [0, -4e-8, 4e-8])
def test_excels_time_cells_are_rounded_to_their_half_hour(site, shift, drift):
    rows = long_table("日付 時刻", lambda day, n: (day, max((n + shift) / 48 + drift, 0)))
    import_text("half-hours", workbook_of(rows, formats={f"C{n}": "[h]:mm" for n in range(2, 98)}))
    assert load(site) == EXPECTED


@pytest.mark.parametrize("shift", [0, 1])
def test_the_drift_of_a_year_filled_down_in_excel_is_rounded_away(site, shift):
    # Each cell is the one above plus 1/48, so the error grows to the year's last days.
    stamps = accumulate([1 / 48] * 17_519, initial=serial(DAYS[0] - timedelta(363), shift))
    last_days = iter([*stamps][-96:])
    rows = long_table("日時", lambda day, n: (next(last_days),))
    assert rows[-1][1] != serial(DAYS[1], 47 + shift)
    formats = {f"B{n}": "yyyy/m/d h:mm" for n in range(2, 98)}
    import_text("half-hours", workbook_of(rows, formats=formats))
    assert load(site) == EXPECTED


@pytest.mark.parametrize(
    "labels",
    [
        [clock(n) for n in range(48)],
        [clock(n + 1) for n in range(48)],
        [clock((n + 1) % 48) for n in range(48)],
        [f"{clock(n)}-{clock(n + 1)}" for n in range(48)],
        [f"{clock(n)}（kWh）" for n in range(48)],
        [f"～{clock(n + 1)}" for n in range(48)],
        [f"{n + 1}" for n in range(48)],
        [time(n // 2, n % 2 * 30) for n in range(48)],
        [(n + 1) / 48 for n in range(48)],
    ],
    ids=lambda labels: f"{labels[0]} to {labels[-1]}",
)
def test_a_table_of_48_columns_is_read_alike_however_it_is_labelled(site, labels):
    rows = [["30分値"], *wide_table(labels)]
    assert import_text("half-hours", csv_of(rows)).new_count == 96
    assert import_text("half-hours", workbook_of(rows)).unchanged_count == 96
    assert load(site) == EXPECTED


def test_the_times_may_have_a_header_row_of_their_own(site):
    header, *rows = wide_table([clock(n) for n in range(48)])
    upper = [*HEADER[:2], "使用電力量(kWh)", *[""] * 47, "合計"]
    import_text("half-hours", csv_of([upper, ["", "", *header[2:]], *([*r, 1] for r in rows)]))
    assert load(site) == EXPECTED


def test_rows_may_come_in_any_order_and_outgrow_memory(site, monkeypatch):
    monkeypatch.setattr(_intake, "_FIGURES_IN_MEMORY", 7)
    other = make_site()
    header, *rows = long_table(*LONG["end on the next day"])
    rows += [[other.supply_point, *row[1:]] for row in rows]
    random.Random(1).shuffle(rows)
    import_text("half-hours", csv_of([header, *rows]))
    assert load(site) == load(other) == EXPECTED


def every(minutes, first=0):
    return [f"{m // 60}:{m % 60:02}" for m in range(first, 1440, minutes)]


def days_of_rows(labels, header="時刻"):
    rows = ([POINT, day, label, 1] for day in DAYS for label in labels)
    return [[*HEADER[:2], header, HEADER[3]], *rows]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (days_of_rows(every(60)), "hourly"),
        (days_of_rows(range(1, 25)), "hourly"),
        (days_of_rows(["0:00-1:00"]), "not 30 minutes long"),
        (days_of_rows(every(15)), "up to 30 minutes"),
        (days_of_rows(range(1, 97), "コマ"), "less than 30 minutes"),
        (days_of_rows([*every(30), "24:00"]), "Use one way"),
        (days_of_rows(every(30, 30)), "cannot be told"),
        (days_of_rows(["10:00", "10:30"], "時間"), "cannot be told"),
        (days_of_rows([3, 4]), "cannot be told"),
        ([[*HEADER[:2], HEADER[3]], [POINT, DAYS[0], 1]], "no time of day"),
        (wide_table(every(60)), "hourly"),
        (wide_table(every(15)), "less than 30 minutes"),
        (wide_table(every(30, 30)), "47 columns"),
        (wide_table([*every(30), "24:00"]), "49 columns"),
        (wide_table([f"{label}(kW)" for label in every(30)]), "unit is kW"),
        ([["単位：kW"], *wide_table(every(30))], "unit is kW"),
        ([["（単位：MWh）"], *days_of_rows(every(30))], "unit is MWh"),
        ([[*HEADER[:3], "使用電力量(Wh)"], [POINT, DAYS[0], "0:00", 1]], "unit is Wh"),
        ([HEADER, [POINT, DAYS[0], "0:00", -1]], "negative"),
        ([HEADER, [POINT, DAYS[0], "0:00", 10**10]], "too large"),
        ([HEADER, [POINT, DAYS[0], "", 1]], "needed"),
        ([HEADER, ["0311234567890100007999", DAYS[0], "0:00", 1]], "No site"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_placed_or_trusted_is_refused_with_its_cause(rows, said):
    assert said in problems_of("half-hours", csv_of(rows))[0].message
    assert not SiteMonth.objects.exists()


def test_a_bad_cell_among_48_is_named_by_its_own_header():
    rows = wide_table([clock(n + 1) for n in range(48)])
    rows[2][4] = "x"
    assert places_of(problems_of("half-hours", csv_of(rows))) == [(3, "1:30")]


def test_a_few_rows_under_the_usual_header_are_starts_and_blanks_erase_nothing(site):
    import_text("half-hours", table("2025-04-29,0:30,1.0004", "2025-04-29,1:00,2"))
    record = import_text(
        "half-hours",
        table("2025-04-29,0:30,", "2025-04-29,1:00,0", "2025-04-29,1:30,欠測", "2025-04-29,合計,0"),
    )
    assert load(site)[:4] == [-1, 1000, 0, -1]
    assert counts_of(record) == (0, 1, 0, 1)
    assert record.details["examples"]["changed"][0]["values"] == [["使用電力量", "2", "0"]]


def test_two_corrections_are_not_taken_for_whole_days_of_ends(site):
    import_text("half-hours", table("2025-04-29,0:30,1", "2025-04-30,0:00,2"))
    assert (load(site)[1], load(site)[48]) == (1000, 2000)


def test_a_repeated_half_hour_is_skipped_if_it_agrees_and_refused_if_not():
    once = "2025-04-29,0:00,1"
    problems = problems_of("half-hours", table(once, "2025-04-29,0:30,1", "2025-04-29,0:00,2"))
    assert [(p.row, p.message[:5]) for p in problems] == [(4, "Row 2")]
    assert counts_of(import_text("half-hours", table(once, once))) == (1, 0, 0, 1)


def test_a_whole_areas_demand_fits_one_site(site):
    import_text("half-hours", table("2025-04-29,0:00,28819500.5"))
    assert load(site)[0] == 28_819_500_500


def test_a_facilitys_negative_output_is_zero():
    facility = make_facility("F1")
    rows = "設備ID,日付,時刻,発電電力量\nF1,2025-04-29,0:00,-0.4\nF1,2025-04-29,0:30,7"
    record = import_text("generation", rows)
    assert facility_generation([facility.pk], AROUND)[0, :3].tolist() == [0, 7000, -1]
    assert "発電電力量: Negative figures are kept as zero." in record.details["remarks"]
    assert "No facility" in problems_of("generation", rows.replace("F1", "F2"))[0].message


def test_an_import_is_undone_around_later_ones_that_share_only_its_month(site):
    first = import_text("half-hours", table("2025-04-29,0:00,1"))
    second = import_text("half-hours", table("2025-04-29,0:30,2"))
    third = import_text("half-hours", table("2025-04-29,0:30,3", "2025-04-29,1:00,4"))

    take_back(change=first.change)
    assert load(site)[:3] == [-1, 3000, 4000]
    with pytest.raises(UndoRefusal, match=f"ID {third.pk}"):
        take_back(change=second.change)
    take_back(change=third.change)
    assert load(site)[:3] == [-1, 2000, -1]
    take_back(change=second.change)
    assert SiteMonth.objects.count() == MonthWrite.objects.count() == 0
