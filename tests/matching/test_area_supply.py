"""Invented files with the traps of the grid operators' own."""

import io
from datetime import date

import pytest
from django.core.management import CommandError, call_command

from hikaseki.core.periods import Period
from hikaseki.matching._arrays import area_output
from hikaseki.matching.models import AreaMonth

pytestmark = pytest.mark.django_db

TWENTY = (
    "DATE,TIME,エリア需要,原子力,火力(LNG),火力(石炭),火力(石油),火力(その他),水力,地熱,バイオマス,"
    "太陽光発電実績,太陽光出力制御量,風力発電実績,風力出力制御量,揚水,蓄電池,連系線,その他,合計"
)
TWENTY_TWO = TWENTY.replace("水力", "火力出力制御量,水力").replace(
    "バイオマス", "バイオマス,バイオマス出力制御量"
)
DAYS = Period(date(2026, 3, 31), date(2026, 4, 3))
WH_A_MW = 500_000


def published(header=TWENTY, *, count=52, by_end=False, banner="単位[MW平均],,,供給力"):
    """Half hour n has n MW of solar, but -3 for the first, and no geothermal figure."""
    lines = [banner, header]
    for n in range(count):
        day, label = n // 48 + 1, n % 48 + by_end
        given = {
            "DATE": f"2026040{day}" if by_end else f"2026/4/{day}",
            "TIME": f"{label // 2}:{label % 2 * 30:02}",
            "太陽光発電実績": n or -3,
            "バイオマス": 7,
            "地熱": "",
        }
        cells = (given.get(name, 999) for name in header.split(","))
        lines.append(",".join(f'"{cell}"' if by_end else str(cell) for cell in cells))
    return "\r\n".join(lines)


@pytest.fixture
def send(tmp_path, settings):
    settings.LANGUAGE_CODE = "en"

    def run(name, text, *options, encoding="cp932"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        output = io.StringIO()
        call_command("import_data", "area-supply", tmp_path / name, *options, stdout=output)
        return output.getvalue()

    return run


def solar_mw(area):
    return [wh // WH_A_MW for wh in area_output([(area, "solar")], DAYS)[0].tolist()]


def expected(count):
    return [-1] * 48 + [*range(count)] + [-1] * (96 - count)


@pytest.mark.parametrize("encoding", ["cp932", "utf-8-sig"])
@pytest.mark.parametrize("header", [TWENTY, TWENTY_TWO], ids=["20", "22"])
def test_columns_are_read_by_name_as_average_mw(send, header, encoding):
    not_yet = "\r\n2026/4/2,2:00" + "," * (header.count(",") - 1)
    send("eria_jukyu_202604_04 (1).csv", published(header) + not_yet, encoding=encoding)

    biomass, geothermal = area_output([("04", "biomass"), ("04", "geothermal")], DAYS)
    assert solar_mw("04") == expected(52)
    assert (biomass[48], geothermal.max()) == (3_500_000, -1)


@pytest.mark.parametrize("count", [52, 48, 10])
def test_kyushus_ends_are_put_in_place_even_before_the_first_day_is_out(send, count):
    send("eria_jukyu_202604_09.csv", published(count=count, by_end=True))
    assert solar_mw("09") == expected(count)


def test_the_months_longer_file_adds_only_what_is_new(send):
    send("realtime_jukyu_20260401_02.csv", published(count=48))
    # Five source types have figures.
    assert "new 20, changed 0, unchanged 240" in send("eria_jukyu_202604_02.csv", published())


def test_the_area_is_asked_for_if_the_name_does_not_give_it(send):
    with pytest.raises(CommandError, match="--area"):
        send("需給.csv", published())
    with pytest.raises(CommandError, match="not one of"):
        send("需給.csv", published(), "--area", "月面")
    with pytest.raises(CommandError, match="that of Tokyo, but Kansai"):
        send("eria_jukyu_202604_03.csv", published(), "--area", "関西")
    assert not AreaMonth.objects.exists()

    assert "Area: Kansai" in send("需給.csv", published(), "--area", "関西")
    assert solar_mw("06") == expected(52)


def test_a_point_that_marks_thousands_is_told_from_a_decimal_one(send):
    def with_solar(*figures):
        rows = (f"2026/4/1,{n // 2}:{n % 2 * 30:02},{mw}" for n, mw in enumerate(figures))
        return send("eria_jukyu_202604_03.csv", "\n".join(["DATE,TIME,太陽光発電実績", *rows]))

    with pytest.raises(CommandError, match=r"太陽光発電実績.*“1\.234” seems to mark thousands"):
        with_solar("0", "987", "1.234", "12.050")
    assert not AreaMonth.objects.exists()
    for other in ("0.125", "2.5", "1000", "7.000"):
        with_solar("1.234", other, "0" if other == "7.000" else "987")
        assert area_output([("03", "solar")], DAYS)[0][48] == 617_000


def test_another_unit_in_the_banner_is_refused(send):
    with pytest.raises(CommandError, match="unit is 万kW"):
        send("eria_jukyu_202604_03.csv", published(banner="単位[万kW平均]"))
