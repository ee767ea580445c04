"""One installation's life across an upgrade, as two scripts with a backup between them.

`release FOLDER`, on a release's code, fills the demo, leaves work in flight and backs it up.
`upgrade FOLDER RECORD`, on today's code, restores that and runs `setup`. Both then carry on alike
and record what they see, so the release itself says what the right results are. Both run this
file, so it may use only released names.
"""

# ruff: noqa: E402

import hashlib
import io
import json
import shutil
import sys
import traceback
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import django
import time_machine

# Models cannot be imported before this.
django.setup()

from django.apps import apps
from django.conf import settings
from django.contrib import admin
from django.contrib.auth.models import User
from django.core import mail
from django.core.management import call_command
from django.db.models import Max
from django.test import Client, override_settings
from django.urls import reverse

from hikaseki.backoffice.demo import customers, incidents, sign_ins
from hikaseki.backoffice.ledger.job import check_ledger
from hikaseki.billing import tasks as billing_jobs
from hikaseki.billing.models import BillingRun, Charge
from hikaseki.billing.queries.working import working_of
from hikaseki.certificates import tasks as certificate_jobs
from hikaseki.certificates.models import Allocation, TransferFile
from hikaseki.contracts.models import Customer, Site
from hikaseki.contracts.operations.changes import note_change
from hikaseki.core import kinds
from hikaseki.core.exports import BinaryExport
from hikaseki.core.imports.operations import keep_file, run_import
from hikaseki.core.models import Job
from hikaseki.notices.letters import render_letters
from hikaseki.notices.models import Attachment, Delivery, Notice, PrintBatch, QueuedBasis
from hikaseki.notices.operations.outbox import resend_mail
from hikaseki.portal.operations.access import create_customer_user

# The year before is settled, and its transfer file is with the bank.
BACKED_UP = datetime(2026, 8, 5, 12, tzinfo=ZoneInfo("Asia/Tokyo"))
UPGRADED = BACKED_UP + timedelta(minutes=10)
TODAY = BACKED_UP.date()
YEAR = 2025


def command(*arguments):
    output = io.StringIO()
    try:
        call_command(*arguments, stdout=output)
    except Exception as error:
        error.add_note(output.getvalue())
        raise
    return output.getvalue()


def release(folder):
    with time_machine.travel(BACKED_UP):
        command("demo", "--no-serve")
        staff = User.objects.get(username=sign_ins.STAFF.login)
        links = cache_reports(staff)
        leave_work_in_flight(staff)
        pages = [*staff_pages(staff, links), *customer_pages()]
        command("backup", folder / "backup")
        shutil.copytree(settings.HIKASEKI_DATA_DIR / "cache", folder / "cache")
    (folder / "pages.json").write_text(json.dumps(pages))
    carry_on(pages, folder / "record.json")


def upgrade(folder, record):
    with time_machine.travel(UPGRADED):
        command("restore", folder / "backup")
        shutil.copytree(folder / "cache", settings.HIKASEKI_DATA_DIR / "cache", dirs_exist_ok=True)
        command("setup")
    carry_on(json.loads((folder / "pages.json").read_text()), record)


# What the release leaves behind.


def cache_reports(user):
    """Returns the addresses of the pages that read them."""
    holder = Allocation.objects.latest("pk").holder_id
    scope = {"holder": holder, "year": YEAR, "as_of": str(TODAY), "user": user}
    jobs = [
        billing_jobs.preview_month.start(month=str(TODAY)[:7], user=user),
        billing_jobs.check_year.start(year=YEAR, user=user),
        certificate_jobs.work_out_position.start(**scope),
        certificate_jobs.check_readings.start(**scope, back=reverse("admin:index")),
        check_ledger.start(user=user),
    ]
    assert all(job.status == Job.Status.DONE for job in jobs), [job.message for job in jobs]
    return [job.result_url for job in jobs if job.result_url]


def leave_work_in_flight(user):
    """An unbilled correction, a file of one reading whose import is queued, and an unsent mail."""
    incidents.correct_reading(TODAY, site="札幌店")

    site = customers.contract_at("旭川店").site
    first_day = site.readings.latest("last_day").last_day + timedelta(days=1)
    last_day = first_day.replace(month=first_day.month + 1) - timedelta(days=1)
    text = "供給地点特定番号,開始日,終了日,使用電力量\n"
    text += f"{site.supply_point},{first_day},{last_day},40000\n"
    record = keep_file(kind="usage", file=io.BytesIO(text.encode()), name="usage.csv", user=user)
    run_import(record=record, dry_run=True, as_of=TODAY, user=user)
    Job.objects.create(
        function="hikaseki.core.tasks.import_file",
        arguments={"record_id": record.pk},
        title="取込",
        language="ja",
        user=user,
    )

    last = Delivery.objects.filter(notice__kind="attributes", mail_status="sent").latest("pk")
    resend_mail(deliveries=Delivery.objects.filter(pk=last.pk))


def last_of_each(queryset, *fields):
    ids = queryset.order_by().values(*fields).annotate(last=Max("pk")).values("last")
    return queryset.filter(pk__in=ids).order_by("pk")


def sample_charges():
    return last_of_each(Charge.objects.all(), "plan", "kind", "is_reversal")


def staff_pages(staff, links):
    """The page of a record of each model, and of each sort of charge and notice."""
    models = [m for m in apps.get_models() if admin.site.is_registered(m)]
    records = [model._default_manager.order_by("pk").last() for model in models]
    records += [*sample_charges(), *last_of_each(Notice.objects.all(), "kind")]
    urls = [
        reverse(f"admin:{each._meta.app_label}_{each._meta.model_name}_change", args=[each.pk])
        for each in filter(None, records)
    ]
    return [(staff.username, url) for url in dict.fromkeys([*links, *urls])]


def customer_pages():
    pages = [
        (each.customer_id, reverse("portal:charge", args=[each.pk])) for each in sample_charges()
    ]
    for delivery in last_of_each(Delivery.objects.all(), "notice__kind"):
        for name in ("portal:notice", "portal:notice_pdf"):
            pages.append((delivery.customer_id, reverse(name, args=[delivery.notice.number])))
    for customer in dict(pages):
        pages += [(customer, reverse(f"portal:{name}")) for name in ("home", "sources")]
    users = {
        pk: create_customer_user(
            customer=Customer.objects.get(pk=pk), email=f"{pk}@example.com", password=None
        ).username
        for pk in dict(pages)
    }
    return [(users[customer], url) for customer, url in pages]


# What either version then does and sees.


def carry_on(pages, target):
    """A step that fails records its traceback, so that the others still tell what they can."""
    steps = {
        "exports": exports,
        "documents": documents,
        "ledger": lambda: command("verify_ledger"),
        "workings": workings,
        "letters": letters,
        "pages": lambda: open_pages(pages),
        # The first of these sweeps imports the queued file, and the second bills it.
        "sweeps": lambda: sweeps(0, 0, 1, 7),
        "recheck": recheck,
        "ledger at last": lambda: command("verify_ledger"),
    }
    record = {}
    in_memory = override_settings(EMAIL_BACKEND="django.core.mail.backends.locmem.EmailBackend")
    with time_machine.travel(UPGRADED), in_memory:
        for name, step in steps.items():
            try:
                record[name] = {"result": step()}
            except Exception:
                record[name] = {"error": traceback.format_exc(limit=-12)}
    target.write_text(json.dumps(record, ensure_ascii=False), "utf-8")


def exports():
    """Those of today's kinds that need options are left out, since no release had them."""
    found = {
        kind: command("export_data", kind)
        for kind, export in kinds.export_kinds().items()
        if not issubclass(export, BinaryExport) and not any(o.required for o in export.options)
    }
    for run in BillingRun.objects.filter(is_open=False):
        found[f"handoff --run={run.pk}"] = command("export_data", "handoff", f"--run={run.pk}")
    return found


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def documents():
    found = {f"transfer file {t.pk}": sha256(bytes(t.content)) for t in TransferFile.objects.all()}
    for model in (Notice, Attachment, PrintBatch):
        for each in model.objects.all():
            with each.file.open("rb") as file:
                found[f"{model.__name__} {each.pk}, {each.file.name}"] = sha256(file.read())
    return found


def workings():
    return {charge.pk: len(working_of(charge)) for charge in Charge.objects.select_related("plan")}


def letters():
    """Print batches, and PDFs that were still queued, are drawn from the stored content."""
    return {
        notice.kind: render_letters([notice.content], dated=notice.issued_on).startswith(b"%PDF")
        for notice in last_of_each(Notice.objects.all(), "kind")
    }


def open_pages(pages):
    """Each page's status or error, and for a download its digest."""
    clients, answers = {}, {}
    for name, url in pages:
        if name not in clients:
            clients[name] = Client(headers={"host": "127.0.0.1"}, raise_request_exception=False)
            clients[name].force_login(User.objects.get(username=name))
        response = clients[name].get(url, follow=True)
        answer = f"{response.status_code} {response.get('Content-Type', '').partition(';')[0]}"
        if response.exc_info:
            answer = "".join(traceback.format_exception(response.exc_info[1], limit=-4))
        elif "login" in response.request["PATH_INFO"]:
            answer = "sent to sign in"
        elif response.streaming:
            answer += f" {sha256(response.getvalue())}"
        answers[f"{url} as {name}"] = answer
    return answers


def sweeps(*days_later):
    mail.outbox = []
    for days in days_later:
        with time_machine.travel(UPGRADED + timedelta(days=days)):
            command("run_due_jobs")
    # Staff's digest is left out, as it may rightly tell of new sorts of deadline.
    to_customers = [each for each in mail.outbox if each.to != [sign_ins.STAFF.login]]
    return {
        "exports": exports(),
        "mail": sorted(address for each in to_customers for address in each.to),
        "jobs": {job.function: job.status for job in Job.objects.order_by("pk")},
    }


def recheck():
    """A later edit has history billed and notices drafted afresh, to see whether they differ."""
    for site in Site.objects.all():
        note_change(site_id=site.pk, since=date.min)
    QueuedBasis.objects.exclude(kind="").update(basis="outdated")
    return sweeps(8)


if __name__ == "__main__":
    assert Path(kinds.__file__).is_relative_to(Path.cwd())
    {"release": release, "upgrade": upgrade}[sys.argv[1]](*map(Path, sys.argv[2:]))
