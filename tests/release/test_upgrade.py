"""What was stored with a release opens whole today, and nothing is billed, issued or mailed again.

`installation.py` has the story. Each test compares what today's code saw after the upgrade with
what the release saw when it carried on without one.
"""

import csv
import io
import json
import os
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest
from django.db import connection

from tests.release.releases import (
    cache_folder,
    cached,
    each_release,
    fingerprint,
    run_script,
    source_of,
)
from tests.support.needs import program
from tests.support.services import ROOT, database_url

pytestmark = each_release

SCRIPT = Path(__file__).with_name("installation.py")
ROWS_SHOWN = 4


@contextmanager
def empty_installation(folder):
    """Yields the environment of a new data folder, with a new database of the suite's sort."""
    variables = {"HIKASEKI_DATA_DIR": folder, "SECRET_KEY": "the same before and after an upgrade"}
    if connection.vendor != "postgresql":
        yield variables
        return
    program("pg_dump")
    name = f"hikaseki_upgrade_{os.getpid()}"
    with connection._nodb_cursor() as cursor:
        cursor.execute(f"DROP DATABASE IF EXISTS {name}")
        cursor.execute(f"CREATE DATABASE {name}")
        try:
            yield variables | {"DATABASE_URL": database_url(name)}
        finally:
            cursor.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="module")
def seen(commit, tmp_path_factory, django_db_blocker):
    """Gives what the release and today's code each saw at one step of `carry_on`."""

    def run(source, *arguments):
        data = tmp_path_factory.mktemp("installation")
        with django_db_blocker.unblock(), empty_installation(data) as variables:
            run_script(source, SCRIPT, *arguments, **variables)

    name = f"{connection.vendor}-{fingerprint(SCRIPT)}"
    released = cached(
        cache_folder() / commit / name, lambda folder: run(source_of(commit), "release", folder)
    )
    target = tmp_path_factory.mktemp("upgraded") / "record.json"
    run(ROOT, "upgrade", released, target)
    paths = {"The release": released / "record.json", "Today's code": target}
    records = {who: json.loads(path.read_text("utf-8")) for who, path in paths.items()}

    def at(step):
        for who, record in records.items():
            if error := record[step].get("error"):
                pytest.fail(f"{who} failed at the step “{step}”:\n{error}", pytrace=False)
        return [record[step]["result"] for record in records.values()]

    return at


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def export_differences(released, today):
    """Today may have more kinds of export and more columns, but neither more rows nor fewer."""
    for kind, text in released.items():
        headers = next(csv.reader(io.StringIO(text)))
        then, now = (
            [tuple(str(row.get(header)) for header in headers) for row in rows_of(each)]
            for each in (text, today.get(kind, ""))
        )
        if then == now:
            continue
        yield f"export_data {kind}: {','.join(headers)}"
        for label, rows, others in (("only the release", then, now), ("only today", now, then)):
            extra = list((Counter(rows) - Counter(others)).elements())
            yield from (f"  {label}: {','.join(row)}" for row in extra[:ROWS_SHOWN])
            if len(extra) > ROWS_SHOWN:
                yield f"  {label}: {len(extra) - ROWS_SHOWN} more"
        if Counter(then) == Counter(now):
            yield "  the same rows, in another order"


def differences(released, today):
    for key, then in released.items():
        if (now := today.get(key, "nothing")) != then:
            yield f"{key}\n  the release: {then}\n  today: {now}"


def fail_on(found, meaning):
    if lines := list(found):
        pytest.fail("\n".join([meaning, *lines[:120]]), pytrace=False)


def added_rows(kind, before, after):
    return [row for row in rows_of(after[kind]) if row not in rows_of(before[kind])]


def test_every_export_has_the_values_that_it_had(seen):
    released, today = seen("exports")
    assert all(rows_of(released[kind]) for kind in ("charges", "allocations", "settlements"))
    fail_on(export_differences(released, today), "Straight after `setup`, exports differ.")


def test_every_document_has_the_bytes_that_it_had(seen):
    released, today = seen("documents")
    assert {name.split()[0] for name in released} == {
        "Notice",
        "Attachment",
        "PrintBatch",
        "transfer",
    }
    fail_on(differences(released, today), "After the upgrade, documents have other digests.")


@pytest.mark.parametrize("step", ["ledger", "ledger at last"])
def test_the_ledger_passes_its_check(seen, step):
    # A mismatch makes the command fail, which `seen` reports.
    _released, today = seen(step)
    assert today


def test_every_old_charge_has_a_working_and_each_kind_of_old_notice_can_be_drawn(seen):
    released, today = seen("workings")
    assert [charge for charge in released if not today.get(charge)] == []
    released, today = seen("letters")
    assert today == dict.fromkeys(released, True)


def test_old_records_and_cached_reports_open_for_staff_and_customers(seen):
    released, today = seen("pages")
    assert {page: answer for page, answer in released.items() if answer[:3] != "200"} == {}
    fail_on(differences(released, today), "After the upgrade, pages answer otherwise.")


def test_the_next_sweeps_finish_the_work_in_flight_and_repeat_nothing(seen):
    (before, _today), (released, today) = seen("exports"), seen("sweeps")
    # The queued file's reading is billed, and the corrected one is reversed and billed anew.
    assert len(added_rows("charges", before, released["exports"])) == 3
    assert added_rows("notices", before, released["exports"]) == []
    assert len(released["mail"]) == 1

    found = export_differences(released["exports"], today["exports"])
    fail_on(found, "The sweeps of the week after the upgrade billed or issued otherwise.")
    fail_on(differences(released["jobs"], today["jobs"]), "A queued job ended otherwise.")
    assert today["mail"] == released["mail"], "Customers were mailed otherwise."


def test_looking_at_all_history_afresh_corrects_no_charge_and_reissues_no_notice(seen):
    (before, _today), (released, today) = seen("sweeps"), seen("recheck")
    assert released["exports"] == before["exports"]
    fail_on(
        export_differences(released["exports"], today["exports"]),
        "Unchanged inputs now give another charge, or a notice with another fingerprint. If only "
        "a notice's wording or layout has changed, its draft's `facts` must stay as they were.",
    )
    assert today["mail"] == [], "Customers were mailed again."


def test_the_comparison_reports_changed_and_repeated_rows_but_allows_additions(commit):
    released = {"charges": "no,yen\n1,100\n2,200\n"}
    assert not list(
        export_differences(released, {"charges": "no,yen,n\n1,100,a\n2,200,b\n", "new": ""})
    )
    assert list(export_differences(released, {"charges": "no,yen\n1,101\n2,200\n2,200\n"})) == [
        "export_data charges: no,yen",
        "  only the release: 1,100",
        "  only today: 1,101",
        "  only today: 2,200",
    ]
