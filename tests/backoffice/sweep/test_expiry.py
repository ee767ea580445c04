import io
from datetime import timedelta

import pytest
import time_machine
from django.contrib.sessions.models import Session
from django.core.files.storage import default_storage
from django.utils import timezone

from hikaseki.backoffice import roles
from hikaseki.backoffice.sweep.jobs import JOBS
from hikaseki.core import clock
from hikaseki.core.errors import Refusal
from hikaseki.core.imports.operations import keep_file, run_import
from hikaseki.core.models import DataImport
from tests.support.files import problems_of
from tests.support.sample import import_text
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.django_db
FEES = "年度,手数料\n2025,0.001\n"


def prune():
    next(job for job in JOBS if job.name == "prune").work(as_of=clock.today())


def days_on(days):
    return time_machine.travel(timezone.now() + timedelta(days=days))


def uploads():
    return default_storage.listdir("uploads")[1] + default_storage.listdir("uploads/errors")[1]


def test_only_expired_sessions_are_deleted():
    for key, hours in (("old", -1), ("live", 1)):
        Session.objects.create(pk=key, expire_date=timezone.now() + timedelta(hours=hours))
    prune()
    assert Session.objects.get().pk == "live"


def test_a_refused_file_goes_after_30_days_unless_the_same_one_was_imported():
    problems_of("usage", "wrong")
    problems_of("usage", FEES)
    imported = import_text("trading-fees", FEES)
    with days_on(29):
        prune()
        assert len(uploads()) == 4
    with days_on(31):
        prune()
    assert (uploads(), DataImport.objects.count()) == ([imported.sha256], 3)


def test_a_preview_that_nobody_confirmed_expires_and_the_file_can_be_sent_again():
    old = import_text("trading-fees", FEES, dry_run=True)
    with days_on(31):
        new = keep_file(kind="trading-fees", file=io.BytesIO(FEES.encode()), name="fees.csv")
        prune()
    old.refresh_from_db()
    with pytest.raises(Refusal, match="もう一度アップロード"):
        run_import(record=old, dry_run=False, as_of=clock.today())
    page = signed_in(make_staff(roles.ADMINISTRATOR)).get(old.get_absolute_url())
    assert "もう一度アップロード" in page.text
    assert run_import(record=new, dry_run=False, as_of=clock.today()).new_count == 1
