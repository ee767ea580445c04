import io
from pathlib import Path

from django.core.management import call_command

from tests.support.notices import pages_of
from tests.support.sample import exported, load_sample


def test_the_sample_book_gives_six_attribute_notices_and_one_balance_certificate(plans, settings):
    load_sample(without=["requests"])
    quiet = {"stdout": io.StringIO()}
    call_command("allocate", "2025", "--confirm", "--as-of=2026-06-10", **quiet)
    for _ in range(2):
        call_command("run_due_jobs", "--as-of=2026-07-01", **quiet)
    rows = exported("notices", year=2025)
    attribute_notices = [row for row in rows if row["種別"] == "属性通知"]
    assert len(attribute_notices) == 6
    for row in attribute_notices:
        assert (row["発行日"], row["版"]) == ("2026-07-01", "1")
        first_page = pages_of((Path(settings.MEDIA_ROOT) / row["ファイル"]).read_bytes())[0]
        assert row["通知番号"] in first_page
        assert row["お客さま番号"] in first_page
    assert [row["お客さま番号"] for row in rows if row["種別"] == "残高証明書"] == ["K0000007"]
    announced = [row for row in exported("notices", year=2026) if row["種別"] == "単価のお知らせ"]
    assert [row["お客さま番号"] for row in announced] == ["K0000010", "K0000011"]
    assert announced[0]["通知番号"] == announced[1]["通知番号"]
