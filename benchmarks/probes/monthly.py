"""Baselines for importing and billing a month, in seconds per row, and readying a sweep."""

import csv
import tempfile
from datetime import date
from itertools import islice
from pathlib import Path

import tablib
from django.apps import apps
from django.db import connection
from import_export import fields, resources, widgets

from benchmarks.probes.timing import seconds_then_undone
from hikaseki.backoffice.sweep.jobs import JOBS
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.models import BillingRun, Charge, Reading
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.billing.rules.lines import Line, Metered, Option, Terms, cycle_of, lines_due
from hikaseki.billing.rules.rates import Meter, Rates
from hikaseki.contracts.models import Site
from hikaseki.core.periods import Month, Period
from hikaseki.notices.models import Delivery, MailStatus

SLICE_ROWS = 3000


class _StockUsageResource(resources.ModelResource):
    site = fields.Field("site", "供給地点特定番号", widgets.ForeignKeyWidget(Site, "supply_point"))
    first_day = fields.Field("first_day", "開始日", widgets.DateWidget("%Y-%m-%d"))
    last_day = fields.Field("last_day", "終了日", widgets.DateWidget("%Y-%m-%d"))
    kwh = fields.Field("kwh", "使用電力量", widgets.DecimalWidget())

    class Meta:
        model = Reading
        fields = ("site", "first_day", "last_day", "kwh")
        import_id_fields = ("site", "first_day", "last_day")
        clean_model_instances = True


def stock_resource(path: str) -> float:
    with Path(path).open(encoding="utf-8", newline="") as file:
        header, *rows = islice(csv.reader(file), SLICE_ROWS + 1)
    dataset = tablib.Dataset(*rows, headers=header)
    resource = _StockUsageResource()
    return seconds_then_undone(lambda: resource.import_data(dataset, raise_errors=True)) / len(rows)


def raw_copy(label: str) -> float:
    """The table's own rows, copied back into it once emptied, with its indexes and keys."""
    model = apps.get_model(label)
    table, rows = model._meta.db_table, model.objects.count()
    with tempfile.TemporaryFile() as dump, connection.cursor() as cursor:
        with cursor.copy(f"COPY {table} TO STDOUT") as source:
            for data in source:
                dump.write(data)
        dump.seek(0)

        def load() -> None:
            with cursor.copy(f"COPY {table} FROM STDIN") as target:
                while data := dump.read(2**20):
                    target.write(data)

        seconds = seconds_then_undone(
            load, prepare=lambda: cursor.execute(f"TRUNCATE {table} CASCADE")
        )
    return seconds / rows


def orm_loop(month: str) -> float:
    """The same rules, with the rates read once and everything else a row at a time."""
    readings = Reading.objects.order_by("pk")[:SLICE_ROWS]
    billed = Month.parse(month)

    def bill() -> None:
        rates = Rates(entered_rates())
        run = BillingRun.objects.create(month=billed.first_day, read_through=billed.last_day)
        for reading in readings:
            _bill_reading(reading, run, rates)

    return seconds_then_undone(bill) / len(readings)


def _bill_reading(reading: Reading, run: BillingRun, rates: Rates) -> None:
    site = reading.site
    meter = Meter(site.area, site.voltage, site.metering_day)
    cycle = cycle_of(reading.first_day, reading.last_day, site.metering_day)
    of_cycle = [
        Metered(other.first_day, other.last_day, other.kwh, other.backup_kwh)
        for other in site.readings.filter(last_day__gte=cycle).order_by("last_day")
        if cycle_of(other.first_day, other.last_day, site.metering_day) == cycle
    ]
    for contract in site.contracts.all():
        owner = (contract.pk, contract.customer_id, contract.plan_id)
        option = Option(
            *owner,
            contract.first_day,
            contract.last_day,
            contract.price_is_fixed,
            [Terms._make(row) for row in contract.terms.values_list(*Terms._fields)],
            tuple(
                Period.inclusive(row.first_day, row.last_day) for row in contract.suspensions.all()
            ),
        )
        for line in lines_due(option, meter, cycle, of_cycle, rates):
            if isinstance(line, Line) and not contract.charges.filter(first_day=line.first_day):
                Charge.objects.create(
                    run=run,
                    contract=contract,
                    customer_id=contract.customer_id,
                    plan_id=contract.plan_id,
                    kind=Charge.Kind.OPTION,
                    **line._asdict(),
                )


def catch_up(as_of: str) -> None:
    """Does all that is due, but only marks the mail as sent, which saves minutes."""
    run_due_jobs(as_of=date.fromisoformat(as_of), jobs=[job for job in JOBS if job.name != "mail"])
    Delivery.objects.filter(mail_status=MailStatus.WAITING).update(mail_status=MailStatus.SENT)
