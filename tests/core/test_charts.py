import re
from decimal import Decimal

from hikaseki.core.charts import Series, Share, bar_chart, row_chart, share_chart


def bars(html):
    found = re.findall(r'<rect x="[\d.]+%" y="([\d.]+)" width="[\d.]+%" height="([\d.]+)"', html)
    return [(float(top), float(height)) for top, height in found]


def test_bars_rise_from_zero_in_proportion_and_gaps_draw_nothing():
    html = bar_chart(title="t", labels="abcd", series=[Series("s", [1000, 250, None, -5])])
    assert bars(html) == [(0, 200), (150, 50)]
    assert re.findall(r"<td>(.+?)</td>", html.partition("<tbody>")[2]) == [
        "1,000",
        "250",
        "-",
        "-5",
    ]


def test_stacked_bars_stand_on_each_other():
    series = [Series("a", [30]), Series("b", [10])]
    assert bars(bar_chart(title="t", labels=["x"], series=series, stacked=True)) == [
        (50, 150),
        (0, 50),
    ]


def test_a_chart_of_nothing_still_renders():
    assert bars(bar_chart(title="t", labels=[], series=[Series("s", [])])) == []
    assert "<circle" not in share_chart(title="t", shares=[Share("a", 0)])


def test_a_share_is_never_rounded_to_all_or_nothing():
    html = share_chart(title="t", shares=[Share("a", 99_999), Share("b", 1)])
    assert re.findall(r"<td>(\S+)%</td>", html) == ["99.9", "0.1"]


def test_shares_and_kwh_add_up_to_the_total_that_is_shown():
    html = share_chart(title="t", shares=[Share(name, 1000) for name in "abc"])
    assert sorted(re.findall(r"<td>(\S+)%</td>", html)) == ["33.3", "33.3", "33.4"]
    assert "3,000 kWh" in html


def test_given_percentages_are_shown_as_given():
    shares = [Share("a", Decimal("33.35")), Share("b", Decimal("66.65"))]
    html = share_chart(title="t", shares=shares, unit="%")
    assert re.findall(r"<td>(\S+)%</td>", html) == ["33.35", "66.65"]


def test_names_stay_text():
    name = "<script>"
    assert name not in bar_chart(title=name, labels=[name], series=[Series(name, [1])])
    assert name not in share_chart(title=name, shares=[Share(name, 1)])


def test_a_row_chart_names_each_bar_and_scales_it_to_the_longest():
    series = [Series("在庫", [300, 100]), Series("要調達", [100, 0])]

    drawn = row_chart(title="需要", labels=["太陽光 <新設>", "風力"], series=series)

    assert "太陽光 &lt;新設&gt;" in drawn
    assert re.findall(r'<rect x="([\d.]+)%" width="([\d.]+)%"', drawn) == [
        ("0.00", "75.00"),
        ("75.00", "25.00"),
        ("0.00", "25.00"),
    ]
