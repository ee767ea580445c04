"""The `site-changes` file: a row is a site's new metering day or voltage, from a day."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import MeteringChange, Site
from hikaseki.contracts.operations import metering_changes
from hikaseki.contracts.resources.cells import starts_on_column, supply_point_column, voltage_column
from hikaseki.contracts.resources.contracts import CHUNK_SITES, metering_day_column
from hikaseki.core.bulk import chunked
from hikaseki.core.history import insert_with_history, update_with_history
from hikaseki.core.imports.resources import ImportResource, Row
from hikaseki.core.imports.rows import IncompleteRow
from hikaseki.core.locks import Lock, lock


class SiteChangeImport(ImportResource):
    kind = "site-changes"
    title = _("changes of metering day or voltage")
    description = _(
        "適用開始日 is the first day under the new values. Earlier readings, years and notices "
        "stay as they are."
    )
    model = MeteringChange
    key = ("supply_point", "starts_on")
    exportable = True

    supply_point = supply_point_column(attribute="site__supply_point")
    starts_on = starts_on_column()
    metering_day = metering_day_column(optional=True)
    voltage = voltage_column(optional=True)

    def import_rows(self, rows: Iterator[Row]) -> None:
        """Saves in chunks, then checks contracts against the whole, so order never matters."""
        lock(Lock.CONTRACTS)
        self._since: dict[int, date] = {}
        # By site, the row to blame for a voltage that its contract's plan bars.
        self._voltage_rows: dict[int, int] = {}
        for chunk in chunked(self.without_repeats(rows), CHUNK_SITES):
            edited = list(self._edited(chunk))
            new, known = [c for c in edited if c.pk is None], [c for c in edited if c.pk]
            insert_with_history(new, user=self.user)
            update_with_history(known, MeteringChange.FACTS, user=self.user)
            metering_changes._adopt_changes({c.site_id: self._since[c.site_id] for c in edited})
        for site_id, problem in metering_changes._fit_contracts(self._since, self.user).items():
            self.report.problem(self._voltage_rows.get(site_id, 0), "voltage", problem)

    def _edited(self, rows: Sequence[Row]) -> Iterator[MeteringChange]:
        """Reports each row, and yields the changes that are new or corrected."""
        points = {row["supply_point"] for row in rows}
        sites = {site.supply_point: site for site in Site.objects.filter(supply_point__in=points)}
        of_sites = MeteringChange.objects.filter(site__in=sites.values())
        stored = {(change.site_id, change.starts_on): change for change in of_sites}
        for row in rows:
            if (site := sites.get(row["supply_point"])) is None:
                self._report_unknown(row)
                continue
            day = row["starts_on"]
            change = stored.get((site.pk, day)) or MeteringChange(starts_on=day)
            change.site = site
            before, old = self.describe(change) if change.pk else None, change.new_values
            change.metering_day = row.get("metering_day", change.metering_day)
            change.voltage = row.get("voltage", change.voltage) or ""
            try:
                change.clean()
            except ValidationError as error:
                self._report_invalid(row, error)
                continue
            self.report.record(
                row.number, self.label(row), before=before, after=self.describe(change)
            )
            if change.new_values != old:
                self._since[site.pk] = min(day, self._since.get(site.pk, day))
                if change.voltage != old.get("voltage", ""):
                    self._voltage_rows.setdefault(site.pk, row.number)
                yield change

    def _check_incomplete(self, rows: Sequence[IncompleteRow]) -> None:
        rows = [row for row in rows if "supply_point" in row]
        sites = Site.objects.filter(supply_point__in={row["supply_point"] for row in rows})
        known = set(sites.values_list("supply_point", flat=True))
        for row in rows:
            if row["supply_point"] not in known:
                self._report_unknown(row)

    def _report_unknown(self, row: Row) -> None:
        unknown = _("No site has the number %(point)s. Check it, or import its contract first.")
        self.report.problem(row.number, "supply_point", unknown % {"point": row["supply_point"]})

    def export_queryset(self) -> QuerySet[MeteringChange]:
        return MeteringChange.objects.order_by("site__supply_point", "starts_on")
