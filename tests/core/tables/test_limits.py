"""A file that asks for work and gives no data is refused, and data of any length is not."""

import io

import pytest

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import limits
from hikaseki.core.tables.delimited import delimited_rows
from tests.support.files import POINT, csv_of, members_of, read_file, workbook_of, zip_of

HEADER = ["供給地点特定番号", "開始日", "終了日", "使用電力量"]
ROW = [POINT, "2025-04-01", "2025-04-30", "1"]
SHEET = "xl/worksheets/sheet1.xml"
MANY = 50_000
STRINGS = '<Relationship Id="s" Type="/sharedStrings" Target="strings.xml"/>'


@pytest.fixture(autouse=True)
def _little_padding(monkeypatch):
    monkeypatch.setattr(limits, "PADDING", 5000)


def padded(part, before, padding, **more_parts):
    members = members_of(workbook_of([HEADER, ROW]))
    assert before.encode() in members[part]
    members[part] = members[part].replace(before.encode(), (padding + before).encode())
    return zip_of(members | more_parts)


def with_strings(string):
    strings = {"xl/strings.xml": f"<sst>{string * MANY}</sst>"}
    return padded("xl/_rels/workbook.xml.rels", "</Relationships>", STRINGS, **strings)


def message(content):
    return f"<SBD-MSG>{content}</SBD-MSG>"


PADDED = {
    "empty strings": lambda: with_strings("<si/>"),
    "unused strings": lambda: with_strings("<si><t>a</t></si>"),
    "styles": lambda: padded("xl/styles.xml", "</cellXfs>", "<xf/>" * MANY),
    "cells": lambda: padded(SHEET, "</sheetData>", f"<row>{'<c/>' * MANY}</row>"),
    "rows": lambda: padded(SHEET, "</sheetData>", "<row></row>" * MANY),
    "comments": lambda: padded(SHEET, "</sheetData>", "<!---->" * MANY),
    "spaces": lambda: padded(SHEET, "</sheetData>", " " * 30 * MANY),
    "one sheet many times": lambda: padded(
        "xl/workbook.xml",
        "</sheets>",
        '<sheet name="a" xmlns:r="r" r:id="rId1"/>' * 900,
        **{SHEET: f"<worksheet>{'<a/>' * 1000}</worksheet>"},
    ),
    "tags": lambda: message("<a/>" * MANY),
    "tags with text": lambda: zip_of({"a.xml": message("<a>1</a>" * MANY)}),
    "tags in many files": lambda: zip_of({f"{n}.xml": message("<a/>" * 1000) for n in range(9)}),
    "records": lambda: zip_of({"a.xml": message("<JPMR00010/>" * MANY)}),
    "blank lines": lambda: zip_of({"a.csv": csv_of([HEADER]) + ",,\n" * MANY}),
    "ruled lines": lambda: csv_of([HEADER]) + "-\n" * MANY,
    "commas": lambda: csv_of([HEADER, ROW + [""] * MANY]),
}


@pytest.mark.django_db
@pytest.mark.parametrize("content", PADDED.values(), ids=PADDED)
def test_padding_of_every_kind_is_refused_by_the_name_of_its_limit(content):
    assert "HIKASEKI_MAX_PADDING" in read_file(content())[1].problems[-1].message


def test_rows_of_data_earn_what_lies_between_them(monkeypatch):
    monkeypatch.setattr(limits, "PADDING", 500)
    rows = [HEADER, *[row for _ in range(600) for row in (ROW, [], ["小計", "", "", "1"])]]
    for content in (csv_of(rows), workbook_of(rows)):
        read, report = read_file(content)
        assert (len(read), report.problems) == (600, [])


@pytest.mark.parametrize("save", [csv_of, workbook_of])
@pytest.mark.parametrize("within", [0, 3, 4], ids=["all", "required", "optional"])
def test_a_column_past_the_limit_names_the_limit(save, within):
    header, row = [*HEADER, "自家発補給電力量"], [*ROW, "1"]
    rows, report = read_file(
        save([[*cells[:within], *[""] * 1000, *cells[within:]] for cells in (header, row)])
    )
    assert rows == []
    assert "上限の 1,000 列" in report.problems[0].message


@pytest.mark.parametrize("end", ["\r\n", "\n", "\r"])
def test_rows_and_their_limit_are_the_same_wherever_a_block_of_text_ends(end, monkeypatch):
    text = end.join(",".join(cells) for cells in [HEADER, *[ROW] * 4]) + f"{end}\x1a"

    def rows():
        return list(delimited_rows(io.BytesIO(text.encode()), likeness=len))

    for size in range(1, len(text) // 2):
        monkeypatch.setattr("hikaseki.core.tables.delimited._BLOCK_CHARACTERS", size)
        monkeypatch.setattr(limits, "ROWS", 6)
        assert rows() == list(enumerate([HEADER, *[ROW] * 4], 1))
        monkeypatch.setattr(limits, "ROWS", 4)
        with pytest.raises(Refusal, match="4"):
            rows()
