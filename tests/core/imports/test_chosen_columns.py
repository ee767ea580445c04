"""Staff choose a sheet and columns, and are always told which were read."""

import io

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from hikaseki.billing.models import TradingFee
from hikaseki.core.models import DataImport
from tests.support.files import problems_of, workbook_of
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans")

KIND = "trading-fees"
ODD = "取引所の料率\n期,会員料率,参考\n{},0.002,0.009\n"
CHOICE = {"年度": "期", "手数料": "B"}


def fees():
    return {row["年度"]: row["手数料"] for row in exported(KIND)}


def command(tmp_path, content, *options, errors=None):
    path, output = tmp_path / "fees", io.StringIO()
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    call_command("import_data", KIND, str(path), *options, stdout=output, stderr=errors)
    return output.getvalue()


def test_the_command_says_what_it_read_even_when_it_refuses(tmp_path):
    book = workbook_of([["表紙"]], [["題名"], ["手数料", "年度"], [0.002, 2025]])
    told = command(tmp_path, book)
    assert "シート: Sheet1\n  見出しの行: 2\n  年度: B 列「年度」\n  手数料: A 列「手数料」" in told
    errors = io.StringIO()
    with pytest.raises(CommandError, match="前年"):
        command(tmp_path, "年度,手数料（前年）\n2025,1\n", errors=errors)
    assert "年度: A 列「年度」" in errors.getvalue()
    assert "--column" in errors.getvalue()


def test_the_commands_choice_is_remembered_until_its_import_is_undone(tmp_path):
    options = ("--column", "年度=期", "--column", "unit_fee=B")
    command(tmp_path, ODD.format(2024), *options, "--dry-run")
    assert problems_of(KIND, ODD.format(2025))
    command(tmp_path, ODD.format(2024), *options)
    chosen_for = DataImport.objects.last()
    assert "以前のファイル" in command(tmp_path, ODD.format(2025))
    assert fees() == {"2024": "0.002", "2025": "0.002"}
    assert problems_of(KIND, "期,参考,会員料率\n2026,0.009,0.002\n")
    call_command("undo_import", str(chosen_for.pk), stdout=io.StringIO())
    assert problems_of(KIND, ODD.format(2026))


@pytest.mark.parametrize(
    ("content", "choice", "cause"),
    [
        (ODD, {"columns": {"料率": "B"}}, "「料率」という項目"),
        (ODD, {"columns": CHOICE | {"手数料": "料率"}}, "「料率」の列"),
        (ODD, {"columns": CHOICE | {"手数料": "Z"}}, "「Z」の列"),
        (ODD, {"columns": CHOICE | {"手数料": "A"}}, "2 つの項目"),
        (ODD, {"columns": CHOICE | {"手数料": ""}}, "「手数料」の列がありません"),
        (ODD, {"sheet": "4月"}, "「4月」というシート"),
        ("2024,0.001\n{},0.002\n", {"columns": {"年度": "A", "手数料": "B"}}, "「A」の列"),
        ("期,料率（円/MWh）\n{},2\n", {"columns": CHOICE}, "円/MWh"),
    ],
)
def test_a_choice_that_cannot_be_right_is_refused(content, choice, cause):
    assert cause in problems_of(KIND, content.format(2025), **choice)[0].message


def test_a_remembered_sheet_never_hides_a_second_table():
    header = ["年度", "手数料"]
    book = workbook_of([header, [2024, 0.001]], [header, [2025, 0.002]])
    import_text(KIND, book, sheet="Sheet1")
    assert fees() == {"2025": "0.002"}
    assert "両方" in problems_of(KIND, book)[0].message


def test_a_remembered_sheet_excuses_a_near_miss():
    def book(year):
        return workbook_of([["年度", "予算"], [2020, "未定"]], [["年度", "手数料"], [year, 0.002]])

    assert "似ています" in problems_of(KIND, book(2024))[0].message
    import_text(KIND, book(2024), sheet="Sheet1")
    assert import_text(KIND, book(2025)).new_count == 1


def test_staff_choose_on_screen_and_can_forget(admin_client, django_capture_on_commit_callbacks):
    def post(name, argument, **data):
        with django_capture_on_commit_callbacks(execute=True):
            response = admin_client.post(
                reverse(f"admin:core_dataimport_{name}", args=[argument]), data
            )
        return response.text

    def upload(year):
        post("upload", KIND, file=io.BytesIO(ODD.format(year).encode()))
        return DataImport.objects.last()

    def page(record):
        return admin_client.get(record.get_absolute_url()).text

    first = upload(2024)
    assert (first.status, "シートと列を指定" in page(first)) == ("refused", True)
    assert "すでに「年度」に" in post("columns", first.pk, column_fiscal_year=0, column_unit_fee=0)
    post("columns", first.pk, column_fiscal_year=0, column_unit_fee=1)
    assert "B 列「会員料率」" in page(first)
    assert not TradingFee.objects.exists()
    post("confirm", first.pk)
    assert "取り込" in post("columns", first.pk, column_fiscal_year=0, column_unit_fee=2)

    second = upload(2025)
    assert "以前のファイル" in page(second)
    upload_page = reverse("admin:core_dataimport_upload", args=[KIND])
    assert "B 列「会員料率」" in admin_client.get(upload_page).text
    post("forget", second.pk)
    assert "会員料率" not in admin_client.get(upload_page).text
    # What was previewed is still what is imported.
    post("confirm", second.pk)
    assert fees() == {"2024": "0.002", "2025": "0.002"}
    assert upload(2026).status == "refused"
