"""Every form of a table gives the rows of the clean file, or a message that names the cause."""

import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from hikaseki.billing.resources.rates import LossRateImport, TradingFeeImport
from hikaseki.contracts.resources.requests import RequestImport
from hikaseki.core.imports.report import Effect
from hikaseki.core.tables import limits
from tests.support.files import (
    POINT,
    csv_of,
    members_of,
    places_of,
    read_file,
    workbook_of,
    zip_of,
)

HEADER = ["供給地点特定番号", "開始日", "終了日", "使用電力量"]
ROW = [POINT, "2025-04-01", "2025-04-30", "1234.5"]
TYPED = [POINT, date(2025, 4, 1), date(2025, 4, 30), 1234.5]
READ = dict(
    zip(
        ["supply_point", "first_day", "last_day", "kwh"],
        [*TYPED[:3], Decimal("1234.5")],
        strict=True,
    )
)
CLEAN = csv_of([HEADER, ROW])
SHEET = "xl/worksheets/sheet1.xml"


def xls_of(rows, merged=()):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("表")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            style = xlwt.easyxf(num_format_str="yyyy/m/d" if isinstance(value, date) else "General")
            sheet.write(number, column, value, style)
    sheet.merged_ranges.extend(merged)
    book.save(file)
    return file.getvalue()


def from_1904():
    file = io.BytesIO()
    options = {"date_1904": True, "default_date_format": '[$-411]ggge"年"m"月"d"日"'}
    with xlsxwriter.Workbook(file, options) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, TYPED[:3])
        sheet.write_formula(1, 3, "=1000+234.5", None, 1234.5)
    return file.getvalue()


def edited(content, part, old, new):
    members = members_of(content)
    assert old.encode() in members[part]
    return zip_of(members | {part: members[part].replace(old.encode(), new.encode())})


FORMS = {
    "cp932": lambda: CLEAN.encode("cp932"),
    "utf-8 with a mark": lambda: CLEAN.encode("utf-8-sig"),
    "euc-jp": lambda: CLEAN.encode("euc_jp"),
    "utf-16 with tabs": lambda: csv_of([HEADER, ROW], "\t").encode("utf-16"),
    "semicolons": lambda: "sep=;\n" + csv_of([HEADER, ROW], ";"),
    "old line ends": lambda: csv_of([HEADER, ROW], line_end="\r") + "\x1a",
    "zipped": lambda: zip_of({"使用量.csv": CLEAN.encode("cp932"), "__MACOSX/._a": b""}),
    "xlsx": lambda: workbook_of([HEADER, TYPED]),
    "xlsx with a unit": lambda: workbook_of([HEADER, TYPED], formats={"D2": "#,##0 kWh"}),
    "xlsx of text": lambda: workbook_of([HEADER, ROW]),
    "xlsx of serials": lambda: workbook_of([HEADER, [POINT, 45748, 45777, 1234.5]]),
    "xlsx after a cover": lambda: workbook_of([["表紙"]], [HEADER], [HEADER, [*TYPED, "メモ"]]),
    "xlsx from a Mac": from_1904,
    "xlsx with furigana": lambda: edited(
        from_1904(), "xl/sharedStrings.xml", "開始日</t>", "開始日</t><rPh><t>カイシビ</t></rPh>"
    ),
    "xls": lambda: xls_of([["題名"], [], HEADER, TYPED]),
    "title and notes": lambda: f'使用量一覧,,\n"見本" 電力\n\n{CLEAN}\n※速報値です\n以上\n',
    "blank rows and columns": lambda: csv_of([["", *HEADER, ""], [""] * 6, [" "], ["", *ROW, ""]]),
    "totals": lambda: CLEAN + '小計,,,1234.5\n合 計,,,"1,234.5"\n,,合計,1234.5\n',
    "other order and extras": lambda: csv_of([["備考", *HEADER[::-1]], ["メモ", *ROW[::-1]]]),
    "ruled lines": lambda: csv_of([HEADER, ["----"] * 4, ROW, ["======"]]),
    "header on each page": lambda: CLEAN + csv_of([HEADER]),
    "row of units": lambda: csv_of([HEADER, ["-", "yyyy/mm/dd", "", "(kWh)"], ROW]),
    "decorated header": lambda: csv_of(
        [["*供給地点特定番号(22桁)", " 開 始 日", "終了日【必須】", "使用電力量\n（ｋＷｈ）"], ROW]
    ),
    "synonyms": lambda: csv_of(
        [["地点番号", "使用期間（自）", "使用期間（至）", "使用量kWh"], ROW]
    ),
    "english": lambda: csv_of([["Supply Point", "start_date", "End-Date", "usage_kwh"], ROW]),
    "a like column": lambda: csv_of([["使用電力量(前年)", "使用量", *HEADER], [1, 2, *ROW]]),
    "stray spaces": lambda: csv_of([HEADER]) + f'　{POINT} , 2025/4/1, 2025/4/30 , "1,234.5" \n',
    "hyphens": lambda: CLEAN.replace(POINT, "０３－1123-4567 8901ー0000‐7920"),
    "a unit in the title": lambda: "使用量一覧,,,（単位：kWh、千円）\n" + CLEAN,
    "a header that overrules the title": lambda: "単位：MWh\n" + CLEAN.replace("力量", "力量(kWh)"),
    "header on two rows": lambda: csv_of(
        [[HEADER[0], "使用期間", "", HEADER[3]], ["", "自", "至", "（kWh）"], ROW]
    ),
    "merged header": lambda: workbook_of(
        [[HEADER[0], "期間", None, HEADER[3]], [None, *HEADER[1:3]], TYPED],
        merged=["A1:A2", "B1:C1", "D1:D2"],
    ),
    "merged header above its unit": lambda: workbook_of(
        [HEADER, [None, None, None, "(kWh)"], TYPED], merged=["A1:A2", "B1:B2", "C1:C2"]
    ),
    "numbered header": lambda: csv_of(
        [["①供給地点特定番号", "(2)開始日", "3. 終了日", "使用電力量(kWh)※1"], ROW]
    ),
    "a mean and a page number": lambda: CLEAN + "平均,,,1234.5\n1/1ページ\n",
    "midnight after 日": lambda: CLEAN.replace("2025-04-01", "2025年4月1日0:00"),
    "xlsx shown in thousands": lambda: workbook_of([HEADER, TYPED], formats={"D2": '0.0,"MWh"'}),
    "guarded point": lambda: CLEAN.replace(POINT, f'="{POINT}"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(form):
    rows, report = read_file(FORMS[form]())
    assert (rows, report.problems) == ([READ], [])


FAULTS = {
    "another unit": (lambda: CLEAN.replace("電力量", "電力量（MWh）"), 1, "MWh"),
    "a scaled unit": (lambda: CLEAN.replace("電力量", "電力量[単位:千kWh]"), 1, "千kWh"),
    "a glued unit": (lambda: CLEAN.replace("電力量", "電力量_Wh"), 1, "「Wh」"),
    "another unit below": (lambda: csv_of([HEADER, ["", "", "", "MWh"], ROW]), 2, "MWh"),
    "another unit in the title": (lambda: "一覧,,,（単位：千kWh）\n" + CLEAN, 2, "千kWh"),
    "another unit among words": (lambda: CLEAN.replace("力量", "力量(MWh換算)"), 1, "MWh"),
    "a unit with a factor": (lambda: CLEAN.replace("力量", "力量(1000kWh)"), 1, "1000kWh"),
    "another unit on a header's second row": (
        lambda: csv_of([[HEADER[0], "期間", "", HEADER[3]], ["", *HEADER[1:3], "MWh"], ROW]),
        2,
        "MWh",
    ),
    "another unit in the format": (
        lambda: workbook_of([HEADER, TYPED], formats={"D2": '0.0" MWh"'}),
        2,
        "MWh",
    ),
    "a comma beneath a blank header": (
        lambda: csv_of([[*HEADER, ""]]) + f"{POINT},2025/4/1,2025/4/30,1,234\n",
        2,
        "列の数",
    ),
    "one kWh for two rows": (
        lambda: workbook_of([HEADER, TYPED, TYPED[:3]], merged=["D2:D3"]),
        3,
        "結合",
    ),
    "a ditto on the first row": (lambda: CLEAN.replace(POINT, "〃"), 2, "結合"),
    "a missing column": (lambda: csv_of([HEADER[:3], ROW[:3]]), 1, "「使用電力量」の列"),
    "a doubled column": (lambda: csv_of([[*HEADER, "開始日"], ROW]), 1, "重複"),
    "no header": (lambda: csv_of([ROW]), 0, "見出しの行"),
    "nothing": (lambda: "", 0, "空です"),
    "an empty kWh": (lambda: CLEAN.replace("1234.5", ""), 2, "空欄"),
    "a negative kWh": (lambda: CLEAN.replace("1234.5", "-1"), 2, "範囲外"),
    "an unquoted comma": (lambda: CLEAN.replace("1234.5", "1,234"), 2, "列の数"),
    "a comma before an empty cell": (
        lambda: csv_of([[*HEADER, "自家発補給電力量"]]) + f"{POINT},2025/4/1,2025/4/30,1,234,\n",
        2,
        "列の数",
    ),
    "an open quote": (
        lambda: csv_of([[*HEADER, "備考"]]) + f'{",".join(ROW)},"a\n' * 2,
        2,
        "引用符",
    ),
    "a shortened point": (lambda: CLEAN.replace(POINT, "3.00111E+20"), 2, "「文字列」"),
    "a rounded point": (lambda: CLEAN.replace(POINT, "311234567890100000000"), 2, "「文字列」"),
    "a numeric point": (lambda: workbook_of([HEADER, [3.1e20, *TYPED[1:]]]), 2, "「文字列」"),
    "an error value": (lambda: workbook_of([HEADER, [*ROW[:3], "#N/A"]]), 2, "エラー値"),
    "a formula never computed": (lambda: workbook_of([HEADER, [*ROW[:3], "=1+1"]]), 2, "数式"),
    "a date for a number": (lambda: workbook_of([HEADER, [*ROW[:3], TYPED[1]]]), 2, "日付のセル"),
    "two tables": (lambda: workbook_of([HEADER, ROW], [HEADER, ROW]), 0, "両方に表"),
    "a garbled cell": (lambda: CLEAN.encode().replace(b"1234.5", b"12\xff"), 2, "文字化け"),
    "half a workbook": (lambda: workbook_of([HEADER, ROW])[:900], 0, "壊れて"),
    "a pdf": (lambda: b"%PDF-1.7\n", 0, "CSV"),
    "a long cell": (lambda: CLEAN + "a" * 40_000, 3, "32,767"),
    "an endless line": (lambda: CLEAN + "a," * 10**6, 3, "上限"),
    "a long cell in xlsx": (
        lambda: edited(from_1904(), "xl/sharedStrings.xml", POINT, "1" * 40_000),
        0,
        "32,767",
    ),
    "entities in xlsx": (
        lambda: edited(
            from_1904(), SHEET, "<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet'
        ),
        0,
        "DTD",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named_with_its_row(fault):
    content, row, cause = FAULTS[fault]
    (problem,) = read_file(content())[1].problems
    assert problem.row == row
    assert cause in problem.message


def test_errors_all_come_at_once_by_the_files_own_rows_and_headers():
    header = ["地点番号", *HEADER[1:]]
    rows = [["題名"], [], header, ["1", "4/1/25", *ROW[2:]], [], ROW, [*ROW[:3], "NaN"]]
    for content in (csv_of(rows), workbook_of(rows), xls_of(rows)):
        assert places_of(read_file(content)[1].problems) == [
            (4, "地点番号"),
            (4, "開始日"),
            (7, "使用電力量"),
        ]


def test_merged_cells_and_dittos_take_the_value_above():
    header = ["契約番号", "種別", "申出者", "申出日", "適用割合"]
    first = ["C1", "変更", "お客さま", date(2026, 4, 1), 50]
    covered = [header, first, ["C2", *first[1:4]], ["C3", *first[1:4]], ["C4", *first[1:4]]]
    dittos = [header, first, ["C2", *["〃"] * 4], ["C3", *["同上"] * 4], ["C4", *first[1:4]]]
    for content in (
        workbook_of(covered, merged=["E2:E4"]),
        xls_of(covered, merged=[(1, 3, 4, 4)]),
        csv_of(dittos),
    ):
        rows, report = read_file(content, RequestImport)
        assert report.problems == []
        assert [row["ratio"] for row in rows] == [50, 50, 50, None]
        assert {row["requested_on"] for row in rows} == {date(2026, 4, 1)}


@pytest.mark.parametrize(
    ("written", "yen"),
    [("2円20銭", "2.2"), ("1円5銭", "1.05"), ("1厘", None), ("40銭5厘/kWh", "0.405")],
)
def test_a_price_may_be_in_yen_and_sen(written, yen):
    rows, _ = read_file(f"年度,手数料\n2025,{written}", TradingFeeImport)
    assert [row["unit_fee"] for row in rows] == ([Decimal(yen)] if yen else [])


def test_a_price_marked_as_before_tax_is_pointed_out():
    _, report = read_file("契約番号,種別,申出者,申出日,料金単価(税抜)\n", RequestImport)
    assert any("消費税" in remark for remark in report.remarks)


def test_whatever_is_left_unread_is_told():
    _, report = read_file(csv_of([[*HEADER, "自家発補給電力料"], ROW, ["合計", "", "", 1]]))
    assert report.counts[Effect.SKIPPED] == 1
    assert "自家発補給電力料" in report.remarks[0]


def test_a_cell_formatted_as_a_percentage_is_read_as_shown():
    rows = [["エリア", "電圧区分", "適用開始日", "損失率(%)"]]
    rows += [["東京", "高圧", 45748, value] for value in (0.037, 3.7, 0.5)]
    content = workbook_of(rows, formats={"D2": "0.0%", "D3": '0.0"%"', "D4": "0%"})
    read, _ = read_file(content, LossRateImport)
    assert [row["percent"] for row in read] == [Decimal("3.7"), Decimal("3.7"), 50]


def test_a_float_is_read_as_the_fifteen_digits_that_excel_means():
    content = edited(from_1904(), SHEET, "<v>1234.5</v>", "<v>1234.4999999999998</v>")
    assert read_file(content)[0] == [READ]


def test_a_fee_marked_as_including_tax_is_refused():
    assert read_file("年度,手数料（円/kWh・税抜）\n2025,0.001", TradingFeeImport)[0]
    assert "税込" in read_file("年度,手数料(税込)\n2025,1", TradingFeeImport)[1].problems[0].message


def test_a_million_empty_rows_never_reach_the_columns():
    empty = "".join(f'<row r="{n}"><c r="A{n}" s="1"/></row>' for n in range(3, 1_000_003))
    rows, report = read_file(edited(from_1904(), SHEET, "</sheetData>", f"{empty}</sheetData>"))
    assert (rows, report.problems, report.counts.total()) == ([READ], [], 0)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("ROWS", 3, lambda: CLEAN + "\n" * 3),
        ("UNZIPPED_BYTES", 10, lambda: zip_of({"a.csv": CLEAN})),
        ("WORKBOOK_UNZIPPED_BYTES", 10, from_1904),
        ("ARCHIVE_MEMBERS", 3, from_1904),
        ("MERGES", 0, lambda: workbook_of([HEADER, ROW], merged=["A2:A3"])),
        ("XLS_BYTES", 10, lambda: xls_of([HEADER])),
    ],
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    assert "上限" in read_file(content())[1].problems[-1].message


def test_a_zip_bomb_is_refused_without_being_unzipped():
    bomb = zip_of({"W51210.xml": b" " * (101 * limits.MEBIBYTE)})
    assert "500 倍" in read_file(bomb)[1].problems[0].message


SIGNATURES = [b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", b"\xff\xfe", b"<?xml "]


@pytest.mark.django_db
@given(st.sampled_from([*SIGNATURES, CLEAN.encode()]), st.binary(max_size=300))
def test_arbitrary_bytes_only_ever_give_rows_or_a_message(start, rest):
    rows, report = read_file(start + rest)
    assert rows or report.problems
    assert all(problem.message.isprintable() for problem in report.problems)


@pytest.mark.django_db
@settings(max_examples=40)
@given(st.data())
def test_a_damaged_workbook_only_ever_gives_rows_or_a_message(data):
    def damaged(content):
        at = data.draw(st.integers(0, 10**6)) % len(content)
        return content[:at] + data.draw(st.binary(min_size=1, max_size=2)) + content[at + 1 :]

    members = members_of(from_1904())
    part = data.draw(st.sampled_from([name for name in members if name.startswith("xl/")]))
    for content in (
        damaged(zip_of(members)),
        zip_of(members | {part: damaged(members[part])}),
        damaged(xls_of([HEADER, TYPED])),
    ):
        rows, report = read_file(content)
        assert rows or report.problems or report.counts
