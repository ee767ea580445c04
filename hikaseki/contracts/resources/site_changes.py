"""The `site-changes` file: a row is a site's new metering day or voltage, from a day."""

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import MeteringChange, Site
from hikaseki.contracts.operations.metering_changes import save_metering_change
from hikaseki.contracts.resources.cells import starts_on_column, supply_point_column, voltage_column
from hikaseki.contracts.resources.contracts import metering_day_column
from hikaseki.core.imports.resources import ModelImport, Row
from hikaseki.core.locks import Lock, lock


class SiteChangeImport(ModelImport):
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

    def prepare(self) -> None:
        lock(Lock.CONTRACTS)

    def assign(self, instance: MeteringChange, row: Row) -> None:
        site = Site.objects.filter(supply_point=row["supply_point"]).first()
        if site is None:
            unknown = _("No site has the number %(point)s. Check it, or import its contract first.")
            raise ValidationError({"supply_point": unknown % {"point": row["supply_point"]}})
        super().assign(instance, row)
        instance.site, instance.voltage = site, instance.voltage or ""

    def save(self, instance: MeteringChange, row: Row) -> None:
        save_metering_change(change=instance, user=self.user)

    def export_queryset(self) -> QuerySet[MeteringChange]:
        return MeteringChange.objects.order_by("site__supply_point", "starts_on")
