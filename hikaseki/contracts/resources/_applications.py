"""Applications for an option, as a file."""

from copy import deepcopy
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Application, Customer, Site
from hikaseki.contracts.operations.applications import submit_application
from hikaseki.contracts.resources import contracts
from hikaseki.contracts.resources.cells import plan_column
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import ModelImport, Row
from hikaseki.core.locks import Lock, lock
from hikaseki.core.text import match_key


def _as_in_contracts(name: str, *, optional: bool = True) -> Column:
    column = deepcopy(contracts.ContractImport.fields[name])
    column.optional = optional
    return column


class ApplicationImport(ModelImport):
    kind = "applications"
    title = _("applications")
    description = _(
        "They arrive unanswered. A new customer needs お客さま名, and a new site 需要場所名, "
        "電圧区分 and 計量日. Known customers and sites stay as they are."
    )
    model = Application
    key = ("supply_point", "applied_on")
    permissions = [f"contracts.add_{model}" for model in ("application", "customer", "site")]
    exportable = True

    customer_number = _as_in_contracts("customer_number", optional=False)
    supply_point = _as_in_contracts("supply_point", optional=False)
    plan = plan_column()
    applied_on = Column(
        "申込日", cells.RecentDate(), also="申込年月日,お申込日,申し込み日,application date"
    )
    wished_on = Column(
        "希望日", cells.RecentDate(), optional=True, also="開始希望日,ご希望日,wished date"
    )
    customer_name = _as_in_contracts("customer_name")
    email = _as_in_contracts("email")
    postal_code = _as_in_contracts("postal_code")
    address = _as_in_contracts("address")
    site_name = _as_in_contracts("site_name")
    voltage = _as_in_contracts("voltage")
    metering_day = _as_in_contracts("metering_day")
    main_plan = _as_in_contracts("main_plan")
    main_starts_on = Column("主契約開始日", cells.RecentDate(), optional=True)
    main_term_last_day = _as_in_contracts("main_term_last_day")
    ratio = _as_in_contracts("ratio")
    fixed_kwh = _as_in_contracts("fixed_kwh")
    unit_price = _as_in_contracts("unit_price")
    minimum_kwh = _as_in_contracts("minimum_kwh")
    non_fit_only = _as_in_contracts("non_fit_only")
    facility_code = _as_in_contracts("facility_code")
    source_type = _as_in_contracts("source_type")
    prefecture = _as_in_contracts("prefecture")
    max_facility_age = _as_in_contracts("max_facility_age")
    note = Column("備考", cells.Text(2000), optional=True, incidental=True)
    excludes_co_firing = _as_in_contracts("excludes_co_firing")

    def prepare(self) -> None:
        lock(Lock.CONTRACTS)

    def find(self, row: Row) -> Application | None:
        same = {"site__supply_point": row["supply_point"], "applied_on": row["applied_on"]}
        applications = Application.objects.select_related("customer", "site", "plan")
        return applications.filter(**same).order_by("pk").last()

    def assign(self, instance: Application, row: Row) -> None:
        if instance.status != RequestStatus.UNANSWERED:
            self.report.remark(gettext("Applications that have been answered stay as they are."))
            return
        super().assign(instance, row)
        instance.customer = self._party(Customer, "number", row)
        instance.site = self._party(Site, "supply_point", row)
        name = row.get("customer_name")
        if name and match_key(name) != match_key(instance.customer.name):
            message = gettext("This number is %(name)s's. Check the number and the name.")
            raise ValidationError({"customer_name": message % {"name": instance.customer.name}})

    def _party(self, model: Any, key: str, row: Row) -> Any:
        """The row's customer or site, which is added if it is not known."""
        prefix = f"{model._meta.model_name}__"
        columns = {
            column.attribute.removeprefix(prefix): name
            for name, column in self.fields.items()
            if column.attribute.startswith(prefix)
        }
        if known := model.objects.filter(**{key: row[columns[key]]}).first():
            return known
        party = model(**{field: row[name] for field, name in columns.items() if row.get(name)})
        try:
            party.full_clean()
        except ValidationError as error:
            problems = error.message_dict.items()
            raise ValidationError({columns.get(f, ""): said for f, said in problems}) from None
        party.save()
        return party

    def save(self, instance: Application, row: Row) -> None:
        submit_application(application=instance)

    def _report_invalid(self, row: Row, error: Exception) -> None:
        if isinstance(error, ValidationError) and "site" in getattr(error, "error_dict", ()):
            error.error_dict["supply_point"] = error.error_dict.pop("site")
        super()._report_invalid(row, error)
